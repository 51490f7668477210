"""Compose a run's settings from Python's keywords, through the same presets as a command line."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from datetime import timedelta
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.pipeline.config.catalog import GROUPS, SECTIONS, section_presets, top_level_settings
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.objects import (
    Given,
    changed_settings,
    description,
    is_estimator,
    name_of,
    with_changes,
)
from wearlab.pipeline.config.overrides import parse, spelled
from wearlab.pipeline.config.presets import SLOTS
from wearlab.pipeline.config.python_calls import SHORT_NAMES, wrong_type
from wearlab.pipeline.config.settings import Settings, check_types

Keywords = dict[str, Any]
"""Values by dotted setting. A group, such as `classify`, has a preset's name or an object."""

_WITH_OBJECTS = ("dataset", "test_dataset", "evaluation", *SLOTS)
_SECTIONS = (*SECTIONS, "test_dataset", "tune")
_GROUPS = (*GROUPS, "test_dataset")
_PATH, _LENGTH = ((str, os.PathLike), "a path"), ((str, Real, timedelta), 'a time such as "3s", or samples')
_KINDS = {"output_dir": _PATH, "model": _PATH, "segment.window": _LENGTH, "segment.hop": _LENGTH}
"""The settings that would take any value as text, and what they need."""
_CALLED_ELSEWHERE = {
    "n_jobs": "jobs",
    "random_state": "seed",
    "cv": "evaluation",
    "step": "hop",
    "stride": "hop",
    "classifier": "classify",
    "param_grid": "tune",
    "fs": "rate_hz",
    "sfreq": "rate_hz",
    "sampling_rate": "rate_hz",
}


def dotted(keywords: Mapping[str, Any]) -> Keywords:
    """Name each keyword's setting: `window`, `segment__window` and `segment={"window": ...}` alike."""
    found: Keywords = {}
    for keyword, value in keywords.items():
        for key, own in _flattened(_setting_of(keyword), value):
            if key in found:
                raise WearlabError(f"{key} is given twice.\nKeep one.")
            if key in _KINDS and not (own is None or isinstance(own, _KINDS[key][0])):
                raise wrong_type(key, own, _KINDS[key][1])
            found[key] = own
    return found


def refuse_unknown(keyword: str, known: Sequence[str]) -> None:
    """Refuse a keyword that is not `known`, and name ours for one that other libraries use."""
    if keyword in known:
        return
    if (ours := _CALLED_ELSEWHERE.get(keyword)) in known:
        raise WearlabError(f"Unknown keyword '{keyword}'.\nHere it is called {ours}.")
    places = (place for preset in section_presets() for place in preset.settings)
    if place := next((own for own in places if own in (f"{name}.{keyword}" for name in known)), None):
        raise WearlabError(f"Unknown keyword '{keyword}'.\nName its section too, as in {place}.")
    raise unknown_name("keyword", keyword, known)


def holds_object(value: Any) -> bool:
    """Tell whether a value is more than a command line can spell."""
    value = as_plain(value)
    if isinstance(value, list | dict):
        return any(map(holds_object, value.values() if isinstance(value, dict) else value))
    return not _can_be_typed(value)


def config_dirs_of(value: Any) -> list[Path]:
    """Return the folders of presets that the keyword `config_dir` names."""
    folders = [] if value is None else value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(folder, str | os.PathLike) for folder in folders):
        raise wrong_type("config_dir", value, "the path of a folder of presets")
    return parse([f"--config-dir={folder}" for folder in folders]).config_dirs


def compose_keywords(keywords: Keywords, config_dirs: Sequence[Path] = ()) -> tuple[Settings, list[str]]:
    """Return a run's settings, and its words as a command line has them. An object's word is its name."""
    objects = {key: own for key, own in keywords.items() if key in _GROUPS and not _is_name(key, own)}
    typed, afterwards, changes = [], {}, {key: dict[str, Any]() for key in objects}
    for key, value in keywords.items():
        group, _, name = key.partition(".")
        if key in objects:
            typed += [f"{key}=folder"] * key.endswith("dataset")  # a preset that chooses nothing else
        elif group in objects and group != "clean":
            changes[group][name] = value
        elif _can_be_typed(plain := as_plain(value)):
            typed.append(f"{key}={spelled(plain)}")
        else:
            afterwards[key] = value
    typed = ["~method" if word == "method=null" else word for word in typed]
    flags = [f"--config-dir={folder}" for folder in dict.fromkeys(config_dirs)]
    settings, words = deepcopy((_composed if flags else _composed_once)(*flags, *typed))
    words = [word for word in words if not _sets_any(word, objects)]
    for group, value in objects.items():
        words += _put_object(settings, group, value, changes[group])
    for key, value in afterwards.items():
        _put(settings, key, _setting(value))
        words.append(f"{key}={_shown(value)}")
    check_types(settings)
    return settings, words


def _composed(*words: str) -> tuple[Settings, list[str]]:
    return compose_settings(parse(words, can_sweep=False))


# Hydra takes a tenth of a second, and only a user's own presets can change meanwhile.
_composed_once = lru_cache(maxsize=64)(_composed)


def _setting_of(keyword: str) -> str:
    key = SHORT_NAMES.get(keyword) or ".".join(keyword.split("__"))
    top = top_level_settings().keys() - {"hydra"}
    refuse_unknown(key.partition(".")[0], [*top, *_GROUPS, *SHORT_NAMES, "config_dir"])
    if key.startswith("tune."):
        return f"tune.{_setting_of(key.removeprefix('tune.'))}"
    group, _, name = key.partition(".")
    return f"{SHORT_NAMES[group]}.{name}" if group in SHORT_NAMES else key


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not (isinstance(value, Mapping) and (key in _SECTIONS or key.startswith("tune."))):
        yield key, value
        return
    for name, own in value.items():
        yield from _flattened(_setting_of(f"{key}.{name}"), own)


def _is_name(group: str, value: Any) -> bool:
    """Tell a preset's name from an object, and refuse what is neither."""
    names = value if group == "clean" and isinstance(value, list | tuple) else [value]
    if all(isinstance(name, str) for name in names) or (value is None and group == "method"):
        return True
    if group not in _WITH_OBJECTS:
        raise wrong_type(group, value, "the name of a preset: see `wearlab list`")
    return False


def as_plain(value: Any) -> Any:
    """Return NumPy's and pandas's values, paths and collections as Python's own numbers, text and lists."""
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray | pd.Index | pd.Series | pd.api.extensions.ExtensionArray):
        return as_plain(value.tolist())
    if isinstance(value, set | frozenset):
        return sorted(map(as_plain, value), key=str)
    if isinstance(value, list | tuple | range):
        return list(map(as_plain, value))
    if isinstance(value, Mapping) and not isinstance(value, Given):
        return {as_plain(key): as_plain(own) for key, own in value.items()}
    return value


def _can_be_typed(value: Any) -> bool:
    """Tell whether a plain value fits Hydra's grammar, which allows few keys in a mapping."""
    if isinstance(value, list):
        return all(map(_can_be_typed, value))
    return value is None or type(value) in (bool, int, float, str)


def _setting(value: Any) -> Any:
    value = as_plain(value)
    if isinstance(value, list):
        return list(map(_setting, value))
    if isinstance(value, dict):
        return {key: _setting(own) for key, own in value.items()}
    return value if _can_be_typed(value) else Given(value)


def _shown(value: Any) -> str:
    value = as_plain(value)
    if isinstance(value, list):
        return f"[{','.join(map(_shown, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_shown(own)}" for key, own in value.items()) + "}"
    return spelled(description(value)) if _can_be_typed(value) else name_of(value)


def _sets_any(word: str, groups: Mapping[str, Any]) -> bool:
    return re.split(r"=|\.preset=", word)[0] in groups


def _put(settings: Settings, key: str, value: Any) -> None:
    *sections, name = key.split(".")
    for section in sections:
        if not isinstance(settings.get(section), dict):
            settings[section] = {}
        settings = settings[section]
    settings[name] = value


def _put_object(settings: Settings, group: str, value: Any, changes: Keywords) -> list[str]:
    """Put an object in the place of a group's preset, and return the words that name it."""
    if group == "clean":
        steps = [as_stage(group, own) for own in (value if isinstance(value, list | tuple) else [value])]
        named = {f"{name_of(step).lower()}_{number}": Given(step) for number, step in enumerate(steps, 1)}
        settings[group] = (settings[group] or {}) | named
        return [f"clean={_shown(steps)}"]
    if group in SLOTS:
        value = as_stage(group, value)
    else:
        changes = {name: as_plain(own) for name, own in changes.items()}
    value = with_changes(value, changes, group)
    name = getattr(value, "name", None) if group.endswith("dataset") else None
    settings[group] = Given(value)
    if group not in SLOTS:
        settings["names"][group] = name or name_of(value)
    # An evaluation's words tell `compare` whether two runs cut a subject's time alike.
    shown = (vars(value) if group == "evaluation" else changes).items()
    shown = dict(changed_settings(value)).items() if group in SLOTS else shown
    return [f"{group}={name or name_of(value)}", *(f"{group}.{key}={_shown(own)}" for key, own in shown)]


def as_stage(slot: str, value: Any) -> Any:
    """Return an object as a stage, or refuse it. A function of windows can clean, or extract features."""
    if isinstance(value, type):
        raise WearlabError(f"{value.__name__} is a class.\nGive an instance of it: {value.__name__}().")
    if callable(value) and not is_estimator(value) and slot in ("clean", "features"):
        return FunctionTransformer(value)
    if not (is_estimator(value) and hasattr(value, "__sklearn_tags__")):
        raise wrong_type(slot, value, "a preset's name, or an instance of sklearn.base.BaseEstimator")
    try:
        for part in (value, *value.get_params(deep=True).values()):
            if hasattr(part, "get_params"):
                get_tags(part)
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        raise WearlabError(
            f"{slot} ({type(value).__name__}) holds something that is not an estimator.\n"
            "Make each of its steps an instance of a class that derives from sklearn.base.BaseEstimator."
        ) from error
    return value
