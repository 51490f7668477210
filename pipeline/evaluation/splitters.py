"""The cross-validation protocols for signals. Each splits recordings, before any cleaning or windowing."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError, WearlabWarning, some, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import chosen, folded
from wearlab.pipeline.folds import Cutting, Evaluation, Fold, subjects_of


@dataclass
class LeaveOneSubjectOut(Evaluation):
    """Leave-one-subject-out cross-validation: one fold for each subject.

    Parameters
    ----------
    train_on : {"others", "one"}, default="others"
        With "one" the sides change places: each subject's model is tested on all the other subjects.
    """

    train_on: str = "others"

    @property
    def protocol(self) -> str:
        if self.train_on == "one":
            return "training on each subject in turn and testing on all the others"
        return "leave-one-subject-out cross-validation"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        if self.train_on not in ("others", "one"):
            raise unknown_name("evaluation.train_on", self.train_on, ("others", "one"))
        folds = [_hold_out(name, {name}, recordings) for name in _several_subjects(recordings, "loso")]
        if self.train_on == "one":
            return [Fold(f"from {fold.name}", fold.test, fold.train) for fold in folds]
        return folds


@dataclass
class KFold(Evaluation):
    """k-fold cross-validation over groups of subjects, which the run's seed draws.

    Parameters
    ----------
    folds : int, optional
        The number of folds: by default 5, or the number of subjects if that is less.
    subjects_apart : bool, default=True
        If False, each fold tests a consecutive part of every subject's classes.
    """

    folds: int | None = None
    subjects_apart: bool = True

    @property
    def protocol(self) -> str:
        if self.subjects_apart:
            return "k-fold cross-validation over random groups of subjects"
        return WithinSubject(self.folds or 5, pooled=True).protocol

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        folds = _checked_folds(5 if self.folds is None else self.folds, least=2)
        if not self.subjects_apart:
            return WithinSubject(folds, pooled=True).split(recordings, cutting, seed)
        subjects = _several_subjects(recordings, "kfold")
        if self.folds is not None and folds > len(subjects):
            raise WearlabError(
                f"evaluation.folds={folds}, but there are only {len(subjects)} subjects to keep apart.\n"
                "Ask for fewer folds."
            )
        shuffled = np.random.default_rng(seed).permutation(subjects)
        groups = np.array_split(shuffled, min(folds, len(subjects)))
        return [_hold_out(f"fold{n}", set(group), recordings) for n, group in enumerate(groups, 1)]


@dataclass
class Holdout(Evaluation):
    """A single split into training subjects and test subjects.

    Parameters
    ----------
    test_subjects : list of str or int, optional
        The subjects to test on. By default the run's seed draws them.
    test_fraction : float, default=0.3
        The share of the subjects that is drawn, where `test_subjects` is not given.
    """

    test_subjects: Sequence[str | int] | None = None
    test_fraction: float = 0.3

    @property
    def protocol(self) -> str:
        return f"holding out {'random' if self.test_subjects is None else 'chosen'} subjects for the test"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        subjects = _several_subjects(recordings, "holdout")
        if self.test_subjects is not None:
            tested = chosen("subject", self.test_subjects, subjects)
        elif isinstance(self.test_fraction, float) and 0 < self.test_fraction < 1:
            n_tested = min(max(round(self.test_fraction * len(subjects)), 1), len(subjects) - 1)
            tested = set(np.random.default_rng(seed).permutation(subjects)[:n_tested])
        else:
            raise WearlabError(
                f"evaluation.test_fraction={self.test_fraction} is not between 0 and 1.\nFor 30%, write 0.3."
            )
        if len(tested) == len(subjects):
            raise WearlabError("evaluation.test_subjects names every subject.\nLeave some to train on.")
        return [_hold_out("holdout", tested, recordings)]

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        return self.split(recordings, Cutting(), seed)[0].test


@dataclass
class WithinSubject(Evaluation):
    """Within-subject evaluation on consecutive parts of each subject's classes.

    Parameters
    ----------
    folds : int, default=1
        With 1, the first half of each class trains and the second half is tested. With more, each of that
        many parts is tested in turn.
    pooled : bool, default=False
        Train one model for all subjects, and not one for each.
    """

    folds: int = 1
    pooled: bool = False
    subjects_apart = False

    @property
    def protocol(self) -> str:
        models = "one model for all subjects" if self.pooled else "a model for each subject"
        series = "each class or timeline of a subject"
        if self.folds == 1:
            return f"training on the first half of {series} and testing on the second, with {models}"
        return f"cross-validation over {self.folds} consecutive parts of {series}, with {models}"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        n_parts = max(_checked_folds(self.folds, least=1), 2)
        parts_by_model: dict[str, list[list[Recording]]] = defaultdict(lambda: [[] for _ in range(n_parts)])
        for (subject, _, _), own in cutting.consecutive_parts(recordings, n_parts).items():
            for part, segments in zip(parts_by_model["all" if self.pooled else subject], own, strict=True):
                part += segments
        return [
            Fold(
                name if self.folds == 1 else f"{name}/{tested + 1}",
                [segment for index, part in enumerate(parts) if index != tested for segment in part],
                parts[tested],
            )
            for name, parts in parts_by_model.items()
            for tested in ([1] if self.folds == 1 else range(n_parts))
        ]


@dataclass
class LeaveOneTrialOut(Evaluation):
    """Leave-one-trial-out cross-validation within each subject (Rebelo dos Santos 2012, 6.1.1)."""

    subjects_apart = False

    @property
    def question(self) -> str:
        return "the same person, in another trial"

    @property
    def protocol(self) -> str:
        return "leave-one-trial-out cross-validation within each subject"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        folds = []
        for subject, own in _by_subject(recordings).items():
            trials = [
                Fold(
                    f"{subject}/{number}",
                    [recording for recording in own if recording.name != name],
                    [recording for recording in own if recording.name == name],
                )
                for number, name in enumerate(dict.fromkeys(recording.name for recording in own), 1)
            ]
            if not any(_labels(fold.train) & _labels(fold.test) for fold in trials):
                raise WearlabError(
                    f"evaluation=trial_out needs a class in two or more of a subject's recordings, but "
                    f"{subject} has none.\nUse evaluation=within_subject, which cuts each recording."
                )
            folds += trials
        return folds


@dataclass
class LeaveOneSessionOut(Evaluation):
    """Cross-session evaluation: each of a subject's sessions is tested on a model of their other sessions."""

    subjects_apart = False

    @property
    def question(self) -> str:
        return "the same person, in another session"

    @property
    def cautions(self) -> list[str]:
        return ["The people tested also gave the training data. Expect less on someone else."]

    @property
    def protocol(self) -> str:
        return "leave-one-session-out cross-validation within each subject"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        folds, left_out = [], []
        for subject, own in _by_subject(recordings).items():
            by_session = defaultdict(list)
            for recording in own:
                by_session[folded(recording.session)].append(recording)
            left_out += [recording.name for recording in by_session.pop("", ())]
            if len(by_session) < 2:
                left_out += [subject] * len(by_session)
                continue
            for tested in by_session.values():
                trained = [part for other in by_session.values() if other is not tested for part in other]
                folds.append(Fold(f"{subject}/{tested[0].session}", trained, tested))
        if not folds:
            raise WearlabError(
                "evaluation=cross_session needs a subject with two or more sessions, but there is none.\n"
                "Say where the sessions are: with {session} in dataset.pattern, with "
                "dataset.columns.NAME=session, or in a manifest's session column."
            )
        if left_out:
            names = some(list(dict.fromkeys(left_out)), 10)
            message = f"Not scored, because they have only one session or none is known: {names}."
            warnings.warn(message, WearlabWarning, stacklevel=1)
        return folds


@dataclass
class SameSeries(Evaluation):
    """Train and test on the same recordings of each subject, which leaks (Sikder 2017, 4.7.1.3)."""

    subjects_apart = False
    leak = (
        "This is the paper's protocol, and it leaks: test windows share samples with training windows, so "
        "the score is too high. Add evaluation=within_subject for an honest one."
    )

    @property
    def question(self) -> str:
        return "the same recordings again"

    @property
    def protocol(self) -> str:
        return "testing on the recordings that it was trained on"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        return [Fold(subject, own, own) for subject, own in _by_subject(recordings).items()]


@dataclass
class Untrained(Evaluation):
    """For a method that trains on nothing: one fold for each subject that `chosen` would test."""

    chosen: Evaluation

    @property
    def question(self) -> str:
        return "people it never saw (nothing is trained)"

    @property
    def protocol(self) -> str:
        return ""

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        tested = self.chosen.tested_untrained(recordings, seed)
        return [Fold(subject, [], own) for subject, own in _by_subject(tested).items()]


def _by_subject(recordings: Sequence[Recording]) -> dict[str, list[Recording]]:
    groups = defaultdict(list)
    for recording in recordings:
        groups[recording.subject].append(recording)
    return groups


def _several_subjects(recordings: Sequence[Recording], evaluation: str) -> list[str]:
    subjects = subjects_of(recordings)
    if len(subjects) < 2:
        raise WearlabError(
            f"evaluation={evaluation} tests on people it did not train on, but there is only one subject "
            f"({subjects[0]}).\nAdd subjects, or use evaluation=within_subject."
        )
    return subjects


def _checked_folds(folds: Any, least: int) -> int:
    if type(folds) is not int or not least <= folds <= 1000:
        raise WearlabError(
            f"evaluation.folds={folds} cannot work.\nGive a whole number from {least} to 1000."
        )
    return folds


def _hold_out(name: str, tested: set[str], recordings: Sequence[Recording]) -> Fold:
    train = [recording for recording in recordings if recording.subject not in tested]
    return Fold(name, train, [recording for recording in recordings if recording.subject in tested])


def _labels(recordings: Sequence[Recording]) -> set[str]:
    return {label for recording in recordings for label in recording.labels}
