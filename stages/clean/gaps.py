"""Fill short gaps in a signal."""

from wearlab.datasets.recording import LazySignal, Recording, Samples
from wearlab.datasets.signal.resampling import fill_short_gaps
from wearlab.stages.clean.lazy import InParts
from wearlab.stages.clean.streaming import GapFilling, Step
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Stateless


class FillGaps(Stateless):
    """Interpolate linearly across short gaps. Longer ones stay NaN rather than being made up.

    Parameters
    ----------
    max_gap : int or str, default="1s"
        Longest gap to fill, in samples or as a time.
    rate_hz : float, optional
        Filled in by the runner.
    """

    def __init__(self, max_gap: Length = "1s", rate_hz: float | None = None) -> None:
        self.max_gap = max_gap
        self.rate_hz = rate_hz

    def transform(self, samples: Samples) -> Samples:
        return fill_short_gaps(samples, to_samples(self.max_gap, self.rate_hz, "max_gap"))

    def transform_lazily(self, recording: Recording) -> LazySignal:
        reach = to_samples(self.max_gap, self.rate_hz, "max_gap")
        return InParts(recording, self.transform, reach, bridges=False)

    def start_stream(self) -> Step:
        return GapFilling(to_samples(self.max_gap, self.rate_hz, "max_gap"))
