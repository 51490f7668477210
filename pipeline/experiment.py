"""The runner: recordings → split → prepare → fit and test each fold → score."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain
from typing import Any

import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.build import build_section
from wearlab.pipeline.config import Job, Settings
from wearlab.pipeline.leaks import check_for_leaks
from wearlab.pipeline.method import Method
from wearlab.pipeline.metrics import confusion
from wearlab.pipeline.result import Result, installed_versions, title_of
from wearlab.pipeline.splits import Evaluation, Fold, OtherDataset, Untrained, subjects_of
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tasks.clustering import Clustering
from wearlab.pipeline.tasks.decoding import Decoding
from wearlab.pipeline.tasks.detection import Detection
from wearlab.pipeline.tasks.task import Outcome, Tables, Task
from wearlab.pipeline.terminal import watched
from wearlab.pipeline.workers import with_warnings, work_through

TASKS: tuple[type[Task[Any]], ...] = (Classification, Detection, Decoding, Clustering)

_SIMULATION = "This data is a simulation. The result says nothing about real recordings."


def run_experiment(job: Job) -> Result:
    """Score the job's method, and draw its pictures in the job's folder."""
    started, clock_s, settings = datetime.now().astimezone(), time.perf_counter(), job.settings
    _check_numbers(settings)
    method = Method.from_settings(settings)
    run = _Run(task_kind(method)(method), settings["jobs"])
    task, evaluation = run.task, _evaluation(settings)
    datasets = [build_section(settings[key], key) for key in ("dataset", "test_dataset") if settings[key]]

    recordings, *others = (run.load(dataset) for dataset in datasets)
    run.warnings += with_warnings(task.set_up, [*recordings, *chain(*others)])[1]
    elsewhere = run.adopted(others[0], recordings) if others else []
    if elsewhere:
        evaluation = OtherDataset(elsewhere)
        settings["names"]["evaluation"] = f"test on {settings['names']['test_dataset']}"
    elif not task.learns:
        settings["names"]["evaluation"] = "none"
    if not task.learns:
        evaluation = Untrained(evaluation)
    task.subjects_apart = evaluation.subjects_apart
    folds = task.split(evaluation, recordings, settings["seed"])
    run.warnings[:0] = (
        [evaluation.leak] if evaluation.leak else check_for_leaks(folds, recordings + elsewhere)
    )

    outcomes = run.folds(folds)
    pooled = replace(outcomes[0][1], tables=_pooled([outcome.tables for _, outcome in outcomes]))
    metrics, scored = task.score(pooled.tables), _by_subject(pooled.tables)
    tested = [piece for fold in folds for piece in fold.test]
    if unscored := [name for name in subjects_of(tested) if name not in scored]:
        run.left_out.append(f"{len(unscored)} subjects have no score: {some(unscored, 30)}")
    names = {key: settings["names"][key] for key in ("dataset", "method", "evaluation", "experiment")}
    simulated = any(each.simulated for each in datasets)
    title = title_of(names["method"], names["dataset"], names["evaluation"], simulated)
    tables = task.finish(pooled, tested, job.folder, title)
    if "predictions" in tables:
        from wearlab.pipeline.pictures.confusion import draw_confusion

        draw_confusion(confusion(tables["predictions"]), job.folder / "confusion.png", title)
    return Result(
        **names,
        simulated=simulated,
        question=evaluation.question,
        metrics=metrics,
        ranked_by=next((name for name in task.ranked_by if name in metrics), None),
        folds=[_fold_entry(fold, outcome, task) for fold, outcome in outcomes],
        subjects={name: task.score(own) for name, own in scored.items()},
        warnings=run.warnings,
        left_out=run.left_out,
        citations=[text for text in (*(each.citation for each in datasets), settings["citation"]) if text],
        terms="; ".join(each.terms for each in datasets if each.terms),
        published=settings["published"],
        overrides=job.overrides,
        seed=settings["seed"],
        fingerprint="+".join(run.fingerprints),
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
    """The steps of a run, and the account of what they warned of and left out."""

    def __init__(self, task: Task[Any], jobs: int) -> None:
        self.task, self.jobs = task, jobs
        self.warnings: list[str] = []
        self.left_out: list[str] = []
        self.fingerprints: list[str] = []

    def load(self, dataset: Dataset) -> list[Recording]:
        loaded, warned = with_warnings(dataset.load, lambda each: watched(each, len(each), "Reading"))
        self.warnings += [_SIMULATION] * dataset.simulated + warned + loaded.warnings
        self.left_out += loaded.left_out
        self.fingerprints.append(loaded.fingerprint)
        return loaded.recordings

    def adopted(self, tested: Sequence[Recording], trained: Sequence[Recording]) -> list[Recording]:
        """The test dataset's recordings, with channels like the training ones and subjects of their own."""
        adopted = [self.task.adopt(each, trained[0]) for each in tested]
        self.warnings += sorted({text for each in adopted for text in each.warnings} - set(self.warnings))
        if not (twice := sorted(set(subjects_of(tested)) & set(subjects_of(trained)))):
            return adopted
        self.warnings.append(
            f"Both datasets have a subject named {some(twice)}. If that is the same person, the score does "
            "not speak for a new one."
        )
        return [replace(each, subject=f"{each.subject} (test)") for each in adopted]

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
        self.warnings += [
            message if len(places) == len(calls) else f"{some(places, 3)}: {message}"
            for message, places in places_by_warning.items()
        ]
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
