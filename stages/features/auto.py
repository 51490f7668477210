"""The features of `method=auto`. Nothing is learned, so they are extracted once for all folds."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.kernels import Kernels
from wearlab.stages.features.sensors import sensor_axes
from wearlab.stages.features.statistics_spectrum import StatisticsAndSpectrum
from wearlab.stages.protocol import Features, Stateless, Windows

_STEPS = 128  # every window is brought to this length, so that clips of any duration compare
_BAND_STARTS = (0, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32, 40, 50)  # cycles per window
_WINDOWS_PER_BLOCK = 16
_MAX_COVARIANCE_CHANNELS = 48
_TINY = 1e-12


class AutoFeatures(Stateless):
    """Extract statistics, spectra, covariances and the levels of consecutive parts, then kernel features.

    The random kernels give the last `kernels.N_KERNEL_COLUMNS` columns.

    Parameters
    ----------
    rate_hz, channels, random_state : optional
        Filled in by the runner. The seed draws the kernels, and None counts as 0.
    """

    def __init__(
        self,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self.random_state = random_state

    def transform(self, windows: Windows) -> Features:
        windows = np.asarray(windows, np.float64)
        if self.channels is None or windows.ndim != 3 or windows.shape[1] != len(self.channels):
            raise WearlabError(
                f"AutoFeatures got an array of shape {windows.shape}, and {len(self.channels or ())} "
                "channels.\nGive it windows, (n_windows, n_channels, n_samples), and their channels."
            )
        sensors = sensor_axes(self.channels)
        rows = np.concatenate([windows, *_invariants(windows, self.channels, sensors)], axis=1)
        derived = [Channel(f"invariant {row}") for row in range(len(self.channels), rows.shape[1])]
        summary = StatisticsAndSpectrum(rate_hz=self.rate_hz, channels=[*self.channels, *derived])
        steps = _resample(rows)
        if emg := [row for row, channel in enumerate(self.channels) if channel.kind == "emg"]:
            steps[:, emg] = _envelopes(windows[:, emg])
        shapes = _normalise(steps, sensors)
        kernels = Kernels.drawn(rows.shape[1], self.random_state or 0)
        blocks = np.split(shapes, range(_WINDOWS_PER_BLOCK, len(shapes), _WINDOWS_PER_BLOCK))
        columns = [
            summary.transform(rows),
            np.full(len(rows), np.log(rows.shape[-1])),
            _log_spreads(steps),
            *_distributions(steps, shapes),
            _log_bands(steps),
            _quarter_means(steps),
            _covariances(shapes[:, : len(self.channels)]),
            np.vstack([kernels.described(block) for block in blocks]),
        ]
        return np.hstack([group.reshape(len(rows), -1) for group in columns], dtype=np.float32)


def _invariants(windows: Windows, channels: Sequence[Channel], sensors: list[list[int]]) -> list[Windows]:
    """Derive rotation-invariant signals: each sensor's parts along and across the mean acceleration."""
    triples = [axes for axes in sensors if len(axes) == 3]
    gravity = {channels[axes[0]].site: axes for axes in triples if channels[axes[0]].kind == "acc"}
    signals = []
    for axes in triples:
        first, vectors = channels[axes[0]], windows[:, axes]
        up = windows[:, axes if first.kind == "acc" else gravity.get(first.site, axes)].mean(axis=-1)
        up /= np.linalg.norm(up, axis=1, keepdims=True) + _TINY
        if first.unit == "counts":  # their zero is unknown
            vectors = _centre(vectors)
        along = up[:, None] @ vectors
        signals += [along, np.linalg.norm(vectors - up[..., None] * along, axis=1, keepdims=True)]
    return signals


def _centre(signals: Windows) -> Windows:
    shifted = signals - signals[..., :1]  # a constant becomes exactly zero
    return shifted - shifted.mean(axis=-1, keepdims=True)


def _resample(signals: Windows) -> Windows:
    """Resample to `_STEPS` values by averaging equal segments, or by interpolation if samples are fewer."""
    n_samples = signals.shape[-1]
    if n_samples < _STEPS:
        return _interpolate(signals, np.linspace(0, n_samples - 1, _STEPS))
    sums = np.pad((signals - signals[..., :1]).cumsum(axis=-1), ((0, 0), (0, 0), (1, 0)))
    means = np.diff(_interpolate(sums, np.linspace(0, n_samples, _STEPS + 1))) * _STEPS / n_samples
    return means + signals[..., :1]


def _interpolate(signals: Windows, positions: Features) -> Windows:
    before = positions.astype(int)
    after = np.minimum(before + 1, signals.shape[-1] - 1)
    left = signals.take(before, axis=-1)
    return left + (signals.take(after, axis=-1) - left) * (positions - before)


def _envelopes(emg: Windows) -> Windows:
    rectified = _resample(np.abs(_centre(emg)))
    return np.log(rectified + 0.1 * rectified.mean(axis=-1, keepdims=True) + _TINY)


def _normalise(steps: Windows, sensors: list[list[int]]) -> Windows:
    """Remove offsets and units. A sensor's axes share one scale, which keeps the movement's direction."""
    centred = _centre(steps)
    power = np.square(centred).mean(axis=-1, keepdims=True)
    for axes in sensors:
        power[:, axes] = power[:, axes].mean(axis=1, keepdims=True)
    return centred / (np.sqrt(power) + _TINY)


def _log_spreads(steps: Windows) -> Features:
    """Return the log standard deviation of each row, and of its differences at two lags."""
    spreads = [steps.std(axis=-1), *((steps[..., lag:] - steps[..., :-lag]).std(axis=-1) for lag in (1, 4))]
    return np.log(np.hstack(spreads) + 1e-6)


def _quantiles(signals: Windows, count: int) -> Windows:
    return np.sort(signals, axis=-1)[..., np.linspace(0, signals.shape[-1] - 1, count).round().astype(int)]


def _distributions(steps: Windows, shapes: Windows) -> list[Windows]:
    """Return quantiles of each row, of its differences and of its integral (an angle, for a gyroscope)."""
    changes = [shapes[..., lag:] - shapes[..., :-lag] for lag in (1, 4)]
    integrals = [_centre(signals.cumsum(axis=-1)) for signals in (shapes, _centre(steps))]
    return [_quantiles(signals, 5) for signals in (shapes, *changes, *integrals)] + [_quantiles(steps, 9)]


def _log_bands(steps: Windows) -> Windows:
    power = np.square(np.abs(np.fft.rfft(_centre(steps) * np.hanning(_STEPS))))
    return np.log(np.add.reduceat(power, _BAND_STARTS, axis=-1) + 1e-6)


def _quarter_means(steps: Windows) -> Windows:
    """Return the mean of each quarter, which tells a movement from the same one reversed."""
    return _centre(steps).reshape(*steps.shape[:2], 4, -1).mean(axis=-1)


def _covariances(shapes: Windows) -> Features:
    """Return the matrix logarithm of the channels' covariance, and which of each pair leads the other."""
    columns = []
    for first, last in pairwise([*range(0, shapes.shape[1], _MAX_COVARIANCE_CHANNELS), shapes.shape[1]]):
        group = shapes[:, first:last]
        values, vectors = np.linalg.eigh(group @ group.swapaxes(1, 2) / _STEPS)
        logarithm = vectors * np.log(values + 0.01)[:, None] @ vectors.swapaxes(1, 2)
        lagged = group[..., 4:] @ group[..., :-4].swapaxes(1, 2) / _STEPS
        leads = lagged - lagged.swapaxes(1, 2)
        columns += [logarithm[:, *np.triu_indices(last - first)], leads[:, *np.triu_indices(last - first, 1)]]
    return np.hstack(columns)
