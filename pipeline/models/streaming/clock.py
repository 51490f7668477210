"""Find a stream's sampling rate, and the lost samples that its time or counter column shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.clock import fit_clock
from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.formats.stamps import RESTART_BREAK_S, finest_clock
from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.harmonize import CLOCK_ERROR
from wearlab.pipeline.models.streaming.rows import Note

MAX_GAP_S = 1.0


@dataclass
class StreamClock:
    rate_hz: float
    column: int | None = None
    samples_per_tick: float = 1.0
    slack: float = 0.55
    """How late a row may be, in samples, before a sample counts as lost."""
    is_counter: bool = False
    _last_tick: float | None = None
    _n_samples: float = 0

    @classmethod
    def of(cls, head: Sequence[Column], given_hz: float | None, model_hz: float, note: Note) -> "StreamClock":
        roles = [role_of(column, position) for position, column in enumerate(head)]
        times = [column for column, role in zip(head, roles, strict=True) if role == "time"]
        warnings: list[str] = []
        found = finest_clock(times, given_hz, warnings)
        if found is None and times and not given_hz:
            raise WearlabError(f"stdin: the sampling rate is unknown. {' '.join(warnings)}\nUse --rate.")
        for warning in warnings:
            note(warning)
        if found is None:
            if not given_hz:
                note(f"There is no --rate and no time column, so the model's {model_hz:g} Hz is assumed.")
            counter = roles.index("counter") if "counter" in roles else None
            return cls(given_hz or model_hz, counter, is_counter=True)
        column, tick_s = found
        ticks = column.values[np.isfinite(column.values)]
        seconds = np.maximum.accumulate(ticks - ticks[0]) * tick_s
        own_hz = fit_clock(seconds, None, given_hz).rate_hz
        jitter = max(0.0, 1 - np.diff(seconds).min() * own_hz)
        expected_hz = given_hz or model_hz
        # Uneven timestamps give the rate only roughly in so few rows.
        if abs(own_hz / expected_hz - 1) <= CLOCK_ERROR + (jitter > 0.5) * 2 / len(seconds):
            own_hz = expected_hz
        elif given_hz:
            note(f"Column '{column.name}' gives {own_hz:g} Hz, but --rate {given_hz:g} was believed.")
        slack = 0.55 if jitter < 0.45 else 0.5 + 2 * max(jitter, np.diff(seconds).max() * own_hz - 1)
        index = [candidate.name for candidate in head].index(column.name)
        return cls(given_hz or own_hz, index, tick_s * own_hz, slack)

    @property
    def max_gap_samples(self) -> int:
        return int(MAX_GAP_S * self.rate_hz + 1e-6)

    def segments(self, rows: Samples) -> Iterator[tuple[float | None, Samples]]:
        """Yield `(start_s, samples)` for each evenly sampled segment, with NaN for the samples lost in it.

        `start_s` is None unless a long gap came before the segment. If there is a time or counter column,
        it is the last value of each row.
        """
        if self.column is None:
            yield None, rows.T
            return
        start_s: float | None = None
        even: list[Samples] = []
        lost = np.full(rows.shape[1] - 1, np.nan)
        for row in rows:
            if np.isnan(row[:-1]).all():  # the next good row's time tells what was lost
                if self._last_tick is None and np.isfinite(row[-1]):
                    self._last_tick, self._n_samples = row[-1], 1
                    even.append(lost)
                continue
            n_lost = self._lost_before(row[-1])
            if n_lost > self.max_gap_samples:
                yield start_s, np.reshape(even, (-1, len(lost))).T
                start_s, even = (self._n_samples + n_lost) / self.rate_hz, []
            else:
                even += [lost] * n_lost
            even.append(row[:-1])
            self._n_samples += n_lost + 1
        yield start_s, np.reshape(even, (-1, len(lost))).T

    def _lost_before(self, tick: float) -> int:
        last = self._last_tick
        if np.isnan(tick):
            self._last_tick = None if last is None else last + 1 / self.samples_per_tick
            return 0
        self._last_tick = tick
        excess = (
            0.0 if last is None else float(np.clip((tick - last) * self.samples_per_tick - 1, -1e15, 1e15))
        )
        if excess < -self.max_gap_samples - 1 and not self.is_counter:
            return round(RESTART_BREAK_S * self.rate_hz)
        return round(excess) if excess > self.slack else 0
