"""Leave-one-out within each subject."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.pipeline.splits import Cutting, Evaluation, Fold, subjects_of


@dataclass
class LeaveOneTrialOut(Evaluation):
    """Each recording is tested against its subject's other recordings (Rebelo dos Santos 2012, 6.1.1)."""

    subjects_apart = False

    @property
    def question(self) -> str:
        return "the same person, in another trial"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        folds = []
        for subject in subjects_of(recordings):
            own = [each for each in recordings if each.subject == subject]
            trials = [
                Fold(
                    f"{subject}/{number}",
                    [each for each in own if each.name != name],
                    [each for each in own if each.name == name],
                )
                for number, name in enumerate(dict.fromkeys(each.name for each in own), 1)
            ]
            if not any(_labels(fold.train) & _labels(fold.test) for fold in trials):
                raise WearlabError(
                    f"evaluation=trial_out needs a class in two or more of a subject's recordings, but "
                    f"{subject} has none.\nUse evaluation=within_subject, which cuts each recording."
                )
            folds += trials
        return folds


def _labels(recordings: Sequence[Recording]) -> set[str]:
    return {label for each in recordings for label in each.labels}
