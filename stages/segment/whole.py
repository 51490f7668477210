"""Keep recordings whole, for datasets of short clips."""

import numpy as np

from wearlab.datasets.recording import Recording
from wearlab.stages.segment.segmenter import Segmenter, Spans


class Whole(Segmenter):
    """Treat each recording as one window or, if it has labelled intervals, each of those."""

    divisible = False

    def __init__(self, boundary: str = "inside") -> None:
        self.boundary = boundary

    def spans(self, recording: Recording) -> Spans:
        return np.array([[0, recording.n_samples]] if recording.n_samples else [], np.int64).reshape(-1, 2)
