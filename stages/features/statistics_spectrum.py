"""Statistical and spectral features side by side."""

from collections.abc import Sequence

from wearlab.datasets.recording import Channel
from wearlab.stages.features.channelwise import ChannelFeatures, Columns, Layout
from wearlab.stages.features.spectrum import DEFAULT_SPECTRAL, spectral_columns
from wearlab.stages.features.statistics import DEFAULT_STATISTICS, statistic_columns


class StatisticsAndSpectrum(ChannelFeatures):
    """The columns of `Statistics` and then of `Spectrum`, from one pass over the windows."""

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
