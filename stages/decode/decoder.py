"""The base class of decoders."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator

from wearlab.datasets.recording import Interval, Recording

WHOLE_METHODS = ("decode", "prepare", "frame_labels")
"""A subclass that overrides one of these inherits no `start_stream`."""


class Decoder(BaseEstimator):
    """Base class of the stages that turn an uncut recording into a timeline.

    A subclass implements `decode`, and `fit` if it learns. It reads the channels and the rate from each
    recording, and may override these class attributes.

    With `start_stream(source, lag_s) -> EventStream` it also runs live, and `predict` gives it a long
    recording in blocks. `source` gives the channels, the rate and the start. `lag_s` is how much later signal
    a decision may wait for, or None if the timeline must be that of `decode`.

    Attributes
    ----------
    learns : bool, default=True
        Whether it is fitted to training recordings.
    needs_labels : bool, default=True
        False if it can decode without being fitted, although it learns where there are labels.
    least_labels : int, default=2
        Minimum number of distinct labels, if it needs any.
    """

    learns: ClassVar[bool] = True
    needs_labels: ClassVar[bool] = True
    least_labels: ClassVar[int] = 2

    def prepare(self, recording: Recording) -> Recording:
        """Do the work that learns nothing, once for all folds. Preparing twice must equal preparing once."""
        return recording

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        return self

    def decode(self, recording: Recording) -> list[Interval]:
        """Return ordered, disjoint intervals on the source's clock. None covers time that has no signal."""
        raise NotImplementedError

    def predict(self, recordings: Sequence[Recording]) -> list[list[Interval]]:
        return [self.decode(recording) for recording in recordings]
