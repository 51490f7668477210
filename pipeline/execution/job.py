"""One job: its settings, its folder, its run, and its entry in MLflow."""

import re
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline.cache.copies import KnownCopies
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.naming import folder_name
from wearlab.pipeline.config.overrides import Arguments, parse, spelled
from wearlab.pipeline.config.settings import Settings
from wearlab.pipeline.execution.mistakes import is_mistake
from wearlab.pipeline.method import Method
from wearlab.pipeline.reporting.console import console
from wearlab.pipeline.results.lock import FolderInUse
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.results.run_folder import RunFolder, output_folder
from wearlab.pipeline.results.unwritten import UnwrittenResult
from wearlab.pipeline.tracking.log import Tracked, log_failure, log_run


@dataclass
class Job:
    """One run's resolved settings, and the arguments that would repeat it."""

    settings: Settings
    overrides: list[str]
    state: str = ""
    """What it left in its folder: "finished", "reused", "failed" or nothing."""
    copies: KnownCopies = field(default_factory=dict)
    """What the search for copies found in each dataset. The jobs of a sweep share it."""
    has_begun: bool = False
    """Whether its data was read and split."""
    scratch: Path | None = None
    """A temporary folder that stands in for `output_dir`, in a run that is to leave no files."""
    call: str = ""
    """The Python that repeats it, if it holds objects that `overrides` can only name."""

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> "Job":
        return cls(*compose_settings(arguments))

    def with_settings(self, changes: dict[str, Any]) -> "Job":
        """Compose the job again, as if the user had also typed these settings."""
        kept = [word for word in self.overrides if word.partition("=")[0].lstrip("+") not in changes]
        return self.from_arguments(
            parse([*kept, *(f"{key}={spelled(value)}" for key, value in changes.items())])
        )

    def is_mistake(self, error: BaseException) -> bool:
        return is_mistake(error, self.overrides, self.has_begun)

    def method(self) -> Method:
        """Build the stages. Features that the user asked for by name are never dropped, as a preset's are."""
        method = Method.from_settings(self.settings)
        if "features" in method.stages or not self.settings.get("features"):
            return method
        if any(re.match(r"\+*features[.=]", word) for word in self.overrides):
            raise WearlabError(
                f"classify ({type(method.stages['classify']).__name__}) takes windows, so it cannot use the "
                "features that were given.\nLeave them out, or choose a classifier that takes vectors."
            )
        self.settings["names"]["features"] = "none"  # so that the title names only what runs
        return method

    @property
    def folder(self) -> RunFolder:
        return RunFolder(self.scratch or Path(self.settings["output_dir"]).expanduser())


Experiment = Callable[[Job, Result | None], Result]
"""What a job runs. It may return the result that it is given, which the same settings left in the folder."""


def run_job(job: Job, experiment: Experiment) -> Result:
    """Leave the job's folder with `result.json` or `error.txt`, or as it was after a mistake in the settings.

    A failure never costs an earlier result.
    """
    if job.settings["model"] or job.settings["log_model"]:
        raise WearlabError(
            "A run scores a method, and saves no model.\nUse `wearlab train` with these settings."
        )
    given = job.folder.path if job.settings["output_dir"] or job.scratch else None
    with output_folder(given, folder_name(job.settings, job.overrides)) as path:
        if not given:
            job.settings["output_dir"] = str(path)
        with job.folder.claimed(job.settings, job.overrides, job.is_mistake) as previous:
            return _run_in_folder(job, experiment, previous)


def run_and_track(job: Job, experiment: Experiment) -> Result:
    """Run the job, and log it. A failure to log comes as a warning."""
    try:
        return run_job(job, experiment)
    finally:
        if (tracked := track(job)) and tracked.problem:
            warnings.warn(tracked.problem, WearlabWarning, stacklevel=4)


def run_unwritten(job: Job, experiment: Experiment) -> Result:
    """Run the job, and keep its files in the result in place of a folder."""
    with tempfile.TemporaryDirectory(prefix="wearlab-", ignore_cleanup_errors=True) as scratch:
        return UnwrittenResult.of(run_job(replace(job, scratch=Path(scratch)), experiment))


def _run_in_folder(job: Job, experiment: Experiment, previous: Result | None) -> Result:
    folder = job.folder
    try:
        result = experiment(job, previous)
        if result is previous:
            console(stderr=True).print(f"{folder.path} is finished already.", style="dim", soft_wrap=True)
            job.state = "reused"
            return result
        with folder.writing():
            folder.publish(result, job.settings)
        job.state = "finished"
        return replace(result, output_dir=folder.path)
    except BaseException as error:
        if not (folder.is_finished or job.is_mistake(error)):
            with suppress(OSError, FolderInUse):
                folder.write_error(error)
                job.state = "failed"
        raise


def track(job: Job, sweep: str | None = None, swept: Sequence[str] = ()) -> Tracked | None:
    """Log the job's folder to MLflow, as finished or as failed. Return None if there is nothing to log."""
    tracking = job.settings["tracking"]
    if not tracking["enabled"] or not job.state:
        return None
    log = partial(log_failure, overrides=job.overrides) if job.state == "failed" else log_run
    return log(
        job.folder.path, uri=tracking["uri"], experiment=tracking["experiment"], sweep=sweep, swept=swept
    )
