"""Run experiments from Python: `wearlab.pipeline.run("dataset=watch", "method=logsum")`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab.datasets.errors import WearlabError, WearlabWarning

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model
    from wearlab.pipeline.results.result import Result

__all__ = ["load_model", "run"]


def run(*arguments: str) -> "Result":
    """Do what `wearlab run` does, and return the result in place of printing it.

    Parameters
    ----------
    *arguments : str
        The words of the command line, such as "dataset=watch" and "method=forest".

    Returns
    -------
    Result
        The metrics and tables, which are also written to the run's folder.

    Raises
    ------
    wearlab.datasets.errors.WearlabError
        For a mistake in the settings or the data.
    """
    # Imported late, so that `wearlab --help` does not wait for the scientific stack.
    from wearlab.pipeline.config.overrides import parse
    from wearlab.pipeline.execution.job import Job, run_job, track
    from wearlab.pipeline.experiment import run_experiment

    parsed = parse(arguments)
    if parsed.multirun or parsed.show_config:
        raise WearlabError("run() does one run, and takes neither -m nor --cfg.\nCall it in a loop to sweep.")
    job = Job.from_arguments(parsed)
    try:
        return run_job(job, run_experiment)
    finally:
        if (tracked := track(job)) and tracked.problem:
            warnings.warn(tracked.problem, WearlabWarning, stacklevel=2)


def load_model(path: str | Path, trusted: Sequence[str] = ()) -> "Model":
    """Load a model that `wearlab train` saved.

    Parameters
    ----------
    path : str or Path
        The model's file.
    trusted : sequence of str, default=()
        The classes of your own stages that the model may use, each as `module.Class`.

    Returns
    -------
    Model
        Its `predict` takes new recordings.
    """
    from wearlab.pipeline.models.storage import load

    return load(Path(path).expanduser(), trusted)
