"""Correct a name that was given to the wrong group, as in `method=knn`, and a path in place of a name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from wearlab.datasets.errors import Mistyped
from wearlab.pipeline.config.catalog import (
    GROUPS,
    experiments_method,
    is_preset,
    methods_with,
    section_presets,
)
from wearlab.pipeline.config.presets import SLOTS

_CLASSIFYING = ("classify", "features", "segment", "select", "clean")
_NOUNS = {
    "classify": "a classifier",
    "clean": "a cleaning step",
    "segment": "a segmenter",
    "features": "a set of features",
    "select": "a feature selector",
    "detect": "a detector",
    "decode": "a decoder",
    "evaluation": "an evaluation",
    "experiment": "an experiment",
    **{group: f"a {group} preset" for group in ("cluster", "design", "tracking", "compute")},
}


def check_names(key: str, names: Sequence[str], config_dirs: Sequence[Path]) -> None:
    """Refuse `key=names` if they are no presets of that group, and it is clear what was meant.

    There are several names in a sweep.
    """
    group, value = key.removeprefix("test_"), ",".join(names)
    unknown = [name for name in names if not is_preset(group, name, config_dirs)]
    if not unknown:
        return
    if group == "dataset" and all(map(is_path, names)):
        raise Mistyped.fixed_by(
            f"{key}= takes a dataset's name, and {value} is a path.", path_settings(names, key), [key]
        )
    if group in ("method", "classify") and re.fullmatch(r"([a-z_]\w*\.)+[A-Z]\w*", value):
        fix = [*["method=forest"] * (group == "method"), "classify=sklearn", f"classify._target_={value}"]
        raise Mistyped.fixed_by(f"{key}= takes a preset's name, and {value} is a class.", fix, [key])
    if meant := group_of(names, config_dirs, group):
        problem = f"{unknown[0]} is {_noun(meant)}, not {_noun(group)}."
        raise Mistyped.fixed_by(problem, choosing(meant, names, group in _CLASSIFYING), [f"{key}={value}"])


def group_of(names: Sequence[str], config_dirs: Sequence[Path], given_as: str = "") -> str | None:
    """Return the likeliest group that has all these presets."""
    first = _CLASSIFYING if given_as in _CLASSIFYING else () if given_as == "method" else ("dataset",)
    for group in (*first, "method", *_CLASSIFYING, *GROUPS):
        if "none" not in names and all(is_preset(group, name, config_dirs) for name in names):
            return group
    return None


def choosing(group: str, names: Sequence[str], has_classifier: bool = False) -> list[str]:
    """Return the settings that choose these presets: for a stage, with a method that it fits into."""
    choice = f"{group}={','.join(names)}"
    if group not in SLOTS or (has_classifier and group in _CLASSIFYING):
        return [choice]
    targets = {own.name: own.settings.get(f"{group}._target_") for own in section_presets([group])}
    methods, target = methods_with(group), targets.get(names[0])
    exact = [method for method, preset in methods.items() if preset == names[0]]
    alike = [method for method, preset in methods.items() if target and targets.get(preset) == target]
    alike += experiments_method(group, names[0]) if group == "features" else []
    if group in ("clean", "select"):  # these fit into any method
        exact = alike = []
    others = ["forest"] if group in _CLASSIFYING else list(methods)
    return [f"method={[*exact, *alike, *others][0]}", *[choice] * (len(names) > 1 or not exact)]


def is_path(text: str) -> bool:
    looks_like_one = re.search(r"[/\\]|^[.~]|\.(zip|csv|tsv|txt|gz)$", text, re.IGNORECASE)
    return not text.endswith(".yaml") and bool(looks_like_one or os.path.lexists(text))


def path_settings(paths: Sequence[str], key: str = "dataset") -> list[str]:
    """Return the settings that read these paths: as the published dataset of that name, or as a folder."""
    published = [own.name for own in section_presets(["dataset"]) if "dataset.url" in own.settings]
    name = Path(paths[0]).name.partition(".")[0].lower()
    return [f"{key}={name if name in published else 'folder'}", f"{key}.root={','.join(paths)}"]


def _noun(group: str) -> str:
    return _NOUNS.get(group, f"a {group}")
