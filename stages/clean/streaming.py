"""Clean a signal that arrives in blocks, with the same result as cleaning it whole."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast

import numpy as np

from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.dead import HeldRuns
from wearlab.datasets.signal.resampling import KERNEL_LOBES, fill_short_gaps, resample_part
from wearlab.stages.clean.lazy import offers

LONGEST_WAIT_S = 10.0
"""How long a filter waits for a gap to end, so that it can interpolate across it as it would in a file."""
_RAMP_SAMPLES = 2**14


class Step(Protocol):
    """The state of one stream through a cleaning stage, as its `start_stream` returns it.

    Attributes
    ----------
    delay_s : float
        How far the stage looks ahead while no sample is missing.
    """

    delay_s: float

    def push(self, block: Samples, is_last: bool) -> Samples:
        """Take the next samples, and return the outputs that no later input can change."""


def stream_of(stage: Any) -> Step | None:
    """Start the stage's stream, or return None if it offers none."""
    return cast(Step, stage.start_stream()) if offers(stage, "start_stream") else None


def moving_window(
    transform: Callable[[Samples], Samples], rate_hz: float, reach: int, hop: int = 1, bridges: bool = True
) -> Step:
    """Stream a `transform` that gives one output for each `hop`, from inputs within `reach` of that hop.

    `bridges` says whether it interpolates across gaps, and so must wait for them to end.
    """

    def compute(held: Samples, first: int, start: int, stop: int) -> Samples:
        skipped = -first % hop
        n_before = (first + skipped) // hop
        return transform(held[:, skipped:])[:, start - n_before : stop - n_before]

    return _Local(compute, rate_hz, hop, reach, bridges)


def resampling(from_hz: float, to_hz: float, is_strict: bool = True) -> Step:
    """Stream `resample`. Beside a gap too long to wait for, outputs are NaN if `is_strict`, or else close."""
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

    return _Local(compute, from_hz, step, reach, bridges=step != 1, count=round, is_strict=is_strict)


class GapFilling:
    """Streaming gap filling. Samples in a gap are held back until it ends or grows too long to fill."""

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


class DeadBlanking:
    """Streaming removal of a dead sensor's samples. While a value repeats, its samples are held back.

    `spans` gathers the ranges of samples that were blanked, for the caller to empty.
    """

    delay_s = 0.0

    def __init__(self, watchers: Sequence[HeldRuns]) -> None:
        self._watchers = watchers
        self._held: Samples | None = None
        self._n_given = 0
        self.spans: list[tuple[int, int]] = []

    def push(self, block: Samples, is_last: bool) -> Samples:
        held = block.copy() if self._held is None else np.hstack([self._held, block])
        first = self._n_given
        stop = first + held.shape[1]
        for watcher in self._watchers:
            watcher.add(block)
            for start, end in watcher.runs:
                held[list(watcher.rows), max(start - first, 0) : max(end - first, 0)] = np.nan
                self.spans.append((max(start, first), end))
            watcher.ended.clear()
            if watcher.is_undecided and not is_last:
                stop = min(stop, max(watcher.start, first))
        self._held, self._n_given = held[:, stop - first :], stop
        return held[:, : stop - first]


def _open_gap(samples: Samples, max_samples: int) -> int:
    """Return the length of the longest trailing gap that may still turn out short enough to fill."""
    lengths = np.isnan(samples[:, : -max_samples - 2 : -1]).cumprod(axis=1).sum(axis=1)
    return int(lengths[lengths <= max_samples].max(initial=0))


class _Local:
    """A streaming step whose outputs each depend on a bounded range of inputs.

    Output `k` depends on the inputs from `k * step` to `(k + 1) * step`, and `reach` more on each side.
    `compute(held, first, start, stop)` returns outputs `[start, stop)` from the inputs since `first`.
    """

    def __init__(
        self,
        compute: Callable[[Samples, int, int, int], Samples],
        rate_hz: float,
        step: float,
        reach: int,
        bridges: bool = True,
        count: Callable[[float], int] = math.floor,
        is_strict: bool = True,
    ) -> None:
        self.delay_s = reach / rate_hz
        self._compute, self._step, self._reach, self._count = compute, step, reach, count
        self._wait = round(LONGEST_WAIT_S * rate_hz) if bridges else 0
        self._is_strict = is_strict
        self._held: Samples | None = None
        self._first = self._n_given = 0

    def push(self, block: Samples, is_last: bool) -> Samples:
        held = block if self._held is None else np.hstack([self._held, block])
        first, start, n_samples = self._first, self._n_given, self._first + held.shape[1]
        settled = n_samples - _open_gap(held, self._wait) - self._reach
        stop = max(start, self._count(n_samples / self._step) if is_last else int(settled // self._step))
        result = self._compute(held, first, start, stop) if stop > start else held[:, :0]
        if self._is_strict and self._wait and np.isnan(held).any():
            result = np.where(self._near_endless_gap(held, start, stop), np.nan, result)
        self._first = max(first, int((stop - 2) * self._step) - self._reach - self._wait - 2)
        self._held, self._n_given = held[:, self._first - first :], stop
        return result

    def _near_endless_gap(self, held: Samples, start: int, stop: int) -> Any:
        """Mark the outputs that depend on the end of a gap that was too long to wait for."""
        before = np.pad(np.isnan(fill_short_gaps(held, self._wait)).cumsum(axis=1), ((0, 0), (1, 0)))
        edges = (np.arange(start, stop + 1) * self._step).astype(np.intp) - self._first
        low, high = np.clip([edges[:-1] - self._reach, edges[1:] + self._reach], 0, held.shape[1])
        return before[:, high] > before[:, low]


class CausalFilter:
    """A streaming IIR filter. When a gap ends, its state catches up on the interpolated samples."""

    delay_s = 0.0

    def __init__(self, sections: Samples, at_rest: Samples, rows: Sequence[int]) -> None:
        self._sections, self._at_rest, self._rows = sections, at_rest, rows
        self._states: dict[int, Samples] = {}
        self._last: dict[int, tuple[int, float]] = {}
        self._n_seen = 0

    def push(self, block: Samples, is_last: bool) -> Samples:
        result = block.copy()
        for row in self._rows:
            known = np.flatnonzero(np.isfinite(block[row]))
            if len(known):
                result[row, known] = self._filter_row(row, self._n_seen + known, block[row, known])
        self._n_seen += block.shape[1]
        return result

    def _filter_row(self, row: int, indices: Any, values: Samples) -> Samples:
        from scipy.signal import sosfilt

        if row not in self._states:
            self._states[row], self._last[row] = self._at_rest * values[0], (indices[0] - 1, values[0])
        last_index, last_value = self._last[row]
        parts = []
        for start in range(last_index + 1, indices[-1] + 1, _RAMP_SAMPLES):
            grid = np.arange(start, min(start + _RAMP_SAMPLES, indices[-1] + 1))
            line = np.interp(grid, np.append(last_index, indices), np.append(last_value, values))
            filtered, self._states[row] = sosfilt(self._sections, line, zi=self._states[row])
            parts.append(filtered[indices[(indices >= start) & (indices <= grid[-1])] - start])
        self._last[row] = indices[-1], values[-1]
        return np.concatenate(parts)
