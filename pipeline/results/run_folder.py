"""A run's folder. Its files are made aside and moved in, so it holds a whole result or none."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from wearlab._moved import current_path
from wearlab.datasets.errors import WearlabError, some
from wearlab.pipeline.config.composition import Job
from wearlab.pipeline.results.io import write_text
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tracking.backend import hide_passwords

# These say where and how a run is done, and change no result.
_NOT_THE_QUESTION = {
    "output_dir",
    "overwrite",
    "jobs",
    "cache",
    "compute",
    "tracking",
    "names",
}


class FolderInUse(WearlabError):
    """The folder holds something that this run would destroy."""


def config_text(job: Job) -> str:
    return hide_passwords(yaml.safe_dump(job.settings, sort_keys=False, allow_unicode=True))


def question_of(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in _NOT_THE_QUESTION}


def claim(job: Job) -> Result | None:
    """Make the folder ready, and give the result that the same settings left there, if it is whole."""
    folder, earlier = job.folder, None
    stored, finished = _stored_settings(folder), (folder / "result.json").exists()
    if not job.settings["overwrite"]:
        if not stored and (finished or (folder / "config.yaml").exists()):
            raise FolderInUse(
                f"{folder} holds a config.yaml or result.json that is not a wearlab run's.\n"
                "Choose another output_dir, or add overwrite=true."
            )
        changed = _changed(question_of(stored), question_of(yaml.safe_load(config_text(job))))
        if finished and changed:
            raise FolderInUse(
                f"{folder} holds a result of other settings ({some(changed)}).\n"
                "Choose another output_dir, or add overwrite=true to replace it."
            )
        with suppress(WearlabError):
            earlier = Result.read(folder) if finished else None
    shutil.rmtree(job.staging, ignore_errors=True)
    job.staging.mkdir(parents=True)
    if not finished:
        (folder / "error.txt").unlink(missing_ok=True)
        write_text(folder / "config.yaml", config_text(job))
    return earlier


def publish(job: Job) -> None:
    """Replace the earlier result's files. `result.json` goes first and comes last."""
    folder, stale = job.folder, []
    with suppress(OSError, ValueError, KeyError, TypeError):
        stale = [Path(name).name for name in json.loads((folder / "result.json").read_bytes())["files"]]
    for name in ("result.json", *stale):
        (folder / name).unlink(missing_ok=True)
    for path in sorted(job.staging.iterdir(), key=lambda path: path.name == "result.json"):
        path.replace(folder / path.name)
    shutil.rmtree(job.progress, ignore_errors=True)


def _stored_settings(folder: Path) -> dict[str, Any]:
    with suppress(OSError, yaml.YAMLError):
        stored = yaml.safe_load((folder / "config.yaml").read_bytes())
        if isinstance(stored, dict) and {"names", "dataset", "evaluation"} <= stored.keys():
            return stored
    return {}


def _changed(old: Any, new: Any, place: str = "") -> list[str]:
    if place.endswith("._target_"):
        old, new = current_path(str(old)), current_path(str(new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [place]
    return [
        name
        for key in old | new
        for name in _changed(old.get(key), new.get(key), f"{place}.{key}".lstrip("."))
    ]
