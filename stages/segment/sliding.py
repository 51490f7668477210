"""Sliding windows of a fixed length."""

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.segment.segmenter import Segmenter, Spans


class SlidingWindows(Segmenter):
    """Cut windows of a fixed length at even steps.

    Parameters
    ----------
    window : int or str, default="3s"
        Window length, in samples or as a time.
    hop : int or str, optional
        Step from one window's start to the next, in samples or as a time. It overrides `overlap`.
    overlap : float, default=0.5
        Fraction of its samples that a window shares with the next, from 0 to below 1.
    """

    def __init__(
        self, window: Length = "3s", hop: Length | None = None, overlap: float = 0.5, boundary: str = "inside"
    ) -> None:
        self.window = window
        self.hop = hop
        self.overlap = overlap
        self.boundary = boundary

    def lengths(self, rate_hz: float) -> tuple[int, int]:
        """Return the window and the hop, in samples."""
        window = to_samples(self.window, rate_hz, "segment.window")
        if self.hop is not None:
            return window, to_samples(self.hop, rate_hz, "segment.hop")
        if not isinstance(self.overlap, int | float) or not 0 <= self.overlap < 1:
            raise WearlabError(
                f"segment.overlap={self.overlap} is not a fraction from 0 to below 1.\nFor 50%, write 0.5."
            )
        return window, max(1, round(window * (1 - self.overlap)))

    def spans(self, recording: Recording) -> Spans:
        window, hop = self.lengths(recording.rate_hz)
        if window > recording.n_samples:
            return np.empty((0, 2), np.int64)
        starts = np.arange(0, recording.n_samples - window + 1, min(hop, recording.n_samples))
        return np.column_stack([starts, starts + window])
