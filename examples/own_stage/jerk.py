"""A features stage of your own."""

import numpy as np
from numpy.typing import NDArray

from wearlab.stages.protocol import Stateless


class Jerk(Stateless):
    """Extract each channel's mean, and percentiles of how fast it changes, per second.

    Parameters
    ----------
    percentiles : tuple of float, default=(50, 90)
        Percentiles of the absolute rate of change, from 0 to 100.
    rate_hz : float, optional
        Filled in by the runner, because it is left at None.
    """

    def __init__(self, percentiles: tuple[float, ...] = (50, 90), rate_hz: float | None = None) -> None:
        self.percentiles = percentiles
        self.rate_hz = rate_hz

    def transform(self, windows: NDArray[np.float64]) -> NDArray[np.float64]:
        speeds = np.abs(np.diff(windows, axis=2)) * self.rate_hz
        return np.hstack([windows.mean(axis=2), *np.percentile(speeds, self.percentiles, axis=2)])
