"""The reference of settings: defaults from the presets, and meanings from docstrings or YAML comments."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml
from docstrings import definitions, entries, escaped, is_ours, paragraphs

from wearlab.datasets.dataset import Dataset
from wearlab.pipeline.config.presets import BUILT_IN, SLOTS, description, presets

GROUPS = ("dataset", "method", "evaluation", "experiment", *SLOTS, "tracking", "compute")
OF_CHOICES = ("method", "experiment")
"""Their presets choose among the others, and have no settings of their own."""
FILLED_IN = {"rate_hz", "channels", "random_state", "feature_names", "cv"}
"""The arguments of a stage that the runner gives."""
STANDARDIZE = "Whether each feature is first scaled to a mean of 0 and a variance of 1, on the training side."


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any
    meaning: str


@cache
def written(path: Path) -> dict[str, Any]:
    return yaml.safe_load(path.read_bytes()) or {}


@cache
def comments_of(path: Path) -> dict[str, str]:
    """Map each key to the comment at the end of its line, as a sentence."""
    found = re.findall(r"^[ -]*(\w+):.* # (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {key: f"{text[0].upper()}{text[1:]}." for key, text in found}


def resolved(group: str, name: str) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a preset's values and comments, with those of the presets that it builds on."""
    path = presets(group)[name]
    own = dict(written(path))
    values: dict[str, Any] = {}
    comments: dict[str, str] = {}
    for entry in own.pop("defaults", []):
        [(key, chosen)] = entry.items() if isinstance(entry, dict) else [(f"/{group}@", entry)]
        if chosen != "_self_" and not key.startswith("override"):
            inner_group, _, place = key[1:].partition("@")
            inner, inner_comments = resolved(inner_group, chosen)
            values |= {place: inner} if place else inner
            comments |= inner_comments
    return values | (own["dataset"] if group == "dataset" else own), comments | comments_of(path)


def settings_in(node: dict[str, Any], place: str, comments: dict[str, str]) -> Iterator[Setting]:
    """Yield a section's settings, and for a class of ours also the arguments that its preset leaves out."""
    make = resolve_name(node["_target_"]) if "_target_" in node else None
    documented = {name: meaning_of(entry) for name, entry in entries(make, "param").items()}
    values = {key: value for key, value in node.items() if key != "_target_"}
    if is_ours(make):
        hidden = set() if issubclass(make, Dataset) else FILLED_IN
        values |= {key: value for key, value in defaults_of(make).items() if key not in {*values, *hidden}}
    for key, value in values.items():
        if isinstance(value, dict) and "_target_" in value:
            yield from settings_in(value, f"{place}.{key}", comments)
        else:
            meaning = STANDARDIZE if key == "standardize" else documented.get(key) or comments.get(key, "")
            yield Setting(f"{place}.{key}", value, meaning)


def defaults_of(make: Any) -> dict[str, Any]:
    defaults = {name: parameter.default for name, parameter in inspect.signature(make).parameters.items()}
    made = [field for field in (fields(make) if is_dataclass(make) else ()) if field.init]
    return defaults | {
        field.name: field.default_factory() for field in made if callable(field.default_factory)
    }


def meaning_of(entry: Any) -> str:
    """Return a parameter's description, with its choices if its type lists them."""
    choices = re.findall(r'"([^"]+)"', "".join(re.findall(r'\{"[^}]*\}', entry.type_name or "")))
    one_of = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
    return entry.description and entry.description + one_of


def preset_settings(group: str, name: str) -> list[Setting]:
    values, comments = resolved(group, name)
    return list(settings_in(values, group, comments))


def run_settings() -> list[Setting]:
    """Return the settings that belong to no group."""
    path = BUILT_IN / "config.yaml"
    own = {key: value for key, value in written(path).items() if key not in ("defaults", "hydra", *GROUPS)}
    return [Setting(key, value, comments_of(path).get(key, "")) for key, value in own.items()]


def choices_of(path: Path) -> list[str]:
    """Return what a preset sets beyond its own group, as it would be typed."""
    own = written(path)
    chosen = (item for entry in own.get("defaults", []) if isinstance(entry, dict) for item in entry.items())
    words = [f"{key.removeprefix('override /')}={name}" for key, name in chosen if key.startswith("override")]
    if path.parent.name in OF_CHOICES:
        rest = {key: own[key] for key in own if key not in ("defaults", "hydra", "citation", "published")}
        words += overrides_of(rest)
    return words


def overrides_of(node: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from overrides_of(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={typed(value)}"


def typed(value: Any) -> str:
    """Return a value as it is typed on the command line."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(typed, value))}]"
    return yaml.safe_dump([value], default_flow_style=True, width=10_000, sort_keys=False).strip()[1:-1]


def listed(settings: list[Setting]) -> str:
    return definitions((f"`{row.name}={typed(row.default)}`", escaped(row.meaning)) for row in settings)


def preset_section(group: str, name: str, shown_above: list[Setting]) -> str:
    path = presets(group)[name]
    own = [] if group in OF_CHOICES else preset_settings(group, name)
    target = None if group in OF_CHOICES else resolved(group, name)[0].get("_target_")
    choices = ", ".join(f"`{word}`" for word in choices_of(path))
    return paragraphs(
        f"## `{name}`",
        f"{escaped(description(path))}.",
        choices and f"Sets {choices}.",
        (citation := written(path).get("citation")) and f"From {escaped(citation)}.",
        target
        and f"Class: `{target}`."
        + ("" if is_ours(resolve_name(target)) else " Its other arguments work too."),
        listed([setting for setting in own if setting not in shown_above]),
    )


def group_page(group: str) -> str:
    shared = []
    if group == "dataset":
        shared = list(settings_in({"_target_": f"{Dataset.__module__}:Dataset"}, group, {}))
    return paragraphs(
        f"# {group}=",
        f"Choose one with `{group}=NAME`. [Settings](../settings.md) are shown with their defaults.",
        shared and f"Every dataset takes these, and so does `test_dataset`:\n\n{listed(shared)}",
        *(preset_section(group, name, shared) for name in presets(group)),
    )


def run_reference() -> str:
    defaults = (entry for entry in written(BUILT_IN / "config.yaml")["defaults"] if isinstance(entry, dict))
    chosen = {group: name or "" for entry in defaults for group, name in entry.items()}
    names = {group: ", ".join(f"`{name}`" for name in presets(group)) for group in GROUPS}
    return paragraphs(
        "## Settings of every run",
        "Each is shown with its default. `null` means unset, and `${NAME}` follows another setting.",
        listed(run_settings()),
        "## Groups",
        "Each links to its presets and their settings. A method or a dataset may choose another default.",
        definitions((f"[`{group}={chosen[group]}`](settings/{group}.md)", names[group]) for group in GROUPS),
    )
