"""A part of a longer recording, which a detector must treat as it would treat that part of the whole."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.resampling import KERNEL_LOBES, resample_part


@dataclass(frozen=True, eq=False, kw_only=True)
class Excerpt(Recording):
    """A part of a recording that is too long to hold, or is still arriving.

    Attributes
    ----------
    origin_s : float
        The `offset_s` of the whole.
    first : int
        The index in the whole of the excerpt's first sample.
    count_present : callable
        Gives the number of samples that a channel has in the whole, as far as that is known.
    stands_for_whole : bool
        Whether to make on it the checks that refuse a whole recording. A few odd seconds must not.
    """

    origin_s: float
    first: int
    count_present: Callable[[Channel], int]
    stands_for_whole: bool

    def resampled(self, rate_hz: float) -> Self:
        """Resample to the times of the resampled whole, less the first samples, which need earlier ones."""
        samples, step, n_samples = self.read(), self.rate_hz / rate_hz, self.first + self.n_samples
        start = math.ceil((self.first + 2) / step + (KERNEL_LOBES + 1) / min(step, 1)) if self.first else 0

        def read(low: int, high: int) -> Samples:
            return samples[:, low - self.first : high - self.first]

        signal = resample_part(read, n_samples, self.rate_hz, rate_hz, start, max(1, round(n_samples / step)))
        offset_s = self.origin_s + start / rate_hz
        return replace(self, signal=signal, rate_hz=rate_hz, first=start, offset_s=offset_s)


def origin_of(recording: Recording) -> tuple[float, int]:
    """Return the time at which the whole starts, and the index in it of this recording's first sample."""
    return (
        (recording.origin_s, recording.first) if isinstance(recording, Excerpt) else (recording.offset_s, 0)
    )


def times_of(recording: Recording, samples: Any) -> NDArray[np.float64]:
    """Return the times of these samples. They are rounded alike in an excerpt and in the whole."""
    origin_s, first = origin_of(recording)
    return np.asarray(origin_s + (first + samples) / recording.rate_hz)


def n_present(recording: Recording, rows: Sequence[int]) -> int:
    """Count the moments at which all of these channels have a sample, in the whole recording."""
    if isinstance(recording, Excerpt):
        return min(recording.count_present(recording.channels[row]) for row in rows)
    return int(np.isfinite(recording.pick(rows).read()).all(axis=0).sum())
