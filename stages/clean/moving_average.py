"""Smooth and downsample in one step (Sikder 2017, section 3.3.2)."""

import numpy as np

from wearlab.datasets.recording import LazySignal, Recording, Samples
from wearlab.stages.clean.lazy import InParts
from wearlab.stages.clean.streaming import Step, moving_window
from wearlab.stages.frequencies import to_hz
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Stateless


class MovingAverage(Stateless):
    """Give one sample for each whole hop: the mean of the window that is centred on that hop.

    Centring adds no delay. Windows are shorter at the ends, and one with a missing sample gives NaN.

    Parameters
    ----------
    window : int or str, default="400ms"
        Length to average, in samples or as a time.
    hop : int or str, default="200ms"
        Step between output samples, in samples or as a time. It sets `output_rate_hz`.
    rate_hz : float, optional
        Filled in by the runner.
    """

    def __init__(self, window: Length = "400ms", hop: Length = "200ms", rate_hz: float | None = None) -> None:
        self.window = window
        self.hop = hop
        self.rate_hz = rate_hz

    @property
    def output_rate_hz(self) -> float:
        return to_hz(self.rate_hz, "rate_hz") / to_samples(self.hop, self.rate_hz, "hop")

    def transform(self, samples: Samples) -> Samples:
        window = to_samples(self.window, self.rate_hz, "window")
        hop = to_samples(self.hop, self.rate_hz, "hop")
        n_samples = samples.shape[-1]
        starts = np.arange(n_samples // hop) * hop - (window - hop) // 2
        starts, stops = np.clip([starts, starts + window], 0, n_samples)

        def sums(values: Samples) -> Samples:
            running = np.insert(values.cumsum(axis=-1), 0, 0, axis=-1)
            return running[..., stops] - running[..., starts]

        missing = ~np.isfinite(samples)
        means = sums(np.where(missing, 0.0, samples)) / (stops - starts)
        return np.where(sums(missing.astype(float)) > 0, np.nan, means)

    def transform_lazily(self, recording: Recording) -> LazySignal:
        return InParts(recording, self.transform, *self._reach_and_hop(), bridges=False)

    def start_stream(self) -> Step:
        rate_hz = to_hz(self.rate_hz, "rate_hz")
        return moving_window(self.transform, rate_hz, *self._reach_and_hop(), bridges=False)

    def _reach_and_hop(self) -> tuple[int, int]:
        window = to_samples(self.window, self.rate_hz, "window")
        hop = to_samples(self.hop, self.rate_hz, "hop")
        return max(0, window - hop + 1) // 2, hop
