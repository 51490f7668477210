"""Look up which presets have a name or a setting, to say where a misplaced one belongs."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml

from wearlab.pipeline.config.presets import BUILT_IN, SLOTS, presets

SECTIONS = ("dataset", *SLOTS, "evaluation", "tracking", "compute")
"""The groups whose presets fill the section of the same name."""

GROUPS = ("method", "experiment", *SECTIONS)

# Among presets that would do, these suit the most data.
_USUAL = (
    "folder",
    "fill_gaps",
    "forest",
    "svm",
    "sliding",
    "kfold",
    "k_best",
    "lowpass",
    "statistics",
    "fall_forest",
)
_FILLED_IN_BY_THE_RUN = ("rate_hz", "channels", "random_state")


@dataclass(frozen=True)
class Preset:
    """A built-in preset of a section, with its settings by their dotted names."""

    group: str
    name: str
    settings: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.group}={self.name}"


def section_presets(groups: Sequence[str] = SECTIONS) -> list[Preset]:
    """List the built-in presets of these groups, the most usual first."""
    found = []
    for group in groups:
        files = presets(group)
        for name, path in files.items():
            content = _read(path)
            for base in content.get("defaults", ()):
                if isinstance(base, str) and base in files:
                    content = _read(files[base]) | content
            section = content.get("dataset", {}) if group == "dataset" else content
            found.append(Preset(group, name, dict(flattened(section, group))))
    return sorted(found, key=lambda preset: _rank(preset.name))


def methods_with(slot: str) -> dict[str, str]:
    """Map each built-in method that chooses a preset for `slot` to that preset, the most usual first."""
    key, files = f"override /{slot}", presets("method")
    return {
        method: entry[key]
        for method in sorted(files, key=_rank)
        for entry in _read(files[method]).get("defaults", ())
        if isinstance(entry, dict) and key in entry
    }


def experiments_method(slot: str, name: str) -> list[str]:
    """Return the method, if any, with which an experiment uses this preset."""
    for path in presets("experiment").values():
        entries = [entry for entry in _read(path).get("defaults", ()) if isinstance(entry, dict)]
        chosen = {key.removeprefix("override /"): own for entry in entries for key, own in entry.items()}
        if chosen.get(slot) == name and "method" in chosen:
            return [chosen["method"]]
    return []


def is_preset(group: str, name: str, config_dirs: Sequence[Path]) -> bool:
    if name.startswith((".", "/")):
        return False
    file = f"{name.removesuffix('.yaml')}.yaml"
    with suppress(OSError):
        return any((folder / group / file).is_file() for folder in (*config_dirs, BUILT_IN))
    return False


def top_level_settings() -> dict[str, Any]:
    """Return the settings of `config.yaml`, which every run has."""
    return {key: value for key, value in _read(BUILT_IN / "config.yaml").items() if key != "defaults"}


def flattened(node: Mapping[str, Any], place: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting's dotted name and value, sections included."""
    for key, value in node.items():
        if key != "defaults":
            yield (name := f"{place}.{key}".lstrip(".")), value
            if isinstance(value, dict):
                yield from flattened(value, name)


def classes_of(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Import the classes that flattened settings name, and yield each after its place."""
    for name, target in settings.items():
        if name.endswith("._target_"):
            with suppress(ImportError, AttributeError, ValueError):
                yield name.removesuffix("._target_"), resolve_name(str(target))


def class_settings(settings: Mapping[str, Any]) -> list[str]:
    """Name the settings that the classes take, which the YAML need not list."""
    return [
        f"{place}.{name}"
        for place, make in classes_of(settings)
        for name in inspect.signature(make).parameters
        if place == "dataset" or name not in _FILLED_IN_BY_THE_RUN
    ]


def _rank(name: str) -> int:
    return _USUAL.index(name) if name in _USUAL else len(_USUAL)


@cache
def _read(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_bytes()) or {}
