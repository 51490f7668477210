"""Statistical and spectral features side by side."""

from collections.abc import Sequence

from wearlab.datasets.recording import Channel
from wearlab.stages.features.channelwise import ChannelFeatures, Columns, Layout
from wearlab.stages.features.spectrum import DEFAULT_SPECTRAL, spectral_columns
from wearlab.stages.features.statistics import DEFAULT_STATISTICS, statistic_columns


class StatisticsAndSpectrum(ChannelFeatures):
    """Extract the features of `Statistics` and then of `Spectrum`, in one pass over the windows.

    Parameters
    ----------
    statistics : sequence of str, default=DEFAULT_STATISTICS
        The statistics to extract, as in the `names` of `Statistics` (`features=statistics`).
    spectrum : sequence of str, default=DEFAULT_SPECTRAL
        The spectral features to extract, as in the `names` of `Spectrum` (`features=spectrum`).
    band_edges_hz : sequence of float, optional
        Rising band edges, up to half the sampling rate. By default 0, and then octaves from 0.5 Hz up.
    magnitude : bool, default=False
        Add the magnitude of each three-axis sensor as a further channel.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def __init__(
        self,
        statistics: Sequence[str] = DEFAULT_STATISTICS,
        spectrum: Sequence[str] = DEFAULT_SPECTRAL,
        band_edges_hz: Sequence[float] | None = None,
        magnitude: bool = False,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.statistics = statistics
        self.spectrum = spectrum
        self.band_edges_hz = band_edges_hz
        self.magnitude = magnitude
        self.rate_hz = rate_hz
        self.channels = channels

    def _columns(self, layout: Layout) -> list[Columns]:
        return [
            *statistic_columns(self.statistics, layout),
            spectral_columns(self.spectrum, self.band_edges_hz, self.rate_hz, layout),
        ]
