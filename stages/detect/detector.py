"""The base class of detectors, and the events that they find."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator

from wearlab.datasets.recording import Interval, Recording
from wearlab.datasets.selection import folded


@dataclass(frozen=True)
class Event:
    """A detected event, or a near miss.

    Parameters
    ----------
    start_s, end_s : float
        The interval `[start_s, end_s)`, on the source's clock, which begins at `recording.offset_s`.
    label : str
        The kind of event.
    margin : float, default=0.0
        How far its score is above the threshold. Below zero it is a near miss, and not detected.
    first_channel : str, default=""
        The channel in which it began, if that is known.
    """

    start_s: float
    end_s: float
    label: str
    margin: float = 0.0
    first_channel: str = ""


@dataclass(frozen=True)
class Reach:
    """How much signal a detector needs around an event, so that it can run live or block by block.

    Parameters
    ----------
    back_s : float
        An event depends on no sample earlier than this before its start. If `scan` finds an event only
        once it is over, add the length of the longest.
    ahead_s : float
        Nor on any later than this after its end. This is the delay of a live alarm.
    grid_s : float, default=1.0
        The buffer begins a multiple of this after the signal does. A detector that works in frames gives
        their hop.
    bridges_gaps : bool, default=False
        Whether it interpolates across missing samples, and so needs both ends of a gap.
    open_ended : bool, default=False
        Whether an event can go on for any time, and is sure to have begun `ahead_s` after its start.
    is_exact : bool, default=True
        False if signal beyond the reach has some effect, as through a threshold that adapts. Live events may
        then differ from those of `predict`, which gives the detector the whole recording.
    """

    back_s: float
    ahead_s: float
    grid_s: float = 1.0
    bridges_gaps: bool = False
    open_ended: bool = False
    is_exact: bool = True


class Detector(BaseEstimator):
    """Base class of the stages that scan a whole recording for events.

    A subclass implements `scan`, and `fit` if it learns. It reads the channels and the rate from each
    recording, and declares itself in the class attributes below. It may also have
    `prepare(recording) -> Recording` for work that learns nothing, which a run then does once for all folds.
    Preparing twice must equal preparing once.

    With `reach(rate_hz) -> Reach` it also runs live, and `predict` gives it a long recording in blocks. That
    method raises `WearlabError` with the reason if these settings need the whole recording.

    Parameters
    ----------
    positives : sequence of str, optional
        Labels of true events. By default, an interval is one if its label begins with the word for what the
        detector `finds`, such as "fall", or if that word is its category.
    negative_stretch_s : float, optional
        Score a trial that has no event as segments of this many seconds, each a negative of its own.

    Attributes
    ----------
    finds : str
        What it looks for, such as "fall".
    learns : bool, default=False
        Whether it is fitted to training recordings.
    names_kinds : bool, default=False
        Whether its events carry their own labels, such as those that it was trained on, in place of `finds`.
    names_channel : bool, default=False
        Whether its events say in which channel they began.
    learns_from_events : bool, default=True
        False if it learns only what is normal. The true events are then all kept for the test.
    """

    finds: ClassVar[str]
    learns: ClassVar[bool] = False
    names_kinds: ClassVar[bool] = False
    names_channel: ClassVar[bool] = False
    learns_from_events: ClassVar[bool] = True

    positives: Sequence[str] | None = None
    negative_stretch_s: float | None = None

    def is_event(self, interval: Interval) -> bool:
        """Return whether a labelled interval is a true event."""
        label = folded(interval.label)
        if self.positives is not None:
            named = [self.positives] if isinstance(self.positives, str | int) else self.positives
            return label in map(folded, named)
        return interval.category == self.finds or bool(re.match(rf"{self.finds}s?(?![^\W\d_])", label))

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        return self

    def scan(self, recording: Recording) -> list[Event]:
        """Return the events in order of time, with the near misses that a lower threshold would detect."""
        raise NotImplementedError

    def scan_so_far(self, excerpt: Recording, reach: Reach) -> tuple[list[Event], float]:
        """Scan a prepared signal that goes on. Also return a time: the events that end by it are final."""
        return self.scan(excerpt), excerpt.end_s - reach.ahead_s

    def predict(self, recordings: Sequence[Recording]) -> list[list[Event]]:
        """Return each recording's detected events, without the near misses."""
        return [[event for event in self.scan(recording) if event.margin >= 0] for recording in recordings]
