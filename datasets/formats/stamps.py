"""Convert time and counter columns to seconds and sample numbers that never decrease."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.naming import split_unit, words
from wearlab.datasets.signal.units import factor

Floats = NDArray[np.float64]

RESTART_BREAK_S = 60.0
"""The gap inserted where a clock restarts, so that the segments become separate recordings."""
_DAY_S = 86400.0
_DECIMAL_TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
_DEVICE_TICKS_S = (1e-4, 1 / 32768)
_EPOCH_S = (9.4e8, 2.6e9)  # the years 2000 to 2050
_SERIAL_DAYS = (36526, 54789)  # the same years
_WRAP_BITS = (4, 8, 12, 16, 24, 32)
_HEAD_ROWS = 2**14
_LONGEST_EMG_STEP_S = 0.035
_LONGEST_SURE_STEP_S = 0.09
_FEWEST_ROWS_PER_RESTART = 16


def usual_step(values: NDArray[Any]) -> float:
    """Return the mean increase per row, ignoring gaps and decreases. Zero if the values never increase."""
    steps = np.diff(_known(values[:_HEAD_ROWS]))
    if not (steps > 0).any():
        steps = np.diff(_known(values))
    rises = steps[steps > 0]
    if not len(rises):
        return 0.0
    return float(steps[(steps >= 0) & (steps <= 3 * np.quantile(rises, 0.75, method="lower"))].mean())


def runs_backwards(column: Column) -> bool:
    steps = np.diff(_known(column.values[:_HEAD_ROWS]))
    return int(np.sum(steps < 0)) > max(1, 20 * int(np.sum(steps > 0)))


def finest_clock(
    columns: list[Column], rate_hz: float | None, warnings: list[str], has_emg: bool = False
) -> tuple[Column, float] | None:
    """Return the usable time column with the finest resolution, and the seconds in one of its units."""
    moving = [
        column
        for column in _with_dates_joined(columns)
        if column.values.dtype.kind in "fiumM" and usual_step(column.values)
    ]
    moving.sort(key=lambda column: -np.count_nonzero(np.diff(_known(column.values[:_HEAD_ROWS])) > 0))
    for column in moving:
        if tick_s := _stated_tick_s(column):
            return column, tick_s
        if tick_s := _inferred_tick_s(column, rate_hz):
            # A slow clock looks just like one that is a thousand times faster and counts smaller units.
            step_s = 0.0 if rate_hz else usual_step(column.values) * tick_s
            if has_emg and step_s > _LONGEST_EMG_STEP_S:
                continue
            if step_s > _LONGEST_SURE_STEP_S:
                warnings.append(
                    f"Time column '{column.name}' states no unit, and was read as {1 / step_s:.3g} Hz. "
                    f"If the rate is {1000 / step_s:.0f} Hz, give it."
                )
            return column, tick_s
    if not moving:
        if columns and len(columns[0].values) > 1:
            warnings.append(f"Column '{columns[0].name}' holds no times that advance, and was ignored.")
        return None
    column, step = moving[0], usual_step(moving[0].values)
    problem = f"Time column '{column.name}' rises by {step:.6g} a row, but does not say in which unit"
    if rate_hz is None:
        warnings.append(f"{problem}. Name it like 'time (ms)', or give the rate.")
        return None
    if abs(step - 1) > 0.25:
        warnings.append(f"{problem}, and no usual one gives {rate_hz:g} Hz. That rate was believed.")
    steps = np.diff(_known(column.values[:_HEAD_ROWS]))
    usual = float(np.median(steps)) if len(steps) else 0.0
    return column, 1 / (rate_hz * (usual if np.mean(steps == usual) > 0.5 and usual > 0 else step))


def seconds_of(column: Column, tick_s: float, place: Callable[[int], str], warnings: list[str]) -> Floats:
    """Return a time for each row, never decreasing. An empty cell is extrapolated from the time above it."""
    seconds, known = _rising_seconds(column, tick_s, place, warnings), _numbers(column.values)[1]
    if known.all() or len(rows := np.flatnonzero(known)) < 2:
        return seconds
    step_s = np.median(np.diff(seconds[rows]) / np.diff(rows))
    empty = np.flatnonzero(~known)
    below = np.searchsorted(rows, empty)
    above = rows[np.maximum(below - 1, 0)]
    latest_s = np.append(seconds[rows], np.inf)[below]
    seconds[empty] = np.minimum(seconds[above] + (empty - above) * step_s, latest_s)
    return seconds


def _rising_seconds(
    column: Column, tick_s: float, place: Callable[[int], str], warnings: list[str]
) -> Floats:
    ticks, origin = _since_first(column.values)
    falls = np.flatnonzero(ticks[1:] < ticks[:-1])
    if len(falls) and not _unwrap(ticks, falls, origin, tick_s):
        seconds = (ticks + origin % (1 / tick_s)) * tick_s
        what = (
            f"Time column '{column.name}' runs backwards {len(falls)} time(s), first at {place(falls[0] + 1)}"
        )
        seconds, remedy = _fix_backward_steps(seconds, what)
        warnings.append(f"{what}. {remedy}")
        return seconds + (origin - origin % (1 / tick_s)) * tick_s
    return ticks if origin == 0 and tick_s == 1 else (ticks + origin) * tick_s


def sample_numbers(column: Column, rate_hz: float | None, warnings: list[str]) -> Floats | None:
    """Return each row's position in the stream that the device sent, or None if the counter shows no loss."""
    if len(_known(column.values)) < 2:
        return None
    counts, origin = _since_first(column.values)
    steps = np.diff(counts)
    usual = float(np.median(steps[:_HEAD_ROWS])) if len(steps) else 0.0
    if usual <= 0 or (steps == usual).all() or np.mean(steps == usual) < 0.5:
        return None
    falls = np.flatnonzero(steps < 0)
    top = (counts.max() + origin) * (2 if counts.min() + origin < 0 else 1)  # a signed counter peaks at half
    modulus = next((2**bits for bits in _WRAP_BITS if 0.85 * 2**bits <= top < 2**bits), 0)
    if len(falls) > 1 and np.mean(steps[falls] == steps[falls].min()) > 0.5:
        modulus = usual - steps[falls].min()  # a cycle of its own, such as 0 to 99
    if modulus:
        steps[falls] += modulus
    elif len(falls):
        warnings.append(f"Counter '{column.name}' starts again {len(falls)} time(s). Each start is a break.")
        steps[falls] = usual * RESTART_BREAK_S * (rate_hz or 0)
    steps = np.maximum(np.rint(steps / usual), 1)
    return None if (steps == 1).all() else np.concatenate([[0.0], np.cumsum(steps)])


def _numbers(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    if values.dtype.kind in "mM":
        return values.astype(f"{values.dtype.kind}8[ns]", copy=False).view(np.int64), ~np.isnat(values)
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False), np.isfinite(
        values
    )


def _known(values: NDArray[Any]) -> NDArray[Any]:
    numbers, known = _numbers(values)
    return numbers if known.all() else numbers[known]


def _since_first(values: NDArray[Any]) -> tuple[Floats, float]:
    """Return the values minus the first, and the first.

    The subtraction comes before the cast, because 19 digits of nanoseconds do not fit a float.
    """
    numbers, known = _numbers(values)
    if not known.all():
        numbers = numbers[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]
    return np.asarray(numbers - numbers[0], dtype=np.float64), float(numbers[0])


def _with_dates_joined(columns: list[Column]) -> list[Column]:
    """Combine a date and a time of day into one column, or else hours, minutes, seconds and milliseconds."""
    dates = [column for column in columns if column.values.dtype.kind == "M"]
    times = [column for column in columns if column.values.dtype.kind == "m"]
    if dates and times:
        joined = replace(times[0], values=dates[0].values.astype("M8[D]") + times[0].values)
        if not np.isnat(joined.values).any():
            return [joined, *columns]
    parts = {factor(column.name, "s"): column for column in columns if column.values.dtype.kind in "fi"}
    if 60.0 in parts and 1.0 in parts:
        seconds = sum(column.values * tick_s for tick_s, column in parts.items() if tick_s)
        return [replace(parts[1.0], values=np.asarray(seconds), unit="s")]
    return columns


def _stated_tick_s(column: Column) -> float | None:
    if column.values.dtype.kind in "mM":
        return 1e-9
    for unit in (column.unit, split_unit(column.name)[1], *words(column.name)[::-1]):
        if tick_s := factor(unit, "s"):
            return tick_s
    match = re.fullmatch(r"(?:time|timestamp|t)([mun]s)", column.name.lower())
    return factor(match[1], "s") if match else None


def _inferred_tick_s(column: Column, rate_hz: float | None) -> float | None:
    """Infer the unit from a known rate, a date's magnitude or fine fractions (docs/formats/time.md)."""
    numbers = _known(column.values)
    is_shuffled = np.mean(np.diff(numbers[:_HEAD_ROWS]) < 0) > 1 / 3
    step, first = usual_step(np.sort(numbers) if is_shuffled else numbers), float(numbers[0])
    ticks_s = (*_DECIMAL_TICKS_S, *_DEVICE_TICKS_S, _DAY_S)
    agreeing = next(
        (tick_s for tick_s in ticks_s if rate_hz and abs(step * tick_s * rate_hz - 1) < 0.15), None
    )
    if agreeing in _DECIMAL_TICKS_S:  # milliseconds after two weeks of running look like Unix seconds
        return agreeing
    for tick_s in _DECIMAL_TICKS_S:
        if _EPOCH_S[0] < first * tick_s < _EPOCH_S[1] and 1e-5 < step * tick_s < 1.5:
            return tick_s
    if _SERIAL_DAYS[0] < first < _SERIAL_DAYS[1] and step * _DAY_S < 1.5:
        return _DAY_S
    return agreeing or (1.0 if 2e-5 < step <= 0.2001 else None)


def _unwrap(ticks: Floats, falls: NDArray[np.intp], origin: float, tick_s: float) -> bool:
    """Undo, in place, the wraps at midnight or at a power of two. Return True if no decrease is left."""
    if len(falls) > max(1, len(ticks) / 3):
        return False
    top, step = ticks.max() + origin, usual_step(ticks)
    # Registers count ticks finer than a second, so a restart after a trial of 16 s is not a wrap.
    registers = _WRAP_BITS if tick_s < 1 else ()
    cycles = [(2.0**bits, max(2.0**bits / 256, 4 * step)) for bits in registers]
    cycles += [(_DAY_S / tick_s, _DAY_S / tick_s / 4), (3600 / tick_s, 2 / tick_s)]
    for cycle, longest_step in cycles:
        wraps = falls[ticks[falls + 1] - ticks[falls] + cycle <= longest_step]
        if top < cycle and len(wraps):
            ticks += cycle * np.cumsum(np.bincount(wraps + 1, minlength=len(ticks)))
            return len(wraps) == len(falls)
    return False


def _fix_backward_steps(seconds: Floats, what: str) -> tuple[Floats, str]:
    if (padded := _with_padded_fractions(seconds)) is not None:
        return (
            padded,
            "Its fractions lack their leading zeros (.91 for .091); the repaired times were believed.",
        )
    before, inner, after = seconds[:-2], seconds[1:-1], seconds[2:]
    strays = np.flatnonzero((before <= after) & ((inner < before) | (inner > after)))
    seconds[strays + 1] = (before[strays] + after[strays]) / 2
    steps = np.diff(seconds)
    restarts = np.flatnonzero(steps < -max(0.25, 4 * usual_step(np.sort(seconds))))
    if len(restarts) > max(1, len(seconds) // _FEWEST_ROWS_PER_RESTART):
        raise WearlabError(f"{what}.\nSort the rows by time, and keep each trial or sensor in its own file.")
    if not len(restarts):
        return np.sort(seconds, kind="stable"), "The order of the rows was believed."
    jumps = np.bincount(restarts + 1, RESTART_BREAK_S - steps[restarts], len(seconds))
    return np.sort(seconds + np.cumsum(jumps), kind="stable"), (
        f"The order of the rows was believed: where the clock starts again, a new part begins "
        f"{RESTART_BREAK_S:g} s after the last one."
    )


def _with_padded_fractions(seconds: Floats) -> Floats | None:
    """Undo printing "%d.%d": the first tenth of each second then reads ten or more times too late."""
    whole, steps = np.floor(seconds + 1e-7), np.diff(seconds)
    falls = steps[steps < 0]
    if (np.diff(whole) < 0).any() or np.median(falls) > -0.3 or len(falls) < (whole[-1] - whole[0]) / 4:
        return None
    fraction = np.maximum(seconds - whole, 0).round(7)
    last = whole == whole[-1]  # If the file ends within that tenth, no later stamp shows the fault.
    if (np.diff(fraction[last]) >= 0).all() and fraction[-1] > 5 * np.median(steps) * last.sum():
        fraction[last] /= 10
    for _ in range(9):
        fixed = whole + fraction
        late = fixed > np.minimum.accumulate(fixed[::-1])[::-1]
        if not late.any():
            return fixed
        fraction[late] /= 10
    return np.sort(fixed)
