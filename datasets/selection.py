"""Narrow recordings to the subjects, labels and channels that the user asked for."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.recording import Channel, Recording

Wanted = Sequence[str | int] | str | int | None


def folded(name: object) -> str:
    """The form in which names are compared: case, outer spaces and Unicode form do not count."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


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
        matches = matches or {name for name in names if name == folded(each).replace("-", "_")}
        if not matches and str(each).isdecimal():
            matches = {name for name in names if re.fullmatch(rf"\D*0*{int(each)}", name)}
            matches = matches if len(set(map(folded, matches))) == 1 else set()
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


def chosen_channels(wanted: Wanted, present: Iterable[Channel]) -> set[Channel]:
    """The channels that have a wanted name, kind or site. A name's case, spacing and unit do not count."""
    channels = set(present)
    if wanted is None:
        return channels
    tags = {tag for c in channels for tag in (c.name, c.kind, c.site) if tag}
    spelled: list[str | int] = []
    for each in _listed(wanted):
        alike = [c.name for c in channels if match_key(c.name) == match_key(str(each))]
        spelled += [*alike, *(tag for tag in tags if folded(tag) == folded(each))] or [each]
    keep = chosen("channel", spelled, tags)
    return {c for c in channels if keep & {c.name, c.kind, c.site}}


def with_channels(recordings: Sequence[Recording], wanted: Wanted) -> list[Recording]:
    if wanted is None:
        return list(recordings)
    keep = chosen_channels(wanted, (c for each in recordings for c in each.channels))
    return [each.pick([row for row, c in enumerate(each.channels) if c in keep]) for each in recordings]


def spelled_alike(recordings: Sequence[Recording]) -> list[Recording]:
    """Each subject and label in its commonest spelling, so that `Walk` and `walk ` are one class."""
    subjects = _spellings(each.subject for each in recordings)
    labels = _spellings(interval.label for each in recordings for interval in each.intervals)
    if all(old == new for old, new in (*subjects.items(), *labels.items())):
        return list(recordings)
    return [
        replace(
            each,
            subject=subjects[each.subject],
            intervals=tuple(replace(interval, label=labels[interval.label]) for interval in each.intervals),
        )
        for each in recordings
    ]


def _spellings(names: Iterable[str]) -> dict[str, str]:
    written = list(names)
    counts = Counter(unicodedata.normalize("NFC", str(name)).strip() for name in written)
    best = {folded(name): name for name in sorted(counts, key=lambda name: (counts[name], name))}
    return {name: best[folded(name)] for name in set(written)}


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
        ).labelled(label, trials[0].intervals[0].category)
        for (subject, placement, label), trials in series.items()
    ]
