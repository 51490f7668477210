"""Cross-dataset evaluation: train on all of `dataset`, and test on `test_dataset`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.folds import Cutting, Evaluation, Fold, subjects_of
from wearlab.pipeline.tasks.base import Task


@dataclass
class OtherDataset(Evaluation):
    """One fold, whose test side is these recordings of another dataset."""

    tested: list[Recording]

    @property
    def question(self) -> str:
        return "another dataset"

    @property
    def protocol(self) -> str:
        return "training on all of the first dataset and testing on the second"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        return [Fold("test_dataset", list(recordings), self.tested)]

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        return self.tested


def match_test_dataset(
    task: Task[Any], tested: Sequence[Recording], trained: Sequence[Recording]
) -> list[Recording]:
    """Give the test recordings the training channels and rate, and subject names of their own."""
    channels, rate_hz = trained[0].channels, trained[0].rate_hz
    try:
        matched = [task.match_channels(recording, channels, rate_hz) for recording in tested]
    except WearlabError as error:
        raise WearlabError(f"test_dataset does not match the training data. {error}") from error
    notes = sorted({note for recording in matched for note in recording.warnings})
    if in_both := sorted(set(subjects_of(tested)) & set(subjects_of(trained))):
        notes.append(
            f"Both datasets have a subject named {some(in_both)}. If that is the same person, the score does "
            "not speak for a new one."
        )
        matched = [replace(recording, subject=f"{recording.subject} (test)") for recording in matched]
    for note in notes:
        warnings.warn(note, WearlabWarning, stacklevel=1)
    return matched
