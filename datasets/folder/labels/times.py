"""Parse a labels table's times into every reading that their spelling allows.

`10:30` may be a time of day or minutes into a video, and `01/02/2024` is in January or February. Only the
recordings can tell, so `label_choice` chooses among the readings.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.labels.headings import TimeHeading, unit_of
from wearlab.datasets.folder.labels.positions import colon_seconds
from wearlab.datasets.folder.labels.table import LabelTable
from wearlab.datasets.formats.cells import BadCell, is_missing, is_number, parse_numbers
from wearlab.datasets.formats.dates import parse_dates, zone_offset_s
from wearlab.datasets.formats.encoding import read_utf8
from wearlab.datasets.formats.xlsx import is_workbook
from wearlab.datasets.signal.units import factor

Floats = NDArray[np.float64]

DAY_S = 86400.0
_TICKS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_UNIX_S = (9.4e8, 2.6e9)  # the years 2000 to 2050
_SERIAL_DAYS, _SERIAL_DAY_OF_1970 = (36526, 54789), 25569
_TWO_PARTS = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)")
_THREE_PARTS = re.compile(r"(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)")
_TIMECODE = re.compile(r"(\d+:\d\d:\d\d)[:;]([0-5]\d)")
_SPELLINGS = "Give seconds from the first sample, such as 12.5, or clock time, such as 2024-01-31 13:45:00."


@dataclass(frozen=True)
class Reading:
    """One way to understand a table's times."""

    axis: Literal["start", "samples", "own clock", "time of day", "date"]
    """What `starts` count: seconds or samples from the first sample, seconds as the recording's own clock
    shows them, or seconds from midnight or from 1970."""
    name: str
    starts: Floats
    ends: Floats
    has_durations: bool = False
    """Whether the ends come from durations, which a change of the clock does not alter."""
    wraps: bool = False
    """Whether an end before its start may be on the next day."""
    utc_offsets_s: Floats | None = None
    """For times in UTC, the offsets with which the starts and the ends were written. Shape `(2, n_rows)`."""
    is_unit_guessed: bool = False
    caveat: str = ""
    """A warning that is due if this reading is used."""

    @property
    def is_from_start(self) -> bool:
        return self.axis in ("start", "samples")


@dataclass(frozen=True)
class _Parsed:
    """One column. Its values are bare numbers, or else seconds."""

    kind: Literal["number", "colon", "elapsed", "clock", "either", "date"]
    """A "colon" is h:m or m:s, and is parsed as m:s. "either" is h:m:s, elapsed or on the clock."""
    values: Floats
    month_first: Floats | None = None
    """The other reading of dates that are ambiguous."""
    utc_offsets_s: Floats | None = None


def readings_of(table: LabelTable) -> list[Reading]:
    """Return the possible readings of a table that has rows, the likeliest first."""
    last = "end" if "end" in table.headings else "duration"
    for row in range(len(table.lines)):
        if any(is_missing(table.cells[name][row]) for name in ("start", last)) or (
            "label" in table.cells and not table.cells["label"][row]
        ):
            raise WearlabError(
                f"{table.place(row)}: the start, the end or the label is missing.\n"
                "Fill it in, or remove the line."
            )
    units = {table.headings[name].unit for name in ("start", last)} - {""}
    if "samples" in units and (len(units) > 1 or not is_number(table.cells["start"][0])):
        raise WearlabError(f"{table.path}: one column counts samples, and another time.\nUse one unit.")
    if last == "end":
        start, end = _parse(table, ["start", "end"])
    else:
        (start,), (end,) = _parse(table, ["start"]), _parse(table, ["duration"])
    if start.kind == "number":
        readings = _of_numbers(table, start, end)
    else:
        readings = _of_dates(table, start, end) if start.kind == "date" else _of_times(table, start, end)
    origin = table.headings["start"].origin
    stated = [reading for reading in readings if reading.is_from_start == (origin == "start")]
    return stated if origin and stated else readings


def _parse(table: LabelTable, names: Sequence[str]) -> list[_Parsed]:
    """Parse columns together, so that a decimal mark or an order of day and month holds for all."""
    headings = [table.headings[name] for name in names]
    cells = [
        _without_unit(table.cells[name][row], heading.unit)
        for row in range(len(table.lines))
        for name, heading in zip(names, headings, strict=True)
    ]
    try:
        parsed = _parse_cells(table, cells, headings[0])
    except BadCell as bad:
        fix = _SPELLINGS if "is not a" in bad.cause else bad.fix
        raise WearlabError(f"{table.place(bad.row // len(names))}: {bad.cause}.\n{fix}") from None

    def part(values: Floats | None, side: int) -> Floats | None:
        return None if values is None else values[side :: len(names)]

    return [
        _Parsed(
            parsed.kind,
            parsed.values[side :: len(names)],
            part(parsed.month_first, side),
            part(parsed.utc_offsets_s, side),
        )
        for side in range(len(names))
    ]


def _without_unit(cell: str, unit: str) -> str:
    """Strip the column's own unit from a cell such as `12.5 s`. Any other unit stays, and is refused."""
    match = cell[-1].isalpha() and re.fullmatch(r"([^:]*\d)\s*([^\W\d]+)", cell)
    return match[1] if match and unit_of(match[2]) == (unit or "s") else cell


def _parse_cells(table: LabelTable, cells: list[str], heading: TimeHeading) -> _Parsed:
    if is_number(cells[0]) or not any(map(re.compile(r"\d[-:/. ].*\d").search, cells[:4])):
        return _Parsed("number", _numbers(table, cells))
    codes = [match for cell in cells if (match := _TIMECODE.fullmatch(cell))]
    if len(codes) == len(cells):
        frames = np.array([int(code[2]) for code in codes])
        if frames.any() and not heading.frame_rate_hz:
            row = int(np.argmax(frames > 0))
            fix = "Export milliseconds instead, or head the columns start (25 fps) and end (25 fps)."
            raise BadCell(row, f"'{cells[row]}' ends in a frame number, but no frame rate is given", fix)
        seconds = np.array([colon_seconds(code[1]) for code in codes])
        return _Parsed("either", seconds + frames / (heading.frame_rate_hz or 1))
    n_short = sum(_TWO_PARTS.fullmatch(cell) is not None for cell in cells)
    if n_short + sum(_THREE_PARTS.fullmatch(cell) is not None for cell in cells) == len(cells):
        seconds = np.array([colon_seconds(cell) for cell in cells])
        is_short = np.array([cell.count(":") == 1 for cell in cells])
        has_fraction = any(cell.count(":") == 1 and re.search("[.,]", cell) for cell in cells)
        if n_short and (heading.unit == "m:s" or has_fraction):
            return _Parsed("elapsed", seconds)
        if n_short == len(cells) and heading.unit != "h:m":
            return _Parsed("colon", seconds)
        # A video's 59:30 runs on to 1:00:10, while a diary's 10:30 lies among times such as 10:31:15.
        is_mixed = 0 < n_short < len(cells) and heading.unit != "h:m"
        if is_mixed and (seconds[is_short].max() >= 24 * 60 or seconds[~is_short].max() < 7200):
            return _Parsed("elapsed", seconds)
        return _Parsed("either", np.where(is_short, 60 * seconds, seconds))
    return _parse_dates(cells)


def _numbers(table: LabelTable, cells: list[str]) -> Floats:
    try:
        values = parse_numbers(cells)
    except BadCell:
        # As in signal files, semicolons between cells show that 1,500 has a decimal comma.
        if is_workbook(table.path) or read_utf8(table.path)[0].count(b";") < len(table.lines):
            raise
        values = parse_numbers(cells, ",")
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise BadCell(row, f"'{cells[row]}' is not a number")
    return values.astype(np.float64)


def _parse_dates(cells: list[str]) -> _Parsed:
    text = pa.array(cells, pa.string())
    day_first, month_first = (parse_dates(text, order) for order in (True, False))
    zones = {cell: zone_offset_s(cell) for cell in set(cells)}
    is_zoned = [zones[cell] is not None for cell in cells]
    if any(is_zoned) and not all(is_zoned):
        row = is_zoned.index(False)
        raise BadCell(row, f"'{cells[row]}' has no time zone, though others have", "Give all or none a zone.")
    seconds, other = (values.view(np.int64) / 1e9 for values in (day_first, month_first))
    return _Parsed(
        "date" if day_first.dtype.kind == "M" else "clock",
        seconds,
        other if (other != seconds).any() else None,
        np.array([zones[cell] for cell in cells], dtype=np.float64) if any(is_zoned) else None,
    )


def _tick_s(table: LabelTable, name: str) -> float | None:
    """Return the seconds in one unit of a column of bare numbers, if its heading says."""
    heading = table.headings[name]
    if heading.unit == "frames":
        if not heading.frame_rate_hz:
            raise WearlabError(
                f"{table.path}: '{heading.text}' may count a video's frames or the recording's samples.\n"
                "Head the columns start (25 fps) and end (25 fps), or start_sample and end_sample."
            )
        return 1 / heading.frame_rate_hz
    return factor(heading.unit, "s") if heading.unit else None


def _ends(table: LabelTable, starts_s: Floats, end: _Parsed, tick_s: float, colon_s: float = 0) -> Floats:
    """Return the ends in seconds. A column that states no unit has the start's `tick_s` or `colon_s`."""
    name = "end" if "end" in table.headings else "duration"
    if end.kind == "colon" and not colon_s:
        raise WearlabError(
            f"{table.place(0)}: '{table.cells[name][0]}' may be hours and minutes, or minutes and seconds.\n"
            f"Head the column {name} (hh:mm) or {name} (mm:ss)."
        )
    if name == "duration" and end.kind in ("date", "clock"):
        raise WearlabError(
            f"{table.place(0)}: the duration '{table.cells[name][0]}' is no length of time.\n"
            "Give seconds, such as 12.5."
        )
    scale = (
        (_tick_s(table, name) or tick_s) if end.kind == "number" else colon_s if end.kind == "colon" else 1
    )
    return end.values * scale + (starts_s if name == "duration" else 0)


def _reading(table: LabelTable, reading: Reading, start: _Parsed, end: _Parsed) -> Reading:
    """Complete a reading with its zone and what follows from a column of durations."""
    duration = table.headings.get("duration")
    reading = replace(reading, has_durations=duration is not None)
    if reading.axis not in ("date", "time of day"):
        return reading
    is_diary = start.kind != "number" and not (reading.starts % 60).any()
    if is_diary and duration and end.kind == "number" and not duration.unit:
        caveat = f"'{duration.text}' was read as seconds. Head it duration_s or duration_min to be sure."
        reading = replace(reading, caveat=caveat)
    if start.utc_offsets_s is not None:
        ends = start.utc_offsets_s if end.utc_offsets_s is None else end.utc_offsets_s
        return replace(reading, utc_offsets_s=np.stack([start.utc_offsets_s, ends]))
    if (offset_s := table.headings["start"].utc_offset_s) is not None:
        shift_s = offset_s if reading.utc_offsets_s is None else 0  # Unix time is in UTC already
        offsets_s = np.full((2, len(reading.starts)), offset_s)
        starts, ends = reading.starts - shift_s, reading.ends - shift_s
        return replace(reading, starts=starts, ends=ends, utc_offsets_s=offsets_s)
    return reading


def _of_numbers(table: LabelTable, start: _Parsed, end: _Parsed) -> list[Reading]:
    def scaled(reading: Reading, tick_s: float) -> Reading:
        starts = start.values * tick_s
        reading = replace(reading, starts=starts, ends=_ends(table, starts, end, tick_s))
        duration = table.headings.get("duration")
        if duration and not duration.unit and end.kind == "number" and tick_s != (stated_s or 1):
            reading = replace(reading, caveat=f"'{duration.text}' has no unit, and was given the start's.")
        return _reading(table, reading, start, end)

    stated_s, values = _tick_s(table, "start"), start.values
    plain = Reading("start", "seconds from the first sample", values, values)
    if any(heading.unit == "samples" for heading in table.headings.values()):
        return [scaled(replace(plain, axis="samples", name="sample numbers"), 1)]
    ticks_s = {"times": stated_s} if stated_s else _TICKS_S
    readings = [scaled(plain, stated_s or 1)]
    may_be_elan = "tier" in table.cells and not table.has_header and not stated_s
    if may_be_elan and not (values % 1 + end.values % 1).any() and np.median(end.values - values) >= 100:
        readings.append(scaled(replace(plain, name="milliseconds from the first sample"), 1e-3))
    typical = float(np.median(values))
    for tick_s in ticks_s.values():
        if _UNIX_S[0] < typical * tick_s < _UNIX_S[1]:
            in_utc = np.zeros((2, len(values)))
            readings.insert(
                0, scaled(Reading("date", "Unix time", values, values, utc_offsets_s=in_utc), tick_s)
            )
    if not stated_s and _SERIAL_DAYS[0] < values.min() <= values.max() < _SERIAL_DAYS[1]:
        starts = ((values - _SERIAL_DAY_OF_1970) * DAY_S).round(3)
        if "end" in table.headings:
            ends = ((end.values - _SERIAL_DAY_OF_1970) * DAY_S).round(3)
        else:
            ends = _ends(table, starts, end, 1)
        if np.median(ends - starts) < DAY_S and (values % 1).any():
            readings.insert(0, _reading(table, Reading("date", "spreadsheet days", starts, ends), start, end))
    for name, tick_s in ticks_s.items():
        own = replace(plain, axis="own clock", name=f"{name} on the recording's own clock")
        readings.append(scaled(replace(own, is_unit_guessed=not stated_s and tick_s != 1), tick_s))
    return readings


def _of_dates(table: LabelTable, start: _Parsed, end: _Parsed) -> list[Reading]:
    orders = {"dates": (start.values, end.values)}
    if start.month_first is not None:
        ends = end.values if end.month_first is None else end.month_first
        orders = {"dates with the day first": orders["dates"]}
        orders["dates with the month first"] = start.month_first, ends
    return [
        _reading(
            table,
            Reading("date", name, starts, _ends(table, starts, replace(end, values=ends), 1)),
            start,
            end,
        )
        for name, (starts, ends) in orders.items()
    ]


def _of_times(table: LabelTable, start: _Parsed, end: _Parsed) -> list[Reading]:
    """Read times with colons: on the clock, with the dates of another column if any, or from the start."""
    readings = []
    colon_s = 60 if start.kind == "colon" else 0
    starts = start.values * (colon_s or 1)
    if start.kind == "clock" or (start.kind != "elapsed" and starts.max() <= DAY_S):
        ends = _ends(table, starts, end, 1, colon_s)
        daily = Reading("time of day", "times of day", starts, ends, wraps="end_day" not in table.cells)
        readings += [_reading(table, dated, start, end) for dated in _with_days(table, daily)]
    if start.kind != "clock":
        name = "minutes and seconds" if colon_s else "time"
        ends = _ends(table, start.values, end, 1, 1 if colon_s or start.kind == "elapsed" else 0)
        readings.append(Reading("start", f"{name} from the first sample", start.values, ends))
    if colon_s:
        ends = _ends(table, starts, end, 1, colon_s)
        readings.append(Reading("start", "hours and minutes from the first sample", starts, ends))
    return readings


def _with_days(table: LabelTable, daily: Reading) -> list[Reading]:
    """Add the dates of their own columns to times of day. An empty date is the one above it."""
    names = [name for name in ("start_day", "end_day") if name in table.cells]
    if not names:
        return [daily]
    cells = [table.cells[name][row] for row in range(len(table.lines)) for name in names]
    for at in range(1, len(cells)):
        cells[at] = cells[at] or cells[at - 1]
    try:
        if all(re.fullmatch(r"\d{5}", cell) for cell in cells):
            days = _Parsed("date", (np.array(cells, dtype=np.float64) - _SERIAL_DAY_OF_1970) * DAY_S)
        elif all(re.fullmatch(r"\d{1,3}", cell) for cell in cells):  # days of the study, which give no date
            return [daily]
        else:
            days = _parse_dates(cells)
    except BadCell as bad:
        raise WearlabError(f"{table.place(bad.row // len(names))}: {bad.cause}.\n{bad.fix}") from None
    orders = {"dates": days.values}
    if days.month_first is not None:
        orders = {"dates with the day first": days.values, "dates with the month first": days.month_first}
    return [
        replace(daily, axis="date", name=name, starts=daily.starts + at[:, 0], ends=daily.ends + at[:, -1])
        for name, seconds in orders.items()
        for at in [(seconds // DAY_S * DAY_S).reshape(-1, len(names))]
    ]
