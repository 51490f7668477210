"""Compose the YAML presets and the user's overrides into the settings of one job."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.pipeline.config.overrides import Arguments, as_typed, parse, quoted, spelled
from wearlab.pipeline.config.presets import BUILT_IN, presets

Settings = dict[str, Any]


@dataclass
class Job:
    """One run: its resolved settings, and the arguments that would repeat it."""

    settings: Settings
    overrides: list[str]
    state: str = ""
    """What it left in its folder: "finished", "reused", "failed" or nothing."""

    @classmethod
    def from_hydra(cls, config: DictConfig, hydra_config: Any, arguments: Arguments) -> "Job":
        ours = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        settings = cast(Settings, OmegaConf.to_container(ours, resolve=True, throw_on_missing=True))
        choices = hydra_config.runtime.choices
        settings["names"] = {
            group: choices.get(group) for group in ("dataset", "method", "evaluation", "experiment")
        }
        if tested := settings["test_dataset"]:
            name = settings["names"]["test_dataset"] = tested.pop("preset", choices.get("dataset"))
            preset = compose(Arguments([f"dataset={name}"], arguments.config_dirs)).settings["dataset"]
            settings["test_dataset"] = preset | tested
        flags = [f"--config-dir={folder}" for folder in arguments.config_dirs]
        return cls(settings, flags + [as_typed(each) for each in hydra_config.overrides.task])

    def with_settings(self, changes: dict[str, Any]) -> "Job":
        kept = [each for each in self.overrides if each.partition("=")[0].lstrip("+") not in changes]
        return compose(parse([*kept, *(f"{key}={spelled(value)}" for key, value in changes.items())]))

    @property
    def folder(self) -> Path:
        return Path(self.settings["output_dir"]).expanduser()

    @property
    def staging(self) -> Path:
        """Where its files are made."""
        return self.folder / ".staging"

    @property
    def progress(self) -> Path:
        """Where finished folds wait for the rest."""
        return self.folder / ".progress"


def compose(arguments: Arguments) -> Job:
    with hydra_session(arguments), hydra.initialize_config_module("wearlab.conf", version_base="1.3"):
        config = hydra.compose("config", hydra_overrides(arguments), return_hydra_config=True)
        return Job.from_hydra(config, config.hydra, arguments)


def hydra_overrides(arguments: Arguments) -> list[str]:
    folders = ",".join(quoted(f"file://{folder}") for folder in arguments.config_dirs)
    return [*arguments.overrides, f"hydra.searchpath=[{folders}]"]


def new_output_dir(title: str) -> Path:
    """A fresh folder under `outputs/`. Making it claims the name against jobs that start together."""
    stem = f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{title.replace('/', '-')}"
    for attempt in count(1):
        folder = Path("outputs", stem if attempt == 1 else f"{stem}_{attempt}")
        if not folder.exists():
            try:
                folder.mkdir(parents=True)
                break
            except FileExistsError:
                continue
    return folder


@contextmanager
def hydra_session(arguments: Arguments) -> Iterator[None]:
    """Lend Hydra's global state to one composition or sweep, and put its errors in plain words."""
    for folder in arguments.config_dirs:
        _refuse_shadowed_presets(folder)
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # a user's stages may lie beside their YAML
    callers_own = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise _in_plain_words(error, arguments) from error
    finally:
        GlobalHydra.instance().hydra = callers_own


def _refuse_shadowed_presets(folder: Path) -> None:
    for path in folder.glob("*/*.yaml"):
        if folder != BUILT_IN.resolve() and (BUILT_IN / path.relative_to(folder)).exists():
            raise WearlabError(
                f"{path} has the name of a built-in preset, so Hydra would ignore it.\n"
                f"Rename it, to my_{path.name} for example."
            )


def _in_plain_words(error: Exception, arguments: Arguments) -> WearlabError:
    message = str(error).strip()
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return unknown_name(group, name, presets(group, arguments.config_dirs) or error.options or ())
    if refused := re.match(r"Could not override '([^']+)'", message):
        return unknown_name("setting", refused[1], _setting_names())
    cause = f"\n{error.__cause__}" if error.__cause__ else ""
    lines = [line for line in f"{message}{cause}".splitlines() if line.strip()]
    return WearlabError("The settings cannot be composed: " + "\n".join(lines[:6]))


def _setting_names() -> Iterator[str]:
    yield from (group.name for group in BUILT_IN.iterdir() if any(group.glob("*.yaml")))
    yield from (f"tracking.{key}" for key in yaml.safe_load(presets("tracking")["mlflow"].read_bytes()))
    base = yaml.safe_load((BUILT_IN / "config.yaml").read_bytes())
    for key in base.keys() - {"defaults", "hydra"}:
        yield from (f"{key}.{inner}" for inner in base[key]) if isinstance(base[key], dict) else [key]
