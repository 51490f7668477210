"""Read the labels file beside a recording, and put labelled stretches on a file's recordings."""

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
    """The stretches in order of time, for a recording of this length. A header alone gives none."""
    sheet = read_sheet(path, _COLUMNS, ("start_s", "end_s", "label"), "start_s,end_s,label")
    latest: tuple[int, Interval] | None = None
    stretches = sorted(_stretches(path, sheet), key=lambda each: (each[1].start_s, each[1].end_s))
    for line, each in stretches:
        place, times = f"{path}, line {line}", f"{each.start_s:g} s to {each.end_s:g} s"
        if each.end_s <= each.start_s:
            raise WearlabError(f"{place}: {times} does not end after it starts.\nCorrect start_s or end_s.")
        if each.start_s >= duration_s or each.end_s <= 0:
            raise WearlabError(
                f"{place}: {times} lies outside the recording, which lasts {duration_s:g} s.\n"
                "Give seconds from the first sample. For milliseconds, head the columns start_ms and end_ms."
            )
        if latest and each.start_s < latest[1].end_s - _ROUNDING_S and not _same_label(each, latest[1]):
            raise WearlabError(
                f"{place}: '{each.label}' ({times}) overlaps '{latest[1].label}' of line {latest[0]}, which "
                f"ends at {latest[1].end_s:g} s.\nA moment can have only one label. Shorten one of them."
            )
        if not latest or each.end_s > latest[1].end_s:
            latest = line, each
    return merged(each for _, each in stretches)


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Stretches of one label that touch or overlap become one."""
    result: list[Interval] = []
    for each in sorted(intervals, key=lambda each: each.start_s):
        if result and _same_label(each, result[-1]) and each.start_s <= result[-1].end_s + _ROUNDING_S:
            result[-1] = replace(result[-1], end_s=max(each.end_s, result[-1].end_s))
        else:
            result.append(each)
    return result


def with_stretches(pieces: Sequence[Recording], intervals: Sequence[Interval]) -> list[Recording]:
    """The pieces of one file with its labels. One label from end to end makes it a trial."""
    name, last = pieces[0].name, pieces[-1]
    notes = []
    if late := [each for each in intervals if each.end_s > last.end_s + _HARMLESS_OVERHANG_S]:
        notes.append(
            f"{name}: '{late[0].label}' is labelled until {late[0].end_s:g} s, but the recording ends at "
            f"{last.end_s:g} s. Check that the labels are in seconds."
        )
    if n_lost := sum(all(len(set(piece.span(each))) == 1 for piece in pieces) for each in intervals):
        notes.append(f"{name}: {n_lost} labelled stretches hold no sample, and were left out.")
    labelled = [
        replace(piece, intervals=tuple(intervals), annotated=True, warnings=(*piece.warnings, *notes)).cut(
            0, piece.n_samples
        )
        for piece in pieces
    ]
    if len({folded(each.label) for each in intervals}) == 1 and all(map(_is_covered, labelled)):
        return [piece.labelled(intervals[0].label) for piece in labelled]
    return labelled


def _is_covered(piece: Recording) -> bool:
    """People give the last sample's time as the end, which is one sample short."""
    if len(piece.intervals) != 1 or piece.intervals[0].first_channel:
        return False
    start, stop = piece.span(piece.intervals[0])
    return start == 0 and stop >= piece.n_samples - 1


def _same_label(one: Interval, other: Interval) -> bool:
    return folded(one.label) == folded(other.label)


def _seconds_in(unit: str) -> float | None:
    return next((seconds for pattern, seconds in _SECONDS_IN.items() if re.fullmatch(pattern, unit)), None)


def _without_unit(cell: str, seconds: float) -> str:
    """`12.5 s` is `12.5` in a column of seconds. Another unit stays, and is refused."""
    match = re.fullmatch(r"(.*\d)\s*([^\W\d]+)", cell)
    return match[1] if match and _seconds_in(folded(match[2])) == seconds else cell


def _stretches(path: Path, sheet: Sheet) -> list[tuple[int, Interval]]:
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
    stretches = []
    for index, (line, row) in enumerate(rows):
        start_s, end_s = (numbers[2 * index + side] * scales[side] for side in (0, 1))
        if not (math.isfinite(start_s) and math.isfinite(end_s) and row["label"]):
            raise WearlabError(
                f"{path}, line {line}: the start, the end or the label is missing.\n"
                "Fill it in, or remove the line."
            )
        stretches.append((line, Interval(start_s, end_s, row["label"], row["first_channel"])))
    return stretches
