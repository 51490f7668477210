"""Features of each channel's periodogram. To add one, add a line to `SPECTRAL_FEATURES`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.block import Block, Values, ratio
from wearlab.stages.features.channelwise import ChannelFeatures, Columns, Layout, checked_names
from wearlab.stages.frequencies import to_hz
from wearlab.stages.protocol import Features, Windows

_LOWEST_OCTAVE_HZ = 0.5


class _Periodogram:
    """The one-sided power spectrum about the mean, scaled so that it adds up to the variance."""

    def __init__(self, block: Block, rate_hz: float, edges_hz: list[float]) -> None:
        n_samples = block.n_samples
        amplitudes = np.fft.rfft(block.centred)
        self.power = np.square(amplitudes.real) + np.square(amplitudes.imag)
        self.power *= 2 / n_samples**2
        self.power[..., 0] = 0
        if n_samples % 2 == 0:
            self.power[..., -1] /= 2  # the Nyquist bin has no mirror image
        self.total = block.variance
        self.frequencies_hz = np.arange(self.power.shape[-1]) * rate_hz / n_samples
        self.edges_hz = edges_hz

    @cached_property
    def shares(self) -> Windows:
        return ratio(self.power, self.total[..., None])

    @cached_property
    def centroid_hz(self) -> Values:
        return np.vecdot(self.shares, self.frequencies_hz)

    @cached_property
    def bands(self) -> list[Values]:
        """The power in each band `(low, high]`. A bin on an edge stays there despite rounding."""
        bins = np.searchsorted(self.frequencies_hz, np.multiply(self.edges_hz, 1 + 1e-9), side="right")
        return [np.einsum("wcf->wc", self.power[..., low:high]) for low, high in pairwise(bins)]


def _spread_hz(spectrum: _Periodogram) -> Values:
    mean_square = np.vecdot(spectrum.shares, np.square(spectrum.frequencies_hz))
    return np.sqrt(np.maximum(mean_square - np.square(spectrum.centroid_hz), 0))


def _median_hz(spectrum: _Periodogram) -> Values:
    return spectrum.frequencies_hz[(spectrum.shares.cumsum(axis=-1) >= 0.5).argmax(axis=-1)]


def _entropy(spectrum: _Periodogram) -> Values:
    nats = -np.vecdot(spectrum.shares, np.log(spectrum.shares + np.finfo(np.float64).tiny))
    return nats / np.log(max(2, len(spectrum.frequencies_hz) - 1))


SPECTRAL_FEATURES: dict[str, Callable[[_Periodogram], Values]] = {
    "dominant_hz": lambda spectrum: spectrum.frequencies_hz[spectrum.power.argmax(axis=-1)],
    "dominant_share": lambda spectrum: spectrum.shares.max(axis=-1),
    "centroid_hz": lambda spectrum: spectrum.centroid_hz,
    "spread_hz": _spread_hz,
    "median_hz": _median_hz,
    "entropy": _entropy,
}

_BAND_FEATURES: dict[str, Callable[[_Periodogram], list[Values]]] = {
    "band_power": lambda spectrum: spectrum.bands,
    "band_rms": lambda spectrum: [np.sqrt(band) for band in spectrum.bands],
    "band_share": lambda spectrum: [ratio(band, spectrum.total) for band in spectrum.bands],
}

DEFAULT_SPECTRAL = ("band_rms", "dominant_hz", "dominant_share", "centroid_hz", "spread_hz", "entropy")


class Spectrum(ChannelFeatures):
    """Extract features from each channel's periodogram.

    Parameters
    ----------
    names : sequence of str, default=DEFAULT_SPECTRAL
        Any of `SPECTRAL_FEATURES`, and "band_power", "band_rms" and "band_share", which give a column for
        each band.
    band_edges_hz : sequence of float, optional
        Rising band edges, up to half the sampling rate. By default 0, and then octaves from 0.5 Hz up.
    magnitude : bool, default=False
        Add the magnitude of each three-axis sensor as a further channel.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def __init__(
        self,
        names: Sequence[str] = DEFAULT_SPECTRAL,
        band_edges_hz: Sequence[float] | None = None,
        magnitude: bool = False,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.names = names
        self.band_edges_hz = band_edges_hz
        self.magnitude = magnitude
        self.rate_hz = rate_hz
        self.channels = channels

    def _columns(self, layout: Layout) -> list[Columns]:
        return [spectral_columns(self.names, self.band_edges_hz, self.rate_hz, layout)]


def spectral_columns(
    names: Sequence[str], band_edges_hz: Sequence[float] | None, rate_hz: float | None, layout: Layout
) -> Columns:
    chosen = checked_names(names, [*SPECTRAL_FEATURES, *_BAND_FEATURES], "spectral feature")
    rate = to_hz(rate_hz, "rate_hz")
    edges_hz = _octaves(rate / 2) if band_edges_hz is None else _check_edges(band_edges_hz, rate / 2)
    bands = [f"_{low:g}-{high:g}hz" for low, high in pairwise(edges_hz)]
    labels = [name + band for name in chosen for band in (bands if name in _BAND_FEATURES else [""])]

    def compute(block: Block) -> list[Features]:
        spectrum = _Periodogram(block, rate, edges_hz)
        arrays = []
        for name in chosen:
            if name in _BAND_FEATURES:
                arrays.extend(_BAND_FEATURES[name](spectrum))
            else:
                arrays.append(SPECTRAL_FEATURES[name](spectrum))
        return arrays

    return Columns([f"{row}__{label}" for label in labels for row in layout.names], compute)


def _octaves(nyquist_hz: float) -> list[float]:
    edges_hz, edge_hz = [0.0], _LOWEST_OCTAVE_HZ
    while edge_hz * 1.2 < nyquist_hz:  # a sliver at the top joins the band below
        edges_hz.append(edge_hz)
        edge_hz *= 2
    return [*edges_hz, nyquist_hz]


def _check_edges(given: Sequence[float], nyquist_hz: float) -> list[float]:
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else []
    edges_hz = [0.0 if edge == 0 else to_hz(edge, "band_edges_hz") for edge in listed]
    if len(edges_hz) < 2 or min(np.diff(edges_hz)) <= 0 or edges_hz[-1] > nyquist_hz:
        raise WearlabError(
            f"band_edges_hz={given} does not mark out bands of this signal.\n"
            f"List two or more rising frequencies, from 0 up to half the rate, {nyquist_hz:g} Hz."
        )
    return edges_hz
