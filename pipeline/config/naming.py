"""Name the method that a run's settings describe, which need not be the preset that they began with."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from wearlab._moved import current_path
from wearlab.pipeline.config.presets import SLOTS, presets
from wearlab.pipeline.config.settings import Settings

_NAMED_SLOTS = [slot for slot in SLOTS if slot not in ("clean", "segment")]
_CONFIG_DIR = "--config-dir="
_ANY_CLASS = "sklearn"  # this preset's name says nothing of its class


def method_name(settings: Settings, overrides: Sequence[str] = ()) -> str:
    """Return the method preset's name or, if other stages ran, theirs: "residuals + forest".

    Cleaning and windows do not change the name. `overrides` only says where the user's own presets are.
    """
    method, tune = settings["names"].get("method"), settings.get("tune")
    tune = tune if isinstance(tune, dict) else {}
    if isinstance(tune.get("method"), list):
        return _best_of(tune["method"])
    folders = _config_dirs(overrides)
    if method and method not in presets("method", folders):  # an estimator's name, or a preset that is gone
        return str(method)
    own, names, is_own = _preset("method", str(method), folders), [], bool(method)
    for slot in _NAMED_SLOTS:
        own_name, own_section = own.get(f"/{slot}", ""), own.get(slot) or {}
        own_section = _preset(slot, own_name, folders) | own_section
        own_name = own_name if "_target_" not in (own.get(slot) or {}) else _class_name(own_section)
        tuned = tune.get(slot)
        tuned = tuned.get("_target_") if isinstance(tuned, dict) else tuned
        if settings["names"].get(slot) == "none":
            name = ""
        elif isinstance(tuned, list):
            name = _best_of([str(value).rpartition(".")[2] for value in tuned])
        elif isinstance(section := settings.get(slot), dict) and section:
            name = _stage_name(slot, section, own_name, own_section, folders)
        else:
            name = ""
        is_own &= name == (own_name if own_section else "")
        names.append(name)
    return str(method) if is_own else " + ".join(filter(None, names)) or "own stages"


def folder_name(settings: Settings, overrides: Sequence[str] = ()) -> str:
    """Return the dataset's and the method's names as one word that any file system and shell take."""
    words = f"{settings['names']['dataset']}_{method_name(settings, overrides).replace(' + ', '+')}"
    return re.sub(r"[^\w.+-]+", "-", words)[:80]


def dataset_name(settings: Settings, key: str, overrides: Sequence[str] = ()) -> str:
    """Name `dataset` or `test_dataset`: by its preset, unless another class or any folder was read."""
    name, section = str(settings["names"].get(key)), settings[key]
    own = _preset("dataset", name, _config_dirs(overrides)).get("dataset") or {}
    if not isinstance(section, dict) or not own:
        return name
    if current_path(str(section["_target_"])) != current_path(str(own.get("_target_", section["_target_"]))):
        return _class_name(section)
    return Path(section["root"]).resolve().name if name == "folder" and section.get("root") else name


def _config_dirs(overrides: Sequence[str]) -> list[Path]:
    return [Path(word.removeprefix(_CONFIG_DIR)) for word in overrides if word.startswith(_CONFIG_DIR)]


def _best_of(values: Sequence[object]) -> str:
    return "best of " * (len(values) > 1) + ", ".join(map(str, values))


def _stage_name(slot: str, section: Settings, own_name: str, own: Settings, folders: Sequence[Path]) -> str:
    """Name a stage by the nearest preset of its class, the method's own in a tie, or else by that class."""
    ran, distances = dict(_flat(section)), {}
    if own and (distance := _distance(ran, dict(_flat(own)))) is not None:
        distances[own_name] = distance
    if distances.get(own_name) != 0:
        for name in presets(slot, folders).keys() - {own_name, _ANY_CLASS}:
            preset = dict(_flat(_preset(slot, name, folders)))
            if preset and preset.keys() <= ran.keys() and (distance := _distance(ran, preset)) is not None:
                distances[name] = distance
    return min(
        distances, key=lambda name: (distances[name], name != own_name, name), default=_class_name(section)
    )


def _distance(ran: Settings, preset: Settings) -> int | None:
    """Count the settings that differ, or return None if a class does."""
    differing = [key for key in ran.keys() | preset.keys() if ran.get(key) != preset.get(key)]
    return None if any(key.endswith("_target_") and key in preset for key in differing) else len(differing)


def _class_name(section: Settings) -> str:
    return str(section.get("_target_", "")).rpartition(".")[2]


def _flat(section: Settings, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", current_path(str(value)) if key == "_target_" else value


def _preset(group: str, name: str, folders: Sequence[Path]) -> Settings:
    """Read a preset with those of its group that it extends. What it chooses in others is under `/GROUP`.

    Hydra would take a tenth of a second for each preset, and cannot say which of them chose what.
    """
    merged: Settings = {}
    with suppress(KeyError, OSError, yaml.YAMLError, AttributeError, TypeError, RecursionError):
        content = yaml.safe_load(presets(group, folders)[name].read_bytes()) or {}
        for entry in content.pop("defaults", ()):
            if isinstance(entry, dict):
                merged |= {key.split()[-1]: value for key, value in entry.items() if "@" not in key}
            elif entry != "_self_":
                merged |= _preset(group, entry.rpartition("/")[2], folders)
        merged |= content
    return merged
