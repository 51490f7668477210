"""Tracks whose samples and times are in temporary space on disk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import LazyArray, Writer, rows_of, stored
from wearlab.datasets.formats.contents import LazyTimes, Track
from wearlab.datasets.formats.ticks import Floats, Indexes
from wearlab.datasets.recording import LazySignal, Recording, Samples

_BLOCK_VALUES = 2**19


@dataclass(frozen=True, eq=False)
class StoredChannels:
    channels: tuple[NDArray[Any], ...]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.channels), len(self.channels[0])

    def read(self, start: int, stop: int) -> Samples:
        samples = np.empty((len(self.channels), max(min(stop, self.shape[1]) - start, 0)))
        for row, channel in zip(samples, self.channels, strict=True):
            row[:] = channel[start:stop]
        return samples


@dataclass(frozen=True, eq=False)
class _StoredTimes:
    times_s: Floats

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, samples: slice | Indexes) -> Floats:
        return np.asarray(self.times_s[samples])


def stacked(channels: list[NDArray[Any]]) -> Samples | LazySignal:
    """Return the channels as one signal, which is lazy if they are."""
    if any(isinstance(channel, LazyArray) for channel in channels):
        return StoredChannels(tuple(channels))
    return np.stack(channels, dtype=np.float64)


def as_times(times_s: Any) -> Floats | LazyTimes | None:
    """Return a track's times so that any part of them is an ordinary array."""
    return _StoredTimes(stored(times_s)) if isinstance(times_s, LazyArray) else times_s


def consolidated(segments: Sequence[Recording]) -> list[Recording]:
    """Compute the lazy samples of segments with the same channels, and put them in temporary space.

    Each is then quick to read, and is pickled without the rest of its file.
    """
    if len(segments) == 1 and isinstance(segments[0].signal, StoredChannels):
        return list(segments)
    channels = _written(segments)
    edges = pairwise(accumulate((segment.n_samples for segment in segments), initial=0))
    return [
        replace(segment, signal=stacked([rows_of(channel, slice(*ends)) for channel in channels]))
        for segment, ends in zip(segments, edges, strict=True)
    ]


def _written(recordings: Sequence[Recording]) -> list[NDArray[Any]]:
    """Return each channel of the recordings, one after another."""
    writers = [Writer() for _ in recordings[0].channels]
    size = max(_BLOCK_VALUES // len(writers), 1)
    for recording in recordings:
        for start in range(0, recording.n_samples, size):
            for writer, channel in zip(writers, recording.read(start, start + size), strict=True):
                writer.append(channel)
    return [writer.finish() for writer in writers]


def detached(track: Track) -> Track:
    """Return a track whose samples no longer need the file that they were read from."""
    if isinstance(track.values, np.ndarray | StoredChannels):
        return track
    if not track.values.shape[1]:
        return replace(track, values=np.empty(track.values.shape))
    return replace(track, values=stacked(_written([Recording("", "", track.channels, 1.0, track.values)])))
