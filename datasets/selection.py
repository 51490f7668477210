"""Narrow recordings to the subjects, labels and channels that the user asked for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Recording

Wanted = Sequence[str | int] | str | int | None


def folded(name: object) -> str:
    """The form in which names are compared: case, outer spaces and accent encoding do not count."""
    return unicodedata.normalize("NFC", str(name)).strip().casefold()


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts `trial2` before `trial10`."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name))]


def _listed(wanted: Sequence[str | int] | str | int) -> list[str | int]:
    return [wanted] if isinstance(wanted, str | int) else list(wanted)


def chosen(what: str, wanted: Wanted, present: Iterable[str]) -> set[str]:
    """The names asked for. A bare number also finds the one name that ends in it: 3 finds `S03`."""
    names = set(present)
    if wanted is None:
        return names
    if not _listed(wanted):
        raise WearlabError(f"dataset.{what}s is an empty list. Name at least one {what}, or leave it out.")
    found: set[str] = set()
    for each in _listed(wanted):
        matches = {name for name in names if folded(name) == folded(each)}
        if not matches and str(each).isdecimal():
            matches = {name for name in names if re.fullmatch(rf"\D*0*{int(each)}", name)}
            matches = matches if len(matches) == 1 else set()
        if not matches:
            raise unknown_name(what, each, names)
        found |= matches
    return found


def with_labels(recordings: Sequence[Recording], wanted: Wanted) -> list[Recording]:
    """The recordings that hold a wanted label, with their other stretches unlabelled."""
    if wanted is None:
        return list(recordings)
    keep = chosen("label", wanted, (label for each in recordings for label in each.labels))
    narrowed = (
        replace(each, intervals=tuple(interval for interval in each.intervals if interval.label in keep))
        for each in recordings
    )
    return [each for each in narrowed if each.intervals]


def with_channels(recordings: Sequence[Recording], wanted: Wanted) -> list[Recording]:
    """Just the channels that have a wanted name, kind or site."""
    if wanted is None:
        return list(recordings)
    tags = {tag for each in recordings for c in each.channels for tag in (c.name, c.kind, c.site) if tag}
    keep = chosen("channel", wanted, tags)
    return [
        each.pick([row for row, c in enumerate(each.channels) if keep & {c.name, c.kind, c.site}])
        for each in recordings
    ]


def joined(recordings: Sequence[Recording]) -> list[Recording]:
    """Each subject's trials of one class end to end, for trials that are shorter than a window.

    A split still comes before any window is cut, so no window spans both of its sides.
    """
    series: dict[tuple[str, str, str], list[Recording]] = defaultdict(list)
    for each in recordings:
        if each.timed_labels or not each.intervals:
            raise WearlabError(
                f"{each.name} is not a trial with one label, so it cannot be joined to others.\n"
                "Set dataset.join_trials=false."
            )
        series[each.subject, each.placement, each.labels[0]].append(each)
    return [
        replace(
            trials[0],
            name="/".join(part for part in (subject, placement, label) if part),
            signal=np.hstack([trial.read() for trial in trials]),
            offset_s=0.0,
        ).labelled(label)
        for (subject, placement, label), trials in series.items()
    ]
