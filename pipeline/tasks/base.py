"""What the runner asks of a kind of method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import joblib
import pandas as pd

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.datasets.simulated.field import is_field
from wearlab.pipeline.evaluation.cross_dataset import alike
from wearlab.pipeline.evaluation.splitters import Cutting, Evaluation, Fold
from wearlab.pipeline.method import Method, Stages, blamed_on
from wearlab.pipeline.metrics.classification import Metrics
from wearlab.pipeline.tasks.windows import cleaned

Tables = dict[str, pd.DataFrame]
"""Named tables, each with a `subject` column, whose rows can be pooled over folds."""
Prepared = TypeVar("Prepared")

PREDICTION_COLUMNS = ["subject", "recording", "start_s", "end_s", "fold", "truth", "prediction", "confidence"]


@dataclass
class Outcome:
    """What one fold gave. `details` is what it chose or learned, as plain JSON values."""

    tables: Tables
    details: dict[str, Any] = field(default_factory=dict)
    for_pictures: Any = None
    """The first fold's reaches `Task.finish`."""


@dataclass
class Task(Generic[Prepared]):
    """It is sent to worker processes, so it holds the method and no data."""

    method: Method
    subjects_apart: bool = True

    slot: ClassVar[str]
    """A method that fills this slot is this kind of method."""
    ranked_by: ClassVar[tuple[str, ...]]
    """The first of these metrics that a run has is its score. Higher is better."""
    question: ClassVar[str] = ""
    """What it is tested on, where the evaluation cannot say."""

    @property
    def learns(self) -> bool:
        """A method that does not learn needs no split."""
        raise NotImplementedError

    def set_up(self, recordings: Sequence[Recording]) -> None:
        """Meet the data, and refuse what the method cannot use, before any work."""
        if is_field(recordings[0]):
            raise WearlabError(
                f"A {self.slot} method needs signals over time, but this data is a field along a line.\n"
                "Use method=t_optimal, or another dataset."
            )
        self.method = self.method.for_signal(recordings[0].channels, recordings[0].rate_hz)

    def adopt(self, recording: Recording, model: Recording) -> Recording:
        """A recording of another dataset, made fit for a method that is trained on the likes of `model`."""
        return alike(recording, model)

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
        """Equal for tasks that prepare alike."""
        return joblib.hash([type(self), self.preparers])

    def prepare(self, piece: Recording) -> Prepared:
        """The work on one piece that learns nothing, and so is done once for all folds."""
        raise NotImplementedError

    def left_out(self, prepared: Mapping[Recording, Prepared]) -> list[str]:
        """What preparing lost, and why. Raises if that is everything."""
        return []

    def obstacle(self, train: Sequence[Prepared], test: Sequence[Prepared]) -> str:
        """Why this fold cannot be run, if it cannot."""
        return ""

    def run_fold(self, name: str, train: Sequence[Prepared], test: Sequence[Prepared]) -> Outcome:
        raise NotImplementedError

    def score(self, tables: Tables) -> Metrics:
        """The metrics of any part of the outcome: all of it, a fold or a subject."""
        raise NotImplementedError

    def ranking(self, metrics: Metrics) -> str | None:
        return next((name for name in self.ranked_by if name in metrics), None)

    def finish(self, outcome: Outcome, tested: Sequence[Recording], folder: Path, title: str) -> Tables:
        """Draw the pictures of the pooled outcome, and give the tables to write."""
        return outcome.tables


T = TypeVar("T")


class Scanning(Task[Recording]):
    @property
    def stage(self) -> Any:
        return self.method.stages[self.slot]

    def set_up(self, recordings: Sequence[Recording]) -> None:
        # Only to refuse a mismatch: each piece may have its own channels and rate.
        self.method.for_signal(recordings[0].channels, recordings[0].rate_hz)

    def prepare(self, piece: Recording) -> Recording:
        cleaners = self.method.for_signal(piece.channels, piece.rate_hz).cleaners
        ready = cleaned(piece.unlabelled(), cleaners)
        if hasattr(self.stage, "prepare"):
            with blamed_on(self.slot, self.stage):
                ready = self.stage.prepare(ready)
        kept = ("name", "intervals", "timed_labels", "annotated")
        return replace(ready, **{name: getattr(piece, name) for name in kept})

    def blind(self, read: Callable[[Recording], T], piece: Recording) -> T:
        """What a fitted stage's method makes of a prepared piece, shown without its labels or name."""
        try:
            with blamed_on(self.slot, self.stage):
                return read(piece.unlabelled())
        except WearlabError as error:
            raise WearlabError(f"{piece.name}, {error}") from error
