"""Correct a setting that lacks its section, as `window=2s` does, or that belongs to a stage not chosen."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from wearlab.datasets.errors import Mistyped, WearlabError, unknown_name
from wearlab.pipeline.config.catalog import (
    GROUPS,
    SECTIONS,
    Preset,
    class_settings,
    flattened,
    methods_with,
    section_presets,
    top_level_settings,
)
from wearlab.pipeline.config.misplaced_names import choosing, group_of, is_path, path_settings
from wearlab.pipeline.config.overrides import spelled
from wearlab.pipeline.config.presets import description, presets

_IN_ANY_METHOD = ("dataset", "clean", "select", "evaluation", "tracking", "compute")


def without_section(
    key: str, value: str, run: Mapping[str, Any], config_dirs: Sequence[Path]
) -> WearlabError:
    """Build the error for a setting that is nowhere as it was typed. `run` has the other settings."""
    tune = "tune." * key.startswith("tune.")
    name, problem = key.removeprefix(tune), f"Unknown setting '{key}'."
    sections = dict(flattened({group: run[group] for group in SECTIONS if run.get(group)}))
    sections.pop(name, None)
    top_level = [*GROUPS, *(own for own in top_level_settings() if own not in ("hydra", "dataset"))]
    for needed, places in _homes(sections, top_level):
        if found := [place for place in places if _is_short_for(name, place)]:
            group = found[0].partition(".")[0]
            if needed and not (group in _IN_ANY_METHOD or run.get(group)):
                return WearlabError(
                    f"{problem} It may mean {found[0]}, but this method has no {group} step.\n"
                    f"Leave it out. `wearlab run --cfg` with your other settings shows those that it has."
                )
            problem += f" Did you mean {' or '.join(tune + place for place in found[:3])}?"
            return Mistyped.renamed(problem, key, tune + found[0], value, needed)
    near = [] if "." in name else get_close_matches(name, top_level, 1, 0.7)
    if not (near or tune) and (home := group_of([value], config_dirs)):
        return Mistyped.fixed_by(problem, choosing(home, [value]), [key])
    if not tune and near in ([], ["dataset"]) and is_path(value) and name.startswith(("data", "path", "in")):
        return Mistyped.fixed_by(problem, path_settings([value]), [key])
    by_last_part = {place.rpartition(".")[2]: place for place in reversed([*top_level, *sections])}
    if near := near or get_close_matches(name.rpartition(".")[2], by_last_part, 1, 0.7):
        meant = tune + by_last_part[near[0]]
        return Mistyped.renamed(f"{problem} Did you mean {meant}?", key, meant, value)
    inner = [place for place in sections if place.startswith(("tracking.", "compute.", "dataset."))]
    return unknown_name("setting", key, [*top_level, *(place for place in inner if "._" not in place)])


def not_of_this_class(setting: str, value: object, target: str, known: Collection[str]) -> WearlabError:
    """Build the error for a setting that the chosen class does not take. `known` has those that it does."""
    group, name = setting.partition(".")[0], setting.rpartition(".")[2]
    is_tested = group == "test_dataset"
    problem = f"Unknown setting '{setting}' for {_chosen(group.removeprefix('test_'), target)}."
    for preset in _presets_with(setting.removeprefix("test_")):
        if preset.settings.get(f"{preset.group}._target_") != target:
            return Mistyped.fixed_by(problem, [f"test_{preset}" if is_tested else str(preset)])
    if not get_close_matches(name, [own.rpartition(".")[2] for own in known], 1, 0.8):
        for preset in section_presets([own for own in SECTIONS if own != group]):
            if (meant := f"{preset.group}.{name}") in preset.settings:
                return Mistyped.renamed(problem, setting, meant, spelled(value))
    return unknown_name("setting", setting, known)


def without_step(place: str, section: object) -> WearlabError:
    """Build the error for the settings of a step that the run does not have."""
    group = place.partition(".")[0]
    problem = f"{place} has settings, but this run has no such step."
    for name in section if isinstance(section, dict) else ():
        for preset in _presets_with(f"{place}.{name}"):
            if group in _IN_ANY_METHOD:
                return Mistyped.fixed_by(problem, [str(preset)])
            if method := next(
                (own for own, name in methods_with(group).items() if name == preset.name), None
            ):
                return WearlabError(
                    f"{problem}\nLeave {place}.{name} out, or choose a method that has it, "
                    f"such as method={method}."
                )
    return WearlabError(
        f"{problem}\nChoose one with {group}=NAME (see `wearlab list`), or remove its settings."
    )


def _homes(
    sections: Mapping[str, Any], top_level: Sequence[str]
) -> Iterator[tuple[list[str], Collection[str]]]:
    """Yield lists of settings, the likeliest first, each after the choice of preset that it needs."""
    yield [], [*top_level, *sections]
    yield [], class_settings(sections)
    for preset in section_presets():
        yield [str(preset)], preset.settings


def _is_short_for(name: str, place: str) -> bool:
    """Tell whether `window`, `segment-window` or `method.window` may stand for `segment.window`."""
    whole, typed = (text.lower().replace(".", "_").replace("-", "_") for text in (place, name))
    last = name.rpartition(".")[2].replace("-", "_")
    return whole == typed or place.lower().rpartition(".")[2] == last.lower()


def _chosen(group: str, target: str) -> str:
    """Name the stage that a run has: by its preset, with what that does, or else by its class."""
    own = [own for own in section_presets() if own.settings.get(f"{group}._target_") == target]
    if len(own) != 1:
        return f"this run's {group} step, {target.rpartition('.')[2]}"
    return f"this run's {own[0]} ({description(presets(group)[own[0].name])})"


def _presets_with(setting: str) -> list[Preset]:
    groups = [group for group in SECTIONS if setting.startswith(f"{group}.")]
    return [preset for preset in section_presets(groups) if setting in preset.settings]
