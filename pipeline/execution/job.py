"""One job's life: its folder, its run, and its entry in MLflow."""

import shutil
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline.config.composition import Job, compose, new_output_dir
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.experiment import run_experiment
from wearlab.pipeline.reporting.console import console
from wearlab.pipeline.reporting.html.report import write_report
from wearlab.pipeline.results.io import write_text
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.results.run_folder import claim, config_text, publish
from wearlab.pipeline.tracking.backend import hide_passwords

if TYPE_CHECKING:
    from wearlab.pipeline.tracking.log import Tracked


def run_job(job: Job) -> Result:
    """Leave the job's folder with `result.json` or `error.txt`. A failure never costs an earlier result."""
    if job.settings["model"] or job.settings["log_model"]:
        raise WearlabError(
            "A run scores a method, and saves no model.\nUse `wearlab train` with these settings."
        )
    names = job.settings["names"]
    try:
        if not job.settings["output_dir"]:
            job.settings["output_dir"] = str(new_output_dir(f"{names['dataset']}_{names['method']}"))
        earlier = claim(job)
    except OSError as error:
        raise _unwritable(job, error) from error
    try:
        result = run_experiment(job, earlier)
        if result is earlier:
            console(stderr=True).print(f"{job.folder} is finished already.", style="dim", soft_wrap=True)
            job.state = "reused"
            return result
        try:
            write_text(job.staging / "config.yaml", config_text(job))  # the run may have settled a name
            write_report(result)
            result.write()
            publish(job)
        except OSError as error:
            raise _unwritable(job, error) from error
        job.state = "finished"
        return replace(result, output_dir=job.folder)
    except BaseException as error:
        if not (job.folder / "result.json").exists():
            with suppress(OSError):
                write_text(job.folder / "error.txt", hide_passwords(f"{str(error) or 'Interrupted.'}\n"))
                job.state = "failed"
        raise
    finally:
        shutil.rmtree(job.staging, ignore_errors=True)


def track(job: Job, sweep: str | None = None) -> "Tracked | None":
    """Log the job's folder to MLflow, as finished or as failed. None if there is nothing to log."""
    tracking = job.settings["tracking"]
    if not tracking["enabled"] or not job.state:
        return None
    from wearlab.pipeline.tracking.log import log_failure, log_run

    log = log_failure if job.state == "failed" else log_run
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


def _unwritable(job: Job, error: OSError) -> WearlabError:
    return WearlabError(
        f"Cannot write to {job.settings['output_dir'] or 'outputs'}: {error.strerror}.\n"
        "Make room and repeat the command, or set output_dir to a folder where you can write."
    )
