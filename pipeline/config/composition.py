"""Compose the YAML presets and the user's overrides into the settings of one job."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.pipeline.config.catalog import GROUPS
from wearlab.pipeline.config.misplaced_names import check_names
from wearlab.pipeline.config.misplaced_settings import without_section
from wearlab.pipeline.config.overrides import Arguments, as_typed, quoted, typed_values, unescaped
from wearlab.pipeline.config.presets import BUILT_IN, presets
from wearlab.pipeline.config.settings import Settings, check_types
from wearlab.pipeline.config.type_check import as_switch


def compose_settings(arguments: Arguments) -> tuple[Settings, list[str]]:
    """Return a run's resolved settings, and the arguments that would repeat it."""
    with hydra_session(arguments), hydra.initialize_config_module("wearlab.conf", version_base="1.3"):
        config = hydra.compose("config", hydra_overrides(arguments), return_hydra_config=True)
        settings, overrides = settings_from_hydra(config, config.hydra, arguments)
    check_types(settings)
    return settings, overrides


def settings_from_hydra(
    config: DictConfig, hydra_config: Any, arguments: Arguments
) -> tuple[Settings, list[str]]:
    """Do what `compose_settings` does, short of `check_types`, for a config that Hydra has composed."""
    ours = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    settings = cast(Settings, OmegaConf.to_container(ours, resolve=True, throw_on_missing=True))
    choices = hydra_config.runtime.choices
    settings["names"] = {
        group: choices.get(group) for group in ("dataset", "method", "evaluation", "experiment")
    }
    tested = settings["test_dataset"]
    if isinstance(tested, dict) and as_switch(tested.get("preset", "")) in (False, None):
        tested = settings["test_dataset"] = None
    if tested:
        name = settings["names"]["test_dataset"] = tested.pop("preset", choices.get("dataset"))
        preset, _ = compose_settings(Arguments([f"dataset={quoted(str(name))}"], arguments.config_dirs))
        settings["test_dataset"] = preset["dataset"] | tested
    for section in filter(None, (settings["dataset"], settings["test_dataset"])):
        if isinstance(columns := section.get("columns"), dict):
            section["columns"] = {unescaped(str(name)): word for name, word in columns.items()}
    _check_sections(settings, hydra_config.overrides.task, arguments)
    flags = [f"--config-dir={folder}" for folder in arguments.config_dirs]
    return settings, flags + [as_typed(override) for override in hydra_config.overrides.task]


def hydra_overrides(arguments: Arguments) -> list[str]:
    folders = ",".join(quoted(f"file://{folder}") for folder in arguments.config_dirs)
    return [*arguments.overrides, f"hydra.searchpath=[{folders}]"]


@contextmanager
def hydra_session(arguments: Arguments) -> Iterator[None]:
    """Clear Hydra's global state for one composition or sweep, and turn its errors into `WearlabError`."""
    for folder in arguments.config_dirs:
        _refuse_shadowed_presets(folder)
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # a user's stages may lie beside their YAML
    callers_own = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        for override in arguments.overrides:
            if (key := _key(override).removesuffix(".preset")) in (*GROUPS, "test_dataset"):
                check_names(key, typed_values(override), arguments.config_dirs)
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise _translate_error(error, arguments) from error
    except ValueError as error:
        if not str(error).startswith("Config group override must be"):
            raise
        raise WearlabError(
            "A group of presets was given a number, a switch or null.\nGive the name of one of its presets."
        ) from error
    finally:
        GlobalHydra.instance().hydra = callers_own


def first_job(arguments: Arguments) -> Arguments:
    """Return the arguments of a single run: for a sweep, with the first value of each list."""
    overrides = []
    for parsed in OverridesParser.create().parse_overrides(arguments.overrides):
        if parsed.is_discrete_sweep():
            overrides.append(
                f"{str(parsed.input_line).partition('=')[0]}={next(parsed.sweep_string_iterator())}"
            )
        elif not parsed.is_sweep_override():
            overrides.append(str(parsed.input_line))
    return Arguments(overrides, arguments.config_dirs)


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def _check_sections(settings: Settings, overrides: Sequence[str], arguments: Arguments) -> None:
    """Refuse `tune.C` and `clean.high_hz`, which lack a part of their names. Hydra would add them."""
    for key in map(_key, overrides):
        section, name, *inner = [*key.split("."), ""] if "." not in key else key.split(".")
        is_tuned_nowhere = section == "tune" and name and name not in (*settings, *GROUPS)
        step = (settings.get("clean") or {}).get(name) if section == "clean" and not inner else None
        if is_tuned_nowhere or not isinstance(step, dict | None):
            raise without_section(key, _typed(key, arguments), settings, arguments.config_dirs)


def _typed(key: str, arguments: Arguments) -> str:
    typed = [",".join(typed_values(override)) for override in arguments.overrides if _key(override) == key]
    return typed[-1] if typed else ""


def _refuse_shadowed_presets(folder: Path) -> None:
    for path in folder.glob("*/*.yaml"):
        if folder != BUILT_IN.resolve() and (BUILT_IN / path.relative_to(folder)).exists():
            raise WearlabError(
                f"{path} has the name of a built-in preset, so Hydra would ignore it.\n"
                f"Rename it, to my_{path.name} for example."
            )


def _translate_error(error: Exception, arguments: Arguments) -> WearlabError:
    message = str(error).strip()
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return unknown_name(group, name, presets(group, arguments.config_dirs) or error.options or ())
    if refused := re.match(r"Could not override '([^']+)'", message):
        key = refused[1]
        return without_section(key, _typed(key, arguments), _chosen_presets(arguments), arguments.config_dirs)
    cause = f"\n{error.__cause__}" if error.__cause__ else ""
    lines = [line for line in f"{message}{cause}".splitlines() if line.strip()]
    return WearlabError("The settings cannot be composed: " + "\n".join(lines[:6]))


def _chosen_presets(arguments: Arguments) -> Settings:
    """Compose the presets that the arguments choose, without their other settings."""
    chosen = [own for own in first_job(arguments).overrides if _key(own) in GROUPS or "_target_=" in own]
    if chosen != arguments.overrides:
        with suppress(WearlabError):
            return compose_settings(Arguments(chosen, arguments.config_dirs))[0]
    return compose_settings(Arguments())[0]
