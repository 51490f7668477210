"""Filling in missing samples."""

from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.resampling import fill_short_gaps
from wearlab.stages.clean.streaming import GapFilling, Step
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Stateless


class FillGaps(Stateless):
    """Interpolates over gaps of up to `max_gap`. Longer ones stay NaN rather than being made up."""

    def __init__(self, max_gap: Length = "1s", rate_hz: float | None = None) -> None:
        self.max_gap = max_gap
        self.rate_hz = rate_hz

    def transform(self, samples: Samples) -> Samples:
        return fill_short_gaps(samples, to_samples(self.max_gap, self.rate_hz, "max_gap"))

    def start_stream(self) -> Step:
        return GapFilling(to_samples(self.max_gap, self.rate_hz, "max_gap"))
