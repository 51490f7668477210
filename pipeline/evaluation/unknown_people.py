"""Evaluate a study that does not say, or says doubtfully, whose its recordings are."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Recording
from wearlab.pipeline.evaluation.splitters import Holdout, KFold, LeaveOneSubjectOut
from wearlab.pipeline.folds import Cutting, Evaluation, Fold, subjects_of

_MOST_FOLDS = 10


@dataclass
class UnknownPeople(Evaluation):
    """Split as `chosen` does, but claim nothing about people.

    Where there are no subjects to keep apart, groups of whole recordings stand in for them.
    """

    chosen: Evaluation
    by_recording: bool

    @classmethod
    def of(cls, chosen: Evaluation, recordings: Sequence[Recording]) -> "UnknownPeople":
        needs_subjects = isinstance(chosen, LeaveOneSubjectOut | KFold | Holdout) and chosen.subjects_apart
        evaluation = cls(chosen, needs_subjects and subjects_of(recordings) == [UNKNOWN_SUBJECT])
        evaluation.subjects_apart, evaluation.leak = chosen.subjects_apart, chosen.leak
        return evaluation

    @property
    def question(self) -> str:
        if not self.subjects_apart:
            return "other parts of the same study, whose people are not known"
        return "other recordings, which may be of the people it trained on"

    @property
    def cautions(self) -> list[str]:
        unknown = (
            "It is not known for sure whose the recordings are, so the same people may be on both sides of "
            "the test. Expect less on people who gave no training data."
        )
        return [*self.chosen.cautions[: bool(self.leak)], unknown]

    @property
    def protocol(self) -> str:
        split = "keeping groups of whole recordings apart" if self.by_recording else self.chosen.protocol
        return f"{split}, so the same people may have been on both sides" if self.subjects_apart else split

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        if not self.by_recording:
            return self.chosen.split(recordings, cutting, seed)
        groups = _groups(recordings, getattr(self.chosen, "folds", None))
        originals = {
            replace(recording, subject=groups[recording.name]): recording for recording in recordings
        }
        return [
            Fold(fold.name, [originals[part] for part in fold.train], [originals[part] for part in fold.test])
            for fold in self.chosen.split(list(originals), cutting, seed)
        ]

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        return recordings if self.by_recording else self.chosen.tested_untrained(recordings, seed)


def _groups(recordings: Sequence[Recording], n_folds: object) -> dict[str, str]:
    """Deal each class's recordings to the groups in turn, so that every group has every class if it can.

    Recordings of one session stay together.
    """
    labels, sessions = defaultdict(set), {}
    for recording in recordings:
        labels[recording.name].update(recording.labels)
        sessions[recording.name] = recording.session
    if all(sessions.values()) and len(set(sessions.values())) > 1:
        return sessions
    by_class = defaultdict(list)
    for name, own in labels.items():
        by_class[frozenset(own)].append(name)
    if max(Counter(label for own in labels.values() for label in own or [""]).values()) < 2:
        raise WearlabError(
            "The study has no subjects, and no class is in two recordings, so none can be kept apart for a "
            "test.\nUse evaluation=within_subject, which cuts each recording."
        )
    n_groups = max(
        2, min(_MOST_FOLDS, max(map(len, by_class.values()))), n_folds if isinstance(n_folds, int) else 0
    )
    in_order = [name for names in by_class.values() for name in names]
    return {name: f"group{1 + at % n_groups}" for at, name in enumerate(in_order)}
