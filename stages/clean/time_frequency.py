"""The STFT filter and the Morlet envelope of EMG (Sikder 2017, 5.3.1)."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Samples
from wearlab.stages.clean.filters import filter_channels
from wearlab.stages.frequencies import to_hz
from wearlab.stages.protocol import Stateless

_HOP_S = 0.25
_EDGE = 0.25  # of low_hz: the width of the band's slopes. A sharp edge would ring before each burst.
_MAINS_CYCLES_S = 0.5  # a whole number of them, at 50 Hz and at 60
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
    """Keeps what lies between `low_hz` and `high_hz`, less any steady hum, whatever the mains."""

    def transform(self, samples: Samples) -> Samples:
        band = checked_band(self.low_hz, self.high_hz, self.rate_hz)
        return filter_channels(lambda rows: stft_filter(rows, *band), samples, self.kinds, self.channels)


class MorletEnvelope(_Band):
    """The amplitude under a Morlet wavelet whose gain is about one half at `low_hz` and at `high_hz`."""

    def transform(self, samples: Samples) -> Samples:
        band = checked_band(self.low_hz, self.high_hz, self.rate_hz)
        return filter_channels(lambda rows: morlet_envelope(rows, *band), samples, self.kinds, self.channels)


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
    """Finite rows, filtered in half-overlapping Hann frames, which add up to the signal again."""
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
        spectra[:, hum] -= _steady_part(spectra[:, hum], steady[hum])
        spectra *= gain
        frames = fft.irfft(spectra, overwrite_x=True)
        filtered[:] = (frames[1:, :hop] + frames[:-1, hop:]).ravel()[:n_samples]
    return result


def _steady_part(lines: NDArray[np.complex128], usual: Samples) -> NDArray[np.complex128]:
    """Each bin's hum, foretold by the quieter frames nearby. A notch would smear a burst over its frame."""
    from scipy.ndimage import convolve1d

    weights = (usual / np.maximum(np.abs(lines), usual)) ** 4
    weighted = lines * weights
    turn = np.angle((weighted[1:] * weighted[:-1].conj()).sum(axis=0))
    phase = np.exp(1j * turn * np.arange(len(lines))[:, None])
    total, weight = (convolve1d(each, _HUM_MEMORY, axis=0) for each in (weighted / phase, weights))
    hum = phase * total / weight.clip(np.finfo(float).tiny)
    return hum * usual / np.maximum(np.abs(hum), usual)


def morlet_envelope(rows: Samples, low_hz: float, high_hz: float, rate_hz: float, step: int = 1) -> Samples:
    """The envelope of finite rows at every `step`-th sample."""
    spread_s = np.sqrt(2 * np.log(2)) / (np.pi * (high_hz - low_hz))
    reach = int(np.ceil(4 * spread_s * rate_hz))
    times_s = np.arange(-reach, reach + 1) / rate_hz
    bell = np.exp(-0.5 * (times_s / spread_s) ** 2)
    wave = np.exp(1j * np.pi * (low_hz + high_hz) * times_s)
    wavelet = 2 * bell / bell.sum() * (wave - np.average(wave, weights=bell))  # blind to an offset
    parts = np.column_stack([wavelet.real, wavelet.imag])
    result = np.empty((len(rows), -(-rows.shape[1] // step)))
    for row, envelope in zip(rows, result, strict=True):
        windows = sliding_window_view(np.pad(row, reach, mode="reflect"), len(parts))[::step]
        for start in range(0, len(windows), 4096):  # a block stays in the cache
            block = np.ascontiguousarray(windows[start : start + 4096]) @ parts
            envelope[start : start + 4096] = np.abs(block.view(np.complex128)[:, 0])
    return result
