"""Read the labels file beside a recording, and attach labelled intervals to a file's recordings."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.sheet import LABEL, Sheet, read_sheet, snake_case
from wearlab.datasets.formats.cells import BadCell, parse_numbers
from wearlab.datasets.recording import Interval, Recording
from wearlab.datasets.selection import folded

_START, _END = "(?:start|begin|onset)(?:_?time)?", "(?:end|stop)(?:_?time)?"
_SECONDS_IN = {"(s|secs?|seconds?)?": 1.0, "ms|msec|milliseconds?": 1e-3, "[uμ]s": 1e-6, "min|minutes?": 60.0}
_UNIT = f"(?:_?(?:{'|'.join(_SECONDS_IN)}))?"
_COLUMNS = {
    "start_s": (_START + _UNIT,),
    "end_s": (_END + _UNIT,),
    "label": LABEL,
    "first_channel": ("first_?channel",),
}
_ROUNDING_S = 1e-6
_HARMLESS_OVERHANG_S = 1.0


def read_labels(path: Path, duration_s: float = math.inf) -> list[Interval]:
    """Read the intervals of a recording of this duration, in time order. A header alone gives none."""
    sheet = read_sheet(path, _COLUMNS, ("start_s", "end_s", "label"), "start_s,end_s,label")
    latest: tuple[int, Interval] | None = None
    numbered = sorted(_parse_intervals(path, sheet), key=lambda pair: (pair[1].start_s, pair[1].end_s))
    for line, interval in numbered:
        place, times = f"{path}, line {line}", f"{interval.start_s:g} s to {interval.end_s:g} s"
        if interval.end_s <= interval.start_s:
            raise WearlabError(f"{place}: {times} does not end after it starts.\nCorrect start_s or end_s.")
        if interval.start_s >= duration_s or interval.end_s <= 0:
            raise WearlabError(
                f"{place}: {times} lies outside the recording, which lasts {duration_s:g} s.\n"
                "Give seconds from the first sample. For milliseconds, head the columns start_ms and end_ms."
            )
        if (
            latest
            and interval.start_s < latest[1].end_s - _ROUNDING_S
            and not _same_label(interval, latest[1])
        ):
            raise WearlabError(
                f"{place}: '{interval.label}' ({times}) overlaps '{latest[1].label}' of line {latest[0]}, "
                f"which ends at {latest[1].end_s:g} s.\nA moment can have only one label. "
                "Shorten one of them."
            )
        if not latest or interval.end_s > latest[1].end_s:
            latest = line, interval
    return merged(interval for _, interval in numbered)


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Merge intervals of the same label that touch or overlap."""
    result: list[Interval] = []
    for interval in sorted(intervals, key=lambda interval: interval.start_s):
        if (
            result
            and _same_label(interval, result[-1])
            and interval.start_s <= result[-1].end_s + _ROUNDING_S
        ):
            result[-1] = replace(result[-1], end_s=max(interval.end_s, result[-1].end_s))
        else:
            result.append(interval)
    return result


def with_intervals(segments: Sequence[Recording], intervals: Sequence[Interval]) -> list[Recording]:
    """Attach intervals to the segments of one file. One label that covers them all makes them trials."""
    name, last = segments[0].name, segments[-1]
    notes = []
    if late := [interval for interval in intervals if interval.end_s > last.end_s + _HARMLESS_OVERHANG_S]:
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


def _seconds_in(unit: str) -> float | None:
    return next((seconds for pattern, seconds in _SECONDS_IN.items() if re.fullmatch(pattern, unit)), None)


def _without_unit(cell: str, seconds: float) -> str:
    """Strip the column's own unit from a cell such as `12.5 s`. Any other unit stays, and is refused."""
    match = re.fullmatch(r"(.*\d)\s*([^\W\d]+)", cell)
    return match[1] if match and _seconds_in(folded(match[2])) == seconds else cell


def _parse_intervals(path: Path, sheet: Sheet) -> list[tuple[int, Interval]]:
    rows, times = sheet.rows, ("start_s", "end_s")
    units = [re.sub(f"^(?:{_START}|{_END})_?", "", sheet.header[name]) for name in times]
    below = [snake_case(rows[0][1][name]) for name in times] if rows else []
    if below and all(unit and _seconds_in(unit) for unit in below):
        if any(a and _seconds_in(a) != _seconds_in(b) for a, b in zip(units, below, strict=True)):
            raise WearlabError(f"{path}, line {rows[0][0]}: these units are not the header's.\nCorrect one.")
        units, rows = below, rows[1:]
    scales = [_seconds_in(unit) or 1.0 for unit in units]
    cells = [_without_unit(row[name], scales[side]) for _, row in rows for side, name in enumerate(times)]
    try:
        numbers: list[float] = parse_numbers(cells).tolist() if cells else []
    except BadCell as error:
        raise WearlabError(
            f"{path}, line {rows[error.row // 2][0]}: '{cells[error.row]}' is not a number of seconds.\n"
            "Give seconds from the first sample, such as 12.5."
        ) from error
    intervals = []
    for index, (line, row) in enumerate(rows):
        start_s, end_s = (numbers[2 * index + side] * scales[side] for side in (0, 1))
        if not (math.isfinite(start_s) and math.isfinite(end_s) and row["label"]):
            raise WearlabError(
                f"{path}, line {line}: the start, the end or the label is missing.\n"
                "Fill it in, or remove the line."
            )
        intervals.append((line, Interval(start_s, end_s, row["label"], row["first_channel"])))
    return intervals
