"""Fit a method to all of a dataset."""

from datetime import datetime
from typing import Any

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import check_run_settings
from wearlab.pipeline.evaluation.tuning import candidates_of, choices
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.execution.parallel import Compute, map_calls
from wearlab.pipeline.folds import Fold, subjects_of
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.results.result import installed_versions
from wearlab.pipeline.runner import Runner
from wearlab.pipeline.tasks.registry import task_for


def train(job: Job) -> Model:
    """Fit the job's method to all of its dataset, and test nothing.

    The job's evaluation only says whether inner folds keep subjects apart.
    """
    settings = job.settings
    check_run_settings(settings)
    task, runner = task_for(Method.from_settings(settings)), Runner.from_settings(settings)
    if task.why_unsavable:
        raise WearlabError(task.why_unsavable)
    candidates, dataset = candidates_of(job, type(task)), build_section(settings["dataset"], "dataset")
    task.subjects_apart = build_section(settings["evaluation"], "evaluation").subjects_apart
    recordings = runner.load(dataset)
    tuning: dict[str, Any] = {}
    runner.set_up(task, recordings)
    if candidates:
        ((best, tuning),) = choices(runner, candidates, [Fold("all", recordings, [])], task.subjects_apart)
        task, recordings = best.task, best.narrowed(recordings)
    prepared = list(runner.prepare(task, recordings).values()) if task.learns else []
    if prepared and (obstacle := task.obstacle(prepared, prepared)):
        raise WearlabError(f"The data has {obstacle}.")
    ((fitted, warned),) = map_calls(task.fit, [("Training", (prepared,))], Compute())
    about = {
        "dataset": settings["names"]["dataset"],
        "method": settings["names"]["method"],
        "simulated": dataset.simulated,
        "subjects": subjects_of(recordings),
        "overrides": [hide_passwords(override) for override in job.overrides],
        "fingerprint": runner.fingerprints[0],
        "warnings": list(dict.fromkeys(runner.warnings + warned)),
        "left_out": list(dict.fromkeys(runner.left_out)),
        "trained": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": installed_versions(),
        **tuning,
    }
    labels = sorted({label for recording in recordings for label in recording.labels})
    channels, rate_hz = recordings[0].channels, recordings[0].rate_hz
    scale = runner.scale_of(recordings)
    return Model(
        task.slot,
        task.method,
        fitted,
        channels,
        rate_hz,
        labels,
        about,
        reading=dataset.how_read(),
        scale=scale,
    )
