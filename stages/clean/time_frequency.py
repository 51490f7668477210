"""The STFT filter and the Morlet envelope of EMG (Sikder 2017, 5.3.1).

SciPy's `ShortTimeFFT` is several times slower and cannot pad with mains cycles; SciPy has dropped `morlet`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, LazySignal, Recording, Samples
from wearlab.stages.clean.filters import filter_channels
from wearlab.stages.clean.lazy import InParts
from wearlab.stages.frequencies import to_hz
from wearlab.stages.protocol import Stateless

_HOP_S = 0.25
_EDGE = 0.25  # of low_hz: the width of the band's slopes. A sharp edge would ring before each burst.
_MAINS_CYCLES_S = 0.5  # a whole number of cycles, at 50 Hz and at 60
_HUM_RATIO = 2.0  # how far a steady line stands above the bins around it
_HUM_NEIGHBOURS = 15
_FRAMES_FOR_HUM = 128
_HUM_MEMORY = np.hanning(11)  # in frames: short enough to follow the mains as it drifts


class _Band(Stateless):
    def __init__(
        self,
        low_hz: float = 74,
        high_hz: float = 194,
        kinds: Sequence[str] | None = None,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.low_hz = low_hz
        self.high_hz = high_hz
        self.kinds = kinds
        self.rate_hz = rate_hz
        self.channels = channels


class StftFilter(_Band):
    """A band-pass filter in the short-time Fourier domain that also removes steady hum of any frequency.

    Parameters
    ----------
    low_hz, high_hz : float, default=74 and 194
        Edges of the pass band. Both must be below half the sampling rate.
    kinds : sequence of str, optional
        Kinds of channel to filter, such as "emg". By default, all.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def transform(self, samples: Samples) -> Samples:
        band = checked_band(self.low_hz, self.high_hz, self.rate_hz)
        return filter_channels(lambda rows: stft_filter(rows, *band), samples, self.kinds, self.channels)


class MorletEnvelope(_Band):
    """Replace a signal by its envelope: the magnitude of its convolution with a Morlet wavelet.

    Parameters
    ----------
    low_hz, high_hz : float, default=74 and 194
        Frequencies at which the wavelet's gain is about one half. Both must be below half the sampling rate.
    kinds : sequence of str, optional
        Kinds of channel to replace, such as "emg". By default, all.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def transform(self, samples: Samples) -> Samples:
        band = checked_band(self.low_hz, self.high_hz, self.rate_hz)
        return filter_channels(lambda rows: morlet_envelope(rows, *band), samples, self.kinds, self.channels)

    def transform_lazily(self, recording: Recording) -> LazySignal:
        _, reach = _morlet_extent(*checked_band(self.low_hz, self.high_hz, self.rate_hz))
        return InParts(recording, self.transform, reach)


def checked_band(low_hz: object, high_hz: object, rate_hz: object) -> tuple[float, float, float]:
    low, high, rate = to_hz(low_hz, "low_hz"), to_hz(high_hz, "high_hz"), to_hz(rate_hz, "rate_hz")
    if low >= high:
        raise WearlabError(
            f"No frequency lies between low_hz={low:g} and high_hz={high:g}.\nMake low_hz the smaller."
        )
    if high >= rate / 2:
        raise WearlabError(
            f"high_hz={high:g} is too high for a signal sampled at {rate:g} Hz.\n"
            f"Choose a cutoff below half that rate, {rate / 2:g} Hz."
        )
    return low, high, rate


def stft_filter(rows: Samples, low_hz: float, high_hz: float, rate_hz: float) -> Samples:
    """Filter finite rows in half-overlapping Hann frames, and rebuild them by overlap-add."""
    from scipy import fft
    from scipy.ndimage import median_filter

    hop = fft.next_fast_len(max(1, round(_HOP_S * rate_hz)), real=True)
    taper = np.hanning(2 * hop + 1)[:-1]
    frequencies = fft.rfftfreq(2 * hop, 1 / rate_hz)
    outside = np.maximum(low_hz - frequencies, frequencies - high_hz) / (_EDGE * low_hz)
    gain = (1 + np.cos(np.pi * outside.clip(0, 1))) / 2
    n_samples, cycle = rows.shape[1], max(1, round(_MAINS_CYCLES_S * rate_hz))
    result = np.empty(rows.shape)
    for row, filtered in zip(rows, result, strict=True):
        # Repeating whole cycles of the mains carries the hum on in phase, as a mirror image would not.
        before, after = (
            np.resize(row[:cycle][::-1], hop)[::-1],
            np.resize(row[-cycle:], hop + -n_samples % hop),
        )
        padded = np.concatenate([before, row, after]) - row[0]
        spectra = fft.rfft(sliding_window_view(padded, 2 * hop)[::hop] * taper)
        steady = np.median(np.abs(spectra[:: 1 + len(spectra) // _FRAMES_FOR_HUM]), axis=0)
        hum = (steady > _HUM_RATIO * median_filter(steady, _HUM_NEIGHBOURS)) & (gain > 0)
        spectra[:, hum] -= _estimate_hum(spectra[:, hum], steady[hum])
        spectra *= gain
        frames = fft.irfft(spectra, overwrite_x=True)
        filtered[:] = (frames[1:, :hop] + frames[:-1, hop:]).ravel()[:n_samples]
    return result


def _estimate_hum(lines: NDArray[np.complex128], usual: Samples) -> NDArray[np.complex128]:
    """Estimate each bin's hum from the quieter frames nearby. A notch would smear a burst over its frame."""
    from scipy.ndimage import convolve1d

    weights = (usual / np.maximum(np.abs(lines), usual)) ** 4
    weighted = lines * weights
    phase_step = np.angle((weighted[1:] * weighted[:-1].conj()).sum(axis=0))
    phase = np.exp(1j * phase_step * np.arange(len(lines))[:, None])
    total, weight = (convolve1d(series, _HUM_MEMORY, axis=0) for series in (weighted / phase, weights))
    hum = phase * total / weight.clip(np.finfo(float).tiny)
    return hum * usual / np.maximum(np.abs(hum), usual)


def morlet_envelope(rows: Samples, low_hz: float, high_hz: float, rate_hz: float, step: int = 1) -> Samples:
    """Return the envelope of finite rows at every `step`-th sample."""
    spread_s, reach = _morlet_extent(low_hz, high_hz, rate_hz)
    times_s = np.arange(-reach, reach + 1) / rate_hz
    bell = np.exp(-0.5 * (times_s / spread_s) ** 2)
    wave = np.exp(1j * np.pi * (low_hz + high_hz) * times_s)
    wavelet = 2 * bell / bell.sum() * (wave - np.average(wave, weights=bell))  # so an offset gives 0
    parts = np.column_stack([wavelet.real, wavelet.imag])
    result = np.empty((len(rows), -(-rows.shape[1] // step)))
    for row, envelope in zip(rows, result, strict=True):
        windows = sliding_window_view(np.pad(row, reach, mode="reflect"), len(parts))[::step]
        for start in range(0, len(windows), 4096):  # a block stays in the cache
            block = np.ascontiguousarray(windows[start : start + 4096]) @ parts
            envelope[start : start + 4096] = np.abs(block.view(np.complex128)[:, 0])
    return result


def _morlet_extent(low_hz: float, high_hz: float, rate_hz: float) -> tuple[float, int]:
    """Return the standard deviation of the wavelet's bell in seconds, and its samples on each side."""
    spread_s = np.sqrt(2 * np.log(2)) / (np.pi * (high_hz - low_hz))
    return spread_s, int(np.ceil(4 * spread_s * rate_hz))
