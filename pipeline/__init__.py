"""Run experiments from Python: `wearlab.pipeline.run("dataset=watch", "method=logsum")`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model
    from wearlab.pipeline.results.result import Result

__all__ = ["load_model", "run"]


def run(*arguments: str) -> "Result":
    """Do what `wearlab run` does with these arguments, and return the result in place of printing it.

    A mistake in the settings or the data raises `wearlab.datasets.errors.WearlabError`.
    """
    # Imported late, so that `wearlab --help` does not wait for the scientific stack.
    from wearlab.pipeline.execution.job import run_and_track

    return run_and_track(arguments)


def load_model(path: str | Path, trusted: Sequence[str] = ()) -> "Model":
    """The model that `wearlab train` saved. `trusted` names your own stages' classes, as `module.Class`."""
    from wearlab.pipeline.models.storage import load

    return load(Path(path).expanduser(), trusted)
