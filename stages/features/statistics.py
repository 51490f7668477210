"""Statistics of each channel in a window. To add one, add a line to `STATISTICS`."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.block import Block, Values, ratio
from wearlab.stages.features.channelwise import ChannelFeatures, Columns, Layout, checked_names
from wearlab.stages.protocol import Features, Windows


def _kurtosis(block: Block) -> Values:
    variance_squared = np.square(block.variance)
    return ratio(block.mean_product(block.squares, block.squares) - 3 * variance_squared, variance_squared)


def _crossing_rate(windows: Windows) -> Values:
    below = windows < 0
    crossings = (below[..., 1:] != below[..., :-1]).sum(axis=-1, dtype=np.int32)
    return crossings / max(1, windows.shape[-1] - 1)


def _mean_abs(windows: Windows) -> Values:
    return np.einsum("wcs->wc", np.abs(windows)) / max(1, windows.shape[-1])


STATISTICS: dict[str, Callable[[Block], Values]] = {
    "mean": lambda block: block.mean,
    "std": lambda block: block.std,
    "variance": lambda block: block.variance,
    "min": lambda block: block.minimum,
    "max": lambda block: block.maximum,
    "peak_to_peak": lambda block: block.maximum - block.minimum,
    "rms": lambda block: np.sqrt(block.variance + np.square(block.mean)),
    "mean_abs": lambda block: _mean_abs(block.windows),
    "median": lambda block: block.quantile(0.5),
    "p10": lambda block: block.quantile(0.1),
    "p25": lambda block: block.quantile(0.25),
    "p75": lambda block: block.quantile(0.75),
    "p90": lambda block: block.quantile(0.9),
    "iqr": lambda block: block.quantile(0.75) - block.quantile(0.25),
    "skew": lambda block: ratio(block.mean_product(block.squares, block.centred), block.variance * block.std),
    "kurtosis": _kurtosis,
    "zero_crossing_rate": lambda block: _crossing_rate(block.windows),
    "mean_crossing_rate": lambda block: _crossing_rate(block.centred),
    "mean_abs_difference": lambda block: _mean_abs(np.diff(block.windows)),
}

DEFAULT_STATISTICS = (
    *("mean", "std", "min", "max", "median", "p10", "p90", "iqr", "skew", "kurtosis"),
    *("mean_crossing_rate", "mean_abs_difference", "correlation"),
)


class Statistics(ChannelFeatures):
    """Extract statistics from each channel.

    Parameters
    ----------
    names : sequence of str, default=DEFAULT_STATISTICS
        Any of `STATISTICS`, and "correlation": between each sensor's axes or, if no sensor has several,
        between all channels.
    magnitude : bool, default=False
        Add the magnitude of each three-axis sensor as a further channel.
    channels : sequence of Channel, optional
        Filled in by the runner.
    """

    def __init__(
        self,
        names: Sequence[str] = DEFAULT_STATISTICS,
        magnitude: bool = False,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.names = names
        self.magnitude = magnitude
        self.channels = channels

    def _columns(self, layout: Layout) -> list[Columns]:
        return statistic_columns(self.names, layout)


def statistic_columns(names: Sequence[str], layout: Layout) -> list[Columns]:
    chosen = checked_names(names, [*STATISTICS, "correlation"], "statistic")
    if chosen == ["correlation"] and layout.n_channels < 2:
        raise WearlabError("A correlation needs two channels, and there is one.\nAdd another statistic.")
    return [_correlations(layout) if name == "correlation" else _per_channel(name, layout) for name in chosen]


def _per_channel(name: str, layout: Layout) -> Columns:
    return Columns([f"{row}__{name}" for row in layout.names], lambda block: [STATISTICS[name](block)])


def _correlations(layout: Layout) -> Columns:
    groups = layout.sensors or [list(range(layout.n_channels))]
    pairs = [pair for axes in groups for pair in combinations(axes, 2)]
    left, right = np.array(pairs, dtype=np.intp).reshape(-1, 2).T

    def compute(block: Block) -> list[Features]:
        if layout.sensors:
            covariance = block.mean_product(block.centred[:, left], block.centred[:, right])
        else:  # Copying the rows of every pair would take memory quadratic in the number of channels.
            covariance = (block.centred @ block.centred.mT)[:, left, right] / block.n_samples
        return [ratio(covariance, block.std[:, left] * block.std[:, right])]

    return Columns([f"{layout.names[a]}~{layout.names[b]}__correlation" for a, b in pairs], compute)
