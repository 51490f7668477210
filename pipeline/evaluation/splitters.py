"""The evaluations. Each one splits recordings, before anything is cleaned or cut into windows."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Interval, Recording
from wearlab.datasets.selection import chosen


@dataclass(frozen=True)
class Fold:
    name: str
    train: list[Recording]
    test: list[Recording]


@dataclass(frozen=True)
class Cutting:
    """Where a split within one subject may cut."""

    keeps_whole: Callable[[Interval], bool] = lambda stretch: False
    by_time: bool = False
    """Cut continuous recordings by the clock, not class by class, for methods that scan a timeline."""


class Evaluation:
    """A subclass makes folds. A piece that serves several folds is the same object in each."""

    subjects_apart: bool = True
    leak: str = ""
    """How a paper's protocol breaks the rules for honest scores. Only an experiment may use it."""

    @property
    def question(self) -> str:
        return "a new person" if self.subjects_apart else "the same person, later"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        raise NotImplementedError

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        """What is tested when the method trains on nothing."""
        return recordings


@dataclass
class LeaveOneSubjectOut(Evaluation):
    """With `train_on="one"` the sides change places: each subject's model is tested on all the others."""

    train_on: str = "others"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        if self.train_on not in ("others", "one"):
            raise unknown_name("evaluation.train_on", self.train_on, ("others", "one"))
        folds = [_testing(name, {name}, recordings) for name in _several_subjects(recordings, "loso")]
        return (
            folds if self.train_on == "others" else [Fold(f"from {f.name}", f.test, f.train) for f in folds]
        )


@dataclass
class KFold(Evaluation):
    """Groups of subjects, dealt by the seed. Or, with subjects mixed, consecutive parts of each class."""

    folds: int | None = None
    subjects_apart: bool = True

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        folds = _whole_number(5 if self.folds is None else self.folds, least=2)
        if not self.subjects_apart:
            return WithinSubject(folds, pooled=True).split(recordings, cutting, seed)
        subjects = _several_subjects(recordings, "kfold")
        if self.folds is not None and folds > len(subjects):
            raise WearlabError(
                f"evaluation.folds={folds}, but there are only {len(subjects)} subjects to keep apart.\n"
                "Ask for fewer folds."
            )
        dealt = np.random.default_rng(seed).permutation(subjects)
        groups = np.array_split(dealt, min(folds, len(subjects)))
        return [_testing(f"fold{n}", set(group), recordings) for n, group in enumerate(groups, 1)]


@dataclass
class Holdout(Evaluation):
    """One fold: the named subjects, or a share of them drawn by the seed, are the test."""

    test_subjects: Sequence[str | int] | None = None
    test_fraction: float = 0.3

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
        return [_testing("holdout", tested, recordings)]

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        return self.split(recordings, Cutting(), seed)[0].test


@dataclass
class WithinSubject(Evaluation):
    """Consecutive parts of each subject's classes: one model for each subject, or one for all."""

    folds: int = 1
    pooled: bool = False
    subjects_apart = False

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        n_parts = max(_whole_number(self.folds, least=1), 2)
        parts_by_model: dict[str, list[list[Recording]]] = defaultdict(lambda: [[] for _ in range(n_parts)])
        for (subject, _, label), series in _series(recordings, cutting.by_time).items():
            divisible = not (label and any(map(cutting.keeps_whole, series[0].intervals)))
            parts = parts_by_model["all" if self.pooled else subject]
            for part, pieces in zip(parts, _consecutive_parts(series, n_parts, divisible), strict=True):
                part += pieces
        return [
            Fold(
                name if self.folds == 1 else f"{name}/{tested + 1}",
                [piece for index, part in enumerate(parts) if index != tested for piece in part],
                parts[tested],
            )
            for name, parts in parts_by_model.items()
            for tested in ([1] if self.folds == 1 else range(n_parts))
        ]


@dataclass
class SameSeries(Evaluation):
    """Sikder 2017, 4.7.1.3: the training stretch is drawn from the series that is then tested."""

    subjects_apart = False
    leak = (
        "This is the paper's protocol, and it leaks: test windows share samples with training windows, so "
        "the score is too high. Add evaluation=within_subject for an honest one."
    )

    @property
    def question(self) -> str:
        return "the same recordings again"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        own = {
            name: [each for each in recordings if each.subject == name] for name in subjects_of(recordings)
        }
        return [Fold(name, series, series) for name, series in own.items()]


@dataclass
class Untrained(Evaluation):
    """For a method that trains on nothing: every subject is a fold, with no training side."""

    chosen: Evaluation

    @property
    def question(self) -> str:
        return "people it never saw (nothing is trained)"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        tested = self.chosen.tested_untrained(recordings, seed)
        return [Fold(name, [], _testing(name, {name}, tested).test) for name in subjects_of(tested)]


@dataclass
class OtherDataset(Evaluation):
    """Train on all of one dataset, and test on these recordings of another."""

    tested: list[Recording]

    @property
    def question(self) -> str:
        return "another dataset"

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        return [Fold("test_dataset", list(recordings), self.tested)]

    def tested_untrained(self, recordings: Sequence[Recording], seed: int) -> Sequence[Recording]:
        return self.tested


def subjects_of(recordings: Sequence[Recording]) -> list[str]:
    return list(dict.fromkeys(each.subject for each in recordings))


def longest_class_s(pieces: Sequence[Recording], cutting: Cutting) -> float:
    return max(sum(each.duration_s for each in own) for own in _series(pieces, cutting.by_time).values())


def first_seconds(pieces: Sequence[Recording], seconds: float, cutting: Cutting) -> list[Recording]:
    """The beginning of each subject's classes. A stretch that stays whole may run over."""
    kept = []
    for series in _series(pieces, cutting.by_time).values():
        left_s = seconds
        for each in series:
            if (n_samples := round(left_s * each.rate_hz)) > 0:
                whole = n_samples >= each.n_samples or any(map(cutting.keeps_whole, each.intervals))
                kept.append(each if whole else each.cut(0, n_samples))
            left_s -= each.duration_s
    return kept


def _several_subjects(recordings: Sequence[Recording], evaluation: str) -> list[str]:
    subjects = subjects_of(recordings)
    if len(subjects) < 2:
        raise WearlabError(
            f"evaluation={evaluation} tests on people it did not train on, but there is only one subject "
            f"({subjects[0]}).\nAdd subjects, or use evaluation=within_subject."
        )
    return subjects


def _whole_number(folds: Any, least: int) -> int:
    if type(folds) is not int or not least <= folds <= 1000:
        raise WearlabError(
            f"evaluation.folds={folds} cannot work.\nGive a whole number from {least} to 1000."
        )
    return folds


def _testing(name: str, tested: set[str], recordings: Sequence[Recording]) -> Fold:
    train = [each for each in recordings if each.subject not in tested]
    return Fold(name, train, [each for each in recordings if each.subject in tested])


def _series(recordings: Sequence[Recording], by_time: bool) -> dict[tuple[str, str, str], list[Recording]]:
    """The labelled stretches of each subject, placement and class, in the order of recording."""
    series = defaultdict(list)
    for each in recordings:
        if by_time and each.timed_labels:
            series[each.subject, each.placement, ""].append(each)
            continue
        for interval in each.intervals:
            stretch = replace(each, intervals=(interval,)).cut(*each.span(interval))
            series[each.subject, each.placement, interval.label].append(stretch)
    return series


def _consecutive_parts(series: list[Recording], n_parts: int, divisible: bool) -> list[list[Recording]]:
    if not divisible:
        return [[series[i] for i in part] for part in np.array_split(np.arange(len(series)), n_parts)]
    edges = np.cumsum([0] + [stretch.n_samples for stretch in series])
    cuts = edges[-1] * np.arange(n_parts + 1) // n_parts
    parts: list[list[Recording]] = [[] for _ in range(n_parts)]
    for stretch, first in zip(series, edges, strict=False):
        own_cuts = (cuts - first).clip(0, stretch.n_samples).tolist()
        for part, start, stop in zip(parts, own_cuts, own_cuts[1:], strict=False):
            if stop > start:
                part.append(stretch.cut(start, stop))
    return parts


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
