"""The 31 features of a three-axis sensor (Hajj Chehade 2012, table 4.3)."""

from collections.abc import Sequence

import numpy as np

from wearlab.datasets.recording import Channel
from wearlab.stages.features.block import Block, ratio
from wearlab.stages.features.channelwise import ChannelFeatures, Columns, Layout
from wearlab.stages.features.statistics import statistic_columns
from wearlab.stages.protocol import Features

_RANGE_DB = 120.0


class Sensor31(ChannelFeatures):
    """Extract eight features of each axis, six of the magnitude, and the correlation of x with y.

    A channel outside a three-axis sensor gets the eight of an axis. The sidelobe is the strongest spectral
    line other than DC.

    Parameters
    ----------
    rate_hz, channels : optional
        Filled in by the runner. Without a rate, the sidelobe's frequency is in cycles per sample.
    """

    magnitude = True

    def __init__(self, rate_hz: float | None = None, channels: Sequence[Channel] | None = None) -> None:
        self.rate_hz = rate_hz
        self.channels = channels

    def _columns(self, layout: Layout) -> list[Columns]:
        return [
            *statistic_columns(["std", "mean", "mean_abs", "max"], layout),
            Columns(
                [f"{row}__short_time_energy" for row in layout.names],
                lambda block: [block.mean_product(block.windows, block.windows)],
            ),
            _sidelobes(layout, self.rate_hz or 1.0),
            _xy_correlations(layout),
        ]


def _sidelobes(layout: Layout, rate_hz: float) -> Columns:
    axes = layout.names[: layout.n_channels]

    def compute(block: Block) -> list[Features]:
        power = np.square(np.abs(np.fft.rfft(block.centred)))
        sidelobe, dc = power.max(axis=-1), np.square(block.mean * block.n_samples)
        # The floor keeps the ratio finite for a constant channel, and for one without DC.
        floor = (dc + sidelobe) * 10 ** (-_RANGE_DB / 10) + np.finfo(float).tiny
        ratio_db = 10 * np.log10((dc + floor) / (sidelobe + floor))
        sidelobe_hz = power.argmax(axis=-1) * rate_hz / block.n_samples
        return [ratio(sidelobe, power.sum(axis=-1)), ratio_db[:, : len(axes)], sidelobe_hz[:, : len(axes)]]

    names = [f"{row}__energy_ratio" for row in layout.names]
    names += [f"{row}__{name}" for name in ("dc_to_sidelobe_db", "sidelobe_hz") for row in axes]
    return Columns(names, compute)


def _xy_correlations(layout: Layout) -> Columns:
    x, y = ([axes[axis] for axes in layout.sensors] for axis in (0, 1))

    def compute(block: Block) -> list[Features]:
        covariance = block.mean_product(block.centred[:, x], block.centred[:, y])
        return [ratio(covariance, block.std[:, x] * block.std[:, y])]

    names = [f"{layout.names[a]}~{layout.names[b]}__correlation" for a, b in zip(x, y, strict=True)]
    return Columns(names, compute)
