"""`hydra/sweeper=optuna`: a Hydra sweeper in which Optuna proposes each job from the scores so far.

hydra-optuna-sweeper is not used: its stable release, 1.3.0, requires Optuna 2, and wearlab uses Optuna 5.
"""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep, Sweep
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.overrides import as_typed, parse
from wearlab.pipeline.results.common_scores import RunScore, common_scores

# Hydra looks for plugins only under `hydra_plugins`, so this module gets a second name there.
# An installed package of that name would be imported by every Hydra program.
_PLUGIN_MODULE = "hydra_plugins.wearlab"


@dataclass
class _Settings:
    _target_: str = f"{_PLUGIN_MODULE}.OptunaSweeper"
    n_trials: int = 20
    n_startup_trials: int = 10
    n_jobs: int = 1
    params: dict[str, str] = field(default_factory=dict)


@contextmanager
def search_available() -> Iterator[None]:
    """Register the sweeper with Hydra, and suggest it if the default sweeper is given an interval."""
    _register()
    try:
        yield
    except HydraException as error:
        if "does not support sweep type" not in str(error):
            raise
        raise WearlabError(
            "interval(...) has endless values, so a plain sweep cannot run them all.\n"
            "Add hydra/sweeper=optuna to search it, or list the values, as in classify.C=0.1,1,10."
        ) from error


class OptunaSweeper(Sweeper):
    """Search with Optuna's TPE sampler for the highest score. A job that returns None is a failed trial.

    Jobs that score different windows are judged on the same labelled time, as in a sweep's table.

    Parameters
    ----------
    n_trials : int
        The number of jobs to run, failed ones included.
    n_startup_trials : int
        The number of trials that are drawn at random before scores guide the choice.
    n_jobs : int
        The number of trials that are handed to the launcher at once.
    params : dict of str to str
        Settings and their values to search, as on the command line, which overrides them.
    """

    hydra_context: HydraContext
    config: DictConfig
    launcher: Launcher

    def __init__(self, n_trials: int, n_startup_trials: int, n_jobs: int, params: dict[str, str]) -> None:
        self.n_trials, self.n_startup_trials, self.n_jobs = n_trials, n_startup_trials, n_jobs
        self.params = params

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.hydra_context, self.config = hydra_context, config
        self.launcher = Plugins.instance().instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments: list[str]) -> None:
        optuna = _import_optuna()
        for name, least in (("n_trials", 1), ("n_jobs", 1), ("n_startup_trials", 0)):
            if (value := getattr(self, name)) < least:
                raise WearlabError(f"hydra.sweeper.{name} is {value}.\nSet it to {least} or more.")
        overrides = self._overrides(arguments)
        self._check_presets(overrides)
        sampler = optuna.samplers.TPESampler(seed=self._seed(), n_startup_trials=self.n_startup_trials)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        crashes: list[Exception] = []
        scores: list[RunScore] = []
        # Report whole batches in order, so that proposals do not depend on which job ends first.
        for first in range(0, self.n_trials, self.n_jobs):
            trials = [study.ask() for _ in range(min(self.n_jobs, self.n_trials - first))]
            batch = [[_propose(trial, override) for override in overrides] for trial in trials]
            scores += self._launch(batch, first, crashes)
            study = _with_values(study, common_scores(scores).values)
        if crashes:
            raise crashes[0]  # such a job left no row in the table, and must not pass unseen

    def _overrides(self, arguments: list[str]) -> list[Override]:
        preset = parse(["-m", *(f"{key}={value}" for key, value in self.params.items())]).overrides
        parser = OverridesParser.create(config_loader=self.hydra_context.config_loader)
        overrides = parser.parse_overrides([*preset, *arguments])
        last = {override.get_key_element(): override for override in overrides}
        if not any(override.is_sweep_override() for override in last.values()):
            raise WearlabError(
                "hydra/sweeper=optuna has nothing to search.\n"
                "Give a setting several values, as in segment.window=2s,4s or 'classify.C=interval(1,10)'."
            )
        return list(last.values())

    def _check_presets(self, overrides: list[Override]) -> None:
        """Refuse a misspelt preset before the search starts, and not when it is first drawn."""
        fixed = [str(override.input_line) for override in overrides if not override.is_sweep_override()]
        for override in overrides:
            if override.is_choice_sweep() and "." not in (key := override.get_key_element()):
                names = override.sweep_string_iterator()
                self.validate_batch_is_legal([[*fixed, f"{key}={name}"] for name in names])

    def _seed(self) -> int:
        seed = self.config.seed
        if not isinstance(seed, int) or not 0 <= seed < 2**32:
            raise WearlabError(f"seed is {seed}.\nA search needs a whole number from 0 to {2**32 - 1}.")
        return seed

    def _launch(self, batch: list[list[str]], first: int, crashes: list[Exception]) -> list[RunScore]:
        scores = [RunScore(None, [])] * len(batch)
        try:
            jobs = self.launcher.launch(batch, initial_job_idx=first)
        except HydraException:
            raise  # the settings do not compose, and will not in the next trial either
        except Exception as error:  # a worker was killed, or ran out of time
            crashes.append(error)
            return scores
        for index, job in enumerate(jobs):
            try:
                # A job that shares a Dask cluster is still going, and returns a function that waits for it.
                score = job.return_value() if callable(job.return_value) else job.return_value
                scores[index] = score if isinstance(score, RunScore) else RunScore(score, [])
            except Exception as error:
                crashes.append(error)
        return scores


def _with_values(study: Any, values: list[float | None]) -> Any:
    """Return a study with the same sampler and trials, which have these values.

    A new trial can change the scale of all the earlier ones, and a study cannot be told a trial twice.
    """
    optuna = _import_optuna()
    states = optuna.trial.TrialState
    rescored = optuna.create_study(direction="maximize", sampler=study.sampler)
    for trial, value in zip(study.get_trials(deepcopy=False), values, strict=True):
        # The sampler avoids pruned trials, but learns nothing from those told as failed.
        failed = value is None or math.isnan(value)
        outcome = {"state": states.PRUNED} if failed else {"state": states.COMPLETE, "value": value}
        rescored.add_trial(
            optuna.trial.create_trial(params=trial.params, distributions=trial.distributions, **outcome)
        )
    return rescored


def _register() -> None:
    if find_spec("hydra_plugins") is None:  # no launcher is installed
        sys.modules["hydra_plugins"] = module_from_spec(ModuleSpec("hydra_plugins", None, is_package=True))
    sys.modules[_PLUGIN_MODULE] = sys.modules[__name__]
    OptunaSweeper.__module__ = _PLUGIN_MODULE
    Plugins.instance().register(OptunaSweeper)
    ConfigStore.instance().store(group="hydra/sweeper", name="optuna", node=_Settings, provider="wearlab")


def _import_optuna() -> Any:
    try:
        import optuna
    except ImportError as error:
        raise WearlabError(
            "hydra/sweeper=optuna needs an extra.\nInstall it with: pip install '.[optuna]'"
        ) from error
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    return optuna


def _propose(trial: Any, override: Override) -> str:
    """Return the override with the value that Optuna suggests for this trial, if it is searched."""
    sweep, key, typed = override.value(), override.get_key_element(), str(override.input_line)
    if not isinstance(sweep, Sweep):
        return typed
    log = "log" in sweep.tags
    if sweep.tags - {"log"} or (log and not isinstance(sweep, IntervalSweep)):
        raise WearlabError(
            f"{as_typed(typed)}: the only tag is log, and only an interval takes it.\n"
            "Write tag(log,interval(0.1,100)), or tag(log,int(interval(1,100))) for whole numbers."
        )
    if isinstance(sweep, IntervalSweep):
        low, high = sweep.start or 0, sweep.end or 0
        if not (0 if log else -math.inf) < low < high < math.inf:
            raise WearlabError(
                f"{as_typed(typed)} cannot be searched.\n"
                "Give two finite ends, the lower one first. With tag(log,...), both must be above 0."
            )
        if isinstance(sweep.start, int) and isinstance(sweep.end, int):
            return f"{key}={trial.suggest_int(key, low, high, log=log)}"
        return f"{key}={_round_within(trial.suggest_float(key, low, high, log=log), low, high)}"
    values = list(override.sweep_string_iterator())
    if not values:
        raise WearlabError(f"{as_typed(typed)} has no values.\nWrite range(start,stop), as in range(1,10).")
    if isinstance(sweep, RangeSweep):  # by position, so that the sampler knows which values are neighbours
        in_order = sorted(values, key=float)
        return f"{key}={in_order[trial.suggest_int(key, 0, len(values) - 1)]}"
    return f"{key}={trial.suggest_categorical(key, values)}"


def _round_within(value: float, low: float, high: float) -> float:
    """Round to four digits beyond those that the ends share, so that the value is easy to read and type."""
    shared_digits = max(0, int(math.log10(max(abs(low), abs(high)) / (high - low))))
    return min(max(float(f"{value:.{4 + shared_digits}g}"), low), high)
