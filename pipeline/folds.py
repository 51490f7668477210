"""What a cross-validation is made of. `evaluation/` has the protocols, and `inner_folds` the nested ones."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearlab.datasets.recording import Interval, Recording

SeriesKey = tuple[str, str, str]
"""A subject, a sensor placement and a class."""


@dataclass(frozen=True)
class Fold:
    """One split. Each side holds whole recordings or parts of them, never windows."""

    name: str
    train: list[Recording]
    test: list[Recording]


@dataclass(frozen=True)
class Cutting:
    """Where a split within one subject may cut a recording.

    Parameters
    ----------
    keeps_whole : callable
        Says of a labelled interval whether all of it must stay on one side, as a fall must.
    by_time : bool, default=False
        Cut continuous recordings by the clock, not class by class, for methods that scan a timeline.
    """

    keeps_whole: Callable[[Interval], bool] = lambda interval: False
    by_time: bool = False

    def series(self, recordings: Sequence[Recording]) -> dict[SeriesKey, list[Recording]]:
        """Group the labelled intervals by subject, placement and class, in the order of recording."""
        series = defaultdict(list)
        for recording in recordings:
            origin = recording.subject, recording.placement
            if self.by_time and recording.timed_labels:
                series[*origin, ""].append(recording)
                continue
            for interval in recording.intervals:
                segment = replace(recording, intervals=(interval,)).cut(*recording.span(interval))
                series[*origin, interval.label].append(segment)
        return series

    def consecutive_parts(
        self, recordings: Sequence[Recording], n_parts: int
    ) -> dict[SeriesKey, list[list[Recording]]]:
        """Divide each series into `n_parts` in order of time: equally long ones, where it may be cut."""
        parts = {}
        for (subject, placement, label), series in self.series(recordings).items():
            stays_whole = label and any(map(self.keeps_whole, series[0].intervals))
            parts[subject, placement, label] = (_by_count if stays_whole else _by_samples)(series, n_parts)
        return parts


class Evaluation:
    """The base class of cross-validation protocols. A subclass implements `split`.

    Attributes
    ----------
    subjects_apart : bool
        Whether no subject is on both sides of a fold. Inner folds follow it.
    spatial : bool
        Whether it splits images by area, and not signals by subject or time.
    leak : str
        How a paper's protocol breaks the rules for honest scores. Only an experiment may use such a one.
    """

    subjects_apart: bool = True
    spatial: bool = False
    leak: str = ""

    def __init_subclass__(cls) -> None:
        if "split" in vars(cls) and "protocol" not in vars(cls):  # its parent's words would not be true of it
            cls.protocol = vars(Evaluation)["protocol"]  # type: ignore[method-assign]

    @property
    def protocol(self) -> str:
        """How it splits, as words that follow "evaluated by" in the report. Empty if nothing is trained."""
        sides = "no subject on both sides" if self.subjects_apart else "the same subjects on both sides"
        return f"the protocol {type(self).__name__}, with {sides}"

    @property
    def question(self) -> str:
        """Whom or what the score speaks for."""
        return "a new person" if self.subjects_apart else "the same person, later"

    @property
    def cautions(self) -> list[str]:
        """What the report says of the limits of this protocol's scores."""
        leaks = "This test leaks: it uses data that trained the method, so the score is too high."
        same_people = (
            "The people tested also gave the training data, often in the same wearing of the sensor. "
            "Expect less on another day, and on a new person."
        )
        return [leaks] * bool(self.leak) + [same_people] * (not self.subjects_apart)

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        """Return the folds. A part that is the same object in several of them is prepared only once."""
        raise NotImplementedError

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        """Return the recordings that are tested when the method trains on nothing."""
        return recordings


def subjects_of(recordings: Sequence[Recording]) -> list[str]:
    return list(dict.fromkeys(recording.subject for recording in recordings))


def _by_count(series: list[Recording], n_parts: int) -> list[list[Recording]]:
    return [[series[index] for index in part] for part in np.array_split(np.arange(len(series)), n_parts)]


def _by_samples(series: list[Recording], n_parts: int) -> list[list[Recording]]:
    edges = np.cumsum([0] + [segment.n_samples for segment in series])
    cuts = edges[-1] * np.arange(n_parts + 1) // n_parts
    parts: list[list[Recording]] = [[] for _ in range(n_parts)]
    for segment, first in zip(series, edges, strict=False):
        own_cuts = (cuts - first).clip(0, segment.n_samples).tolist()
        for part, start, stop in zip(parts, own_cuts, own_cuts[1:], strict=False):
            if stop > start:
                part.append(segment.cut(start, stop))
    return parts
