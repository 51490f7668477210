"""Fill gaps in, and resample, arrays whose last axis is time.

Not SciPy: `resample_poly` needs a ratio of small integers, unlike measured rates, and `resample` drifts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording, Samples

KERNEL_LOBES = 16
_KAISER_BETA = 7.0
_TABLE_STEPS_PER_LOBE = 2048
_WEIGHTS_PER_BLOCK = 2**16
_SEARCH_SAMPLES = 2**16


def fill_short_gaps(samples: Samples, max_samples: int) -> Samples:
    """Interpolate linearly over each run of at most `max_samples` NaN or infinite values.

    At either end the nearest value is held. Longer runs and empty channels become NaN.
    The input is never changed, and is itself returned if nothing is missing.
    """
    samples = np.asarray(samples, dtype=np.float64)
    known = np.isfinite(samples)
    if known.all():
        return samples
    filled = np.where(known, samples, np.nan)
    for row in map(tuple, np.argwhere(known.any(axis=-1) & ~known.all(axis=-1))):
        present, missing = np.flatnonzero(known[row]), np.flatnonzero(~known[row])
        gap_lengths = np.diff(present, prepend=-1, append=samples.shape[-1]) - 1
        short = missing[np.repeat(gap_lengths <= max_samples, gap_lengths)]
        filled[row][short] = np.interp(short, present, samples[row][present])
    return filled


def bridge_gaps(samples: Samples) -> Samples:
    """Fill every missing sample so that a filter can run. The caller should restore the NaNs afterwards."""
    bridged = fill_short_gaps(samples, samples.shape[-1])
    return bridged if bridged is samples else np.nan_to_num(bridged, copy=False)


def read_with_gap_ends(read: Callable[[int, int], Samples], n_samples: int, start: int, stop: int) -> Samples:
    """Read a part of a signal so that `bridge_gaps` fills it as it would the whole.

    Where a gap crosses an edge of the part, the sample at that edge gets its bridged value.
    """
    part = read(start, stop)
    if np.isfinite(part[:, :1]).all() and np.isfinite(part[:, -1:]).all():
        return part
    part = np.array(part)
    for row, values in enumerate(part):
        if not len(known := np.flatnonzero(np.isfinite(values))):
            continue
        for edge, inner, end in ((0, known[0], 0), (len(values) - 1, known[-1], n_samples)):
            if inner != edge and (outer := _nearest_known(read, row, stop if end else start, end)):
                share = (edge - inner) / (outer[0] - start - inner)
                values[edge] = values[inner] + share * (outer[1] - values[inner])
    return part


def _nearest_known(
    read: Callable[[int, int], Samples], row: int, at: int, end: int
) -> tuple[int, float] | None:
    """Return the index and the value of a row's first finite sample on the way from `at` to `end`."""
    step = _SEARCH_SAMPLES if end > at else -_SEARCH_SAMPLES
    for near in range(at, end, step):
        low, high = sorted((near, min(near + step, end) if step > 0 else max(near + step, end)))
        values = read(low, high)[row]
        if len(known := np.flatnonzero(np.isfinite(values))):
            index = int(known[0 if step > 0 else -1])
            return low + index, float(values[index])
    return None


def resample(samples: Samples, from_hz: float, to_hz: float) -> Samples:
    """Resample to the times `k / to_hz`, removing frequencies above half the lower rate.

    Each output is a windowed-sinc average around its exact time, so there is no drift at any ratio of rates.
    The duration is kept to the nearest sample, and gaps stay NaN. Equal rates return the input itself.
    """
    if not (0 < from_hz < math.inf and 0 < to_hz < math.inf):
        raise WearlabError(f"Cannot resample from {from_hz} Hz to {to_hz} Hz.\nGive rates above zero.")
    samples = np.asarray(samples, dtype=np.float64)
    *leading, n_samples = samples.shape
    if from_hz == to_hz or n_samples == 0:
        return samples
    step = from_hz / to_hz
    positions = np.arange(max(1, round(n_samples / step))) * step
    rows = samples.reshape(-1, n_samples)
    resampled = _interpolate(bridge_gaps(rows), positions, kernel_scale=max(step, 1.0))
    missing = ~np.isfinite(rows)
    for row in np.flatnonzero(missing.any(axis=1)):
        resampled[row, _near_gaps(missing[row], positions, step)] = np.nan
    return resampled.reshape(*leading, len(positions))


def resample_part(
    read: Callable[[int, int], Samples], n_samples: int, from_hz: float, to_hz: float, start: int, stop: int
) -> Samples:
    """Compute outputs `[start, stop)` of `resample`, reading only the input samples that they need."""
    if from_hz == to_hz or stop <= start:
        return read(start, stop)
    step = from_hz / to_hz
    reach = math.ceil((KERNEL_LOBES + 1) * max(step, 1.0))
    first = max(0, math.floor(start * step) - reach)
    rows = read(first, min(n_samples, math.ceil(stop * step) + reach))
    # Add a spare position unless at the end, because `_near_gaps` assigns all later gaps to the last one.
    positions = np.arange(start, min(stop + 1, max(1, round(n_samples / step)))) * step - first
    resampled = _interpolate(bridge_gaps(rows), positions, kernel_scale=max(step, 1.0))
    missing = ~np.isfinite(rows)
    for row in np.flatnonzero(missing.any(axis=1)):
        resampled[row, _near_gaps(missing[row], positions, step)] = np.nan
    return resampled[:, : stop - start]


@dataclass(frozen=True)
class Resampled:
    """The lazy output of `resample`."""

    source: Recording
    rate_hz: float

    @property
    def shape(self) -> tuple[int, int]:
        source = self.source
        return len(source.channels), max(1, round(source.n_samples / (source.rate_hz / self.rate_hz)))

    def read(self, start: int, stop: int) -> Samples:
        source = self.source
        if source.rate_hz == self.rate_hz:
            return source.read(start, stop)
        read = partial(read_with_gap_ends, source.read, source.n_samples)
        return resample_part(read, source.n_samples, source.rate_hz, self.rate_hz, start, stop)


@cache
def _kernel_table() -> NDArray[np.float64]:
    """Tabulate the kernel by distance from its centre. A lookup is far cheaper than computing it."""
    lobes = np.linspace(0, KERNEL_LOBES, KERNEL_LOBES * _TABLE_STEPS_PER_LOBE + 1)
    return np.sinc(lobes) * np.kaiser(2 * len(lobes) - 1, _KAISER_BETA)[len(lobes) - 1 :]


def _interpolate(rows: Samples, positions: NDArray[np.float64], kernel_scale: float) -> Samples:
    reach = math.ceil(KERNEL_LOBES * kernel_scale)
    widths = ((0, 0), (reach, reach))
    if kernel_scale > 1:  # An odd reflection would pin each end to its raw, unfiltered sample.
        padded = np.pad(rows, widths, mode="reflect")
    else:
        padded = np.pad(rows, widths, mode="reflect", reflect_type="odd")
    neighbours = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=1)
    offsets = np.arange(-reach, reach + 1)
    result = np.empty((len(rows), len(positions)))
    per_block = max(1, _WEIGHTS_PER_BLOCK // len(offsets))
    for start in range(0, len(positions), per_block):
        block = slice(start, start + per_block)
        before = positions[block].astype(np.intp)
        distances = np.abs(offsets - (positions[block] - before)[:, None])
        entries = (distances * (_TABLE_STEPS_PER_LOBE / kernel_scale) + 0.5).astype(np.intp)
        weights = _kernel_table().take(entries, mode="clip")
        weights /= weights.sum(axis=1, keepdims=True)  # so that an offset, like gravity, passes exactly
        for row, around in enumerate(neighbours):
            result[row, block] = np.vecdot(around[before], weights)
    return result


def _near_gaps(missing: NDArray[np.bool_], positions: NDArray[np.float64], step: float) -> NDArray[np.bool_]:
    """Mark the outputs that cover a missing input. Every gap marks at least one, however low the rate."""
    margin = max(0.0, (step - 1) / 2)
    first = np.floor(positions - margin + 1e-6).astype(np.intp)
    last = np.ceil(positions + margin - 1e-6).astype(np.intp)
    last[-1] = len(missing) - 1
    first, last = (np.clip(index, 0, len(missing) - 1) for index in (first, last))
    missing_before = np.concatenate([[0], np.cumsum(missing)])
    return missing_before[last + 1] > missing_before[first]
