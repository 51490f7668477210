"""The runner: recordings → split → prepare → fit and test each fold → score."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, some
from wearlab.pipeline.build import build_section
from wearlab.pipeline.config import Job, Settings
from wearlab.pipeline.leaks import leaking_copies, refuse_shared_samples
from wearlab.pipeline.method import Method
from wearlab.pipeline.result import Result, installed_versions
from wearlab.pipeline.splits import Evaluation, Fold, subjects_of
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tasks.task import Outcome, Tables, Task
from wearlab.pipeline.terminal import watched
from wearlab.pipeline.workers import with_warnings, work_through

TASKS: tuple[type[Task[Any]], ...] = (Classification,)


def run_experiment(job: Job) -> Result:
    """Score the job's method, and draw its pictures in the job's folder."""
    started, clock_s, settings = datetime.now().astimezone(), time.perf_counter(), job.settings
    _check_numbers(settings)
    method = Method.from_settings(settings)
    kind = task_kind(method)
    evaluation = _evaluation(settings)
    dataset: Dataset = build_section(settings["dataset"], "dataset")

    loaded, warned = with_warnings(dataset.load, lambda sources: watched(sources, len(sources), "Reading"))
    recordings = loaded.recordings
    task = kind(method.for_signal(recordings[0].channels, recordings[0].rate_hz), evaluation.subjects_apart)
    task.check(recordings)
    folds = evaluation.split(recordings, task.divisible, settings["seed"])
    for fold in folds if not evaluation.leak else ():
        refuse_shared_samples(fold)
    leaks = [evaluation.leak] if evaluation.leak else leaking_copies(recordings, folds)

    run = _Run(task, settings["jobs"])
    outcomes = run.folds(folds)
    tables = _pooled([outcome.tables for _, outcome in outcomes])
    metrics, names = task.score(tables), settings["names"]
    scored = _by_subject(tables)
    tested = subjects_of([piece for fold in folds for piece in fold.test])
    if unscored := [name for name in subjects_of(recordings) if name not in scored and name in tested]:
        run.left_out.append(f"{len(unscored)} subjects have no score: {some(unscored, 30)}")
    task.draw(
        tables, recordings, job.folder, f"{names['method']} on {names['dataset']}, {names['evaluation']}"
    )
    return Result(
        **names,
        question=evaluation.question,
        metrics=metrics,
        ranked_by=next((name for name in task.ranked_by if name in metrics), None),
        folds=[_fold_entry(fold, outcome, task) for fold, outcome in outcomes],
        subjects={name: task.score(own) for name, own in scored.items()},
        warnings=[*leaks, *warned, *loaded.warnings, *run.warnings],
        left_out=loaded.left_out + run.left_out,
        citations=[text for text in (dataset.citation, settings["citation"]) if text],
        terms=dataset.terms,
        published=settings["published"],
        overrides=job.overrides,
        seed=settings["seed"],
        fingerprint=loaded.fingerprint,
        versions=installed_versions(),
        started=started.isoformat(timespec="seconds"),
        seconds=time.perf_counter() - clock_s,
        tables=tables,
        output_dir=job.folder,
    )


def task_kind(method: Method) -> type[Task[Any]]:
    kinds = [kind for kind in TASKS if kind.slot in method.stages]
    if len(kinds) != 1:
        raise WearlabError(
            f"A method fills exactly one of the slots {', '.join(kind.slot for kind in TASKS)}, but this one "
            f"fills {' and '.join(kind.slot for kind in kinds) or 'none'}.\nSee `wearlab list methods`."
        )
    return kinds[0]


class _Run:
    """The parallel part of a run, and the account of what it warned of and left out."""

    def __init__(self, task: Task[Any], jobs: int) -> None:
        self.task, self.jobs = task, jobs
        self.warnings: list[str] = []
        self.left_out: list[str] = []

    def folds(self, folds: Sequence[Fold]) -> list[tuple[Fold, Outcome]]:
        pieces = list(dict.fromkeys(piece for fold in folds for piece in fold.train + fold.test))
        calls = [(piece.name, (piece,)) for piece in pieces]
        prepared = dict(zip(pieces, self._map(self.task.prepare, calls, "Preparing"), strict=True))
        self.left_out += self.task.left_out(prepared)

        def sides(fold: Fold) -> tuple[list[Any], list[Any]]:
            return [prepared[piece] for piece in fold.train], [prepared[piece] for piece in fold.test]

        obstacles = {fold.name: self.task.obstacle(*sides(fold)) for fold in folds}
        skipped = [f"fold {name} has {obstacle}" for name, obstacle in obstacles.items() if obstacle]
        if len(skipped) == len(folds):
            raise WearlabError("\n".join([f"No fold can be run: {skipped[0]}.", *self.left_out]))
        self.left_out += skipped
        folds = [fold for fold in folds if not obstacles[fold.name]]
        fits = [(f"Fold {fold.name}", (fold.name, *sides(fold))) for fold in folds]
        return list(zip(folds, self._map(self.task.run_fold, fits, "Folds"), strict=True))

    def _map(self, function: Callable[..., Any], calls: Sequence[tuple[str, Any]], title: str) -> list[Any]:
        done = list(watched(work_through(function, calls, self.jobs), len(calls), title))
        places_by_warning = defaultdict(list)
        for (place, _), (_, messages) in zip(calls, done, strict=True):
            for message in messages:
                places_by_warning[message].append(place)
        self.warnings += [f"{some(places, 3)}: {message}" for message, places in places_by_warning.items()]
        return [value for value, _ in done]


def _check_numbers(settings: Settings) -> None:
    seed, jobs = settings["seed"], settings["jobs"]
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise WearlabError(f"seed={seed} cannot work.\nGive a whole number from 0 to {2**32 - 1}.")
    if type(jobs) is not int or not (jobs >= 1 or jobs == -1):
        raise WearlabError(
            f"jobs={jobs} cannot work.\nGive a number of processes, or -1 for one on each core."
        )


def _evaluation(settings: Settings) -> Evaluation:
    evaluation: Evaluation = build_section(settings["evaluation"], "evaluation")
    if evaluation.leak and not settings["names"]["experiment"]:
        raise WearlabError(
            f"evaluation={settings['names']['evaluation']} leaks, so it is offered only under its paper's "
            "experiment.\nSee `wearlab list experiments`."
        )
    return evaluation


def _pooled(parts: Sequence[Tables]) -> Tables:
    return {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}


def _by_subject(tables: Tables) -> dict[str, Tables]:
    subjects = dict.fromkeys(name for table in tables.values() for name in table["subject"].unique())
    return {each: {name: rows[rows["subject"] == each] for name, rows in tables.items()} for each in subjects}


def _fold_entry(fold: Fold, outcome: Outcome, task: Task[Any]) -> dict[str, Any]:
    return {
        "name": fold.name,
        "train_subjects": subjects_of(fold.train),
        "test_subjects": subjects_of(fold.test),
        "metrics": task.score(outcome.tables),
        **outcome.details,
    }
