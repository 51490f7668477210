"""Find a stream's sampling rate, and the lost samples that its time or counter column shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.clock import fit_clock
from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.formats.stamps import UNSET_BEFORE_S, TimeColumn, finest_clock
from wearlab.datasets.formats.steps import RESTART_BREAK_S, Pace, cycle_s, hour_changes, starts_again
from wearlab.datasets.formats.timeline import LONGEST_START_S, timeline_of
from wearlab.datasets.signal.harmonize import CLOCK_ERROR
from wearlab.pipeline.models.streaming.rows import Note, Row
from wearlab.pipeline.models.streaming.shown_clock import ShownClock

MAX_GAP_S = 1.0
_LONGEST_ZEROS_S = 2.0


@dataclass
class StreamClock:
    rate_hz: float
    note: Note
    column: int | None = None
    time: TimeColumn | None = None
    """How to read the column, unless it is a counter."""
    samples_per_tick: float = 1.0
    slack: float = 0.55
    """How late a row may be, in samples, before a sample counts as lost."""
    shown: ShownClock | None = None
    """What the rows' clock shows, if it tells the date or the time of day."""
    _first_tick: float = 0.0
    _last_tick: float | None = None
    _n_samples: float = 0
    _n_repeats: float = 0
    """The rows that repeated a coarse stamp, for which the next step may make up."""
    _has_repeated: bool = False
    _zeros: list[Row] = field(default_factory=list)
    _n_unset_first: int = 0
    _n_empty: int = 0
    """The latest rows that had a stamp and no value."""

    @classmethod
    def of(cls, head: Sequence[Column], given_hz: float | None, model_hz: float, note: Note) -> "StreamClock":
        roles = [role_of(column, position) for position, column in enumerate(head)]
        times = [column for column, role in zip(head, roles, strict=True) if role == "time"]
        warnings: list[str] = []
        time = finest_clock(times, given_hz, warnings)
        if time is None and times and not given_hz:
            raise WearlabError(f"stdin: the sampling rate is unknown. {' '.join(warnings)}\nUse --rate.")
        for warning in warnings:
            note(warning)
        if time is None:
            if not given_hz:
                note(f"There is no --rate and no time column, so the model's {model_hz:g} Hz is assumed.")
            counter = roles.index("counter") if "counter" in roles else None
            return cls(given_hz or model_hz, note, counter)
        try:
            seconds = timeline_of(time, lambda row: f"row {row + 1}", []).seconds
        except WearlabError as error:
            raise WearlabError(f"stdin: {error}") from None
        own_hz = fit_clock(seconds, None, given_hz).rate_hz
        jitter = max(0.0, 1 - np.diff(seconds).min() * own_hz)
        expected_hz = given_hz or model_hz
        # Uneven timestamps give the rate only roughly in so few rows.
        if abs(own_hz / expected_hz - 1) <= CLOCK_ERROR + (jitter > 0.5) * 2 / len(seconds):
            own_hz = expected_hz
        elif given_hz:
            note(f"Column '{time.column.name}' gives {own_hz:g} Hz, but --rate {given_hz:g} was believed.")
        slack = 0.55 if jitter < 0.45 else 0.5 + 2 * max(jitter, np.diff(seconds).max() * own_hz - 1)
        index = [candidate.name for candidate in head].index(time.column.name)
        ticks = head[index].values
        kinds = ticks.dtype.kind + time.column.values.dtype.kind
        shown = ShownClock.of(times, time, kinds[0] == kinds[1], own_hz)
        if kinds == "mM":  # a column of dates was joined to it, but each row gives only its time of day
            time = replace(time, column=head[index], kind="time of day", zero_s=0.0)
        clock = cls(given_hz or own_hz, note, index, time, _tick_s(time) * own_hz, slack, shown)
        if ticks.dtype.kind in "fm" and (seconds[0] > LONGEST_START_S or ticks[:2].astype(float).max() == 0):
            clock._n_unset_first = int(np.argmax(ticks.astype(float) != 0)) if seconds[0] > 0 else 0
        return clock

    @cached_property
    def max_gap_samples(self) -> int:
        return int(MAX_GAP_S * self.rate_hz + 1e-6)

    @cached_property
    def _most_empty(self) -> int:
        """So many empty rows are a long gap, however uneven their stamps."""
        return 2 * self.max_gap_samples + 2

    def segments(self, rows: list[Row]) -> Iterator[tuple[float | None, list[Row], bool]]:
        """Yield `(start_s, rows, is_last)` for the parts of evenly sampled segments, with NaN for lost rows.

        `start_s` is None unless a long gap came before the part, and `is_last` says that one follows. If
        there is a time or counter column, it is the last value of each row that is given, and is not yielded.
        """
        if self.column is None:
            yield None, rows, False
            return
        start_s: float | None = None
        even: list[Row] = []
        for row, tick in self._with_ticks(rows):
            if not any(map(math.isfinite, row)):  # the next good row's time tells what was lost
                if self._last_tick is None and math.isfinite(tick):
                    self._first_tick, self._last_tick, self._n_samples = tick, tick, 1
                    even.append(row)
                elif math.isfinite(tick):
                    self._n_empty += 1
                    if self._n_empty == self._most_empty + 1:  # a fall may have silenced the sensor
                        yield start_s, even, True
                        start_s, even = None, []
                continue
            is_new_stamp = self._last_tick is not None and tick != self._last_tick
            n_lost = self._lost_before(tick)
            time_s, tolerance_s = (self._n_samples + n_lost) / self.rate_hz, self.slack / self.rate_hz
            if n_lost > self.max_gap_samples or self._n_empty > self._most_empty:
                yield start_s, even, True
                start_s, even, tolerance_s = time_s, [], 0.0
            elif n_lost:
                even += [[math.nan] * len(row)] * n_lost
            even.append(row)
            self._n_samples, self._n_empty = self._n_samples + n_lost + 1, 0
            if self.shown and is_new_stamp:
                self.shown.see(time_s, tick * self._tick_s, tolerance_s)
        yield start_s, even, False

    def _with_ticks(self, rows: list[Row]) -> Iterator[tuple[Row, float]]:
        """Yield each row's values and its stamp, which is NaN if the clock was unset."""
        time = self.time
        for row in rows:
            values, tick = row[:-1], row[-1] if math.isfinite(row[-1]) else math.nan
            if time is None:
                yield values, tick
            elif time.kind == "date" or self._n_unset_first:
                is_unset = self._n_unset_first or tick * self._tick_s + time.zero_s < UNSET_BEFORE_S
                self._n_unset_first = max(0, self._n_unset_first - 1)
                if not is_unset or any(values):  # a row of nothing but zeros is padding
                    yield values, math.nan if is_unset else tick
            elif tick == 0 and (self._last_tick or 0) > 0:
                self._zeros.append(values)  # only the next stamp tells a restart from a missing time
                if len(self._zeros) > _LONGEST_ZEROS_S * self.rate_hz:
                    yield self._zeros.pop(0), math.nan
            else:
                zeros, self._zeros = self._zeros, []
                is_restart = tick <= (self._last_tick or 0) / 2
                yield from (
                    (held, 0.0 if is_restart else math.nan) for held in zeros if is_restart or any(held)
                )
                yield values, tick

    @cached_property
    def _tick_s(self) -> float:
        return 1.0 if self.time is None else _tick_s(self.time)

    def _lost_before(self, tick: float) -> int:
        last = self._last_tick
        if math.isnan(tick):
            self._last_tick = None if last is None else last + 1 / self.samples_per_tick
            return 0
        self._last_tick = tick
        if last is None:
            self._first_tick = tick
            return 0
        if tick == last:
            self._n_repeats, self._has_repeated = self._n_repeats + 1, True
            return 0
        excess = min(max((tick - last) * self.samples_per_tick - 1, -1e15), 1e15)
        if self.time and not -1.5 < excess <= self.max_gap_samples:
            excess = self._after_jump(self.time, last, tick, excess)
        if self._has_repeated:
            repeats, self._n_repeats = self._n_repeats, min(max(self._n_repeats - excess, 0), max(excess, 0))
            if excess - repeats <= _rounding_step(last, tick) * self.samples_per_tick / 2 + self.slack:
                return 0
            excess -= repeats
        return round(excess) if excess > self.slack else 0

    def _after_jump(self, time: TimeColumn, last: float, tick: float, excess: float) -> float:
        """Return how many samples a step back or a long step forward lost, by the rules for files."""
        step_s = self._tick_s / self.samples_per_tick
        pace = Pace(step_s, step_s * (0.45 + self.slack))
        first_s, last_s, tick_s = (value * self._tick_s for value in (self._first_tick, last, tick))
        if cycle := cycle_s(time, last_s, np.array([tick_s - last_s]), step_s)[0]:
            return excess + cycle / step_s
        if change_s := float(hour_changes(time, np.array([last_s]), np.array([excess * step_s]), pace)[0]):
            self.note(
                f"Column '{time.column.name}' jumps by an hour, as for daylight saving. The samples go on."
            )
            return excess - change_s / step_s
        if last_s - tick_s > max(0.25, 4 * step_s):
            if starts_again(time, first_s, last_s, tick_s, pace):
                self._first_tick, self._n_repeats = tick, 0
                return round(RESTART_BREAK_S * self.rate_hz) - 1
            self.note(
                f"Column '{time.column.name}' was set back by {-excess * step_s:.3g} s. The samples go on."
            )
        return excess


def _tick_s(time: TimeColumn) -> float:
    """Return the seconds in one unit of a row's stamp. Rows hold dates as seconds."""
    return 1.0 if time.column.values.dtype.kind in "mM" else time.tick_s


def _rounding_step(last: float, tick: float) -> float:
    """Return the step between two stamps if it is one unit of their last digit or bit. Otherwise return 0."""
    step = tick - last
    if not 0 < step < 1e30 or abs(tick) > 1e30:
        return 0.0
    unit = 10.0 ** round(math.log10(step))
    is_digit = abs(step / unit - 1) < 1e-6 and abs(tick / unit - round(tick / unit)) < 1e-6
    return step if is_digit or step == np.spacing(np.float32(tick)) else 0.0
