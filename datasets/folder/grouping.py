"""Read subjects, labels and sensors from paths, and group the files that are one recording."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from wearlab.datasets.folder import sensors
from wearlab.datasets.folder.entries import Entry, Layout, as_unpacked
from wearlab.datasets.folder.guess.vocabulary import ADDRESS, DATE
from wearlab.datasets.folder.pattern import PathFacts, Pattern
from wearlab.datasets.folder.side_files import may_be_signal
from wearlab.datasets.formats.packed import plain_name
from wearlab.datasets.selection import folded, natural_order

_INCIDENTAL = re.compile(f"{DATE.pattern}|{ADDRESS.pattern}|(?i:{sensors.RATE.pattern})")
_LONGEST_START_UP_S = 5  # an app names each sensor's file by the second in which it opened it


def by_pattern(entries: list[Entry], pattern: Pattern, layout: Layout) -> list[Entry]:
    """Keep the files that fit the pattern, and group them."""
    fitting, others = [], []
    for entry in entries:
        (file,) = entry.files
        facts = pattern.match(file.name) or pattern.match(as_unpacked(file.name))
        # A pattern that ends in * would take pictures and scripts too.
        if facts and (may_be_signal(file.path) or file.path.suffix.lower() in (".csv", ".txt")):
            files = (replace(file, sensor=facts.sensor),)
            name = facts.recording if facts.sensor else file.name
            fitting.append(replace(entry, name=name, files=files, from_path=facts, by_pattern=True))
        elif entry.problem:
            fitting.append(entry)
        else:
            others.append(file.name)
    layout.leave_out(others, "file(s) not matched by dataset.pattern")
    return grouped(_with_devices(fitting))


def _with_devices(entries: list[Entry]) -> list[Entry]:
    """Add to each sensor's name those of the devices or kinds that stand elsewhere in its path.

    `{sensor}` can only be in one place, but `phone/acc.csv` and `watch/acc.csv` are one recording too.
    """
    found = []
    for entry in entries:
        facts = f"{entry.from_path.subject} {entry.from_path.label} {entry.from_path.session}"
        names = sensors.SENSOR.findall(entry.name) if entry.files[0].sensor else ()
        found.append(list(dict.fromkeys(name for name in names if name not in facts)))
    if len({tuple(names) for names in found}) < 2:
        return entries
    masked = [
        sensors.any_of(names).sub("*", e.name) if names else e.name
        for e, names in zip(entries, found, strict=True)
    ]
    if len(set(masked)) == len({entry.name for entry in entries}):
        return entries
    in_all = set.intersection(*map(set, found))
    return [
        replace(
            entry, name=name, files=(replace(entry.files[0], sensor="_".join([*own, entry.files[0].sensor])),)
        )
        for entry, name, names in zip(entries, masked, found, strict=True)
        for own in [[word for word in names if word not in in_all]]
    ]


def by_default(entries: list[Entry], root: Path, layout: Layout) -> list[Entry]:
    """Group the files that are named for kinds of sensor, and take the paths as SUBJECT/LABEL/file."""
    return [_as_subject_and_label(entry, root) for entry in _by_kind_of_sensor(entries, layout)]


def grouped(entries: Iterable[Entry]) -> list[Entry]:
    """Merge entries of single files whose paths differ only in the sensor, its rate, address and start."""
    alone: list[Entry] = []
    by_name: dict[tuple[str, PathFacts], list[Entry]] = defaultdict(list)
    for entry in entries:
        (by_name[entry.name, entry.listed] if entry.files[0].sensor else alone).append(entry)
    alike = defaultdict(list)
    for (name, listed), group in by_name.items():
        alike[_INCIDENTAL.sub("", plain_name(name)).casefold(), listed].append(_merged(group))
    for group in alike.values():
        first, *others = sorted(group, key=lambda entry: _start_s(entry.name)) if len(group) > 1 else group
        alone.append(first)
        for entry in others:
            is_other_sensor = _sensors(alone[-1]).isdisjoint(_sensors(entry))
            if is_other_sensor and _start_together(alone[-1].name, entry.name):
                alone[-1] = _merged([alone[-1], entry])
            else:
                alone.append(entry)
    return alone


def _merged(entries: Sequence[Entry]) -> Entry:
    files = (file for entry in entries for file in entry.files)
    in_order = sorted(files, key=lambda file: natural_order(folded(file.sensor)))
    problem = next((entry.problem for entry in entries if entry.problem), "")
    return replace(entries[0], files=tuple(in_order), problem=problem)


def _sensors(entry: Entry) -> set[str]:
    return {folded(file.sensor) for file in entry.files}


def _start_together(one: str, other: str) -> bool:
    dates, other_dates = DATE.findall(one), DATE.findall(other)
    is_near = abs(_start_s(one) - _start_s(other)) <= _LONGEST_START_UP_S and _start_s(one) > 0
    return dates == other_dates or (dates[:-1] == other_dates[:-1] and is_near)


def _start_s(name: str) -> float:
    """Return the last date and time in a path as Unix seconds, or 0 if there is none to the second."""
    digits = re.sub(r"\D", "", "".join(DATE.findall(name)[-1:]))
    if len(digits) in (10, 13) and digits.startswith("1"):
        return int(digits[:10])
    with suppress(ValueError):
        return datetime.strptime(digits[:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp() * (
            len(digits) > 13
        )
    return 0


def _by_kind_of_sensor(entries: list[Entry], layout: Layout) -> list[Entry]:
    """Group the files of one folder whose names differ only in a kind of sensor, as apps export them."""
    named = (
        replace(entry, name=name, files=(replace(entry.files[0], sensor=sensor),))
        for entry in entries
        for sensor, name in [sensors.named_for_sensor(entry.name)]
        if sensor
    )
    groups = grouped(named)
    in_use = {sensor for group in groups if len(group.files) > 1 for sensor in _sensors(group)}
    joined = [group for group in groups if _sensors(group) <= in_use]
    taken = {file.name for group in joined for file in group.files}
    exports = {group.name.rpartition(".")[0] for group in joined}
    rest: list[Entry] = []
    aside: list[Entry] = []
    for entry in (entry for entry in entries if entry.name not in taken):
        stem = plain_name(entry.name).rpartition(".")[0]
        last = re.split("[/_]", stem)[-1]
        is_aside = f"{stem.removesuffix(last)}*" in exports and sensors.is_aside(last)
        (aside if is_aside else rest).append(entry)
    layout.leave_out([entry.name for entry in aside], "file(s) of an export, with events or other logs")
    return joined + rest


def _as_subject_and_label(entry: Entry, root: Path) -> Entry:
    """Take the path as SUBJECT/LABEL/file. A file with no folder is a subject of its own."""
    subject, label, *_ = *(entry.folders or [entry.stem or root.resolve().name]), ""
    is_in_layout = folded(entry.listed.subject or subject) == folded(subject)
    return replace(entry, from_path=PathFacts(subject, label if is_in_layout else ""))
