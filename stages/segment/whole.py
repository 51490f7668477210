"""No cutting, for datasets of short clips."""

import numpy as np

from wearlab.datasets.recording import Recording
from wearlab.stages.segment.segmenter import Segmenter, Spans


class Whole(Segmenter):
    """Each recording is one case; where it has several labelled stretches, each of those is."""

    divisible = False

    def spans(self, recording: Recording) -> Spans:
        return np.array([[0, recording.n_samples]] if recording.n_samples else [], np.int64).reshape(-1, 2)
