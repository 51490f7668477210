"""Tracks whose samples and times are in temporary space on disk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import LazyArray, Writer, concatenated, rows_of, spans, stored
from wearlab.datasets.formats.contents import LazyTimes, Track
from wearlab.datasets.formats.ticks import Floats, Indexes
from wearlab.datasets.recording import LazySignal, Recording, Samples
from wearlab.datasets.signal.profile import read_in_blocks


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
    for recording in recordings:
        for block in read_in_blocks(recording.read, recording.signal.shape):
            for writer, channel in zip(writers, block, strict=True):
                writer.append(channel)
    return [writer.finish() for writer in writers]


def detached(track: Track) -> Track:
    """Return a track that no longer needs the file that it was read from."""
    values, times_s = track.values, track.times_s
    if not (n_samples := values.shape[1]):
        return replace(track, values=np.empty(values.shape), times_s=None)
    if not isinstance(values, np.ndarray | StoredChannels):
        values = stacked(_written([Recording("", "", track.channels, 1.0, values)]))
    if times_s is not None and not isinstance(times_s, np.ndarray | _StoredTimes):
        times_s = as_times(concatenated(times_s[start:stop] for start, stop in spans(n_samples)))
    return replace(track, values=values, times_s=times_s)
