"""Whom a model is trained on, and which score speaks for it."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wearlab.datasets.errors import WearlabError, capture_warnings, some, to_paste
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Recording
from wearlab.datasets.selection import chosen
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.overrides import command_line
from wearlab.pipeline.evaluation.splitters import Holdout
from wearlab.pipeline.evaluation.unknown_people import UnknownPeople
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.folds import Cutting, Evaluation, subjects_of
from wearlab.pipeline.models.stored_run import StoredJob
from wearlab.pipeline.tasks.base import Task

_Sides = list[tuple[list[str], list[str]]]
"""The training subjects and the test subjects of each fold."""
_OF_THE_DATA = ("test_dataset", "dataset=")
_OF_THE_SPLIT = (*_OF_THE_DATA, "evaluation", "seed=")


@dataclass(frozen=True)
class Scope:
    trained: list[Recording]
    held_out: list[str]
    """The test subjects, or the test recordings of a study that has no subjects."""
    score: str
    """Which score applies, in words."""
    warnings: list[str]


@dataclass(frozen=True)
class Changes:
    """What has changed since a stored run. Each is a warning, or empty."""

    code: str = ""
    data: str = ""
    tuned_presets: str = ""

    @property
    def warnings(self) -> list[str]:
        return [text for text in (self.code, self.data, self.tuned_presets) if text]


def scope_of(
    job: Job, task: Task[Any], evaluation: Evaluation, recordings: list[Recording], changes: Changes
) -> Scope:
    """Leave out the test subjects that were named, or that the job's run tested in its only fold."""
    learns = task.learns or bool(job.settings["tune"])
    sides = _sides(job, task, evaluation, recordings) if learns else []
    tested = _tested(job, evaluation, recordings) if learns else set()
    if not (trained := [recording for recording in recordings if recording not in tested]):
        raise WearlabError(
            "Every subject is a test subject, so none is left to train on.\n"
            "Add subjects, or add evaluation=loso to train on these."
        )
    names = (
        own.name if own.subject == UNKNOWN_SUBJECT else own.subject for own in recordings if own in tested
    )
    subjects, warnings = subjects_of(trained), []
    if learns and (seen := [name for name in _held_out_by_run(job) if name in subjects]):
        warnings.append(
            f"This model trains on {some(seen, 12)}, whom the run kept for its test. Do not test it on them."
        )
    is_personal = len(sides) > 1 and all(len(train) == 1 and train == test for train, test in sides)
    is_from_one = all(len(train) == 1 < len(test) for train, test in sides) and len(sides) > 1
    if (is_personal or is_from_one) and len(subjects) > 1:
        name = job.settings["names"]["evaluation"]
        warnings.append(
            f"evaluation={name} scores one model for each person, but this model pools {len(subjects)} "
            "people. It is another model, and that score does not apply to it. To train one person's, add "
            f"{to_paste('dataset.subjects', subjects[0])}. To score the pooled one, run with "
            + "evaluation=within_subject evaluation.pooled=true (the same people) or " * is_personal
            + "evaluation=loso (a new person)."
        )
        score = "none."
    elif isinstance(job, StoredJob):
        score = _stored_score(job, subjects, sides, is_personal, bool(tested), changes)
    elif isinstance(evaluation, Holdout) and sides and not tested and not job.settings["test_dataset"]:
        score = (
            "none on subjects that it never saw, since it trained on those that holdout would draw. "
            "To leave them out, name them in evaluation.test_subjects, or use `wearlab train RUN_DIR`."
        )
    else:
        words = [word for word in job.overrides if not word.startswith(("model=", "log_model="))]
        is_exact = tested or job.settings["test_dataset"] or not learns
        what = "this very model" if is_exact else "such models, each trained on a part of this data,"
        score = f"none was measured here. Score {what} with: {command_line(words)}"
    return Scope(trained, list(dict.fromkeys(names)), score, warnings)


def _changes_any(job: StoredJob, starts: tuple[str, ...]) -> bool:
    return any(word.lstrip("+~").startswith(starts) for word in job.changed)


def _keeps_runs_test_side(job: StoredJob) -> bool:
    """Tell whether the run's only test side stays out. A new seed or fraction does not draw another."""
    is_same_kind = job.settings["names"]["evaluation"] == job.result.evaluation
    return len(job.result.folds) == 1 and is_same_kind and not _changes_any(job, _OF_THE_DATA)


def _held_out_by_run(job: Job) -> list[str]:
    """Return the subjects of this dataset whom a stored run tested, and never trained on."""
    if not isinstance(job, StoredJob) or len(job.result.folds) != 1 or _changes_any(job, ("dataset=",)):
        return []
    trained, tested = (job.result.folds[0][side] for side in ("train_subjects", "test_subjects"))
    is_other_dataset = job.result.evaluation.startswith("test on ")
    return [] if is_other_dataset or not trained or set(trained) & set(tested) else list(tested)


def _sides(job: Job, task: Task[Any], evaluation: Evaluation, recordings: list[Recording]) -> _Sides:
    if job.settings["test_dataset"]:  # the run ignores `evaluation`, and trains on all of `dataset`
        return []
    if isinstance(job, StoredJob) and not _changes_any(job, _OF_THE_SPLIT):
        return [(fold["train_subjects"], fold["test_subjects"]) for fold in job.result.folds]
    with suppress(WearlabError):  # training needs no split, so data that allows none is no mistake
        folds, _ = capture_warnings(task.split, evaluation, recordings, job.settings["seed"])
        return [(subjects_of(fold.train), subjects_of(fold.test)) for fold in folds]
    return []


def _tested(job: Job, evaluation: Evaluation, recordings: list[Recording]) -> set[Recording]:
    subjects, names = subjects_of(recordings), set[str]()
    is_named = isinstance(evaluation, Holdout) and evaluation.test_subjects is not None
    is_as_run = isinstance(job, StoredJob) and _keeps_runs_test_side(job)
    if job.settings["test_dataset"] or not (is_named or is_as_run):
        return set()
    if subjects == [UNKNOWN_SUBJECT] and isinstance(evaluation, Holdout):
        seed = job.settings["seed"]
        if isinstance(job, StoredJob) and not is_named:  # the run lists no recordings, so draw as it did
            job.allowed.check(job.evaluation_as_run)
            evaluation, seed = build_section(job.evaluation_as_run, "evaluation"), job.result.seed
        return set(UnknownPeople.of(evaluation, recordings).split(recordings, Cutting(), seed)[0].test)
    if isinstance(evaluation, Holdout) and (named := evaluation.test_subjects) is not None:
        for name in [named] if isinstance(named, str | int) else named:
            # A name may be missing because dataset.subjects has left it out. Otherwise it is a slip.
            with suppress(*[WearlabError] * bool(job.settings["dataset"].get("subjects"))):
                names |= chosen("subject", [name], subjects)
    else:
        names = set(_held_out_by_run(job))
    return {recording for recording in recordings if recording.subject in names}


def _stored_score(
    job: StoredJob, subjects: Sequence[str], sides: _Sides, is_personal: bool, is_held: bool, changes: Changes
) -> str:
    result, changed = job.result, job.changed
    if (metric := result.ranked_by) is None:
        return "none, as the run has none."
    score = f"{metric} {result.score:.3f}, for {result.question}"
    if changes.data or changes.tuned_presets:
        how = "on other data" if changes.data else "with other presets under tune"
        return f"none. The run's ({score}) was measured {how}."
    own = result.subjects.get(subjects[0], {})
    caveat = " But the code has changed since." * bool(changes.code)
    if is_personal and metric in own and all(word.startswith("dataset.subjects=") for word in changed):
        return f"{metric} {own[metric]:.3f}, the run's for {subjects[0]} alone ({result.question}).{caveat}"
    if changed := [word for word in changed if not word.startswith("dataset.root=")]:
        return f"none. The run's ({score}) was measured without {shlex.join(changed)}."
    if sides and not is_held:
        models = f"{len(sides)} model(s), each trained on a part of this data"
        return f"{score}. That is an estimate from {models}.{caveat}"
    if changes.code:
        return f"{score}. That is for the run's model. This one may differ, as the code has changed since."
    return f"{score}. The run tested this very model."
