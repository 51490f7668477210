"""Run a sweep with Hydra's multirun, and print a table of its jobs. A job that fails stops no other."""

import json
import math
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import hydra
import pandas as pd
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig
from rich.table import Table

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.full_disk import full_disk
from wearlab.datasets.selection import natural_order
from wearlab.pipeline.cache.copies import KnownCopies
from wearlab.pipeline.config.composition import hydra_overrides, hydra_session, settings_from_hydra
from wearlab.pipeline.config.overrides import Arguments, quoted
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.settings import affects_result, check_types
from wearlab.pipeline.execution.dask_backend import DaskUnavailable, has_room
from wearlab.pipeline.execution.job import Experiment, Job, run_job, track
from wearlab.pipeline.execution.job_numbers import JobNumbers
from wearlab.pipeline.execution.optuna_sweeper import search_available
from wearlab.pipeline.execution.parallel import scheduler_of
from wearlab.pipeline.execution.side_by_side import SideBySide
from wearlab.pipeline.reporting.console import console, print_table
from wearlab.pipeline.reporting.summary import print_tracking
from wearlab.pipeline.results.common_scores import RunScore, TimeRows, common_scores, time_rows
from wearlab.pipeline.results.io import csv_text, write_text
from wearlab.pipeline.results.lock import WORK, locked
from wearlab.pipeline.results.own_files import contains
from wearlab.pipeline.results.run_folder import output_folder, refuse_foreign, remove_if_empty
from wearlab.pipeline.tracking.log import Tracked

_ROWS = f"{WORK}/rows"  # under a launcher, jobs run in other processes: they report through this folder
_MARKS_OF_OWN = {"sweep.csv": (b"job,", b"seconds,error"), "multirun.yaml": (b"hydra:", b"name: wearlab")}


@dataclass
class _Row:
    job: int
    overrides: list[str]
    metrics: dict[str, float] = field(default_factory=dict)
    ranked_by: str | None = None
    question: str = ""
    n_notes: int = 0
    seconds: float | None = None
    error: str = ""
    is_mistake: bool = False
    tracked: dict[str, str | None] | None = None
    time: TimeRows = field(default_factory=list)

    @property
    def score(self) -> float | None:
        return self.metrics.get(self.ranked_by or "")


def run_sweep(arguments: Arguments, experiment: Experiment) -> int:
    """Run every job, print the table, and return the exit code: 1 if any job failed."""
    with output_folder(_named_folder(arguments), "sweep") as folder:
        try:
            with locked(folder):
                return _sweep(arguments, experiment, folder)
        except OSError as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise WearlabError(_system_problem(error, folder)) from error


def _sweep(arguments: Arguments, experiment: Experiment, folder: Path) -> int:
    refuse_foreign(
        folder, [name for name, marks in _MARKS_OF_OWN.items() if not contains(folder / name, *marks)]
    )
    shutil.rmtree(folder / _ROWS, ignore_errors=True)
    numbers = JobNumbers.of(folder, claims=folder / _ROWS)
    copies: KnownCopies = {}
    before, hydras_record = set(folder.iterdir()), folder / "multirun.yaml"
    earlier_record = hydras_record.read_bytes() if hydras_record in before else None

    def task(config: DictConfig) -> RunScore | Callable[[], RunScore]:
        hydra_config = HydraConfig.get()
        # A launcher's process may not have our path, and a user's stages may lie beside their YAML.
        sys.path += [str(path) for path in arguments.config_dirs if str(path) not in sys.path]
        job = Job(*settings_from_hydra(config, hydra_config, arguments), copies=copies)
        scheduler = None
        with suppress(WearlabError):  # `_run_one` makes a row of that
            check_types(job.settings)
            scheduler = scheduler_of(job.settings)
        number = numbers.take(job, int(hydra_config.job.num))
        swept = [*_swept_settings(arguments, hydra_config), *numbers.changed_since(job)]
        work = partial(_run_one, job, experiment, number, folder, swept)
        if scheduler and _may_outlast_its_call(hydra_config):
            most = hydra_config.sweeper.get("max_batch_size") or math.inf
            return together.start(f"#{number}", work, lambda n: n < most and has_room(scheduler, n))
        together.finish()
        return work()

    words = ["--multirun", *hydra_overrides(arguments), f"hydra.sweep.dir={quoted(str(folder))}"]
    try:
        with hydra_session(arguments), search_available(), _as_hydra_app(words), SideBySide() as together:
            hydra.main(config_path="pkg://wearlab.conf", config_name="config", version_base="1.3")(task)()
    finally:
        rows = [_Row(**json.loads(path.read_bytes())) for path in (folder / _ROWS).glob("*.json")]
        shutil.rmtree(folder / _ROWS, ignore_errors=True)
        remove_if_empty(set(folder.glob("[0-9]*")) - before)  # Hydra makes one for each position
        if not all(row.is_mistake for row in rows):
            _report(rows, folder)
        elif earlier_record:
            hydras_record.write_bytes(earlier_record)
        else:
            hydras_record.unlink(missing_ok=True)
        _print_errors(rows)
    if all(row.is_mistake for row in rows) and folder / ".submitit" not in before:
        shutil.rmtree(folder / ".submitit", ignore_errors=True)
    for pickled in folder.glob(".submitit/*/*.pkl"):  # the launcher's messages to its jobs, which have ended
        pickled.unlink(missing_ok=True)
    return int(any(row.error for row in rows))


def _swept_settings(arguments: Arguments, hydra_config: Any) -> list[str]:
    typed = OverridesParser.create().parse_overrides(arguments.overrides)
    in_presets = (str(key).lstrip("+") for key in hydra_config.sweeper.get("params") or ())
    return [*(override.key_or_group for override in typed if override.is_sweep_override()), *in_presets]


def _may_outlast_its_call(hydra_config: Any) -> bool:
    """Return whether Hydra runs the job in this process, and does nothing around it that needs its end."""
    job, launcher, sweeper = hydra_config.job, hydra_config.launcher, hydra_config.sweeper
    return (
        launcher._target_.endswith(".BasicLauncher")
        and sweeper._target_.endswith((".BasicSweeper", ".wearlab.OptunaSweeper"))
        and not (job.chdir or job.env_set or hydra_config.callbacks)
    )


def _named_folder(arguments: Arguments) -> Path | None:
    overrides = OverridesParser.create().parse_overrides(arguments.overrides)
    keys = "output_dir", "hydra.sweep.dir"
    named = [override.value() for override in overrides if override.key_or_group in keys]
    if not named or not named[-1]:
        return None
    return Path(str(named[-1]).replace(r"\${", "${")).expanduser()


@contextmanager
def _as_hydra_app(words: list[str]) -> Iterator[None]:
    """Pass `words` to `hydra.main` through `sys.argv`, and make it raise its errors, not print them."""
    argv, sys.argv = sys.argv, ["wearlab", *words]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv


def _run_one(job: Job, experiment: Experiment, number: int, folder: Path, swept: list[str]) -> RunScore:
    job.settings["output_dir"] = str(folder / str(number))
    row = _Row(number, job.overrides)
    (folder / _ROWS).mkdir(parents=True, exist_ok=True)
    compute = sha256(repr(job.settings["compute"]).encode()).hexdigest()
    given_up = folder / _ROWS / f"{compute}.txt"  # why an earlier job could not use this Dask scheduler
    if given_up.exists():
        row.error = given_up.read_text(encoding="utf-8")
        return _save_row(row, folder)
    try:
        check_types(job.settings)
        result = run_job(job, experiment)
        row.metrics, row.ranked_by, row.question = result.metrics, result.ranked_by, result.question
        row.question += ", in a simulation" * result.simulated
        row.time = time_rows(result.tables)
        row.n_notes, row.seconds = len(result.warnings) + len(result.left_out), result.seconds
    except DaskUnavailable as error:
        row.error = str(error)
        write_text(given_up, row.error)
    except OSError as error:
        row.error = _system_problem(error, job.folder.path)
    except Exception as error:
        row.error = str(error) if isinstance(error, WearlabError) else f"{type(error).__name__}: {error}"
        row.is_mistake = job.is_mistake(error)
    outcome = "failed" if row.error else "done" if row.score is None else f"{row.ranked_by} {row.score:.3f}"
    shown = " ".join(filter(affects_result, job.overrides))
    console(stderr=True).print(hide_passwords(f"#{number} {shown}: {outcome}"), style="dim", soft_wrap=True)
    if tracked := track(job, sweep=folder.resolve().name, swept=swept):
        row.tracked = asdict(tracked)
    return _save_row(row, folder)


def _save_row(row: _Row, folder: Path) -> RunScore:
    write_text(folder / _ROWS / f"{row.job}.json", json.dumps(asdict(row)))
    return RunScore(row.score, row.time)


def _system_problem(error: OSError, folder: Path) -> str:
    place = error.filename or folder
    explained = full_disk(error, place, "set output_dir to a folder on another disk")
    return str(explained or f"{place}: {error.strerror or error}.\nFix that, and repeat the command.")


def _report(rows: list[_Row], folder: Path) -> None:
    common = common_scores([RunScore(row.score, row.time) for row in rows])
    value_of = {row.job: value or 0 for row, value in zip(rows, common.values, strict=True)}
    rows = sorted(rows, key=lambda row: (bool(row.error), -value_of[row.job], row.job))
    for row in rows:
        if common.metric and row.time:
            row.metrics[common.metric] = value_of[row.job]
    settings = pd.DataFrame([dict(word.partition("=")[::2] for word in row.overrides) for row in rows])
    swept = settings.loc[:, settings.nunique(dropna=False) > 1].fillna("").map(hide_passwords)
    scores = pd.DataFrame([row.metrics | {"seconds": row.seconds, "error": row.error} for row in rows])
    jobs = pd.DataFrame({"job": [row.job for row in rows]})
    write_text(folder / "sweep.csv", csv_text(pd.concat([jobs, swept, scores], axis=1)))

    ranked = list(filter(None, dict.fromkeys([common.metric, *(row.ranked_by for row in rows)])))
    table = Table(box=None, pad_edge=False)
    for title in ("job", *swept, *ranked, "tested on", "time", "notes"):
        table.add_column(title, justify="right" if title in (*ranked, "time") else "left", overflow="fold")
    for row, values in zip(rows, swept.to_numpy(), strict=True):
        metrics = [f"{row.metrics[name]:.3f}" if name in row.metrics else "" for name in ranked]
        rest = (
            ["", "", "failed"]
            if row.error
            else [row.question, f"{row.seconds:.1f} s", str(row.n_notes or "")]
        )
        table.add_row(str(row.job), *values, *metrics, *rest, style="red" if row.error else "")
    output = console()
    output.print()
    print_table(table)
    if common.note:
        output.print(f"\n{common.note}")
    if sum(row.score is not None for row in rows) > 1:
        output.print(
            "\nThe best score is optimistic: it was picked on the test folds. For an honest one, let inner "
            "folds choose, with tune.SETTING=[A,B] in place of SETTING=A,B."
        )
    if any(row.n_notes for row in rows):
        output.print("\nNotes are warnings and things left out: read them in that job's result.json.")
    output.print(f"\nFiles: {folder}", soft_wrap=True)
    finished = {path.parent.name for path in folder.glob("[0-9]*/result.json")}
    if others := sorted(finished - {str(row.job) for row in rows}, key=natural_order):
        output.print(
            f"It also holds jobs of an earlier sweep ({some(others)}). To rank them all: "
            + shlex.join(["wearlab", "compare", str(folder)]),
            soft_wrap=True,
        )
    logged = [Tracked(**row.tracked) for row in rows if row.tracked]  # type: ignore[arg-type]
    print_tracking(next((tracked for tracked in logged if tracked.problem), logged[0] if logged else None))


def _print_errors(rows: list[_Row]) -> None:
    rows = sorted(rows, key=lambda row: row.job)
    for error in dict.fromkeys(row.error for row in rows if row.error):
        failed = [str(row.job) for row in rows if row.error == error]
        noun = "Jobs" if len(failed) > 1 else "Job"
        console(stderr=True).print(f"\n{noun} {some(failed)} failed. {error}", soft_wrap=True)
