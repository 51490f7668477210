"""Everything that runs stages on data. `run` and `load_model` are also `wearlab.run` and so on."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.python_calls import checked_call, python_call, wrong_type

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model
    from wearlab.pipeline.results.result import Result

__all__ = ["load_model", "run"]


@checked_call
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
    from wearlab.pipeline.execution.job import Job, run_and_track
    from wearlab.pipeline.experiment import run_experiment

    if others := [word for word in arguments if not isinstance(word, str)]:
        raise wrong_type("An argument of run()", others[0], 'text such as "method=forest", or call evaluate')
    parsed = parse(arguments)
    if parsed.multirun or parsed.show_config:
        raise WearlabError("run() does one run, and takes neither -m nor --cfg.\nCall it in a loop to sweep.")
    return run_and_track(Job.from_arguments(parsed), run_experiment)


@python_call
def load_model(path: str | Path, trusted: Sequence[str | type] | str | type = ()) -> "Model":
    """Load a model that `Model.save` or `wearlab train` wrote.

    Parameters
    ----------
    path : str or Path
        The model's file.
    trusted : sequence of str or type, default=()
        The classes and functions of your own that the model may use, as themselves or as "module.Class".
        Loading runs their code, so the error for a model that has any names them and loads nothing.

    Returns
    -------
    Model
        Its `predict` takes new recordings.
    """
    from wearlab.pipeline.models.storage import load

    if not isinstance(path, str | os.PathLike):
        raise wrong_type("path", path, "the path of a model's file")
    named: list[Any] = list(trusted) if isinstance(trusted, list | tuple | set) else [trusted]
    if not all(isinstance(own, str) or hasattr(own, "__qualname__") for own in named):
        raise wrong_type("trusted", trusted, 'a list of classes, or of their names as "module.Class"')
    return load(Path(path).expanduser(), named)
