"""One job's life: its folder, its run, and its entry in MLflow."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import yaml

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline.arguments import parse
from wearlab.pipeline.config import Job, compose, new_output_dir
from wearlab.pipeline.experiment import run_experiment
from wearlab.pipeline.files import write_text
from wearlab.pipeline.mlflow_store import hide_passwords
from wearlab.pipeline.pages.report import write_report
from wearlab.pipeline.result import Result

if TYPE_CHECKING:
    from wearlab.pipeline.tracking import Tracked


def run_job(job: Job) -> Result:
    """Leave the job's folder with either `result.json` or `error.txt`."""
    _open_folder(job)
    try:
        result = run_experiment(job)
        write_text(job.folder / "config.yaml", config_text(job))  # the run may have settled a name
        write_report(result)
        result.write()
    except BaseException as error:
        write_text(job.folder / "error.txt", hide_passwords(f"{error}\n" if str(error) else "Interrupted.\n"))
        raise
    return result


def track(job: Job, sweep: str | None = None) -> "Tracked | None":
    """Log the job's folder to MLflow, as finished or as failed. None if there is nothing to log."""
    tracking = job.settings["tracking"]
    if (
        not tracking["enabled"]
        or not job.settings["output_dir"]
        or not (job.folder / "config.yaml").is_file()
    ):
        return None
    from wearlab.pipeline.tracking import log_failure, log_run

    log = log_run if (job.folder / "result.json").exists() else log_failure
    return log(job.folder, uri=tracking["uri"], experiment=tracking["experiment"], sweep=sweep)


def run_and_track(words: Sequence[str]) -> Result:
    arguments = parse(words)
    if arguments.multirun or arguments.show_config:
        raise WearlabError("run() does one run, and takes neither -m nor --cfg.\nCall it in a loop to sweep.")
    job = compose(arguments)
    try:
        return run_job(job)
    finally:
        if (tracked := track(job)) and tracked.problem:
            warnings.warn(tracked.problem, WearlabWarning, stacklevel=3)


def config_text(job: Job) -> str:
    return hide_passwords(yaml.safe_dump(job.settings, sort_keys=False, allow_unicode=True))


def _open_folder(job: Job) -> None:
    names = job.settings["names"]
    try:
        if not job.settings["output_dir"]:
            job.settings["output_dir"] = str(new_output_dir(f"{names['dataset']}_{names['method']}"))
        job.folder.mkdir(parents=True, exist_ok=True)
        for stale in ("result.json", "report.html", "error.txt"):
            (job.folder / stale).unlink(missing_ok=True)
        write_text(job.folder / "config.yaml", config_text(job))
    except OSError as error:
        raise WearlabError(
            f"Cannot write to {job.settings['output_dir'] or 'outputs'}: {error.strerror}.\n"
            "Set output_dir to a folder where you can."
        ) from error
