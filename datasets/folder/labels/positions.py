"""Work out the columns of a labels table that has no header, as Audacity and ELAN write them.

Audacity writes start, end and label. ELAN writes the tier and the participant, then the begin, the end and
the duration in each of the chosen formats, then the annotation and the file. It can leave most of these out.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.folder.sheet import HEAD_ROWS, missing_columns
from wearlab.datasets.formats.cells import is_number
from wearlab.datasets.formats.dates import is_date
from wearlab.datasets.formats.dialect import Row, is_comment, is_value

Cells = Sequence[str]

_MOST_FORMATS = 5
_TIMECODE = re.compile(r"\d+:\d\d:\d\d[:;]\d\d")
_ELAPSED = re.compile(r"(\d+:){0,2}\d+([.,]\d+)?([eE][+-]?\d+)?")


def implied_header(path: Path, rows: Sequence[Row], example: str) -> tuple[list[str], list[Row]]:
    """Return the header that the rows would have, and the rows without any title above them."""
    first = next((at for at, (_, cells) in enumerate(rows) if sum(map(_is_time, cells)) > 1), len(rows))
    sample = [cells for _, cells in rows[first : first + HEAD_ROWS] if sum(map(_is_time, cells)) > 1]
    width = max(map(len, sample), default=0)
    columns = list(zip(*([*cells, *[""] * (width - len(cells))] for cells in sample), strict=True))
    times, at = _times(columns)
    # A damaged first row is no title. It stays, so that its fault is reported.
    while (
        first
        and any(map(_is_time, rows[first - 1][1][at : at + len(times)]))
        and not is_comment(rows[first - 1][1])
    ):
        first -= 1
    body = list(rows[first:])
    # Under a header in unknown words, the second column may as well be a duration.
    above = [
        line
        for line, cells in rows[:first]
        if not is_comment(cells) and sum(map(bool, cells[at : at + len(times)])) > 1
    ]
    if above or not times:
        line = above[-1] if above else rows[0][0] if rows else 1
        raise missing_columns(path, line, ["start_s", "end_s"], example)
    before, after = columns[:at], columns[at + len(times) :]
    leading = [""] * len(before)
    if not after and before:
        leading[-1] = "label"
    names = iter(("tier", "subject"))
    for index, cells in enumerate(before):
        if not leading[index] and not (index == 0 and all(map(is_number, cells))):  # not a row number
            leading[index] = next(names, "")
    trailing = ["file" if all(cell.lower().endswith(".eaf") for cell in cells) else "" for cells in after]
    if after:
        trailing[0] = "label"
    # ELAN's seconds always have a point, and only it writes an empty participant, or a duration as well.
    is_elan = "tier" in leading and ("duration" in times or not any(before[-1]))
    if is_elan and times[:2] == ["start", "end"] and all(map(str.isdecimal, columns[at] + columns[at + 1])):
        times[:2] = ["start (ms)", "end (ms)"]
    elif is_elan and times[:2] == ["start", "end"] and all(map(_ELAPSED.fullmatch, columns[at])):
        times[:2] = ["elapsed start", "elapsed end"]
    return [*leading, *times, *trailing], body


def _is_time(cell: str) -> bool:
    return is_value(cell) or _ELAPSED.fullmatch(cell) is not None or _TIMECODE.fullmatch(cell) is not None


def _times(columns: Sequence[Cells]) -> tuple[list[str], int]:
    """Return the headings of the columns of times, and the position of the first, if that is clear."""
    timed = [2 * sum(map(_is_time, cells)) > len(cells) for cells in columns]
    first = next((at for at, both in enumerate(pairwise(timed)) if all(both)), None)
    if first is None:
        return [], 0
    block = columns[first : [*timed, False].index(False, first)]
    days = [is_date(cells[0]) and not re.search(r":(?!00(:00)?$)", cells[0]) for cells in block]
    days = [is_day and not _ELAPSED.fullmatch(cells[0]) for is_day, cells in zip(days, block, strict=True)]
    if days[:4] == [True, False, True, False]:
        return ["start date", "start", "end date", "end"], first
    if days[:3] == [True, False, False] and _ELAPSED.match(block[1][0]) and ":" in block[1][0][:3]:
        return ["date", "start", "end"], first
    for n_formats in range(_MOST_FORMATS, 0, -1):
        for skip in range(len(block) - 2 * n_formats + 1):
            if headings := _side_by_side(block[skip:], n_formats):
                return headings, first + skip
    if len(block) == 2 or len(block) == len(columns) == 3:
        return ["start", "end"], first
    rising = [at for at in range(len(block) - 1) if _rises(block[at], block[at + 1])]
    if len(block) == 3 and first + 3 == len(columns) and 0 in rising:
        rising = [0]  # the last column is a class code
    elif len(block) == 3 and first == 0 and 1 in rising and _counts_rows(block[0]):
        rising = [1]
    return (["start", "end"], first + rising[0]) if len(rising) == 1 else ([], 0)


def _side_by_side(block: Sequence[Cells], n_formats: int) -> list[str]:
    """Return headings if the columns are a start, an end and perhaps a duration, each in so many formats."""
    starts, ends, durations = (block[side * n_formats : (side + 1) * n_formats] for side in range(3))
    start_s, end_s = _seconds(starts[0]), _seconds(ends[0])
    lengths_s = end_s - start_s
    has_durations = len(durations) == n_formats and all(_agrees(cells, lengths_s) for cells in durations)
    if n_formats == 1:
        # One row of 0, 1, 1 is a class code rather than a duration.
        return ["start", "end", "duration"] if has_durations and not _is_last_code(durations[0]) else []
    pairs = [*((cells, start_s) for cells in starts[1:]), *((cells, end_s) for cells in ends[1:])]
    if not all(_agrees(cells, seconds) for cells, seconds in pairs):
        return []
    unit = "hh:mm:ss.ms" if ":" in starts[0][0] else "msec" if all(map(str.isdecimal, ends[0])) else "ss.msec"
    rest = [""] * (n_formats - 1)
    return [f"start - {unit}", *rest, f"end - {unit}", *rest, *[""] * (n_formats * has_durations)]


def _is_last_code(cells: Cells) -> bool:
    return all(cell.isdecimal() and len(cell) < 3 for cell in cells)


def _seconds(cells: Cells) -> NDArray[np.float64]:
    """Parse elapsed times roughly, to compare columns. Frames are dropped, and anything else is NaN."""
    cells = [cell[:-3] if _TIMECODE.fullmatch(cell) else cell for cell in cells]
    return np.array([colon_seconds(cell) if _ELAPSED.fullmatch(cell) else np.nan for cell in cells])


def colon_seconds(cell: str) -> float:
    """Parse s, m:s or h:m:s as seconds."""
    parts = reversed(cell.replace(",", ".").split(":"))
    return float(sum(float(part) * 60**power for power, part in enumerate(parts)))


def _agrees(cells: Cells, seconds: NDArray[np.float64]) -> bool:
    """Return whether a column mostly gives these times: in their unit, in milliseconds or as a timecode."""
    if _TIMECODE.fullmatch(cells[0]):
        return True
    return any(np.mean(abs(_seconds(cells) * scale - seconds) < 0.0021) > 0.5 for scale in (1, 1e-3))


def _rises(starts: Cells, ends: Cells) -> bool:
    start_s, end_s = _seconds(starts), _seconds(ends)
    return bool(np.isnan(start_s).all() == np.isnan(end_s).all() and not (start_s > end_s).any())


def _counts_rows(cells: Cells) -> bool:
    return all(map(str.isdecimal, cells)) and all(int(b) - int(a) == 1 for a, b in pairwise(cells))
