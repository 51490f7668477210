"""Summarise a signal in one pass and in bounded memory, for all the checks to share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Recording, Samples

Reader = Callable[[int, int], Samples]

FRAME_S = 2.0
_LEAST_FRAME_SAMPLES = 20
_MOST_FRAMES = 2048
_PROBES = np.array([0.31, 0.5, 0.73])  # uneven, so that no rhythm looks constant
_BLOCK_VALUES = 2**18  # stays in the processor's cache, so that parallel jobs do not wait for memory
_ROUNDING = 1e-12
_LEAST_CLIPPED = 5
_LEAST_LEVELS = 16  # a switch or marker is always at its minimum or maximum, without being clipped


def read_in_blocks(read: Reader, shape: tuple[int, int], multiple_of: int = 1) -> Iterator[Samples]:
    """Read a signal in consecutive blocks of bounded size.

    Every block but the last has a multiple of `multiple_of` samples.
    """
    size = max(1, _BLOCK_VALUES // max(shape[0], 1) // multiple_of) * multiple_of
    return (read(start, min(start + size, shape[1])) for start in range(0, shape[1], size))


def frame_samples(rate_hz: float) -> int:
    return max(_LEAST_FRAME_SAMPLES, round(FRAME_S * rate_hz))


class Tally:
    """Each channel's range and counts, over the blocks that were added. Pairs of rows are low, then high."""

    def __init__(self, n_channels: int) -> None:
        self.n_samples = 0
        self.ends = np.full((2, n_channels), np.nan)
        self.n_missing, self.n_repeats, self._n_levels = np.zeros((3, n_channels), int)
        self._at_ends = np.zeros((3, 2, n_channels), int)  # samples held there, visits, and samples near

    def add(self, block: Samples) -> None:
        if not block.size:
            return
        repeats = block[:, 1:] == block[:, :-1]
        self.n_samples += block.shape[1]
        self.n_missing += np.isnan(block).sum(axis=1)
        self.n_repeats += (n_repeats := repeats.sum(axis=1))
        own = np.array([np.fmin.reduce(block, axis=1), np.fmax.reduce(block, axis=1)])
        ends = np.array([np.fmin(self.ends[0], own[0]), np.fmax(self.ends[1], own[1])])
        self._at_ends[:, ends != self.ends] = 0
        self.ends = ends
        for row in np.flatnonzero(n_repeats).tolist():
            for side in np.flatnonzero(own[:, row] == ends[:, row]).tolist():
                self._count_at_end(block[row], repeats[row], side, row)

    def _count_at_end(self, values: Samples, repeats: NDArray[np.bool_], side: int, row: int) -> None:
        at_end = values == self.ends[side, row]
        if n_held := np.count_nonzero(at_end[1:] & repeats):
            n_at_end, (low, high) = np.count_nonzero(at_end), self.ends[:, row]
            with np.errstate(invalid="ignore"):
                distances = np.abs(values - self.ends[side, row])
                # In a coarsely quantised signal, the next two levels are near, though far off.
                step = distances.min(where=distances > 0, initial=np.inf)
                n_near = np.count_nonzero(
                    distances < max(0.02 * (high - low), min(2.5 * step, (high - low) / 8))
                )
            self._at_ends[:, side, row] += n_held, n_at_end - n_held, n_near - n_at_end
            self._n_levels[row] = max(self._n_levels[row], len(np.unique(values[:: 1 + len(values) // 4096])))

    def pick(self, rows: list[int]) -> "Tally":
        picked = copy(self)
        vars(picked).update({name: own[..., rows] for name, own in vars(self).items() if np.ndim(own)})
        return picked

    @property
    def empty(self) -> NDArray[np.bool_]:
        return np.asarray(self.n_missing == self.n_samples)

    @property
    def flat(self) -> NDArray[np.bool_]:
        """Whether each channel has one value, but for the rounding of an interpolation."""
        low, high = self.ends
        return np.asarray(np.isclose(low, high, rtol=_ROUNDING, atol=0))

    @property
    def lively(self) -> NDArray[np.bool_]:
        """Whether each channel changes at most of its samples."""
        return np.asarray(~self.flat & (2 * self.n_repeats < self.n_samples - self.n_missing))

    def clipped(self, least_visits: int = 1) -> NDArray[np.bool_]:
        """Return whether each channel is saturated at its low end, and at its high end."""
        n_held, n_visits, n_near = self._at_ends
        # A saturated sensor has more samples exactly at its extreme than just short of it.
        piled_up = (n_held >= _LEAST_CLIPPED) & (n_held > n_near) & (n_visits >= least_visits)
        return np.asarray(piled_up & (self._n_levels >= _LEAST_LEVELS) & ~self.flat)


@dataclass(frozen=True, eq=False)
class Profile:
    """A recording's tally, and statistics of frames of about 2 s that cross no edge of an interval.

    A long recording keeps an even sample of its frames. A frame with a missing sample has NaN.
    """

    recording: Recording
    tally: Tally
    intervals: NDArray[np.intp]
    """For each frame, the index of its interval, or -1."""
    is_full: NDArray[np.bool_]
    """For each frame, whether it is long enough to show the signal's scale."""
    means: Samples
    variances: Samples
    probes: Samples
    """Three samples of each frame, of shape `(n_channels, n_frames, 3)`."""

    @classmethod
    def of(cls, recording: Recording) -> "Profile":
        n_channels, size = len(recording.channels), frame_samples(recording.rate_hz)
        edges, intervals, kept = _frames(recording, size)
        tally, per_block = Tally(n_channels), max(1, _BLOCK_VALUES // max(n_channels, 1) // size)
        parts = [np.empty((n_channels, 0, 2 + len(_PROBES)))]
        for first in range(0, len(intervals), per_block):
            own = edges[first : first + per_block + 1]
            tally.add(block := recording.read(int(own[0]), int(own[-1])))
            wanted = kept[first : first + per_block]
            parts.append(_statistics(block, own[:-1][wanted] - own[0], np.diff(own)[wanted]))
        frames, is_full = np.concatenate(parts, axis=1), 4 * np.diff(edges)[kept] >= size
        return cls(
            recording, tally, intervals[kept], is_full, frames[..., 0], frames[..., 1], frames[..., 2:]
        )

    def pick(self, rows: list[int]) -> "Profile":
        """Return the profile of only these channels."""
        if (recording := self.recording.pick(rows)) is self.recording:
            return self
        frames = self.means[rows], self.variances[rows], self.probes[rows]
        return Profile(recording, self.tally.pick(rows), self.intervals, self.is_full, *frames)

    @property
    def labels(self) -> NDArray[np.str_]:
        """Each frame's label, or ""."""
        return np.array([*(interval.label for interval in self.recording.intervals), ""])[self.intervals]


Profiler = Callable[[Sequence[Recording]], list[Profile]]


def profiles_of(recordings: Sequence[Recording]) -> list[Profile]:
    return [Profile.of(recording) for recording in recordings]


def by_file(profiles: Iterable[Profile]) -> list[list[Profile]]:
    """Bring together the segments into which gaps split each file."""
    files = defaultdict(list)
    for profile in profiles:
        files[profile.recording.subject, profile.recording.name].append(profile)
    return list(files.values())


def usually_lively(profiles: Sequence[Profile]) -> NDArray[np.bool_]:
    """Return whether each channel is lively in at least half of the recordings, and not by interpolation."""
    lively = np.mean([profile.tally.lively for profile in profiles], axis=0) >= 0.5
    return np.asarray(lively & [channel.rate_hz is None for channel in profiles[0].recording.channels])


def _frames(recording: Recording, size: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
    """Return the frames' edges, the interval of each, and which are kept. The shortest interval wins."""
    spans = [recording.span(interval) for interval in recording.intervals]
    cuts = sorted({0, recording.n_samples, *(edge for span in spans for edge in span)})
    counts = [max(1, round((stop - start) / size)) for start, stop in pairwise(cuts)]
    starts = [a + np.arange(n) * (b - a) // n for (a, b), n in zip(pairwise(cuts), counts, strict=True)]
    edges = np.concatenate([*starts, [recording.n_samples]]).astype(np.intp)
    intervals = np.full(len(edges) - 1, -1)
    for index in sorted(range(len(spans)), key=lambda index: spans[index][0] - spans[index][1]):
        intervals[slice(*edges.searchsorted(spans[index]))] = index
    return edges, intervals, np.arange(len(intervals)) % (1 + len(intervals) // _MOST_FRAMES) == 0


def _statistics(block: Samples, starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> Samples:
    """Return the mean, the variance and the probes of each channel in each of these frames."""
    probes = block[:, starts[:, None] + (lengths[:, None] * _PROBES).astype(np.intp)]
    firsts = np.cumsum(lengths) - lengths
    if lengths.sum() < block.shape[1]:
        block = block[:, np.arange(lengths.sum()) + np.repeat(starts - firsts, lengths)]
    with np.errstate(invalid="ignore", over="ignore"):
        # Measured from one of its samples, a constant frame has no variance at all.
        shifted = block - np.repeat(probes[..., 0], lengths, axis=1)
        means = np.add.reduceat(shifted, firsts, axis=1) / lengths
        variances = np.add.reduceat(np.square(shifted, out=shifted), firsts, axis=1) / lengths - means**2
        return np.dstack([means + probes[..., 0], variances.clip(0), probes])
