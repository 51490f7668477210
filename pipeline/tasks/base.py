"""What the runner asks of a kind of method."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.notes import seconds_text
from wearlab.datasets.progress import Advance, advancing
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.dead import merged
from wearlab.datasets.signal.harmonize import match_channels
from wearlab.pipeline.config.objects import object_hash
from wearlab.pipeline.folds import Cutting, Evaluation, Fold
from wearlab.pipeline.method import Method, Stages, blamed_on
from wearlab.pipeline.metrics.classification import Metrics, confusion
from wearlab.pipeline.reporting.description import describe_signals
from wearlab.pipeline.reporting.html.sections import ReportContent
from wearlab.pipeline.results.result import Result, Tables
from wearlab.pipeline.tasks.cleaning import clean
from wearlab.stages.live import EventStream

Prepared = TypeVar("Prepared")
T = TypeVar("T")

_BLOCK_VALUES = 2**21

PREDICTION_COLUMNS = ["subject", "recording", "start_s", "end_s", "fold", "truth", "prediction", "confidence"]


@dataclass
class Outcome:
    """What testing one fold gave."""

    tables: Tables
    """Each has a `subject` column, and rows that can be pooled over folds."""
    details: dict[str, Any] = field(default_factory=dict)
    """What the fold chose or learned, as plain JSON values."""
    for_plots: Any = None
    """The first fold's value reaches `Task.finish`. Only arrays, tables and plain data can be resumed."""


@dataclass
class Task(Generic[Prepared]):
    """How one kind of method is prepared, fitted, scored and reported. `registry.py` lists the subclasses.

    A task is sent to worker processes, so it holds the method and no data.
    """

    method: Method
    subjects_apart: bool = True

    slot: ClassVar[str]
    """The slot that its methods fill."""
    ranked_by: ClassVar[tuple[str, ...]]
    """The first of these metrics that a run has is its score. Higher is better, but for false alarms."""
    question: ClassVar[str] = ""
    """What it is tested on, where the evaluation cannot say."""
    data: ClassVar[str] = "signals over time"
    """The kind of data that it reads, as messages name it."""
    advice: ClassVar[str] = ""
    """What to tell a user who gives data that this task `owns` to another task."""
    why_unsavable: ClassVar[str] = ""
    """The error of `wearlab train`, for a task that has no `fit` and `predict` for new recordings."""

    @classmethod
    def accepts(cls, method: Method) -> bool:
        return cls.slot in method.stages

    @classmethod
    def owns(cls, recording: Recording) -> bool:
        """Whether this is a kind of data that no other task can read."""
        return False

    @property
    def learns(self) -> bool:
        """Whether the method is trained. One that is not needs no split."""
        raise NotImplementedError

    def selecting(self, dataset: Dataset) -> Dataset:
        """Return the dataset to load, for a kind of method that needs more than `dataset.labels` names."""
        return dataset

    def set_up(self, recordings: Sequence[Recording]) -> None:
        """Tell the stages their channels and rate, and refuse data that the method cannot use."""
        self.method = self.method.for_signal(recordings[0].channels, recordings[0].rate_hz)

    def unscored(self, recordings: Sequence[Recording]) -> list[str]:
        """Say what part of the whole data this kind of method does not score."""
        return []

    def match_channels(
        self, recording: Recording, channels: Sequence[Channel], rate_hz: float, by_placement: bool = True
    ) -> Recording:
        """Give new data the training channels and rate, for `test_dataset`, `predict` and `stream`."""
        return match_channels(recording, channels, rate_hz, by_placement)

    @property
    def cutting(self) -> Cutting:
        return Cutting(by_time=True)

    def split(self, evaluation: Evaluation, recordings: Sequence[Recording], seed: int) -> list[Fold]:
        return evaluation.split(recordings, self.cutting, seed)

    @property
    def preparers(self) -> Stages:
        """The stages on which `prepare` depends."""
        return self.method.stages

    @property
    def is_worth_caching(self) -> bool:
        """Whether `prepare` gives something much smaller than the signal."""
        return False

    def preparation_key(self) -> str:
        """Return a hash that is equal for tasks whose `prepare` gives the same."""
        return object_hash([type(self), self.preparers])

    def prepare(self, recording: Recording) -> Prepared:
        """Do the work on one recording that learns nothing, and so is done once for all folds."""
        raise NotImplementedError

    def left_out(self, prepared: Mapping[Recording, Prepared]) -> list[str]:
        """Say what `prepare` dropped, and why. Raise if that is everything."""
        return []

    def prepared_warnings(self, sides: Sequence[Sequence[Prepared]]) -> list[str]:
        """Say what is amiss in the prepared data: the training sides and the test sides, or all of it."""
        return []

    def obstacle(self, train: Sequence[Prepared], test: Sequence[Prepared]) -> str:
        """Say why this fold cannot be run, or return an empty string if it can."""
        return ""

    def fit(self, train: Sequence[Prepared]) -> Any:
        """Return the stages that learn, fitted to the training side."""
        raise NotImplementedError

    def run_fold(self, name: str, train: Sequence[Prepared], test: Sequence[Prepared]) -> Outcome:
        """Fit on the training side, and predict the test side."""
        raise NotImplementedError

    def predict(self, fitted: Any, recordings: Sequence[Recording]) -> pd.DataFrame:
        """Apply what `fit` returned to new recordings, which have the training channels."""
        raise NotImplementedError

    def with_untested(self, tables: Tables, tested: Sequence[Recording]) -> Tables:
        """Add to the folds' pooled tables whatever of their test sides got no prediction."""
        return tables

    def score(self, tables: Tables) -> Metrics:
        """Compute the metrics of any part of the outcome: all of it, a fold or a subject."""
        raise NotImplementedError

    def ranking(self, metrics: Metrics) -> str | None:
        """Return the name of the metric that is the score."""
        return next((name for name in self.ranked_by if name in metrics), None)

    def score_warnings(self, result: Result, tested: Sequence[Recording]) -> list[str]:
        """Say what is amiss in the finished run's score."""
        return []

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        """Plot the pooled outcome into `folder`, and return the tables to write."""
        raise NotImplementedError

    def describe_data(self, recordings: Sequence[Recording], are_people: bool) -> str:
        """Describe a dataset for the methods paragraph, as words that follow "The data were"."""
        return describe_signals(recordings, are_people)

    def report(self, result: Result) -> ReportContent:
        """Return this task's part of `report.html`."""
        raise NotImplementedError


class Scanning(Task[Recording]):
    """What detectors and decoders share: one stage that reads whole recordings, without their labels."""

    @property
    def stage(self) -> Any:
        return self.method.stages[self.slot]

    def set_up(self, recordings: Sequence[Recording]) -> None:
        # Only to refuse a mismatch: each recording may have its own channels and rate.
        self.method.for_signal(recordings[0].channels, recordings[0].rate_hz)

    def prepare(self, recording: Recording) -> Recording:
        kept = ("name", "intervals", "timed_labels", "annotated")
        ready = self._prepared(self._cleaned(recording))
        return replace(ready, **{name: getattr(recording, name) for name in kept})

    def blind(self, scan: Callable[[Recording], T], prepared: Recording) -> T:
        """Call a fitted stage's method on a prepared recording, with its labels and its name hidden."""
        with self._blamed_in(prepared):
            return scan(prepared.unlabelled())

    def start_stream(self, fitted: Any, source: Recording, lag_s: float | None) -> EventStream:
        """Start the fitted stage on a signal like `source`, or raise `WearlabError` with the reason why not.

        `lag_s` is how long a live decision may wait. With None the events must be those of the whole.
        """
        raise NotImplementedError

    def event_columns(self, fitted: Any) -> list[str]:
        """Return the attributes of an event that are columns of `predict` and `stream`."""
        return ["start_s", "end_s", "label"]

    def scan_whole(self, fitted: Any, prepared: Recording) -> Sequence[Any]:
        """Return the events that the fitted stage finds in a prepared recording."""
        raise NotImplementedError

    def finished(self, events: Sequence[Any], recording: Recording) -> Sequence[Any]:
        """Return a recording's events as they are reported."""
        return events

    def predict(self, fitted: Any, recordings: Sequence[Recording]) -> pd.DataFrame:
        columns = self.event_columns(fitted)
        name = recordings[0].name if recordings else ""
        with advancing(
            f"predicting {name}", sum(recording.duration_s for recording in recordings)
        ) as advance:
            rows = [
                (recording.subject, recording.name, *(getattr(event, column) for column in columns))
                for recording in recordings
                for event in self.finished(self._events(fitted, recording, advance), recording)
            ]
        return pd.DataFrame(rows, columns=["subject", "recording", *columns])

    def _events(self, fitted: Any, recording: Recording, advance: Advance) -> Sequence[Any]:
        """Scan a new recording: block by block if it is long and the stage can, and else whole."""
        cleaned, stream = self._cleaned(recording), None
        size = max(1, round(min(block_s(recording), block_s(cleaned)) * cleaned.rate_hz))
        if cleaned.n_samples > size:
            with suppress(WearlabError):  # a mistake in the settings is met again in the whole
                stream = self.start_stream(fitted, cleaned, None)
        if stream is None:
            prepared = self._prepared(cleaned)
            with self._blamed_in(recording):
                found = self.scan_whole(fitted, prepared)
            advance(recording.duration_s)
            return found
        events: list[Any] = []
        for start in range(0, cleaned.n_samples, size):
            block = cleaned.read(start, min(start + size, cleaned.n_samples))
            with self._blamed_in(recording):
                events += stream.push(block, start + size >= cleaned.n_samples)
            advance(block.shape[1] / cleaned.rate_hz)
        return sorted(events, key=lambda event: event.start_s)

    @contextmanager
    def _blamed_in(self, recording: Recording) -> Iterator[None]:
        try:
            with blamed_on(self.slot, self.stage):
                yield
        except WearlabError as error:
            raise WearlabError(f"{recording.name}, {error}") from error

    def _cleaned(self, recording: Recording) -> Recording:
        cleaners = self.method.for_signal(recording.channels, recording.rate_hz).cleaners
        return clean(recording.unlabelled(), cleaners)

    def _prepared(self, cleaned: Recording) -> Recording:
        with blamed_on(self.slot, self.stage):
            return self.stage.prepare(cleaned) if hasattr(self.stage, "prepare") else cleaned


def block_s(recording: Recording) -> float:
    """Return how much of a long recording is scanned at a time."""
    return _BLOCK_VALUES / len(recording.channels) / recording.rate_hz


def unlabelled_time(recordings: Sequence[Recording]) -> list[str]:
    """Count the time that has no label, in data that has some."""
    unlabelled_s = 0.0
    for recording in recordings:
        edges = [
            0,
            *chain.from_iterable(merged(map(recording.span, recording.intervals))),
            recording.n_samples,
        ]
        # A single sample between two intervals comes from rounding their times.
        unlabelled_s += sum(n for n in np.diff(edges)[::2] if n > 1) / recording.rate_hz
    if not unlabelled_s or not any(recording.intervals for recording in recordings):
        return []
    share = unlabelled_s / sum(recording.duration_s for recording in recordings)
    percent = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return [f"{seconds_text(unlabelled_s)} of unlabelled time ({percent} of the signal), which is not scored"]


def plot_confusion(predictions: pd.DataFrame, folder: Path, title: str) -> None:
    from wearlab.pipeline.reporting.plots.confusion import draw_confusion  # workers need no matplotlib

    draw_confusion(confusion(predictions), folder / "confusion.png", title)
