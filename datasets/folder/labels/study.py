"""Label a study's recordings from one table, `dataset.labels_file`. docs/labels.md has the rules."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.labels.fit import Timeline
from wearlab.datasets.folder.labels.headings import time_heading
from wearlab.datasets.folder.labels.placement import Placement, place
from wearlab.datasets.folder.labels.sidecar import (
    intervals_of,
    sample_number_warnings,
    with_intervals,
    without_points,
)
from wearlab.datasets.folder.labels.table import LabelTable, find_header, read_label_table
from wearlab.datasets.folder.labels.ties import TIES, Named, tie_rows
from wearlab.datasets.folder.sheet import encoding_warnings, read_cells
from wearlab.datasets.formats.dialect import sniff_delimiter, split_rows
from wearlab.datasets.formats.naming import words
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded

_NO_CLASS = re.compile(
    r"\d+|labels?|annotations?|time|times|stamps?|timestamps?|timings?|intervals?|segments?|events?|table"
    r"|list|all|study|data|ground|truth|gt|final|v|onsets?|log|index|info|meta|metadata"
)
_HEAD_BYTES = 8192
_LARGEST_WORKBOOK_BYTES = 2**20


def read_study_labels(path: Path) -> LabelTable:
    """Read a study's labels table, so that a fault in its header shows before any recording is read."""
    if not path.is_file():
        raise WearlabError(f"dataset.labels_file: there is no file {path}.\nGive its path from dataset.root.")
    table = without_points(read_label_table(path, needs_label=False))
    if not table.lines:
        raise WearlabError(f"{path}: it labels nothing.\nAdd a line for each interval.")
    return replace(table, notes=[*encoding_warnings(path), *table.notes])


def labelled_by(
    table: LabelTable, recordings: Sequence[Recording], unread: Iterable[tuple[str, str]] = ()
) -> tuple[list[Recording], list[str]]:
    """Return the recordings, in order, with the table's labels where it speaks of them, and any warnings.

    `unread` gives the name and subject of each source that was not read. Its rows are not reported.
    """
    positions = defaultdict(list)
    for position, recording in enumerate(recordings):
        positions[recording.subject, recording.name].append(position)
    sources = [[recordings[position] for position in group] for group in positions.values()]
    names = [_named(segments[0]) for segments in sources] + [Named(*source) for source in unread]
    groups, row_groups, passed_over = tie_rows(table, names)
    loaded = [[member for member in group if member < len(sources)] for group in groups]
    nameless = [row for row, group in enumerate(row_groups) if not groups[group]]
    rows = [row for row, group in enumerate(row_groups) if loaded[group]]
    notes = list(table.notes)
    if nameless:
        problem = f"{table.listed(nameless)} named no recording ({_example(table, nameless[0], names)})"
        if len(nameless) == len(row_groups):
            raise WearlabError(f"{table.path}: it labels nothing: {problem}.\nSpell the names alike.")
        notes.append(f"{table.path.name}: {problem}.")
    if not rows:
        return list(recordings), notes

    table, row_groups = table.take(rows), [row_groups[row] for row in rows]
    numbers = {group: number for number, group in enumerate(dict.fromkeys(row_groups))}
    timelines = [Timeline.of(segments) for segments in sources]
    placement = place(
        table, timelines, [loaded[group] for group in numbers], [numbers[g] for g in row_groups]
    )
    if placement.reading.is_from_start:
        _check_tied(table, [groups[group] for group in row_groups], names, "session" in passed_over)
    # A row in clock time that meets nothing may belong to a recording that was not read.
    missed = [row for row in placement.missed if len(groups[row_groups[row]]) == len(loaded[row_groups[row]])]
    notes += placement.notes + _missed_warnings(table, placement, missed)
    notes += _shared_row_warnings(table, placement, timelines)

    result, overruled = list(recordings), []
    for member, group in enumerate(positions.values()):
        if spans := placement.spans.get(member):
            segments = sources[member]
            default_label = "" if "label" in table.cells else _default_label(table.path, segments[0])
            intervals = intervals_of(table, spans, default_label, ", or name each row's file or subject")
            used = {folded(interval.label) for interval in intervals}
            if any(folded(label) not in used for segment in segments for label in segment.labels):
                overruled.append(segments[0].name)
            notes += sample_number_warnings(placement, segments)
            labelled = with_intervals(
                [replace(segment, timed_labels=True) for segment in segments], intervals
            )
            for position, segment in zip(group, labelled, strict=True):
                result[position] = segment
    if overruled:
        notes.append(f"{table.path.name} was believed, though {some(overruled, 3)} had other labels.")
    return result, notes


def looks_like_labels_table(path: Path) -> bool:
    """Return whether a file begins with a header that names a start, and an end or a duration."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.startswith(b"PK") and path.suffix.lower() == ".xlsx":
            rows = read_cells(path, "") if path.stat().st_size < _LARGEST_WORKBOOK_BYTES else []
        else:
            encoding = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            lines = (
                head.replace(b"\0", b"\0" * (encoding == "utf-16")).decode(encoding, "ignore").splitlines()
            )
            rows = list(islice(split_rows(lines[:20], sniff_delimiter(lines[:20])), 20))
    except (OSError, WearlabError):
        return False
    if (at := find_header(rows[:20])) is None:
        return False
    sides = {heading.side for cell in rows[at][1] if (heading := time_heading(cell))} - {""}
    # A device's preamble may give its start and end too, above a header of another width.
    is_table = all(len(cells) <= len(rows[at][1]) for _, cells in rows[at:20]) and len(rows[at][1]) > 2
    return len(sides) > 1 and "start" in sides and is_table


def _named(recording: Recording) -> Named:
    sensors = tuple({channel.sensor for channel in recording.channels if channel.sensor})
    return Named(recording.name, recording.subject, recording.session, sensors)


def _example(table: LabelTable, row: int, names: Sequence[Named]) -> str:
    columns = [name for name in TIES if table.cell(name, row)]
    cells = ", ".join(f"{name} '{table.cell(name, row)}'" for name in columns)
    return f"the first has {cells}" + (
        f"; one recording is {names[0].name}, of {names[0].subject}" if names else ""
    )


def _check_tied(
    table: LabelTable, groups: Sequence[Sequence[int]], names: Sequence[Named], has_unknown_sessions: bool
) -> None:
    """Refuse times from the first sample that could belong to several recordings."""
    sessions: dict[int, str] = {}
    for row, group in enumerate(groups):
        if len(group) > 1:
            fix = "Add a column headed file, with" if "file" not in table.cells else "Under file, give"
            raise WearlabError(
                f"{table.place(row)}: its times count from a recording's first sample, but it may belong to "
                f"{some([names[member].name for member in group], 3)}.\n"
                f"{fix} each recording's path, such as {names[group[0]].name}."
            )
        session = folded(table.cell("session", row))
        if has_unknown_sessions and sessions.setdefault(group[0], session) != session:
            raise WearlabError(
                f"{table.place(row)}: the rows of several sessions would label {names[group[0]].name}.\n"
                "Say where the sessions are with {session} in dataset.pattern, or add a column headed file."
            )


def _missed_warnings(table: LabelTable, placement: Placement, missed: Sequence[int]) -> list[str]:
    cause = placement.mismatch or (
        "they start after their recordings end.\n"
        "Give seconds from the first sample. For milliseconds, head the columns start_ms and end_ms."
    )
    if not placement.spans:
        raise WearlabError(f"{table.path}: it labels nothing: {cause}")
    if not missed:
        return []
    problem = f"{table.listed(missed)} labelled no recording: {cause}"
    # Times in the wrong unit also misplace the rows that do fall within a recording.
    if placement.reading.is_from_start and 2 * len(missed) >= len(table.lines):
        raise WearlabError(f"{table.path}: {problem}")
    return [f"{table.path.name}: {' '.join(problem.splitlines())}"]


def _shared_row_warnings(table: LabelTable, placement: Placement, timelines: Sequence[Timeline]) -> list[str]:
    subjects = defaultdict(set)
    for member, spans in placement.spans.items():
        for row, _ in spans:
            subjects[row].add(timelines[member].subject)
    if not (shared := [row for row, names in subjects.items() if len(names) > 1]):
        return []
    return [
        f"{table.path.name}: {table.listed(shared)} labelled several subjects, such as "
        f"{some(sorted(subjects[shared[0]]), 3)}. Unless they did the same, add a column headed subject."
    ]


def _default_label(path: Path, recording: Recording) -> str:
    """Return the label from the recording's path, or else a word from the table's name, such as "fall"."""
    if not recording.timed_labels and recording.labels:
        return recording.labels[0]
    telling = [word for word in words(path.name.partition(".")[0]) if not _NO_CLASS.fullmatch(word)]
    return "_".join(telling) or "event"
