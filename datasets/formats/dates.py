"""Parse text cells as dates and times of day.

Not `pandas.to_datetime`: it refuses `13:45:07:250` and `31 Okt 2024`, and reverses the sign of `GMT+8`.

The seconds are split off and parsed in bulk. The rest changes once a minute, so few distinct strings remain.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wearlab.datasets.blockwise import Writer, take
from wearlab.datasets.formats.cells import BadCell, cast, numbered, quoted

_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "m[aä]r|mrz|mrt", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8,
    "pdt": -7, "ist": 5.5, "jst": 9, "kst": 9, "aest": 10, "aedt": 11,
}  # fmt: skip
_SECONDS = r"(?P<minute>[0-9]:[0-9][0-9]?):(?P<seconds>[0-9][0-9]?(?:[.,:_][0-9]+)?)"
_MINUTES_AND_SECONDS = r"^[0-9]{1,2}:[0-9][0-9][.,][0-9]+$"
_CLOCK = re.compile(
    r"t?(?<!\d)(?P<hour>\d{1,3}):(?P<minute>[0-5]?\d)(?!\d) ?(?:(?P<half>[ap])\.?m\.?)? ?"
    rf"(?P<zone>{'|'.join(_ZONE_HOURS)})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
# What programs write beside an offset: Java's [Europe/Paris], JavaScript's (Central European Time),
# Go's and Python's CET or +03, and Go's monotonic reading.
_MONOTONIC = r" m=[+-][0-9.]+$"
_BEFORE_OFFSET = re.compile(r"(?<=\d) ?[A-Z]{3,5} ?(?=[+-]\d\d:?\d\d$)")
_AFTER_OFFSET = re.compile(
    r"(:\d\d?(?: ?[AaPp][Mm])? ?(?:(?:[A-Z]{3,5} ?)?[+-]\d\d?(?::?\d\d)?|Z|UTC|GMT))"
    r"(?: ?\[[^]]+\])*(?: ?\(.+\)| [A-Za-z]{2,5}| [+-]\d{2,4}| [A-Za-z]+/[\w/+-]+)?$"
)
_ZONE_NAME = re.compile(r" ?[\[( ]([A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){1,2})[\])]?$")
_UNSET = r"^0+([.,]0*)?$|^0000[-/.]00[-/.]00|^00[-/.]00[-/.]0000|^0001-01-01"
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_EPOCH = date(1970, 1, 1).toordinal()

MAY_BE_MONTH_FIRST = (
    "Its date may have the day or the month first. start_time takes the day first. "
    "Dates such as 2024-01-31 leave no doubt."
)
OFFSET_CHANGES = (
    "Its offset from UTC changes, as for daylight saving. start_time and --daily keep the first offset, "
    "unless --time-zone names the zone."
)


def _day(text: str, day_first: bool) -> int:
    """Parse a date as days since 1970."""
    parts = re.findall(r"[^\s/.,_年月日-]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text)))
    if len(parts) == 1 and re.fullmatch(r"\d{8}", parts[0]):
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    first, second, year = parts
    if len(first) == 4 and first.isdigit():
        year, month, day = parts
    else:
        day, month = (
            (first, second) if second.isalpha() or (day_first and first.isdigit()) else (second, first)
        )
    named = [number for number, name in enumerate(_MONTHS, 1) if re.match(name, month)]
    full_year = int(year) + (2000 if len(year) == 2 else 0)
    if not 1700 < full_year < 2250:  # what nanoseconds in 64 bits can hold
        raise ValueError(text)
    return date(full_year, named[0] if named else int(month), int(day)).toordinal() - _EPOCH


def _zone_minutes(clock: re.Match[str]) -> int:
    offset = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    if clock["sign"]:  # `CET+0100` says the same thing twice
        return -offset if clock["sign"] == "-" else offset
    return round(60 * _ZONE_HOURS[clock["zone"] or "z"])


def _without_seconds(cell: str) -> str:
    return re.sub(_SECONDS, r"\1", re.sub(_MONOTONIC, "", cell), count=1)


def _split_zone(text: str) -> tuple[str, ZoneInfo | None]:
    """Remove a zone's name from the end of a stamp. Return the zone too if no offset makes it needless."""
    text = _AFTER_OFFSET.sub(r"\1", _BEFORE_OFFSET.sub(" ", text))
    if (name := _ZONE_NAME.search(text)) and (zone := _zone_named(name[1])):
        return text[: name.start()], zone
    return text, None


@cache
def _zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        return None


def _offset_minutes(zone: ZoneInfo, local_minutes: int, fold: int = 0) -> int:
    local = datetime(1970, 1, 1) + timedelta(minutes=local_minutes)
    return (zone.utcoffset(local.replace(fold=fold)) or timedelta()) // timedelta(minutes=1)


def zone_offset_s(cell: str) -> float | None:
    """Return how far ahead of UTC a stamp says that it is, or None if it gives no zone."""
    text, zone = _split_zone(_without_seconds(cell))
    if zone and (local := _minute(text, True) or _minute(text, False)):
        return 60.0 * _offset_minutes(zone, local[0])
    clock = _CLOCK.search(text.lower())
    return 60.0 * _zone_minutes(clock) if clock and (clock["zone"] or clock["sign"]) else None


def _minute(text: str, day_first: bool, fold: int = 0) -> tuple[int, bool] | None:
    """Parse as `(minutes since 1970 UTC, True)`, or `(minutes since midnight, False)` if there is no date.

    `fold` is 1 for the second pass through the hour that a named zone repeats in autumn.
    """
    text, zone = _split_zone(text)
    text, minutes = text.lower(), 0
    if clock := _CLOCK.search(text):
        hour = int(clock["hour"])
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"] == "p")
        minutes = 60 * hour + int(clock["minute"]) - _zone_minutes(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
        if not text:
            return None if zone else (minutes, False)
        if hour > 24:
            return None
    try:
        minutes += 1440 * _day(text, day_first)
    except (ValueError, OverflowError):
        return None
    is_local = zone is not None and not (clock and (clock["zone"] or clock["sign"]))
    return minutes - (_offset_minutes(zone, minutes, fold) if zone and is_local else 0), True


def is_date(cell: str) -> bool:
    """Return whether the cell is a date, a time of day or both."""
    if not 4 < len(cell) < 128:
        return False
    minute = _without_seconds(cell)
    return bool(re.match(_MINUTES_AND_SECONDS, cell) or _minute(minute, True) or _minute(minute, False))


def is_unset_date(cell: str) -> bool:
    """Return whether the cell is what programs write for no date, such as `0` or `0000-00-00 00:00:00`."""
    return re.match(_UNSET, cell) is not None


def _cut_seconds(cells: pa.Array) -> tuple[pa.DictionaryArray, pa.Array]:
    try:  # most stamps end with their seconds, and need no regular expression
        halves = pc.split_pattern(cells, ":", max_splits=1, reverse=True)
        seconds = pc.list_element(halves, 1).cast(pa.float64())
        minutes = pc.list_element(halves, 0).dictionary_encode()
        if pc.all(pc.match_substring_regex(minutes.dictionary, r"^[^:]*\d:\d\d$")).as_py():
            return minutes, seconds
    except (pa.ArrowInvalid, pa.ArrowIndexError):
        pass
    cells = pc.replace_substring_regex(cells, _MONOTONIC, "")
    cells = pc.replace_substring_regex(cells, _MINUTES_AND_SECONDS, r"0:\0")
    seconds = pc.struct_field(pc.extract_regex(cells, _SECONDS), "seconds")
    minutes = pc.replace_substring_regex(cells, _SECONDS, r"\1", max_replacements=1)
    return minutes.dictionary_encode(), pc.replace_substring_regex(seconds, "[,:_]", ".").cast(pa.float64())


def _unfolded(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    """Choose between a row's two readings in a repeated hour: the second, once the stamps go back."""
    minutes = first.copy()
    edges = np.flatnonzero(np.diff(second > first, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        falls = np.flatnonzero(np.diff(first[start:stop]) < -10)
        if len(falls) or (start == 0 and stop < len(first)):
            start += falls[0] + 1 if len(falls) else 0
            minutes[start:stop] = second[start:stop]
    return minutes


def _split_column(blocks: Iterable[pa.Array]) -> tuple[NDArray[Any], list[str], NDArray[Any], NDArray[Any]]:
    """Return which rows are set, their distinct minutes, and each one's place among those and its seconds."""
    spellings: dict[str, int] = {}
    is_set, codes, seconds = Writer(), Writer(), Writer()
    for cells in blocks:
        if pc.any(pc.starts_with(cells, "0")).as_py():  # the quick test spares most columns the slow one
            unset = pc.match_substring_regex(cells, _UNSET)
            cells = pc.if_else(unset, pa.scalar(None, cells.type), cells)
        is_set.append(cells.is_valid().to_numpy(zero_copy_only=False))
        minutes, own_seconds = _cut_seconds(cells.drop_null())
        places = [spellings.setdefault(minute, len(spellings)) for minute in minutes.dictionary.to_pylist()]
        codes.append(np.array(places, np.int32)[minutes.indices.to_numpy()])
        seconds.append(own_seconds.fill_null(0).to_numpy())
    return is_set.finish(), list(spellings), codes.finish(), seconds.finish()


def _runs_on(minutes: NDArray[np.int64]) -> bool:
    """Return whether these moments never pause for a day. The wrong order jumps a month at each midnight."""
    return bool(np.diff(np.sort(minutes)).max() < 1440)


def doubt_of(first: str, last: str, day_first: bool | None = None) -> str:
    """Return the `Stamps.doubt` of a column that runs from one cell to the other."""
    if zone_offset_s(first) != zone_offset_s(last):
        return OFFSET_CHANGES
    readings = [_minute(_without_seconds(cell), order) for cell in (first, last) for order in (True, False)]
    minutes = [found[0] for found in readings if found]
    is_one_date = len(minutes) == 4 and minutes[0] - minutes[1] == minutes[2] - minutes[3] != 0
    is_sure = day_first is not None or re.search(r"\d\.\d\d?\.\d\d", first)  # dots have the day first
    return MAY_BE_MONTH_FIRST if is_one_date and not is_sure else ""


def parse_dates(cells: pa.Array, day_first: bool | None = None) -> NDArray[Any]:
    """Parse as datetime64[ns], in UTC if zones are given, or times of day as timedelta64[ns]. Null is NaT."""
    return dates([cells], day_first)


def dates(blocks: Iterable[pa.Array], day_first: bool | None) -> NDArray[Any]:
    """Parse a column's blocks, which are passed over more than once, by the rules of `parse_dates`."""
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            next(iter(blocks)).slice(0, 10).cast(pa.timestamp("ns", zone))  # failing on every row is slow
            return cast(blocks, pa.timestamp("ns", zone))
    is_set, spellings, codes, second = _split_column(blocks)
    rows = np.flatnonzero(is_set)

    def bad(wrong: NDArray[np.bool_], cause: str) -> BadCell:
        row = int(rows[np.argmax(wrong)])
        cell = next(cells[row - first] for first, cells in numbered(blocks) if row < first + len(cells))
        return BadCell(row, f"{quoted(cell.as_py())} {cause}", "Write dates as 2024-01-31 13:45:00.250.")

    orders = (True, False) if day_first is None else (day_first, not day_first)
    readings = [[_minute(spelling, order) for spelling in spellings] for order in orders]
    best, other = sorted(readings, key=lambda reading: reading.count(None))
    dated = next((found[1] for found in best if found), True)
    is_unlike = np.array([not found or found[1] != dated for found in best], bool)
    if (wrong := take(is_unlike, codes) | ~(abs(second - 30) < 31)).any():
        raise bad(wrong, "is not a date or time like the others in its column")
    minutes = np.array([found[0] for found in best if found], dtype=np.int64)
    if day_first is None and None not in other:
        swapped = np.array([found[0] for found in other if found], dtype=np.int64)
        if np.ptp(shift := minutes - swapped):
            if _runs_on(minutes) == _runs_on(swapped):
                raise bad(take(shift != shift[0], codes), "may have the day or the month first")
            best, minutes = (best, minutes) if _runs_on(minutes) else (other, swapped)
    in_rows = take(minutes, codes)
    if spellings and _split_zone(spellings[0])[1]:
        again = [_minute(spelling, orders[best is not readings[0]], fold=1) for spelling in spellings]
        in_rows = _unfolded(in_rows, take(np.array([found[0] for found in again if found]), codes))
    values_ns = np.full(len(is_set), np.datetime64("NaT").astype(np.int64), like=is_set)
    values_ns[rows] = in_rows * 60 * 10**9 + np.rint(second * 1e9).astype(np.int64)
    return values_ns.view("datetime64[ns]" if dated else "timedelta64[ns]")
