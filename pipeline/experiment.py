"""The runner: recordings → split → prepare → fit and test each fold → score."""

import time
from dataclasses import replace
from datetime import datetime
from itertools import chain
from typing import Any

import pandas as pd

from wearlab.datasets.errors import WearlabError, some
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.config.composition import Job, Settings
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.evaluation.leakage import check_for_leaks
from wearlab.pipeline.evaluation.learning_curve import check_curve, draw_learning_curve, learning_curve
from wearlab.pipeline.evaluation.splitters import Evaluation, Fold, OtherDataset, Untrained, subjects_of
from wearlab.pipeline.evaluation.tuning import candidates_of, tuned_folds
from wearlab.pipeline.method import Method
from wearlab.pipeline.metrics.classification import confusion
from wearlab.pipeline.results.result import Result, installed_versions, title_of
from wearlab.pipeline.results.run_folder import question_of
from wearlab.pipeline.runner import Runner, pooled
from wearlab.pipeline.tasks.base import Outcome, Tables, Task
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tasks.clustering import Clustering
from wearlab.pipeline.tasks.decoding import Decoding
from wearlab.pipeline.tasks.detection import Detection
from wearlab.pipeline.tasks.sampling_design import Design

TASKS: tuple[type[Task[Any]], ...] = (Classification, Detection, Decoding, Clustering, Design)


def run_experiment(job: Job, earlier: Result | None = None) -> Result:
    """Score the job's method, and draw its pictures. `earlier` stands if data and code are unchanged."""
    started, clock_s, settings = datetime.now().astimezone(), time.perf_counter(), job.settings
    check_numbers(settings)
    method = Method.from_settings(settings)
    run, task, evaluation = (
        Runner.from_settings(settings),
        task_kind(method)(method),
        _evaluation(settings),
    )
    candidates = candidates_of(job, type(task))
    check_curve(settings)
    datasets = [build_section(settings[key], key) for key in ("dataset", "test_dataset") if settings[key]]

    recordings, *others = (run.load(dataset) for dataset in datasets)
    methods = [method, *(each.task.method for each in candidates)]
    code = code_digest(evaluation, datasets, [list(each.stages.values()) for each in methods])
    fingerprint, versions = "+".join(run.fingerprints), installed_versions() | {"code": code}
    if earlier and (earlier.fingerprint, earlier.versions) == (fingerprint, versions):
        return earlier
    run.keep_progress(job.progress, question_of(settings), fingerprint, versions)
    run.set_up(task, [*recordings, *chain(*others)])
    learns = task.learns or bool(candidates)
    elsewhere = run.adopted(task, others[0], recordings) if others else []
    if elsewhere:
        evaluation = OtherDataset(elsewhere)
        settings["names"]["evaluation"] = f"test on {settings['names']['test_dataset']}"
    elif not learns:
        settings["names"]["evaluation"] = "none"
    if not learns:
        evaluation = Untrained(evaluation)
    task.subjects_apart = evaluation.subjects_apart
    folds = task.split(evaluation, recordings, settings["seed"])
    run.warnings[:0] = (
        [evaluation.leak] if evaluation.leak else check_for_leaks(folds, recordings + elsewhere)
    )

    outcomes = (
        tuned_folds(run, candidates, folds, task.subjects_apart) if candidates else run.folds(task, folds)
    )
    whole = replace(outcomes[0][1], tables=pooled(outcomes))
    metrics, scored = task.score(whole.tables), _by_subject(whole.tables)
    ranked_by = task.ranking(metrics)
    tested = [piece for fold in folds for piece in fold.test]
    if unscored := [name for name in subjects_of(tested) if name not in scored]:
        run.left_out.append(f"{len(unscored)} subjects have no score: {some(unscored, 30)}")
    names = {key: settings["names"][key] for key in ("dataset", "method", "evaluation", "experiment")}
    simulated = any(each.simulated for each in datasets)
    title = title_of(names["method"], names["dataset"], names["evaluation"], simulated)
    tables = task.finish(whole, tested, job.staging, title)
    if chosen := [
        {"fold": fold.name} | row for fold, each in outcomes for row in each.details.get("chosen", ())
    ]:
        tables["chosen"] = pd.DataFrame(chosen)
    if settings["learning_curve"]:
        tables["learning_curve"] = curve = learning_curve(run, task, [fold for fold, _ in outcomes], settings)
        if ranked_by in curve:
            draw_learning_curve(curve, str(ranked_by), job.staging, title)
    if "predictions" in tables:
        from wearlab.pipeline.reporting.plots.confusion import draw_confusion

        draw_confusion(confusion(tables["predictions"]), job.staging / "confusion.png", title)
    return Result(
        **names,
        simulated=simulated,
        question=task.question or evaluation.question,
        metrics=metrics,
        ranked_by=ranked_by,
        folds=[_fold_entry(fold, outcome, task) for fold, outcome in outcomes],
        subjects={name: task.score(own) for name, own in scored.items()},
        warnings=list(dict.fromkeys(run.warnings)),
        left_out=list(dict.fromkeys(run.left_out)),
        citations=[text for text in (*(each.citation for each in datasets), settings["citation"]) if text],
        terms="; ".join(each.terms for each in datasets if each.terms),
        published=settings["published"],
        overrides=job.overrides,
        seed=settings["seed"],
        fingerprint=fingerprint,
        versions=versions,
        started=started.isoformat(timespec="seconds"),
        seconds=time.perf_counter() - clock_s,
        tables=tables,
        output_dir=job.staging,
    )


def task_kind(method: Method) -> type[Task[Any]]:
    kinds = [kind for kind in TASKS if kind.slot in method.stages]
    if len(kinds) != 1:
        raise WearlabError(
            f"A method fills exactly one of the slots {', '.join(kind.slot for kind in TASKS)}, but this one "
            f"fills {' and '.join(kind.slot for kind in kinds) or 'none'}.\nSee `wearlab list methods`."
        )
    return kinds[0]


def check_numbers(settings: Settings) -> None:
    seed, jobs = settings["seed"], settings["jobs"]
    if type(seed) is not int or not 0 <= seed < 2**32:
        raise WearlabError(f"seed={seed} cannot work.\nGive a whole number from 0 to {2**32 - 1}.")
    for name in ("cache", "overwrite"):
        if type(settings[name]) is not bool:
            raise WearlabError(f"{name}={settings[name]} cannot work.\nWrite {name}=true or {name}=false.")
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
