"""Choose among a table's time columns, and find what each one counts: its unit, and from when."""

import re
import shlex
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.naming import split_unit, words
from wearlab.datasets.formats.rounding import has_lost_its_digits, unrounded_times
from wearlab.datasets.formats.ticks import HEAD_ROWS, known_numbers, numbers_of, usual_step
from wearlab.datasets.signal.units import factor

DAY_S = 86400.0
UNSET_BEFORE_S = 365 * DAY_S
"""A date before 1971 comes from a clock that was never set."""
_DECIMAL_TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
_DEVICE_TICKS_S = (1e-4, 1 / 32768)
_EPOCH_S = (9.4e8, 2.6e9)  # the years 2000 to 2050
_SERIAL_DAYS = (36526, 54789)  # the same years
_SERIAL_1970 = 25569
_LONGEST_EMG_STEP_S = 0.035
_LONGEST_SURE_STEP_S = 0.09
_LATEST_STOPWATCH_START_S = 10.0
_SLOW = re.compile(r"hr|heart\w*|bpm|spo|temp|temperature|humidity|steps|calories|battery|altitude")
_COUNTS_ROWS = re.compile(r"sample|frame|index|idx|step|point|row|count")


@dataclass(frozen=True)
class TimeColumn:
    """A time column, and how to read it."""

    column: Column
    tick_s: float
    """The seconds in one of its units."""
    kind: Literal["date", "time of day", "elapsed"] | None = None
    """As in `Stamps`. None if the unit was worked out from a given rate, so that it only counts samples."""
    zero_s: float = 0.0
    """What the value 0 stands for, on the scale of `kind`."""
    utc_offset_s: float | None = None

    @property
    def is_wall_clock(self) -> bool:
        return self.kind in ("date", "time of day")


def are_slow(signals: list[Column]) -> bool:
    """Return whether columns are named for what nobody measures hundreds of times a second."""
    return all(any(map(_SLOW.fullmatch, words(f"{column.name} {column.unit}"))) for column in signals)


def runs_backwards(column: Column) -> bool:
    numbers = known_numbers(column.values[:HEAD_ROWS])
    steps = np.diff(numbers[numbers != 0])
    return int(np.sum(steps < 0)) > max(1, 20 * int(np.sum(steps > 0)))


def finest_clock(
    columns: list[Column],
    rate_hz: float | None,
    warnings: list[str],
    has_emg: bool = False,
    is_own_rate: bool = False,
    is_slow: bool = False,
) -> TimeColumn | None:
    """Return the usable time column with the finest resolution.

    `is_own_rate` if the file states the rate, and `is_slow` if it measures what changes over seconds.
    """
    moving = _moving(columns)
    for stored in moving:
        if (spelt := _from_digits_of_day(stored)) is not None:
            return _interpret(spelt, 1e-9)
        column = _unrounded(stored)
        if not (tick_s := _stated_tick_s(column)):
            if not (tick_s := _inferred_tick_s(column, rate_hz, is_slow)):
                continue
            # A slow clock looks just like one that is a thousand times faster and counts smaller units.
            step_s = 0.0 if rate_hz else usual_step(_set_numbers(column)) * tick_s
            if has_emg and step_s > _LONGEST_EMG_STEP_S:
                continue
            is_unix = (tick_s < 1e-3 or (tick_s == 1 and step_s > 1.5)) and _EPOCH_S[0] < _typical(
                column
            ) * tick_s < _EPOCH_S[1]
            if step_s > _LONGEST_SURE_STEP_S and not is_unix:
                warnings.append(
                    f"Time column '{column.name}' states no unit, and was read as {1 / step_s:.3g} Hz. "
                    f"If the rate is {1000 / step_s:.0f} Hz, give it."
                )
        if column is not stored:
            warnings.append(f"Time column '{column.name}' has too few digits. Its rows were spaced evenly.")
        return _interpret(column, tick_s)
    if moving:
        return _without_unit(_unrounded(moving[0]), rate_hz, is_own_rate, warnings)
    if columns and len(columns[0].values) > 1:
        warnings.append(f"Column '{columns[0].name}' holds no times that advance, and was ignored.")
    return None


def _from_digits_of_day(column: Column) -> Column | None:
    """Read numbers such as 221359.98 as times of day, if they skip 40 wherever a minute ends."""
    values = column.values
    if values.dtype.kind != "f" or _stated_tick_s(column) or not 10000 <= values[0] < 240000:
        return None
    if not (step := usual_step(values)) < 0.25 or not ((values % 100 < 60) & (values % 10000 < 6000)).all():
        return None
    seconds = values // 10000 * 3600 + values // 100 % 100 * 60 + values % 100
    at_minutes_s = np.diff(seconds)[np.flatnonzero(np.diff(values // 100))]
    if not len(at_minutes_s) or not 0 <= np.median(at_minutes_s) <= 3 * step:
        return None
    return replace(column, values=np.rint(seconds * 1e9).astype("m8[ns]"))


def wall_clock(columns: list[Column], rate_hz: float | None) -> TimeColumn | None:
    """Return the time column that best tells the date, or else the time of day."""
    found = [
        _interpret(column, tick_s)
        for column in _moving(columns)
        if (tick_s := _stated_tick_s(column) or _inferred_tick_s(column, rate_hz))
        and not (column.values.dtype.kind == "M" and _are_days(column))
    ]
    dates = [clock for clock in found if clock.kind == "date"]
    local = next((clock for clock in dates if clock.utc_offset_s is None), None)
    zoned = max((c for c in dates if c.utc_offset_s is not None), key=_is_spelt_out, default=None)
    if local and zoned and not _is_spelt_out(zoned):
        # Unix time beside local dates gives the zone. If they disagree, it counts from something else.
        ahead_s = _typical_s(local) - _typical_s(zoned)
        offset_s = 900.0 * round(ahead_s / 900)
        is_zone = abs(offset_s) <= 14 * 3600 and abs(ahead_s - offset_s) <= 60
        return replace(zoned, utc_offset_s=offset_s) if is_zone else local
    return zoned or local or next((clock for clock in found if clock.kind == "time of day"), None)


def _is_spelt_out(clock: TimeColumn) -> bool:
    return clock.column.values.dtype.kind == "M"


def _typical_s(clock: TimeColumn) -> float:
    return _typical(clock.column) * clock.tick_s + clock.zero_s


def _typical(column: Column) -> float:
    """Return a value from the first rows, passing over those of a clock that was not yet set."""
    head = known_numbers(column.values[:HEAD_ROWS])
    head = head[head != 0] if head.any() else known_numbers(column.values)[-1:]
    return float(np.quantile(head, 0.75, method="lower"))


def _interpret(column: Column, tick_s: float) -> TimeColumn:
    typical, offset_s = _typical(column), column.utc_offset_s
    typical_s = typical * tick_s
    if column.values.dtype.kind == "m":
        numbers = known_numbers(column.values)
        first_s = numbers[np.argmax(numbers != 0)] * tick_s
        is_stopwatch = offset_s is None and not _LATEST_STOPWATCH_START_S < first_s < DAY_S
        return TimeColumn(column, tick_s, "elapsed" if is_stopwatch else "time of day", 0.0, offset_s)
    if column.values.dtype.kind == "M":
        if typical_s < -60 * UNSET_BEFORE_S:  # Python and Excel put a bare time of day in 1900 or 1899
            first_s = known_numbers(column.values)[0] * tick_s
            return TimeColumn(column, tick_s, "time of day", -DAY_S * (first_s // DAY_S))
        if typical_s < UNSET_BEFORE_S:
            return TimeColumn(column, tick_s, "elapsed")
        return TimeColumn(column, tick_s, "date", 0.0, offset_s)
    if tick_s == DAY_S and _SERIAL_DAYS[0] < typical < _SERIAL_DAYS[1]:
        return TimeColumn(column, tick_s, "date", -_SERIAL_1970 * DAY_S)
    if _EPOCH_S[0] < typical_s < _EPOCH_S[1]:
        return TimeColumn(column, tick_s, "date", 0.0, offset_s or 0.0)
    return TimeColumn(column, tick_s, "elapsed")


def _without_unit(
    column: Column, rate_hz: float | None, is_own_rate: bool, warnings: list[str]
) -> TimeColumn | None:
    """Time a column of unknown unit by the given rate, so that it still shows gaps."""
    numbers = _set_numbers(column)
    step = usual_step(numbers)
    problem = f"Time column '{column.name}' rises by {step:.6g} a row, but does not say in which unit"
    unit, unit_s = next((u for u in (("ms", 1e-3), ("us", 1e-6)) if step * u[1] < 0.9), ("ns", 1e-9))
    setting = shlex.quote(f"dataset.columns.{column.name}=time_{unit}")
    fix = f"If it counts {unit} ({1 / (step * unit_s):.4g} Hz), set {setting} or name it 'time ({unit})'."
    if rate_hz is None:
        warnings.append(f"{problem}. {fix} Otherwise give the rate.")
        return None
    if abs(step - 1) > 0.25:
        warnings.append(f"{problem}, and no usual one gives {rate_hz:g} Hz. That rate was believed. {fix}")
    elif not is_own_rate and not _COUNTS_ROWS.search(f"{column.name} {column.unit}".lower()):
        warnings.append(f"{problem}. It was taken to count samples at the {rate_hz:g} Hz given. {fix}")
    steps = np.diff(numbers[:HEAD_ROWS])
    usual = float(np.median(steps)) if len(steps) else 0.0
    return TimeColumn(
        column, 1 / (rate_hz * (usual if np.mean(steps == usual) > 0.5 and usual > 0 else step))
    )


def _moving(columns: list[Column]) -> list[Column]:
    """Return the time columns that advance, the finest first."""
    moving = [
        column
        for column in _with_dates_joined(columns)
        if column.values.dtype.kind in "fiumM"
        and usual_step(_set_numbers(column))
        and not (column.values.dtype.kind == "f" and has_lost_its_digits(known_numbers(column.values)))
    ]
    return sorted(moving, key=lambda c: -np.count_nonzero(np.diff(known_numbers(c.values[:HEAD_ROWS])) > 0))


def _unrounded(column: Column) -> Column:
    if column.values.dtype.kind != "f":
        return column
    numbers, known = numbers_of(column.values)
    times = unrounded_times(numbers) if known.all() else None
    return column if times is None else replace(column, values=times)


def _set_numbers(column: Column) -> NDArray[Any]:
    """Return the values less zeros that would distort the usual step. A coarse clock may begin with some."""
    numbers = known_numbers(column.values)
    head = numbers[:HEAD_ROWS]
    n_zeros = len(head) - np.count_nonzero(head)
    if n_zeros < 2 and (not n_zeros or len(head) > 64):
        return numbers
    rest = numbers[numbers != 0]
    if len(rest) < 2:
        return numbers
    is_start = not head[:n_zeros].any() and (rest[0] <= 2 * np.diff(rest).max() or rest[0] == rest[-1] < 1e6)
    return numbers if is_start else rest


def _with_dates_joined(columns: list[Column]) -> list[Column]:
    """Combine a date and a time of day into one column, or else hours, minutes, seconds and milliseconds."""
    dates = [column for column in columns if column.values.dtype.kind == "M"]
    times = [column for column in columns if column.values.dtype.kind == "m"]
    if dates and times and (_are_days(dates[0]) or _interpret(times[0], 1e-9).is_wall_clock):
        values = dates[0].values.astype("M8[D]") + times[0].values
        joined = replace(times[0], values=values, doubt=dates[0].doubt)
        if not np.isnat(joined.values).any():
            return [joined, *columns]
    parts = {factor(column.name, "s"): column for column in columns if column.values.dtype.kind in "fi"}
    if 60.0 in parts and 1.0 in parts:
        seconds = reduce(np.add, (column.values * tick_s for tick_s, column in parts.items() if tick_s))
        if 3600.0 in parts and not (seconds >= 2 * DAY_S).any():
            return [replace(parts[1.0], values=np.rint(seconds * 1e9).astype("m8[ns]"))]
        return [replace(parts[1.0], values=seconds, unit="s")]
    return columns


def _are_days(column: Column) -> bool:
    return not (known_numbers(column.values[:HEAD_ROWS]) % (86400 * 10**9)).any()


def _stated_tick_s(column: Column) -> float | None:
    if column.values.dtype.kind in "mM":
        return 1e-9
    for unit in (column.unit, split_unit(column.name)[1], *words(column.name)[::-1]):
        if tick_s := factor(unit, "s"):
            return tick_s
    match = re.fullmatch(r"(?:time|timestamp|t)([mun]s)", column.name.lower())
    return factor(match[1], "s") if match else None


def _inferred_tick_s(column: Column, rate_hz: float | None, is_slow: bool = False) -> float | None:
    """Infer the unit from a known rate, a date's magnitude or fine fractions (docs/formats/time.md)."""
    numbers = _set_numbers(column)
    is_shuffled = np.mean(np.diff(numbers[:HEAD_ROWS]) < 0) > 1 / 3
    step, typical = usual_step(np.sort(numbers) if is_shuffled else numbers), _typical(column)
    ticks_s = (*_DECIMAL_TICKS_S, *_DEVICE_TICKS_S, DAY_S)
    agreeing = next(
        (tick_s for tick_s in ticks_s if rate_hz and abs(step * tick_s * rate_hz - 1) < 0.15), None
    )
    if agreeing in _DECIMAL_TICKS_S:  # milliseconds after two weeks of running look like Unix seconds
        return agreeing
    for tick_s in _DECIMAL_TICKS_S:
        if _EPOCH_S[0] < typical * tick_s < _EPOCH_S[1] and 1e-5 < step * tick_s < 1.5:
            return tick_s
    if _EPOCH_S[0] < typical < _EPOCH_S[1] and (is_slow or (numbers[:HEAD_ROWS] % 1).any()):
        return 1.0  # however slow it is: milliseconds since a device started have no fractions
    if _SERIAL_DAYS[0] < typical < _SERIAL_DAYS[1] and step * DAY_S < 1.5:
        return DAY_S
    return agreeing or (1.0 if 2e-5 < step <= 0.2001 else None)
