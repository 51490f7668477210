"""Cleaning a signal that arrives in blocks, with the outcome of cleaning it whole."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.resampling import KERNEL_LOBES, fill_short_gaps, resample_part
from wearlab.stages.clean.filters import Butterworth, MedianFilter, butterworth_design, rows_of_kinds
from wearlab.stages.clean.gaps import FillGaps
from wearlab.stages.clean.moving_average import MovingAverage
from wearlab.stages.clean.resample import Resample
from wearlab.stages.lengths import to_samples

LONGEST_WAIT_S = 10.0
"""How long a filter waits for a gap to end, to draw the line across it that it would draw in a file."""
_RAMP_SAMPLES = 2**14


class Step(Protocol):
    delay_s: float
    """How far it looks ahead while no sample is missing."""

    def push(self, block: Samples, is_last: bool) -> Samples:
        """The outputs that no later input can change."""


def needs_future(reason: str) -> WearlabError:
    return WearlabError(
        f"This model cannot stream: {reason}.\nSave the recording, and use `wearlab predict`."
    )


def step_for(place: str, stage: Any, rate_hz: float) -> Step:
    """Types must match exactly: a subclass may look further ahead."""
    if type(stage) is FillGaps:
        return Filling(to_samples(stage.max_gap, rate_hz, "max_gap"))
    if type(stage) is Resample:
        return resampling(rate_hz, stage.output_rate_hz)
    if type(stage) is MedianFilter:
        reach = to_samples(stage.width, rate_hz, "width") // 2
        return _Local(partial(_transformed, stage, 1), rate_hz, 1, reach)
    if type(stage) is MovingAverage:
        window, hop = (to_samples(getattr(stage, name), rate_hz, name) for name in ("window", "hop"))
        reach = max(0, window - hop + 1) // 2
        return _Local(partial(_transformed, stage, hop), rate_hz, hop, reach, bridges=False)
    if type(stage) is Butterworth and not stage.zero_phase:
        return _Causal(stage)
    if type(stage) is Butterworth:
        raise needs_future(
            f"{place} also runs backwards, so it needs the future (train with {place}.zero_phase=false "
            "for a filter that streams)"
        )
    raise needs_future(f"{place} ({type(stage).__name__}) reads the whole recording, the future included")


def resampling(from_hz: float, to_hz: float) -> Step:
    step = from_hz / to_hz
    reach = 0 if step == 1 else math.ceil((KERNEL_LOBES + 1) * max(step, 1.0))

    def compute(held: Samples, first: int, start: int, stop: int) -> Samples:
        n_samples = first + held.shape[1]
        low, high = start, stop
        if np.isnan(held).any():  # read all that is held, so that both ends of each gap are seen
            low = min(start, math.ceil((first + reach + 1) / step) if first else 0)
            high = max(stop, round(n_samples / step))
        part = resample_part(
            lambda a, b: held[:, a - first : b - first], n_samples, from_hz, to_hz, low, high
        )
        return part[:, start - low : stop - low]

    return _Local(compute, from_hz, step, reach, bridges=step != 1, count=round)


class Filling:
    """A sample in a gap waits until the gap ends, or has grown too long to fill."""

    delay_s = 0.0

    def __init__(self, max_samples: int) -> None:
        self._max_samples = max_samples
        self._held: Samples | None = None
        self._n_given = 0

    def push(self, block: Samples, is_last: bool) -> Samples:
        held = block if self._held is None else np.hstack([self._held, block])
        stop = held.shape[1] - (0 if is_last else _open_gap(held, self._max_samples))
        result = fill_short_gaps(held, self._max_samples)[:, self._n_given : stop]
        first = max(0, stop - self._max_samples - 1)
        self._held, self._n_given = held[:, first:], stop - first
        return result


def _open_gap(samples: Samples, max_samples: int) -> int:
    """The length of the longest gap at the end that may yet prove to be a short one."""
    lengths = np.isnan(samples[:, : -max_samples - 2 : -1]).cumprod(axis=1).sum(axis=1)
    return int(lengths[lengths <= max_samples].max(initial=0))


def _transformed(stage: Any, hop: int, held: Samples, first: int, start: int, stop: int) -> Samples:
    skipped = -first % hop
    n_before = (first + skipped) // hop
    return stage.transform(held[:, skipped:])[:, start - n_before : stop - n_before]


class _Local:
    """Output `k` depends on the inputs from `k * step` to `(k + 1) * step`, and `reach` more on each side.

    `compute(held, first, start, stop)` gives outputs `[start, stop)` from the inputs since `first`.
    """

    def __init__(
        self,
        compute: Callable[[Samples, int, int, int], Samples],
        rate_hz: float,
        step: float,
        reach: int,
        bridges: bool = True,
        count: Callable[[float], int] = math.floor,
    ) -> None:
        self.delay_s = reach / rate_hz
        self._compute, self._step, self._reach, self._count = compute, step, reach, count
        self._wait = round(LONGEST_WAIT_S * rate_hz) if bridges else 0
        self._held: Samples | None = None
        self._first = self._n_given = 0

    def push(self, block: Samples, is_last: bool) -> Samples:
        held = block if self._held is None else np.hstack([self._held, block])
        first, start, n_samples = self._first, self._n_given, self._first + held.shape[1]
        settled = n_samples - _open_gap(held, self._wait) - self._reach
        stop = max(start, self._count(n_samples / self._step) if is_last else int(settled // self._step))
        result = self._compute(held, first, start, stop) if stop > start else held[:, :0]
        if self._wait and np.isnan(held).any():
            result = np.where(self._near_endless_gap(held, start, stop), np.nan, result)
        self._first = max(first, int((stop - 2) * self._step) - self._reach - self._wait - 2)
        self._held, self._n_given = held[:, self._first - first :], stop
        return result

    def _near_endless_gap(self, held: Samples, start: int, stop: int) -> Any:
        """These outputs would depend on where a gap ends, which was too long to wait for."""
        before = np.pad(np.isnan(fill_short_gaps(held, self._wait)).cumsum(axis=1), ((0, 0), (1, 0)))
        edges = (np.arange(start, stop + 1) * self._step).astype(np.intp) - self._first
        low, high = np.clip([edges[:-1] - self._reach, edges[1:] + self._reach], 0, held.shape[1])
        return before[:, high] > before[:, low]


class _Causal:
    """A filter that keeps its state. When a gap ends, it catches up along the line across it."""

    delay_s = 0.0

    def __init__(self, stage: Butterworth) -> None:
        assert stage.channels is not None
        n_channels = len(stage.channels)
        self._rows = range(n_channels) if stage.kinds is None else rows_of_kinds(stage.kinds, stage.channels)
        band = "lowpass" if stage.low_hz is None else "highpass" if stage.high_hz is None else "bandpass"
        self._sections, self._at_rest = butterworth_design(stage.order, stage.cutoffs_of_nyquist(), band)
        self._states: dict[int, Samples] = {}
        self._last: dict[int, tuple[int, float]] = {}
        self._n_seen = 0

    def push(self, block: Samples, is_last: bool) -> Samples:
        result = block.copy()
        for row in self._rows:
            known = np.flatnonzero(np.isfinite(block[row]))
            if len(known):
                result[row, known] = self._filtered(row, self._n_seen + known, block[row, known])
        self._n_seen += block.shape[1]
        return result

    def _filtered(self, row: int, places: Any, values: Samples) -> Samples:
        from scipy.signal import sosfilt

        if row not in self._states:
            self._states[row], self._last[row] = self._at_rest * values[0], (places[0] - 1, values[0])
        place, value = self._last[row]
        parts = []
        for start in range(place + 1, places[-1] + 1, _RAMP_SAMPLES):
            grid = np.arange(start, min(start + _RAMP_SAMPLES, places[-1] + 1))
            line = np.interp(grid, np.append(place, places), np.append(value, values))
            filtered, self._states[row] = sosfilt(self._sections, line, zi=self._states[row])
            parts.append(filtered[places[(places >= start) & (places <= grid[-1])] - start])
        self._last[row] = places[-1], values[-1]
        return np.concatenate(parts)
