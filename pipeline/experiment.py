"""The steps of an experiment: build → load → split → cross-validate → score → plot → report."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.duplicates import Copy
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.cache.copies import remembered_copies
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.naming import dataset_name, method_name
from wearlab.pipeline.config.settings import Settings, check_run_settings, result_settings
from wearlab.pipeline.evaluation.cross_dataset import OtherDataset, match_test_dataset
from wearlab.pipeline.evaluation.leakage import check_for_leaks
from wearlab.pipeline.evaluation.learning_curve import check_curve, draw_learning_curve, learning_curve
from wearlab.pipeline.evaluation.splitters import Untrained
from wearlab.pipeline.evaluation.tuning import Candidate, candidates_digest, candidates_of, run_tuned_folds
from wearlab.pipeline.evaluation.unknown_people import UnknownPeople
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.folds import Evaluation, Fold, subjects_of
from wearlab.pipeline.metrics.classification import Metrics
from wearlab.pipeline.metrics.counts import SubjectCounts, pooled, subject_counts
from wearlab.pipeline.metrics.interval import confidence_interval
from wearlab.pipeline.reporting import description
from wearlab.pipeline.reporting.html.report import write_report
from wearlab.pipeline.results.result import Result, Tables, installed_versions, renamed_method, title_of
from wearlab.pipeline.runner import Outcomes, Runner, pool_tables
from wearlab.pipeline.tasks.base import Task
from wearlab.pipeline.tasks.registry import task_for


def run_experiment(job: Job, previous: Result | None = None) -> Result:
    """Score the job's method, and write its plots and report to the job's staging folder.

    Return `previous` without running if the data, the code and the presets that are tuned are unchanged.
    """
    experiment = _Experiment.build(job)
    recordings, test_recordings = experiment.load()
    if previous and (previous.fingerprint, previous.versions) == (
        experiment.fingerprint,
        experiment.versions,
    ):
        return previous
    folds = experiment.split(recordings, test_recordings)
    job.has_begun = True
    outcomes = experiment.cross_validate(folds)
    scores = experiment.score(folds, outcomes)
    from wearlab.pipeline.reporting.plots.canvas import collect_figures  # matplotlib is slow to import

    with collect_figures() as figures:
        tables = experiment.plot(folds, outcomes, scores)
    return replace(experiment.report(folds, scores, tables), drawn=figures)


@dataclass(frozen=True)
class _Scores:
    pooled_tables: Tables
    metrics: Metrics
    ranked_by: str | None
    counts: SubjectCounts | None
    by_fold: list[dict[str, Any]]
    by_subject: dict[str, Metrics]
    learning_curve: pd.DataFrame | None


@dataclass
class _Experiment:
    job: Job
    started: datetime
    started_clock_s: float
    task: Task[Any]
    evaluation: Evaluation
    candidates: list[Candidate]
    datasets: list[Dataset]
    runner: Runner
    fingerprint: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    loaded: list[list[Recording]] = field(default_factory=list)

    @classmethod
    def build(cls, job: Job) -> "_Experiment":
        """Make the objects that the settings name, and refuse mistakes before any data is read."""
        started, clock_s, settings = datetime.now().astimezone(), time.perf_counter(), job.settings
        check_run_settings(settings)
        task, evaluation = task_for(job.method()), _build_evaluation(settings)
        candidates = candidates_of(job, type(task))
        check_curve(settings)
        datasets = [build_section(settings[key], key) for key in ("dataset", "test_dataset") if settings[key]]
        return cls(
            job, started, clock_s, task, evaluation, candidates, datasets, Runner.from_settings(settings)
        )

    def load(self) -> tuple[list[Recording], list[Recording]]:
        """Read `dataset` and any `test_dataset`, and identify the data and the code of this run."""
        first, *tested = map(self.task.selecting, self.datasets)
        recordings = self.runner.load(first)
        others = [self.runner.load(dataset, recordings[0].channels) for dataset in tested]
        self.loaded = [recordings, *others]
        methods = [self.task.method, *(candidate.task.method for candidate in self.candidates)]
        code = code_digest(
            self.evaluation, self.datasets, [list(method.stages.values()) for method in methods]
        )
        self.fingerprint, self.versions = (
            "+".join(self.runner.fingerprints),
            installed_versions() | {"code": code},
        )
        if self.candidates:
            self.versions["tune"] = candidates_digest(self.candidates)
        identity = result_settings(self.job.settings), self.fingerprint, self.versions
        self.runner.keep_progress(self.job.folder.progress, *identity)
        return recordings, others[0] if others else []

    def split(self, recordings: list[Recording], test_recordings: list[Recording]) -> list[Fold]:
        """Make the folds, and check them for leakage."""
        task, runner, names = self.task, self.runner, self.job.settings["names"]
        runner.set_up(task, recordings + test_recordings)
        learns = task.learns or bool(self.candidates)
        if test_recordings:
            test_recordings = runner.noting_warnings(match_test_dataset, task, test_recordings, recordings)
            runner.compare_scale(test_recordings, recordings)
            self.evaluation, names["evaluation"] = (
                OtherDataset(test_recordings),
                f"test on {names['test_dataset']}",
            )
        elif not learns:
            names["evaluation"] = "none"
        if not (test_recordings or runner.subjects_are_people):
            self.evaluation = UnknownPeople.of(self.evaluation, recordings)
        if not learns:
            self.evaluation = Untrained(self.evaluation)
        task.subjects_apart = self.evaluation.subjects_apart
        folds = runner.noting_warnings(task.split, self.evaluation, recordings, self.job.settings["seed"])
        leak = self.evaluation.leak
        runner.warnings[:0] = (
            [leak] if leak else check_for_leaks(folds, recordings + test_recordings, self._copies)
        )
        return folds

    def _copies(self, recordings: Sequence[Recording]) -> list[Copy]:
        sections = [self.job.settings[key] for key in ("dataset", "test_dataset")]
        origin = repr((self.fingerprint, sections, code_digest(self.datasets)))
        return remembered_copies(recordings, origin, self.job.copies, self.runner.cache)

    def cross_validate(self, folds: list[Fold]) -> Outcomes:
        """Fit each fold and predict its test side. With `tune`, this is nested cross-validation."""
        if self.candidates:
            return run_tuned_folds(self.runner, self.candidates, folds, self.task.subjects_apart)
        return self.runner.run_folds(self.task, folds)

    def score(self, folds: list[Fold], outcomes: Outcomes) -> _Scores:
        """Compute the metrics: pooled, by fold, by subject and, if asked for, by amount of training data."""
        task, settings = self.task, self.job.settings
        tables = task.with_untested(pool_tables(outcomes), _tested(folds))
        metrics = task.score(tables)
        by_subject = {subject: task.score(own) for subject, own in _by_subject(tables).items()}
        by_subject = {subject: own for subject, own in by_subject.items() if own}
        if unscored := [subject for subject in subjects_of(_tested(folds)) if subject not in by_subject]:
            self.runner.left_out.append(f"{len(unscored)} subjects have no score: {some(unscored, 30)}")
        counts = None
        if ranked_by := task.ranking(metrics):
            counts = subject_counts(ranked_by, metrics[ranked_by], tables, by_subject)
            # A subject who has false alarms and no true event has a share in the score, and so a score.
            for subject, value in zip(counts.subjects, pooled(counts.stacked()).tolist(), strict=True):
                if subject in by_subject and not math.isnan(value):
                    by_subject[subject].setdefault(ranked_by, value)
        by_fold = [
            {
                "name": fold.name,
                "train_subjects": subjects_of(fold.train),
                "test_subjects": subjects_of(fold.test),
                "metrics": task.score(outcome.tables),
                **outcome.details,
            }
            for fold, outcome in outcomes
        ]
        curve = None
        if settings["learning_curve"]:
            curve = learning_curve(self.runner, task, [fold for fold, _ in outcomes], settings)
        return _Scores(tables, metrics, ranked_by, counts, by_fold, by_subject, curve)

    def plot(self, folds: list[Fold], outcomes: Outcomes, scores: _Scores) -> Tables:
        """Draw the figures, and return the tables to write."""
        names, folder = self.job.settings["names"], self.job.folder
        method = method_name(self.job.settings, self.job.overrides)
        title = title_of(method, names["dataset"], names["evaluation"], self._is_simulated)
        outcome = replace(outcomes[0][1], tables=scores.pooled_tables)
        with folder.writing():
            tables = self.task.finish(outcome, _tested(folds), folder.staging, title)
            if chosen := [
                {"fold": fold["name"]} | row for fold in scores.by_fold for row in fold.get("chosen", ())
            ]:
                tables["chosen"] = pd.DataFrame(chosen)
            if scores.learning_curve is not None:
                tables["learning_curve"] = scores.learning_curve
                draw_learning_curve(scores.learning_curve, scores.ranked_by, folder.staging, title)
        return tables

    def report(self, folds: list[Fold], scores: _Scores, tables: Tables) -> Result:
        """Put the result together, and write its page."""
        settings, datasets = self.job.settings, self.datasets
        citations = [*(dataset.citation for dataset in datasets), settings["citation"]]
        counts = scores.counts
        result = Result(
            **{key: settings["names"][key] for key in ("dataset", "method", "evaluation", "experiment")},
            renamed=renamed_method(settings, self.job.overrides),
            simulated=self._is_simulated,
            question=self.task.question or self.evaluation.question,
            metrics=scores.metrics,
            ranked_by=scores.ranked_by,
            folds=scores.by_fold,
            subjects=scores.by_subject,
            warnings=list(dict.fromkeys(self.runner.warnings)),
            left_out=list(dict.fromkeys(self.runner.left_out)),
            citations=[citation for citation in citations if citation],
            terms="; ".join(dataset.terms for dataset in datasets if dataset.terms),
            published=settings["published"],
            overrides=self.job.overrides,
            call=self.job.call,
            seed=settings["seed"],
            fingerprint=self.fingerprint,
            versions=self.versions,
            started=self.started.isoformat(timespec="seconds"),
            seconds=time.perf_counter() - self.started_clock_s,
            tables=tables,
            output_dir=self.job.folder.staging,
        )
        result.warnings[:0] = self.task.score_warnings(result, _tested(folds))
        content = self.task.report(result)
        content.cautions[:0] = self.evaluation.cautions
        result.subjects_are_people = (
            self.runner.subjects_are_people and content.subjects_are_a_sample and not self.evaluation.spatial
        )
        if counts and result.score is not None and result.subjects_are_people:
            result.interval = confidence_interval(counts, result.score)
        result.description = " ".join(filter(None, self._describe(result, content.scoring)))
        with self.job.folder.writing():
            write_report(result, content)
        return result

    def _describe(self, result: Result, scoring: Sequence[str]) -> Iterator[str]:
        """Yield the sentences of the methods paragraph. With `tune`, it has the commonest choice."""
        roles = ["data"] if len(self.loaded) == 1 else ["training data", "test data"]
        keys = "dataset", "test_dataset"
        for role, key, dataset, recordings in zip(roles, keys, self.datasets, self.loaded, strict=False):
            name = dataset_name(self.job.settings, key, self.job.overrides)
            data = self.task.describe_data(recordings, self.runner.subjects_are_people)
            yield f"The {role} ({name}) were {'a simulation of ' * dataset.simulated}{data}"
        method, first = self.task.method, self.loaded[0][0]
        if chosen := [fold["tuned"] for fold in result.folds if "tuned" in fold]:
            best = next(own for own in self.candidates if own.choice == max(chosen, key=chosen.count))
            method, (first,) = best.task.method, best.narrowed([first])
        yield from description.describe_method(method, first)
        if chosen:
            yield from description.describe_tuning([own.choice for own in self.candidates], chosen)
        yield from description.describe_protocol(self.evaluation, len(result.folds))
        yield from scoring
        yield from description.describe_score(result)

    @property
    def _is_simulated(self) -> bool:
        return any(dataset.simulated for dataset in self.datasets)


def _build_evaluation(settings: Settings) -> Evaluation:
    evaluation: Evaluation = build_section(settings["evaluation"], "evaluation")
    if evaluation.leak and not settings["names"]["experiment"]:
        raise WearlabError(
            f"evaluation={settings['names']['evaluation']} leaks, so it is offered only under its paper's "
            "experiment.\nSee `wearlab list experiments`."
        )
    return evaluation


def _tested(folds: list[Fold]) -> list[Recording]:
    return [recording for fold in folds for recording in fold.test]


def _by_subject(tables: Tables) -> dict[str, Tables]:
    subjects = dict.fromkeys(subject for table in tables.values() for subject in table["subject"].unique())
    return {
        subject: {name: rows[rows["subject"] == subject] for name, rows in tables.items()}
        for subject in subjects
    }
