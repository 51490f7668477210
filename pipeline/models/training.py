"""Fit a method to a dataset, and test nothing."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.signal.profile import Profile
from wearlab.datasets.signal.scale import scale_of
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.naming import method_name
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import check_run_settings
from wearlab.pipeline.evaluation.tuning import Candidate, candidates_digest, candidates_of, choices
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.execution.parallel import Compute, map_calls
from wearlab.pipeline.folds import Evaluation, Fold, subjects_of
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.scope import Changes, scope_of
from wearlab.pipeline.models.stored_run import StoredJob
from wearlab.pipeline.models.variety import ClassCentres
from wearlab.pipeline.results.result import installed_versions
from wearlab.pipeline.runner import Runner
from wearlab.pipeline.tasks.registry import task_for
from wearlab.pipeline.tasks.windows import inputs_of, window_table

_ADAPT = "adapt=true: "


def train(job: Job) -> Model:
    """Fit the job's method to its dataset, less any test subjects: see `scope_of`."""
    settings = job.settings
    check_run_settings(settings)
    task, runner = task_for(job.method()), Runner.from_settings(settings)
    if task.why_unsavable:
        raise WearlabError(task.why_unsavable)
    candidates, dataset = candidates_of(job, type(task)), build_section(settings["dataset"], "dataset")
    evaluation = build_section(settings["evaluation"], "evaluation")
    task.subjects_apart = bool(settings["test_dataset"]) or evaluation.subjects_apart
    loaded, changes = runner.load(task.selecting(dataset)), Changes()
    if isinstance(job, StoredJob):
        changes = _changes_since(job, runner.fingerprints[0], evaluation, dataset, task.method, candidates)
    runner.set_up(task, loaded)
    scope = scope_of(job, task, evaluation, loaded, changes)
    recordings, tuning, chosen = scope.trained, dict[str, Any](), settings
    if candidates:
        ((best, tuning),) = choices(runner, candidates, [Fold("all", recordings, [])], task.subjects_apart)
        task, recordings = best.task, best.narrowed(recordings)
        chosen = job.with_settings(best.choice).settings
    prepared = list(runner.prepare(task, recordings).values()) if task.learns else []
    if prepared and (obstacle := task.obstacle(prepared, prepared)):
        raise WearlabError(f"The data has {obstacle}.")
    ((fitted, warned),) = map_calls(task.fit, [("Training", (prepared,))], Compute())
    # A run's warning of adapting speaks of the test signal, and here there is none.
    notes = [text for text in runner.warnings if not text.startswith(_ADAPT)]
    if task.method.adapt:
        notes.append(
            f"{_ADAPT}this model standardises each person's features with their own signal, so it needs a "
            "like mix of activities from each new person."
        )
    about = {
        "dataset": settings["names"]["dataset"],
        "method": method_name(chosen | {"tune": None}, job.overrides),
        "learned": task.learns or bool(candidates),
        "simulated": dataset.simulated,
        "subjects": subjects_of(recordings),
        "held_out": scope.held_out,
        "score": hide_passwords(scope.score),
        "overrides": [hide_passwords(override) for override in job.overrides],
        "fingerprint": runner.fingerprints[0],
        "warnings": list(dict.fromkeys(notes + warned + changes.warnings + scope.warnings)),
        "left_out": list(dict.fromkeys(runner.left_out)),
        "trained": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": installed_versions(),
        **tuning,
    }
    centres = None
    if task.method.adapt and prepared:
        centres = ClassCentres.of(fitted.features(inputs_of(prepared)), window_table(prepared))
    return Model(
        task.slot,
        task.method,
        fitted,
        recordings[0].channels,
        recordings[0].rate_hz,
        sorted({label for recording in recordings for label in recording.labels}),
        about,
        reading=dataset.how_read(recordings[0].channels),
        scale=scale_of(list(map(Profile.of, recordings))) if scope.held_out else runner.scale_of(recordings),
        centres=centres,
    )


def _changes_since(
    job: StoredJob,
    fingerprint: str,
    evaluation: Evaluation,
    dataset: Dataset,
    method: Method,
    candidates: Sequence[Candidate],
) -> Changes:
    """Say what differs from the run, where the settings on top are not the cause."""
    result, now = job.result, installed_versions()
    code = data = presets = ""
    tested = [build_section(own, "test_dataset") for own in [job.settings["test_dataset"]] if own]
    methods = [method, *(candidate.task.method for candidate in candidates)]
    stages = [list(own.stages.values()) for own in methods]
    if updated := [name for name, number in now.items() if result.versions.get(name, number) != number]:
        versions = ", ".join(f"{name} {result.versions[name]} (now {now[name]})" for name in updated)
        code = f"The code has changed since the run, which had {versions}."
    elif all("." in word.partition("=")[0] and "_target_" not in word for word in job.changed) and (
        result.versions.get("code") != code_digest(evaluation, [dataset, *tested], stages)
    ):
        code = "The code of wearlab or of your own stages has changed since the run."
    is_chosen_anew = any(w.startswith(("dataset", "seed=")) and "dataset.root=" not in w for w in job.changed)
    if not is_chosen_anew and fingerprint != result.fingerprint.partition("+")[0]:
        data = "The data has changed since the run" + ", or is now read differently" * bool(code) + "."
    is_same_method = all(word.startswith(("dataset.", "evaluation")) for word in job.changed)
    if is_same_method and result.versions.get("tune") not in (None, candidates_digest(candidates)):
        presets = "A preset that tune names has changed since the run. This model takes it as it is today."
    return Changes(code, data, presets)
