"""What all decoders share: they turn a recording into a timeline."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator

from wearlab.datasets.recording import Interval, Recording


class Decoder(BaseEstimator):
    """A subclass gives `decode`, and `fit` if it learns. It reads channels and rate from each recording."""

    learns: ClassVar[bool] = True
    needs_labels: ClassVar[bool] = True
    """False if it can decode without being fitted, though it learns where there are labels."""
    least_labels: ClassVar[int] = 2
    """How many different labels it needs, if it needs any."""

    def prepare(self, recording: Recording) -> Recording:
        """The work that learns nothing, which a run does once. Doing it again must change nothing."""
        return recording

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        return self

    def decode(self, recording: Recording) -> list[Interval]:
        """Stretches in order and apart, on the source's clock. Time with no signal is in none of them."""
        raise NotImplementedError

    def predict(self, recordings: Sequence[Recording]) -> list[list[Interval]]:
        return [self.decode(each) for each in recordings]
