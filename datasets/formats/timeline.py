"""Convert a time column to seconds that never decrease, and remember what its clock showed instead."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import take
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.clock import packet_starts
from wearlab.datasets.formats.stamps import DAY_S, UNSET_BEFORE_S, TimeColumn
from wearlab.datasets.formats.steps import (
    HOUR_S,
    RESTART_BREAK_S,
    Cause,
    Falls,
    Pace,
    cycle_s,
    hour_changes,
)
from wearlab.datasets.formats.ticks import Floats, Indexes, Mask, no_rows, numbers_of, usual_step

LONGEST_START_S = 10.0
"""A first stamp of 0 is believed if the next follows within this time."""
_FEWEST_ROWS_PER_RESTART = 16
_REMEDIES: dict[Cause, str] = {
    "restart": "The order of the rows was believed: where the clock starts again, a new part begins "
    f"{RESTART_BREAK_S:g} s after the last one.",
    "setback": "The clock was set back by a few seconds at most, so the samples were taken as unbroken.",
    "late": "Rows that were written late were put back where their stamps belong.",
    "repeat": "Rows that were written twice were kept once.",
}


@dataclass(frozen=True)
class Timeline:
    """The time of each row of a table."""

    clock: TimeColumn
    seconds: Floats
    """Never decreasing, when taken in `order`."""
    ahead_s: Floats | None = None
    """How far the stamps are ahead of `seconds`, because the clock wrapped or was set. None if never."""
    order: Indexes | None = None
    """The rows that hold samples, oldest first. None if that is all of them, as they stand."""
    restarts: bool = False


def timeline_of(
    clock: TimeColumn,
    place: Callable[[int], str],
    warnings: list[str],
    signals: Sequence[NDArray[Any]] = (),
    trials: Sequence[NDArray[Any]] = (),
) -> Timeline:
    """Repair a time column by the rules in docs/formats/time.md.

    `signals` show which rows are copies or padding, and `trials` are columns that change with the trial.
    """
    numbers, known = numbers_of(clock.column.values)
    unset = _unset(clock, numbers, known)
    known &= ~unset
    repair = _Repair(clock, numbers, known, place, warnings)
    if repair.may_jump():
        repair.unwrap()
        repair.undo_daylight_saving()
        repair.undo_falls(signals, trials)
    padding = unset & bool(signals)
    for values in signals if unset.any() else ():
        padding &= ~(np.abs(values) > 0)
    for rows, remedy in (
        (unset & ~padding, "They were timed from the rows beside them."),
        (padding, "They hold only zeros, and were left out."),
    ):
        if rows.any():
            warnings.append(
                f"Time column '{clock.column.name}' is zero or unset in {np.count_nonzero(rows):,} row(s), "
                f"first at {place(int(rows.argmax()))}. {remedy}"
            )
    return repair.timeline(padding)


def _unset(clock: TimeColumn, numbers: NDArray[Any], known: Mask) -> Mask:
    """Find the stamps of a clock that gave no time. A clock may also start, restart or wrap at 0."""
    if clock.kind == "date":
        return known & (numbers < (UNSET_BEFORE_S - clock.zero_s) / clock.tick_s)
    zeros = known & (numbers == 0)
    rows = np.flatnonzero(zeros)
    if not len(rows) or (
        len(rows) == 1 and len(numbers) > 1 and 0 == rows[0] < numbers[1] * clock.tick_s < 1
    ):
        return no_rows(numbers)
    others = np.flatnonzero(known & ~zeros)
    if len(others) < 2:
        return no_rows(numbers)
    seconds = numbers[others] * clock.tick_s
    below = np.searchsorted(others, rows)
    before_s, after_s = take(np.append(np.nan, seconds), below), take(np.append(seconds, np.inf), below)
    zeros[rows] = np.where(before_s > 0, after_s > before_s / 2, after_s < 0)
    if n_first := np.count_nonzero(below == 0):
        is_repeat_odd = n_first > 1 and np.mean(np.diff(seconds) == 0) < 0.01
        wait_s = seconds[0] - 2 * n_first * usual_step(seconds)
        zeros[rows[:n_first]] = seconds[0] < 0 or wait_s > (0 if is_repeat_odd else LONGEST_START_S)
    return zeros


class _Repair:
    """The known stamps of a time column, as each fault is undone."""

    def __init__(
        self,
        clock: TimeColumn,
        numbers: NDArray[Any],
        known: Mask,
        place: Callable[[int], str],
        warnings: list[str],
    ) -> None:
        self.clock, self.place, self.warnings = clock, place, warnings
        self.rows = np.flatnonzero(known)
        numbers = numbers if len(self.rows) == len(numbers) else numbers[self.rows]
        # The subtraction comes before the cast, because 19 digits of nanoseconds do not fit a float.
        ticks, first = (numbers - numbers[0]).astype(np.float64, copy=False), float(numbers[0])
        self.seconds = (ticks + first) * clock.tick_s
        self.added_s: Floats | None = None
        self.keys: Floats | None = None
        """Where each row belongs in time, if rows were out of order. NaN for a copy."""
        self.restarts = False

    def may_jump(self) -> bool:
        steps = np.diff(self.seconds)
        return len(steps) > 0 and bool(steps.min() < 0 or steps.max() > HOUR_S / 2)

    def unwrap(self) -> None:
        steps = np.diff(self.seconds)
        if np.count_nonzero(steps < 0) <= max(1, len(self.seconds) / 3):
            cycle, wraps = cycle_s(self.clock, self.seconds.max(), steps, usual_step(self.seconds))
            if cycle == DAY_S:  # a time of day counts on from the first midnight
                self.seconds[1:] += DAY_S * np.cumsum(wraps)
            elif cycle:
                self._add(cycle * wraps)

    def undo_daylight_saving(self) -> None:
        pace = Pace.of(self.seconds, self.rows)
        excess_s = np.diff(self.seconds) - pace.step_s * np.diff(self.rows)
        changes_s = hour_changes(self.clock, self.seconds, excess_s, pace)
        for at in np.flatnonzero(changes_s)[:2]:
            self.warnings.append(
                f"Time column '{self.clock.column.name}' goes {'forward' if changes_s[at] > 0 else 'back'} "
                f"by an hour at {self.place(self.rows[at + 1])}, as for daylight saving. "
                "The samples were taken as unbroken."
            )
        if changes_s.any():
            self._add(-changes_s)

    def undo_falls(self, signals: Sequence[NDArray[Any]], trials: Sequence[NDArray[Any]]) -> None:
        falls = np.flatnonzero(np.diff(self.seconds) < 0) + 1
        if not len(falls):
            return
        what = (
            f"Time column '{self.clock.column.name}' runs backwards {len(falls)} time(s), "
            f"first at {self.place(self.rows[falls[0]])}"
        )
        if (padded := _with_padded_fractions(self.seconds)) is not None:
            self.seconds = padded
            self.warnings.append(
                f"{what}. Its fractions lack their leading zeros (.91 for .091); "
                "the repaired times were believed."
            )
            return
        before, inner, after = self.seconds[:-2], self.seconds[1:-1], self.seconds[2:]
        strays = np.flatnonzero((before <= after) & ((inner < before) | (inner > after)))
        self.seconds[strays + 1] = (before[strays] + after[strays]) / 2

        pace, steps = Pace.of(self.seconds, self.rows), np.diff(self.seconds)
        is_jittery = len(falls) > max(3, len(steps) / 2000)
        least_s = max(0.25, 4 * usual_step(np.sort(self.seconds))) if is_jittery else pace.step_s / 2
        falls = np.flatnonzero(steps < -least_s) + 1
        if len(falls) > max(1, len(self.seconds) // _FEWEST_ROWS_PER_RESTART):
            raise WearlabError(
                f"{what}.\nSort the rows by time, and keep each trial or sensor in its own file."
            )
        causes = Falls(self.clock, self.seconds, self.rows, pace, signals, trials)
        if len(falls):
            causes.explain(falls)
        self._apply(causes)
        remedies = [remedy for cause, remedy in _REMEDIES.items() if causes.found[cause]]
        self.warnings.append(f"{what}. {' '.join(remedies) or 'The order of the rows was believed.'}")

    def _apply(self, causes: Falls) -> None:
        self.restarts = bool(causes.found["restart"])
        if causes.added_s:
            jumps_s = np.zeros(len(self.rows), like=self.rows)
            jumps_s[list(causes.added_s)] = list(causes.added_s.values())
            self._add(jumps_s[1:])
        kept = ~no_rows(self.rows)
        kept[_indexes(causes.found["stray"])] = False
        if causes.found["late"] or causes.found["repeat"]:
            keys = np.maximum.accumulate(np.where(kept, self.seconds, -np.inf))
            if late := causes.found["late"]:
                keys[_indexes(late)] = np.concatenate([np.maximum.accumulate(self.seconds[s]) for s in late])
            keys[_indexes(causes.found["repeat"])] = np.nan
            self.keys = keys[kept]
        self.rows, self.seconds = self.rows[kept], self.seconds[kept]
        self.added_s = None if self.added_s is None else self.added_s[kept]
        order = slice(None) if self.keys is None else _in_order(self.keys)
        self.seconds[order] = np.sort(self.seconds[order], kind="stable")

    def _add(self, jumps_s: NDArray[Any]) -> None:
        """Lengthen each step by this much."""
        added_s = np.concatenate([[0.0], np.cumsum(jumps_s)])
        self.seconds += added_s
        self.added_s = added_s if self.added_s is None else self.added_s + added_s

    def timeline(self, padding: Mask) -> Timeline:
        """Extend the times to every row. One without a stamp follows the row above at the usual step."""
        seconds, added_s, keys = self.seconds, self.added_s, self.keys
        if len(self.rows) < len(padding):
            every = np.arange(len(padding), like=padding)
            above = np.maximum(np.searchsorted(self.rows, every, "right") - 1, 0)
            # In a packet, only the first row's stamp is its own.
            starts = packet_starts(np.diff(seconds)) if np.ptp(seconds) else np.zeros(1, np.intp)
            base = take(np.append(0, starts), np.searchsorted(starts, above, "right"))
            places = np.cumsum(~padding)
            step_s = Pace.of(seconds, self.rows).step_s if len(seconds) > 1 else 0.0
            filled_s = take(seconds, base) + (places - places[take(self.rows, base)]) * step_s
            next_s = np.maximum(np.append(seconds[1:], np.inf), seconds)
            clipped_s = np.clip(filled_s, take(seconds, above), take(next_s, above))
            filled_s[self.rows[0] :] = clipped_s[self.rows[0] :]
            filled_s[self.rows] = seconds
            seconds = filled_s
            added_s, keys = (None if values is None else take(values, above) for values in (added_s, keys))
        order = None if keys is None else _in_order(keys)
        if padding.any():
            order = np.flatnonzero(~padding) if order is None else order[~padding[order]]
        if order is not None:
            seconds[order] = np.maximum.accumulate(seconds[order])
        return Timeline(self.clock, seconds, None if added_s is None else -added_s, order, self.restarts)


def _indexes(spans: Sequence[slice]) -> Indexes:
    return np.concatenate([np.empty(0, np.intp), *(np.arange(span.start, span.stop) for span in spans)])


def _in_order(keys: Floats) -> Indexes:
    return np.argsort(keys, kind="stable")[: np.count_nonzero(~np.isnan(keys))]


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
