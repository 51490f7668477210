"""What all detectors share: their events, and which labelled stretches count as true ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator

from wearlab.datasets.recording import Interval, Recording
from wearlab.datasets.selection import folded


@dataclass(frozen=True)
class Event:
    """`[start_s, end_s)` on the source's clock, which begins at `recording.offset_s`."""

    start_s: float
    end_s: float
    label: str
    margin: float = 0.0
    """How far its score is above the threshold. Below zero it is a near miss, and not detected."""
    first_channel: str = ""


class Detector(BaseEstimator):
    """A subclass gives `scan`, and `fit` if it learns. It reads channels and rate from each recording.

    It may also have `prepare(recording) -> Recording`, for work that learns nothing: a run then does that
    once for all folds. Preparing a prepared recording must change nothing.
    """

    finds: ClassVar[str]
    """What it looks for, such as "fall"."""
    learns: ClassVar[bool] = False
    names_kinds: ClassVar[bool] = False
    """Whether its events carry the labels that it was trained on, in place of `finds`."""
    names_channel: ClassVar[bool] = False
    """Whether its events say in which channel they began."""
    learns_from_events: ClassVar[bool] = True
    """False if it learns only what is normal: the true events are then all kept for the test."""

    positives: Sequence[str] | None = None
    """The labels of true events. By default `finds`, any that begins with that word, and its category."""
    negative_stretch_s: float | None = None
    """Score a trial with no event as stretches of this length, each a negative of its own."""

    def is_event(self, interval: Interval) -> bool:
        label = folded(interval.label)
        if self.positives is not None:
            named = [self.positives] if isinstance(self.positives, str | int) else self.positives
            return label in map(folded, named)
        return interval.category == self.finds or bool(re.match(rf"{self.finds}s?(?![^\W\d_])", label))

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        return self

    def scan(self, recording: Recording) -> list[Event]:
        """The events in order of time, with the near misses that a lower threshold would detect."""
        raise NotImplementedError

    def predict(self, recordings: Sequence[Recording]) -> list[list[Event]]:
        """Each recording's detected events."""
        return [[event for event in self.scan(each) if event.margin >= 0] for each in recordings]
