"""The cycles of any repeating signal, found with its mean wave (Rebelo 2012, appendix)."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import fftconvolve, find_peaks

from wearlab.datasets.errors import unknown_name
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.resampling import bridge_gaps
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.segment.segmenter import Segmenter, Spans

Series = NDArray[np.float64]

_MIN_SPACING = 0.7  # periods between two cycles
_MIN_CORRELATION = 0.4  # of the median cycle's: a weaker match is a break between cycles
_MIN_PERIOD = 4
_FIRST_WINDOWS = 5


class Waves(Segmenter):
    """Cut a window of one period wherever the signal matches its own mean wave.

    Parameters
    ----------
    channel : str, optional
        Name of the channel in which to find cycles. By default, the one that repeats most clearly.
    period : int or str, optional
        Length of a cycle, in samples or as a time. By default it is estimated by autocorrelation.
    """

    def __init__(self, channel: str | None = None, period: Length | None = None, boundary: str = "inside"):
        self.channel = channel
        self.period = period
        self.boundary = boundary

    def spans(self, recording: Recording) -> Spans:
        names = [channel.name for channel in recording.channels]
        if self.channel is not None:
            if str(self.channel) not in names:
                raise unknown_name("segment.channel", str(self.channel), names)
            recording = recording.pick([names.index(str(self.channel))])
        given = 0 if self.period is None else to_samples(self.period, recording.rate_hz, "segment.period")
        if recording.n_samples < 2 * max(given, _MIN_PERIOD):
            return np.empty((0, 2), np.int64)
        samples = bridge_gaps(recording.read())
        periods, strengths = zip(*(_estimate_period(row) for row in samples), strict=True)
        row = int(np.argmax(strengths))
        period = given or periods[row]
        if period < _MIN_PERIOD:
            return np.empty((0, 2), np.int64)
        starts = _cycle_starts(samples[row] - samples[row].mean(), period)
        return np.column_stack([starts, starts + period])


def _estimate_period(series: Series) -> tuple[int, float]:
    """Estimate the fundamental period in samples, and how clearly the autocorrelation shows it."""
    if not np.ptp(series):
        return 0, 0.0
    centred = series - series.mean()
    lags = fftconvolve(centred, centred[::-1])[len(series) - 1 :][: 2 * len(series) // 3]
    lags /= lags[0]
    peaks = find_peaks(lags)[0]
    # The rise from the lowest point before: a drift or a change of level makes no such rise.
    rises = lags[peaks] - np.minimum.accumulate(lags)[peaks]
    if not len(peaks):
        return 0, 0.0
    peaks = peaks[rises >= 0.5 * rises.max()]
    # Multiples of the period are almost as high, so take the first peak that comes close to the highest.
    first = peaks[np.argmax(lags[peaks] >= lags[peaks].max() - 0.02 * rises.max())]
    return int(first + lags[first : first + first // 4 + 1].argmax()), float(rises.max())


def _cycle_starts(series: Series, period: int) -> NDArray[np.int64]:
    def mean_wave(starts: NDArray[np.int64]) -> Series:
        return np.asarray(series[starts[:, None] + np.arange(period)].mean(axis=0))

    # One window may fall in a break, so several are tried.
    firsts = np.linspace(0, len(series) - period, _FIRST_WINDOWS).astype(int)
    starts, _ = max(
        (_match_template(series, series[at : at + period]) for at in firsts), key=lambda match: match[1]
    )
    if len(starts):
        starts, _ = _match_template(series, mean_wave(starts))
    if len(starts):
        wave = mean_wave(starts)
        starts, _ = _match_template(series, np.roll(wave, -_rest_index(wave)))
    return starts


def _match_template(series: Series, wave: Series) -> tuple[NDArray[np.int64], float]:
    """Return the starts at which the wave fits best, and the sum of its correlations there."""
    period, wave = len(wave), wave - wave.mean()
    margin = period // 4  # so that a cycle at either end has a peak
    padded = np.pad(series, margin, mode="edge")
    sums, squares = (np.cumsum(np.r_[0, padded**power]) for power in (1, 2))
    spreads = squares[period:] - squares[:-period] - (sums[period:] - sums[:-period]) ** 2 / period
    norms = np.sqrt(np.maximum(spreads, 1e-6 * spreads.max()) * (wave @ wave))
    if not norms.all():
        return np.empty(0, np.int64), 0.0
    correlation = fftconvolve(padded, wave[::-1], "valid") / norms
    peaks = find_peaks(correlation, height=0, distance=_MIN_SPACING * period)[0]
    peaks = peaks[(peaks >= margin) & (peaks - margin + period <= len(series))]
    if len(peaks):
        peaks = peaks[correlation[peaks] >= _MIN_CORRELATION * np.median(correlation[peaks])]
    return (peaks - margin).astype(np.int64), float(correlation[peaks].sum())


def _rest_index(wave: Series) -> int:
    """Return the index at which the wave changes least: usually the rest between two movements."""
    slope = gaussian_filter1d(wave, len(wave) / 50, order=1, mode="wrap")
    return int(uniform_filter1d(slope**2, max(1, len(wave) // 5), mode="wrap").argmin())
