"""Read the labels file beside a recording, and attach labelled intervals to a file's recordings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.labels.clock import ROUNDING_S, Span
from wearlab.datasets.folder.labels.fit import OVERHANG_S, Timeline
from wearlab.datasets.folder.labels.placement import Placement, place
from wearlab.datasets.folder.labels.table import LabelTable, read_label_table
from wearlab.datasets.folder.labels.ties import name_keys
from wearlab.datasets.folder.sheet import encoding_warnings
from wearlab.datasets.recording import Interval, Recording, Stamps
from wearlab.datasets.selection import folded


def read_labels(
    path: Path,
    duration_s: float = math.inf,
    stamps: Stamps | None = None,
    rate_hz: float | None = None,
    notes: list[str] | None = None,
) -> list[Interval]:
    """Read the intervals of one recording, in time order. A header alone gives none.

    Labels in clock time need the recording's `stamps`, and sample numbers its `rate_hz`. Warnings are added
    to `notes`.
    """
    timeline = Timeline(((0.0, duration_s),), stamps, rate_hz)
    return _read(path, timeline, [] if notes is None else notes)[0]


def with_labels_file(segments: Sequence[Recording], path: Path) -> tuple[list[Recording], list[str]]:
    """Label the segments of one source from the labels file beside it. Return them, and any warnings."""
    notes = encoding_warnings(path)
    intervals, placement = _read(path, Timeline.of(segments), notes)
    if placement:
        notes += sample_number_warnings(placement, segments)
    return with_intervals(segments, intervals), notes


def _read(path: Path, timeline: Timeline, notes: list[str]) -> tuple[list[Interval], Placement | None]:
    table = without_points(_of_subject(read_label_table(path), timeline.subject))
    notes += table.notes
    if not table.lines:
        return [], None
    placement = place(table, [timeline], [[0]], [0] * len(table.lines))
    notes += placement.notes
    if missed := placement.missed:
        if placement.reading.is_from_start:
            start, end = placement.reading.starts[missed[0]], placement.reading.ends[missed[0]]
            unit = "samples" if placement.reading.axis == "samples" else "s"
            raise WearlabError(
                f"{table.place(missed[0])}: {start:.10g} to {end:.10g} {unit} lies outside the recording, "
                f"which lasts {timeline.end_s:g} s.\n"
                "Give seconds from the first sample. For milliseconds, head the columns start_ms and end_ms; "
                "for sample numbers, start_sample and end_sample."
            )
        if not placement.spans:
            raise WearlabError(f"{path}: no label lies within the recording: {placement.mismatch}")
        mismatch = placement.mismatch.replace("\n", " ")
        notes.append(f"{path.name}: {table.listed(missed)} lay outside the recording: {mismatch}")
    return intervals_of(table, placement.spans[0]), placement


def _of_subject(table: LabelTable, subject: str) -> LabelTable:
    """Keep one participant's rows, as where a video that was annotated shows several."""
    cells = table.cells.get("subject", [])
    names = sorted({folded(cell) for cell in cells if cell})
    if len(names) < 2:
        return table
    own = [name for name in names if name == folded(subject)]
    own = own or [name for name in names if set(name_keys(name)) & set(name_keys(subject))]
    if len(own) != 1:
        return table.take(range(len(cells)), f"the rows of several subjects were all used: {some(names)}.")
    return table.take([row for row, cell in enumerate(cells) if folded(cell) in ("", own[0])])


def without_points(table: LabelTable) -> LabelTable:
    """Leave out Audacity's point labels, which mark a moment and so hold no sample."""
    if table.has_header:
        return table
    is_point = [start == end for start, end in zip(table.cells["start"], table.cells["end"], strict=True)]
    if not any(is_point):
        return table
    if all(is_point):
        raise WearlabError(
            f"{table.path}: it has only point labels, which end where they start.\n"
            "Label regions instead: select each interval before you add its label."
        )
    points = [row for row, point in enumerate(is_point) if point]
    note = f"point labels have no duration, and were left out ({table.listed(points)})."
    return table.take([row for row, point in enumerate(is_point) if not point], note)


def sample_number_warnings(placement: Placement, segments: Sequence[Recording]) -> list[str]:
    """Warn if sample numbers label a source in which lost samples were filled in."""
    if placement.reading.axis != "samples" or not any("short gap" in text for text in segments[0].warnings):
        return []
    return [
        f"{segments[0].name}: its labels are sample numbers, and were taken to count the samples that were "
        "lost too. If they count the file's rows, they are early after each gap: give times instead."
    ]


def intervals_of(
    table: LabelTable, spans: Sequence[tuple[int, Span]], default_label: str = "", remedy: str = ""
) -> list[Interval]:
    """Turn the rows that were placed in one recording into merged intervals, unless their labels clash."""
    numbered = [
        (row, Interval(*span, table.cell("label", row) or default_label, table.cell("first_channel", row)))
        for row, span in sorted(spans, key=lambda pair: pair[1])
    ]
    latest: tuple[int, Interval] | None = None
    for row, interval in numbered:
        if (
            latest
            and interval.start_s < latest[1].end_s - ROUNDING_S
            and not _same_label(interval, latest[1])
        ):
            tiers = table.cell("tier", row), table.cell("tier", latest[0])
            fix = f"Shorten one of them{remedy}."
            if tiers[0] != tiers[1]:
                fix = (
                    f"Export only one of the tiers '{tiers[0]}' and '{tiers[1]}', or name one of them label."
                )
            raise WearlabError(
                f"{table.place(row)}: '{interval.label}' ({interval.start_s:g} s to {interval.end_s:g} s) "
                f"overlaps '{latest[1].label}' of line {table.lines[latest[0]]}, which ends at "
                f"{latest[1].end_s:g} s.\nA moment can have only one label. {fix}"
            )
        if not latest or interval.end_s > latest[1].end_s:
            latest = row, interval
    return merged(interval for _, interval in numbered)


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Merge intervals of the same label that touch or overlap."""
    result: list[Interval] = []
    for interval in sorted(intervals, key=lambda interval: interval.start_s):
        if result and _same_label(interval, result[-1]) and interval.start_s <= result[-1].end_s + ROUNDING_S:
            result[-1] = replace(result[-1], end_s=max(interval.end_s, result[-1].end_s))
        else:
            result.append(interval)
    return result


def with_intervals(segments: Sequence[Recording], intervals: Sequence[Interval]) -> list[Recording]:
    """Attach intervals to the segments of one file. One label that covers them all makes them trials."""
    name, last = segments[0].name, segments[-1]
    notes = []
    if late := [interval for interval in intervals if interval.end_s > last.end_s + OVERHANG_S]:
        notes.append(
            f"{name}: '{late[0].label}' is labelled until {late[0].end_s:g} s, but the recording ends at "
            f"{last.end_s:g} s. Check that the labels are in seconds."
        )
    if n_lost := sum(
        all(len(set(segment.span(interval))) == 1 for segment in segments) for interval in intervals
    ):
        notes.append(f"{name}: {n_lost} labelled intervals hold no sample, and were left out.")
    labelled = [
        replace(
            segment, intervals=tuple(intervals), annotated=True, warnings=(*segment.warnings, *notes)
        ).cut(0, segment.n_samples)
        for segment in segments
    ]
    if len({folded(interval.label) for interval in intervals}) == 1 and all(map(_is_covered, labelled)):
        return [segment.labelled(intervals[0].label) for segment in labelled]
    return labelled


def _is_covered(segment: Recording) -> bool:
    """Return whether one interval covers a segment. It may end a sample short, as people often write it."""
    if len(segment.intervals) != 1 or segment.intervals[0].first_channel:
        return False
    start, stop = segment.span(segment.intervals[0])
    return start == 0 and stop >= segment.n_samples - 1


def _same_label(one: Interval, other: Interval) -> bool:
    return folded(one.label) == folded(other.label)
