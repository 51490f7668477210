"""Fit a method to all of a dataset."""

from datetime import datetime
from typing import Any

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.composition import Job
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.evaluation.splitters import Fold, subjects_of
from wearlab.pipeline.evaluation.tuning import candidates_of, choices
from wearlab.pipeline.execution.parallel import Compute, work_through
from wearlab.pipeline.experiment import check_numbers, task_kind
from wearlab.pipeline.method import Method
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.results.result import installed_versions
from wearlab.pipeline.runner import Runner
from wearlab.pipeline.tracking.backend import hide_passwords


def train(job: Job) -> Model:
    """The evaluation only says whether inner folds keep subjects apart. Nothing is tested."""
    settings = job.settings
    check_numbers(settings)
    method = Method.from_settings(settings)
    runner, task = Runner.from_settings(settings), task_kind(method)(method)
    if not hasattr(task, "fit"):
        raise WearlabError(
            f"A {task.slot} method keeps nothing for new recordings.\nUse `wearlab run` on them."
        )
    candidates, dataset = candidates_of(job, type(task)), build_section(settings["dataset"], "dataset")
    task.subjects_apart = build_section(settings["evaluation"], "evaluation").subjects_apart
    recordings = runner.load(dataset)
    tuning: dict[str, Any] = {}
    if recordings[0].tile:
        raise WearlabError(
            "A saved model reads signals, not images.\nUse `wearlab run`, which draws the map."
        )
    runner.set_up(task, recordings)
    if candidates:
        ((best, tuning),) = choices(runner, candidates, [Fold("all", recordings, [])], task.subjects_apart)
        task, recordings = best.task, best.narrowed(recordings)
    prepared = list(runner.prepared(task, recordings).values()) if task.learns else []
    if prepared and (obstacle := task.obstacle(prepared, prepared)):
        raise WearlabError(f"The data has {obstacle}.")
    ((fitted, warned),) = work_through(task.fit, [("Training", (prepared,))], Compute())
    about = {
        "dataset": settings["names"]["dataset"],
        "method": settings["names"]["method"],
        "simulated": dataset.simulated,
        "subjects": subjects_of(recordings),
        "overrides": [hide_passwords(each) for each in job.overrides],
        "fingerprint": runner.fingerprints[0],
        "warnings": list(dict.fromkeys(runner.warnings + warned)),
        "left_out": runner.left_out,
        "trained": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": installed_versions(),
        **tuning,
    }
    labels = sorted({label for each in recordings for label in each.labels})
    return Model(task.slot, task.method, fitted, recordings[0].channels, recordings[0].rate_hz, labels, about)
