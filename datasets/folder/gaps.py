"""Split a track at its long gaps, and fill the short ones. A lazy track is read in blocks and stays lazy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.clock import DRIFT_S
from wearlab.datasets.formats.contents import LazyTimes
from wearlab.datasets.formats.knotted_times import ExactTimes
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.profile import read_in_blocks
from wearlab.datasets.signal.resampling import fill_short_gaps

Floats = NDArray[np.float64]
Times = Floats | LazyTimes

_MARK_SAMPLES = 2**12
_BLOCK_SAMPLES = 2**16
"""A multiple of `_MARK_SAMPLES`."""


def long_steps(times_s: Times, least_s: float) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Return each sample after which at least `least_s` pass, its time, and the time of the next."""
    if isinstance(times_s, ExactTimes):
        known, known_s = times_s.samples, times_s.times_s
        before = np.flatnonzero((np.diff(known) == 1) & (np.diff(known_s) >= least_s))
        return known[before].astype(np.intp), known_s[before], known_s[before + 1]
    found = [(np.empty(0, np.intp), np.empty(0), np.empty(0))]
    for first, block_s in _times_in_blocks(times_s, 0, len(times_s)):
        before = np.flatnonzero(np.diff(block_s) >= least_s)
        found.append((first + before, block_s[before], block_s[before + 1]))
    samples, own_s, next_s = map(np.concatenate, zip(*found, strict=True))
    return samples, own_s, next_s


def with_short_runs_filled(whole: Recording, max_gap_s: float, notes: list[str]) -> Recording:
    """Interpolate over each run of missing values that lasts at most `max_gap_s`."""
    filled = _Filled(whole, int(min(max_gap_s * whole.rate_hz + 1e-6, whole.n_samples)))
    if isinstance(whole.signal, np.ndarray):
        whole = replace(whole, signal=whole.read())
    if not (n_missing := _count_missing(whole)):
        return whole
    signal = filled.read(0, whole.n_samples) if isinstance(whole.signal, np.ndarray) else filled
    result = replace(whole, signal=signal)
    n_filled = n_missing - _count_missing(result)
    notes.append(f"Of {n_missing:,} missing value(s), {n_filled:,} in short runs were filled.")
    return result


def split_at_gaps(whole: Recording, times_s: Times, max_gap_s: float, notes: list[str]) -> list[Recording]:
    """Return the continuous, evenly sampled segments of samples that were taken at `times_s`."""
    before, own_s, next_s = long_steps(times_s, 1.4 / whole.rate_hz)
    lost = np.rint((next_s - own_s) * whole.rate_hz) - 1
    is_long = lost > max_gap_s * whole.rate_hz + 1e-6
    if len(short := lost[(lost > 0) & ~is_long]):
        notes.append(f"Filled {len(short):,} short gap(s), {short.sum():,.0f} sample(s) in all.")
    spans = pairwise([0, *(before[is_long] + 1).tolist(), whole.n_samples])
    if isinstance(times_s, ExactTimes):
        return [_interpolated(whole.cut(start, stop), times_s, start) for start, stop in spans]
    return [_evenly_spaced(whole.cut(start, stop), times_s, start, notes) for start, stop in spans]


def _times_in_blocks(times_s: Times, start: int, stop: int) -> Iterator[tuple[int, Floats]]:
    """Yield each block's first sample and its times. A block ends with the first time of the next."""
    for first in range(start, stop, _BLOCK_SAMPLES):
        yield first, times_s[first : min(first + _BLOCK_SAMPLES + 1, stop)]


def _count_missing(recording: Recording) -> int:
    blocks = read_in_blocks(recording.read, recording.signal.shape)
    return sum(block.size - int(np.count_nonzero(np.isfinite(block))) for block in blocks)


def _steps(times_s: Floats, rate_hz: float) -> Floats:
    """Return the whole number of sample periods from each time to the next, which is at least one."""
    return np.asarray(np.maximum(np.rint(np.diff(times_s) * rate_hz), 1))


def _counted_places(times_s: Floats, rate_hz: float, first_place: float) -> Floats:
    return np.concatenate([[first_place], first_place + np.cumsum(_steps(times_s, rate_hz))])


def _evenly_spaced(segment: Recording, times_s: Times, start: int, notes: list[str]) -> Recording:
    """Put a segment, which begins at sample `start` of the times, on an even grid."""
    rate_hz, zero_s = segment.rate_hz, float(times_s[start : start + 1][0])
    segment = replace(segment, offset_s=zero_s)
    counted_marks, clock_marks, drift, place = [], [], 0.0, 0.0
    for _, block_s in _times_in_blocks(times_s, start, start + segment.n_samples):
        counted, by_clock = _counted_places(block_s, rate_hz, place), (block_s - zero_s) * rate_hz
        drift, place = max(drift, np.abs(counted - by_clock).max()), counted[-1]
        counted_marks.append(counted[:_BLOCK_SAMPLES:_MARK_SAMPLES].copy())
        clock_marks.append(np.rint(by_clock[:_BLOCK_SAMPLES:_MARK_SAMPLES]))
    if follows_clock := drift > max(DRIFT_S * rate_hz, 2):
        notes.append("Its clock drifts. Single samples were added or dropped to keep up with it.")
        place = np.rint(by_clock[-1])
    elif place == segment.n_samples - 1:
        return segment
    marks = np.concatenate(clock_marks if follows_clock else counted_marks)
    return replace(segment, signal=_Spread(segment, times_s, start, marks, int(place) + 1, follows_clock))


def _interpolated(segment: Recording, times_s: ExactTimes, start: int) -> Recording:
    """Put a segment whose times are exact on an even grid. Unless it drifts or has gaps, it is on one."""
    own = slice(*times_s.samples.searchsorted([start, start + segment.n_samples]))
    samples, knots_s = times_s.samples[own].astype(np.float64) - start, times_s.times_s[own]
    segment, places = replace(segment, offset_s=float(knots_s[0])), (knots_s - knots_s[0]) * segment.rate_hz
    has_gaps = (np.diff(places)[np.diff(samples) == 1] >= 1.5).any()
    if not has_gaps and np.abs(places - samples).max() <= max(DRIFT_S * segment.rate_hz, 2):
        return segment
    return replace(segment, signal=_Interpolated(segment, places, samples))


@dataclass(frozen=True, eq=False)
class _Interpolated:
    """A signal at the times of an even grid, by linear interpolation between the samples around each."""

    as_stored: Recording
    places: Floats
    """Where on the grid each of `samples` was taken."""
    samples: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.as_stored.channels), round(self.places[-1]) + 1

    def read(self, start: int, stop: int) -> Samples:
        values = np.empty((self.shape[0], max(stop - start, 0)))
        for first in range(start, stop, _BLOCK_SAMPLES):
            block = values[:, first - start : first - start + _BLOCK_SAMPLES]
            positions = np.interp(
                np.arange(first, first + block.shape[1], dtype=float), self.places, self.samples
            )
            before = positions.astype(np.intp)
            positions -= before
            stored = self.as_stored.read(int(before[0]), int(before[-1]) + 2)
            before -= before[0]
            for row, own in zip(block, stored, strict=True):
                np.diff(own, append=own[-1]).take(before, out=row, mode="clip")
                row *= positions
                row += own.take(before, mode="clip")
        return values


@dataclass(frozen=True, eq=False)
class _Filled:
    source: Recording
    max_samples: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source.channels), self.source.n_samples

    def read(self, start: int, stop: int) -> Samples:
        samples, first = self.source.read(start, stop), start
        if samples.size and not np.isfinite(samples[:, [0, -1]]).all():
            # With this margin, a run that still reaches the edge is known to be too long.
            first = max(0, start - self.max_samples)
            samples = self.source.read(first, stop + self.max_samples)
        return fill_short_gaps(samples, self.max_samples)[:, start - first : stop - first]


@dataclass(frozen=True, eq=False)
class _Spread:
    """Samples placed on an even grid, with linear interpolation between them."""

    source: Recording
    times_s: Times
    first_time: int
    """Which of `times_s` is that of the source's first sample."""
    marks: Floats
    """The place on the grid of every `_MARK_SAMPLES`th sample. The others are computed when they are read."""
    n_places: int
    follows_clock: bool
    """Whether a sample takes the place nearest to its time, and not the next after any that were lost."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source.channels), self.n_places

    def read(self, start: int, stop: int) -> Samples:
        before, after = np.searchsorted(self.marks, [start, stop], "right").tolist()
        first, last = (before - 1) * _MARK_SAMPLES, min(after * _MARK_SAMPLES + 1, self.source.n_samples)
        times_s, rate_hz = self.times_s[self.first_time + first : self.first_time + last], self.source.rate_hz
        if self.follows_clock:
            places = np.rint((times_s - self.source.offset_s) * rate_hz)
        else:
            places = _counted_places(times_s, rate_hz, self.marks[before - 1])
        low, high = (np.searchsorted(places, [start, stop], "right") + np.array([-1, 1])).tolist()
        wanted, places = np.arange(start, stop, dtype=np.float64), places[low:high]
        rows = self.source.read(first + low, first + low + len(places))
        return np.stack([np.interp(wanted, places, row) for row in rows])
