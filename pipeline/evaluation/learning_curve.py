"""Learning curves: the score against the amount of training data, on the run's own test sides."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.pipeline.config.settings import Settings
from wearlab.pipeline.folds import Cutting, Fold, subjects_of
from wearlab.pipeline.runner import Runner, pool_tables
from wearlab.pipeline.tasks.base import Task

_AXES = {"seconds": "seconds of training data, for each class and subject", "subjects": "training subjects"}
_SHARES = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])


def check_curve(settings: Settings) -> None:
    """Refuse values of `learning_curve` and `learning_curve_at` that cannot work."""
    against, sizes = settings["learning_curve"], settings["learning_curve_at"]
    if against is not None and (not isinstance(against, str) or against not in _AXES):
        raise unknown_name("learning_curve", against, _AXES)
    if against and settings["tune"]:
        raise WearlabError("A learning curve is for one set of settings.\nLeave out tune or learning_curve.")
    positive = isinstance(sizes, list) and all(type(size) in (int, float) and size > 0 for size in sizes)
    if sizes is not None and not (against and positive):
        raise WearlabError(
            f"learning_curve_at={sizes} cannot work.\n"
            "Write it like learning_curve=seconds learning_curve_at=[10,30,60]."
        )


def learning_curve(
    runner: Runner, task: Task[Any], folds: Sequence[Fold], settings: Settings
) -> pd.DataFrame:
    """Return a row of metrics for each training size at which every fold can be run."""
    against = settings["learning_curve"]
    if not task.learns:
        raise WearlabError("This method trains on nothing, so it has no learning curve.\nLeave that out.")
    subsample, sizes = (_by_seconds if against == "seconds" else _by_subjects)(task, folds)
    rows = []
    for size in sorted({min(size, sizes[-1]) for size in settings["learning_curve_at"] or sizes}):
        smaller = [Fold(fold.name, subsample(fold.train, size), fold.test) for fold in folds]
        try:
            outcomes = runner.without_notes().run_folds(task, smaller, f"Learning curve, {size:g} {against}")
            problem = "some folds have too little to train on" if len(outcomes) < len(folds) else ""
        except WearlabError as error:
            problem = str(error).splitlines()[0].rstrip(".")
        if problem:
            runner.left_out.append(f"the learning curve's point at {size:g} {against}: {problem}")
        else:
            tested = [part for fold in folds for part in fold.test]
            rows.append({against: size, **task.score(task.with_untested(pool_tables(outcomes), tested))})
    return pd.DataFrame(rows, columns=None if rows else [against])


def draw_learning_curve(curve: pd.DataFrame, metric: str | None, folder: Path, title: str) -> None:
    from wearlab.pipeline.reporting.plots.curves import draw_curves

    if metric is None or metric not in curve:
        return
    against = curve.columns[0]
    lines = {metric: (curve[against], curve[metric])}
    draw_curves(lines, folder / "learning_curve.png", title, (_AXES[against], metric))


Thinning = tuple[Callable[[Sequence[Recording], float], list[Recording]], list[float]]
"""A function that reduces a training side to a size, and the default sizes in rising order."""


def _by_seconds(task: Task[Any], folds: Sequence[Fold]) -> Thinning:
    most_s = max(_longest_class_s(fold.train, task.cutting) for fold in folds)
    return lambda parts, seconds: _first_seconds(parts, seconds, task.cutting), (most_s * _SHARES).tolist()


def _by_subjects(task: Task[Any], folds: Sequence[Fold]) -> Thinning:
    most = min(len(subjects_of(fold.train)) for fold in folds)
    if most < 2:
        raise WearlabError(
            "learning_curve=subjects needs several subjects on the training side.\n"
            "Use evaluation=loso, or learning_curve=seconds."
        )
    everyone = subjects_of([part for fold in folds for part in fold.train])

    def subsample(parts: Sequence[Recording], count: float) -> list[Recording]:
        # Each fold draws its own order, and a larger set holds the smaller ones.
        subjects = subjects_of(parts)
        random = np.random.default_rng([task.method.seed, *map(everyone.index, subjects)])
        kept = set(random.permutation(subjects)[: max(1, int(count))])
        return [part for part in parts if part.subject in kept]

    return subsample, np.unique(np.geomspace(1, most, 6).round()).astype(int).tolist()


def _longest_class_s(recordings: Sequence[Recording], cutting: Cutting) -> float:
    return max(
        sum(segment.duration_s for segment in series) for series in cutting.series(recordings).values()
    )


def _first_seconds(recordings: Sequence[Recording], seconds: float, cutting: Cutting) -> list[Recording]:
    """Return the beginning of each subject's classes. An interval that must stay whole may run over."""
    kept = []
    for series in cutting.series(recordings).values():
        left_s = seconds
        for segment in series:
            if (n_samples := round(left_s * segment.rate_hz)) > 0:
                whole = n_samples >= segment.n_samples or any(map(cutting.keeps_whole, segment.intervals))
                kept.append(segment if whole else segment.cut(0, n_samples))
            left_s -= segment.duration_s
    return kept
