"""Tell why a clock jumps: it wraps, changes for daylight saving, is set back or starts again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from typing import Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.stamps import DAY_S, TimeColumn
from wearlab.datasets.formats.ticks import HEAD_ROWS, Floats, Indexes, Mask, is_ordinary, no_rows

RESTART_BREAK_S = 60.0
"""The gap inserted where a clock restarts, so that the segments become separate recordings."""
LONGEST_SETBACK_S = 20.0
"""The longest step back that can be a correction. GPS time is 18 s ahead of UTC."""
HOUR_S = 3600.0
WRAP_BITS = (4, 8, 12, 16, 24, 32)
_NEAR_ROWS = 32

Cause = Literal["restart", "setback", "late", "repeat", "stray"]


@dataclass(frozen=True)
class Pace:
    """How a clock ordinarily advances."""

    step_s: float
    """The mean step from one row to the next."""
    longest_s: float
    """The longest step that is no gap. With packets or coarse stamps, it is many times the mean."""

    @classmethod
    def of(cls, seconds: Floats, rows: Indexes) -> "Pace":
        """Measure it from the stamps of these rows."""
        n_rows = HEAD_ROWS if np.ptp(seconds[:HEAD_ROWS]) else len(seconds)
        steps = np.diff(seconds[:n_rows]) / np.diff(rows[:n_rows])
        ordinary = is_ordinary(steps)
        long = steps[steps > 0][~ordinary[steps > 0]]
        if len(long) > 4 and np.median(long) * len(long) > 0.3 * steps[ordinary].sum():
            # So many long steps are the waits between bursts, unless they are as long as pauses.
            ordinary = (steps >= 0) & (steps <= min(2 * np.median(long), 2.0)) | ordinary
        return (
            cls(float(steps[ordinary].mean()), float(steps[ordinary].max())) if ordinary.any() else cls(0, 0)
        )


def cycle_s(clock: TimeColumn, top_s: float, steps_s: Floats, step_s: float) -> tuple[float, Mask]:
    """Return the period of a clock that wraps below `top_s`, or 0, and which of these steps are wraps."""
    # Registers count ticks finer than a second, so a restart after a trial of 16 s is not a wrap.
    registers = [2.0**bits * clock.tick_s for bits in WRAP_BITS if clock.tick_s < 1]
    cycles = [(cycle, max(cycle / 256, 4 * step_s)) for cycle in registers]
    for cycle, longest_s in [*cycles, (DAY_S, DAY_S / 4), (HOUR_S, 2.0)]:
        wraps = (steps_s < 0) & (steps_s + cycle <= longest_s)
        if top_s < cycle and wraps.any():
            return cycle, wraps
    return 0.0, no_rows(steps_s)


def hour_changes(clock: TimeColumn, before_s: Floats, excess_s: Floats, pace: Pace) -> Floats:
    """Return by how much daylight saving changed the clock in each step: 0, or an hour either way.

    `before_s` is the stamp before each step, and `excess_s` how much longer the step is than usual.
    """
    if not clock.is_wall_clock or pace.longest_s > HOUR_S / 12:
        return np.zeros(len(excess_s), like=excess_s)
    slack_s = 1.5 * pace.longest_s
    # Only a change of the clock explains a step back. A step forward may be a pause, so it must be exact.
    back = np.abs(excess_s + HOUR_S) <= max(slack_s, 1.0)
    forward = (np.abs(excess_s - HOUR_S) <= slack_s) & (clock.utc_offset_s is None)
    changes_s = HOUR_S * forward - HOUR_S * back
    for at in np.flatnonzero(forward):
        if not _is_skipped_hour(clock, round((before_s[at] + clock.zero_s) / 900) * 900):
            changes_s[at] = 0.0
    return changes_s


def _is_skipped_hour(clock: TimeColumn, start_s: int) -> bool:
    """Return whether any zone left out the hour from this local time. With no date, any at night may be."""
    if clock.kind != "date":
        return (start_s + HOUR_S) % DAY_S <= 4 * HOUR_S
    ends = [datetime(1970, 1, 1) + timedelta(seconds=start_s + into_s) for into_s in (1, HOUR_S - 1)]
    # A time that was skipped has the old offset at fold 0, and the new one at fold 1.
    return any(
        all(
            end.replace(tzinfo=zone, fold=1).timestamp() < end.replace(tzinfo=zone).timestamp()
            for end in ends
        )
        for zone in _zones()
    )


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in available_timezones()]


def starts_again(clock: TimeColumn, first_s: float, before_s: float, after_s: float, pace: Pace) -> bool:
    """Return whether a step back is too long for a correction, or returns to where the clock began."""
    if before_s - after_s > LONGEST_SETBACK_S:
        return True
    if clock.is_wall_clock:
        return abs(after_s - first_s) < 1.5 * pace.step_s
    return after_s - first_s <= 0.2 * (before_s - after_s)


@dataclass
class Falls:
    """The causes of a clock's steps back, and what undoes them. Indexes count the stamps, not the rows."""

    clock: TimeColumn
    seconds: Floats
    rows: Indexes
    pace: Pace
    signals: Sequence[NDArray[Any]]
    trials: Sequence[NDArray[Any]]
    found: dict[Cause, list[slice]] = field(default_factory=lambda: defaultdict(list))
    """The stamps that each step concerns. For a restart or setback, that is the one after it."""
    added_s: dict[int, float] = field(default_factory=dict)
    """What must be added to the stamps from each index on."""

    def explain(self, falls: Indexes) -> None:
        """Find the cause of each fall, given as the index of the stamp after it."""
        first = since = 0
        for at, stop in zip(falls.tolist(), [*falls[1:].tolist(), len(self.seconds)], strict=True):
            if stray := self._stray(at, since, stop, only_far=True):
                self.found["stray"].append(stray)
            elif self._is_restart(at, first, stop):
                self._restart(at)
                first = since = at
            elif repeat := self._repeat(at, since, stop):
                self.found["repeat"].append(repeat)
            elif late := self._late(at, since, stop):
                self.found["late"].append(late)
            elif stray := self._stray(at, since, stop):
                self.found["stray"].append(stray)
            elif back_s := self._setback_s(at, since, stop):
                self.found["setback"].append(slice(at, at + 1))
                self.added_s[at], since = back_s, at
        setbacks = [span.start for span in self.found["setback"]]
        back_s = sum(self.added_s[at] for at in setbacks)
        # No clock is corrected so much. These are short trials, or sensors that take turns.
        if len(setbacks) > 3 and back_s > 0.25 * len(self.seconds) * self.pace.step_s:
            for span in self.found.pop("setback"):
                self._restart(span.start)
            self.found["restart"].sort(key=lambda span: span.start)

    def _restart(self, at: int) -> None:
        self.found["restart"].append(slice(at, at + 1))
        self.added_s[at] = RESTART_BREAK_S + self.seconds[at - 1] - self.seconds[at]

    def _is_restart(self, at: int, first: int, stop: int) -> bool:
        before, after = self.rows[at - 1 : at + 1]
        if any(str(trial[before]) != str(trial[after]) for trial in self.trials):
            return True
        first_s, before_s, after_s = self.seconds[[first, at - 1, at]]
        if before_s - after_s < max(0.25, 4 * self.pace.step_s):
            return False
        if starts_again(self.clock, first_s, before_s, after_s, self.pace):
            return True
        # A trial that was recorded earlier ends well before this one began.
        return bool(after_s < first_s and self.seconds[self._overlap(at, stop)].max() < first_s - 1)

    def _overlap(self, at: int, stop: int) -> slice:
        """Return the stamps from a fall until a gap, or until they pass the stamp before it."""
        after = self.seconds[at : min(stop, at + self._reach)]
        ends = (after[1:] > self.seconds[at - 1]) | (np.diff(after) > max(1.0, 2 * self.pace.longest_s))
        return slice(at, at + 1 + (int(ends.argmax()) if ends.any() else len(ends)))

    @property
    def _reach(self) -> int:
        return int(2 * LONGEST_SETBACK_S / max(self.pace.step_s, 1e-5)) + 2

    def _repeat(self, at: int, since: int, stop: int) -> slice | None:
        """Return the rows after a fall that were written before, with the same stamps and values."""
        since = max(since, at - self._reach)
        same = np.flatnonzero(self.seconds[since:at] == self.seconds[at])
        if not len(same) or not self.signals:
            return None
        was, again = since + int(same[0]), self._overlap(at, stop)
        old, new = self.rows[was : was + again.stop - at], self.rows[again]
        is_copy = all(np.array_equal(values[old], values[new], equal_nan=True) for values in self.signals)
        varies = any((np.diff(values[new]) > 0).any() for values in self.signals)
        return again if is_copy and varies else None

    def _late(self, at: int, since: int, stop: int) -> slice | None:
        """Return the rows after a fall if they fit into a hole among the earlier stamps."""
        block = self._overlap(at, stop)
        earlier = self.seconds[max(since, at - self._reach) : at]
        hole_ends_s = earlier[earlier > self.seconds[at]].min(initial=self.seconds[at - 1])
        return block if block.stop > at + 1 and self.seconds[block].max() < hole_ends_s else None

    def _stray(self, at: int, since: int, stop: int, only_far: bool = False) -> slice | None:
        """Return the few stamps between a fall and a nearby jump that cancels it."""
        fall_s = self.seconds[at - 1] - self.seconds[at]
        if fall_s < (LONGEST_SETBACK_S if only_far else 4 * self.pace.longest_s):
            return None
        low, high = max(since, at - _NEAR_ROWS), min(stop, at + _NEAR_ROWS)
        left_s = np.abs(np.diff(self.seconds[low:high]) - fall_s - 2 * self.pace.step_s)
        if left_s.min() > 2.5 * self.pace.longest_s:
            return None
        jump = low + int(left_s.argmin()) + 1
        return slice(min(jump, at), max(jump, at))

    def _setback_s(self, at: int, since: int, stop: int) -> float:
        """Measure how far the clock was set back, or return 0 if the stamps soon catch up."""
        step_s, longest_s = self.pace.step_s, self.pace.longest_s
        near = max(_NEAR_ROWS, int(2 * longest_s / max(step_s, 1e-9)))
        low, high = max(since, at - near), min(stop, at + near)
        excess_s = np.diff(self.seconds[low:high]) - step_s * np.diff(self.rows[low:high])
        fall_s = -float(excess_s[at - low - 1])
        caught_up_s = excess_s[excess_s > longest_s].sum()
        if caught_up_s and abs(caught_up_s - fall_s) <= longest_s:
            return 0.0
        excess_s[excess_s > longest_s] = 0  # gaps
        # Stamps are late by a varying amount, so the earliest on each side tell the clock best.
        late_s = np.concatenate([[0.0], np.cumsum(excess_s)])
        back_s = float(late_s[: at - low].min() - late_s[at - low :].min())
        if min(at - low, high - at) * step_s < longest_s:  # one side holds less than a packet
            back_s = fall_s
        return max(back_s, self.seconds[at - 1] - self.seconds[at]) if back_s > fall_s / 2 else 0.0
