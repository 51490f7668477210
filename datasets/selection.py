"""Select the subjects, labels and channels that the user asked for."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.recording import Channel, Interval, Recording

Wanted = Sequence[str | int] | str | int | None
IsEvent = Callable[[Interval], bool]


def folded(name: object) -> str:
    """Normalise a name for comparison, ignoring case, outer spaces and Unicode form."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def natural_order(name: str) -> list[str | int]:
    """Return a sort key that puts `trial2` before `trial10`."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name))]


def as_list(wanted: Sequence[str | int] | str | int) -> list[str | int]:
    return [wanted] if isinstance(wanted, str | int) else list(wanted)


def chosen(what: str, wanted: Wanted, present: Iterable[str]) -> set[str]:
    """Return the wanted names. A bare number also matches the one name that ends in it: 3 matches `S03`."""
    names = set(present)
    if wanted is None:
        return names
    if not as_list(wanted):
        raise WearlabError(f"dataset.{what}s is an empty list. Name at least one {what}, or leave it out.")
    found: set[str] = set()
    for requested in as_list(wanted):
        matches = {name for name in names if folded(name) == folded(requested)}
        matches = matches or {name for name in names if name == folded(requested).replace("-", "_")}
        if not matches and str(requested).isdecimal():
            matches = {name for name in names if re.fullmatch(rf"\D*0*{int(requested)}", name)}
            matches = matches if len(set(map(folded, matches))) == 1 else set()
        if not matches:
            raise unknown_name(what, requested, names)
        found |= matches
    return found


def may_be_same_subject(one: str, other: str) -> bool:
    """Return whether two names differ only as `3` and `S03` do."""
    numbers = [[int(digits) for digits in re.findall(r"[0-9]+", name)] for name in (one, other)]
    return folded(one) == folded(other) or (bool(numbers[0]) and numbers[0] == numbers[1])


def with_labels(
    recordings: Sequence[Recording], wanted: Wanted, is_event: IsEvent | None = None
) -> list[Recording]:
    """Keep the recordings that have a wanted label, and leave their other intervals unlabelled.

    A detector, which gives `is_event`, can raise a false alarm anywhere. So it also keeps every recording
    that is not a trial, and every normal trial unless the wanted labels choose among those.
    """
    if wanted is None:
        return list(recordings)
    keep = chosen("label", wanted, (label for recording in recordings for label in recording.labels))
    keeps_normal = is_event is not None and all(
        is_event(interval)
        for recording in recordings
        for interval in recording.intervals
        if interval.label in keep
    )
    kept = []
    for recording in recordings:
        intervals = tuple(interval for interval in recording.intervals if interval.label in keep)
        if intervals or (is_event and recording.timed_labels):
            kept.append(replace(recording, intervals=intervals))
        elif is_event and keeps_normal and not any(map(is_event, recording.intervals)):
            kept.append(recording)
    return kept


def chosen_channels(wanted: Wanted, present: Iterable[Channel]) -> set[Channel]:
    """Return the channels of a wanted sensor, or else with a wanted name, kind or site.

    A name's case, spacing and unit are ignored.
    """
    channels = set(present)
    if wanted is None:
        return channels
    tags = {tag for c in channels for tag in (c.name, c.kind, c.site) if tag}
    found: set[Channel] = set()
    for requested in as_list(wanted) or chosen("channel", wanted, tags):
        key = match_key(str(requested))
        matches = {c for c in channels if folded(requested) in sensor_names(c.sensor)}
        matches = matches or {
            c for c in channels if key == match_key(c.name) or folded(requested) in (c.kind, folded(c.site))
        }
        matches = matches or {c for c in channels if c.former_name and key == match_key(c.former_name)}
        if not matches:
            names = chosen("channel", [requested], tags | {c.sensor for c in channels if c.sensor})
            matches = {c for c in channels if names & {c.name, c.kind, c.site, c.sensor}}
        found |= matches
    return found


def sensor_names(sensor: str) -> set[str]:
    """Return the folded names by which a sensor can be chosen. `wrist/acc` is also `wrist` and `acc`."""
    return {folded(name) for name in (sensor, *sensor.split("/")) if name}


def unchosen_sensors(wanted: Wanted, sensors: Iterable[str]) -> frozenset[str]:
    """Return the folded names of the sensors that cannot have a wanted channel, as far as names show."""
    names, requested = set(map(folded, sensors)), set(map(folded, as_list(wanted or [])))
    return frozenset(names - requested if requested and requested <= names else ())


def with_channels(recordings: Sequence[Recording], wanted: Wanted) -> list[Recording]:
    if wanted is None:
        return list(recordings)
    keep = chosen_channels(wanted, (c for recording in recordings for c in recording.channels))
    return [
        recording.pick([row for row, c in enumerate(recording.channels) if c in keep])
        for recording in recordings
    ]


def spelled_alike(recordings: Sequence[Recording]) -> list[Recording]:
    """Give each subject and label its commonest spelling, so that `Walk` and `walk ` are one class."""
    subjects = _commonest_spellings(recording.subject for recording in recordings)
    labels = _commonest_spellings(
        interval.label for recording in recordings for interval in recording.intervals
    )
    if all(old == new for old, new in (*subjects.items(), *labels.items())):
        return list(recordings)
    return [
        replace(
            recording,
            subject=subjects[recording.subject],
            intervals=tuple(
                replace(interval, label=labels[interval.label]) for interval in recording.intervals
            ),
        )
        for recording in recordings
    ]


def _commonest_spellings(names: Iterable[str]) -> dict[str, str]:
    written = list(names)
    counts = Counter(unicodedata.normalize("NFC", str(name)).strip() for name in written)
    best = {folded(name): name for name in sorted(counts, key=lambda name: (counts[name], name))}
    return {name: best[folded(name)] for name in set(written)}


def joined(recordings: Sequence[Recording]) -> list[Recording]:
    """Concatenate each subject's trials of one class and session, for trials that are shorter than a window.

    The data is still split before it is segmented, so no window spans both training and test data.
    """
    series: dict[tuple[str, str, str, str], list[Recording]] = defaultdict(list)
    for recording in recordings:
        if recording.timed_labels or not recording.intervals:
            raise WearlabError(
                f"{recording.name} is not a trial with one label, so it cannot be joined to others.\n"
                "Set dataset.join_trials=false."
            )
        series[recording.subject, recording.session, recording.placement, recording.labels[0]].append(
            recording
        )
    return [
        replace(
            trials[0],
            name="/".join(part for part in (subject, session, placement, label) if part),
            signal=np.hstack([trial.read() for trial in trials]),
            offset_s=0.0,
            stamps=None,
            dead_s=_dead_end_to_end(trials),
        ).labelled(label, trials[0].intervals[0].category)
        for (subject, session, placement, label), trials in series.items()
    ]


def _dead_end_to_end(trials: Sequence[Recording]) -> tuple[tuple[float, float], ...]:
    starts_s = np.cumsum([0.0, *(trial.duration_s for trial in trials)])
    spans_s = (
        np.reshape(trial.dead_s, (-1, 2)).clip(trial.offset_s, trial.end_s) + start_s - trial.offset_s
        for trial, start_s in zip(trials, starts_s, strict=False)
    )
    return tuple((start_s, end_s) for own in spans_s for start_s, end_s in own.tolist() if start_s < end_s)
