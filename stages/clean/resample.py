"""Change the sampling rate."""

from wearlab.datasets.recording import LazySignal, Recording, Samples
from wearlab.datasets.signal.resampling import Resampled, resample
from wearlab.stages.clean.streaming import Step, resampling
from wearlab.stages.frequencies import to_hz
from wearlab.stages.protocol import Stateless


class Resample(Stateless):
    """Resample the signal with a windowed sinc, which prevents aliasing.

    Parameters
    ----------
    to_hz : float, default=50.0
        New sampling rate.
    rate_hz : float, optional
        Filled in by the runner.
    """

    def __init__(self, to_hz: float = 50.0, rate_hz: float | None = None) -> None:
        self.to_hz = to_hz
        self.rate_hz = rate_hz

    @property
    def output_rate_hz(self) -> float:
        return to_hz(self.to_hz, "to_hz")

    def transform(self, samples: Samples) -> Samples:
        return resample(samples, to_hz(self.rate_hz, "rate_hz"), self.output_rate_hz)

    def transform_lazily(self, recording: Recording) -> LazySignal:
        return Resampled(recording, self.output_rate_hz)

    def start_stream(self) -> Step:
        return resampling(to_hz(self.rate_hz, "rate_hz"), self.output_rate_hz)
