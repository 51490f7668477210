"""Correct the words of a command line that are not `name=value`, and lists that lack their brackets."""

import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path

from wearlab.datasets.errors import Mistyped, WearlabError, unknown_name
from wearlab.pipeline.config.catalog import (
    GROUPS,
    classes_of,
    flattened,
    section_presets,
    top_level_settings,
)
from wearlab.pipeline.config.misplaced_names import choosing, group_of, is_path, path_settings
from wearlab.pipeline.config.presets import SLOTS
from wearlab.pipeline.config.settings import TYPES
from wearlab.pipeline.config.type_check import is_list_type, parameters_of

_NAME_VALUE = "Settings are written name=value."


def unknown_flag(word: str, rest: Sequence[str], flags: Sequence[str]) -> WearlabError:
    """Build the error for `--name value`. `rest` has the words after it."""
    flag, equals, value = word.partition("=")
    name = flag.lstrip("-").replace("-", "_")
    following = list(takewhile(_is_value, rest))
    values = [value] * bool(equals) + following
    if not values and _is_setting(switch := name.removeprefix("no_")):
        if switch != name:
            name, values = switch, ["none" if switch in GROUPS else "false"]
        elif TYPES.get(name) in (bool, bool | None):
            values = ["true"]
        else:
            return WearlabError(f"{flag} is not a flag, and has no value.\nWrite {name}=VALUE.")
    if not values or not name or (not _is_setting(name) and _is_like(flag, flags, name)):
        return unknown_name("flag", flag, flags)
    setting = f"{name}={_joined(values)}"
    return Mistyped.fixed_by(f"{flag} is not a flag. {_NAME_VALUE}", [setting], [word, *following])


def stray_word(word: str, before: str, rest: Sequence[str], config_dirs: Sequence[Path]) -> WearlabError:
    """Build the error for a word without `=`. `before` is the setting that it follows, if any."""
    problem = f"'{word}' is not a setting. {_NAME_VALUE}"
    following = list(takewhile(_is_value, rest))
    key, _, value = before.partition("=")
    continued = [before, word, *following]
    if before and (not value or value.endswith(",") or value.count("[") > value.count("]")):
        return Mistyped.fixed_by(
            f"A space cuts {before} off.", [f"{key}={_joined([value, *continued[1:]])}"], continued
        )
    if rest[:1] == ["="] and rest[1:]:
        return Mistyped.fixed_by(problem, [f"{word}={rest[1]}"], [word, *rest[:2]])
    if following and _is_setting(word) and not group_of([word], config_dirs):
        return Mistyped.fixed_by(problem, [f"{word}={following[0]}"], [word, following[0]])
    if before and os.path.lexists(path := " ".join([value, *continued[1:]])):
        return Mistyped.fixed_by("A path with spaces needs quotes.", [f"{key}={path}"], continued)
    if before and (key.startswith("tune.") or takes_list(key)) and key != "clean":
        setting = f"{key}=[{_joined([value.strip('[]'), *continued[1:]])}]"
        return Mistyped.fixed_by(f"{key} takes a list, in brackets.", [setting], continued)
    if group := group_of([word], config_dirs):
        return Mistyped.fixed_by(problem, choosing(group, [word]), [word])
    if is_path(word):
        return Mistyped.fixed_by(problem, path_settings([word]), [word])
    return WearlabError(
        f"'{word}' is not a setting.\nWrite name=value, as in method=forest, "
        "and put quotes around a value that has spaces."
    )


def without_brackets(key: str, value: str) -> Mistyped:
    items = value[1:-1] if re.fullmatch(r"\(.*\)", value) else value
    return Mistyped.fixed_by(
        f"{key}={value} is not a list: it needs brackets.", [f"{key}=[{items}]"], [key.lstrip("+")]
    )


def several_values(word: str, can_sweep: bool) -> WearlabError:
    """Build the error for `name=a,b` outside a sweep."""
    key, _, value = word.partition("=")
    if takes_list(key):
        return without_brackets(key, value)
    if can_sweep:
        return Mistyped.fixed_by(f"{word} gives several values, which only a sweep runs.", ["-m"])
    head = key.lstrip("+").partition(".")[0]
    if head in (*SLOTS, "method") or head not in (*GROUPS, *top_level_settings()):
        problem = f"{word} gives several values. `tune` chooses among them, by cross-validation."
        return Mistyped.fixed_by(problem, [f"tune.{key.lstrip('+')}=[{value}]"], [word])
    return WearlabError(f"{word} gives several values.\nKeep one.")


def takes_list(key: str) -> bool:
    """Tell whether a setting of this name takes a list, in the presets that have it."""
    key = key.lstrip("+").removeprefix("test_")
    if key == "clean" or key in TYPES:
        return key == "clean" or is_list_type(TYPES[key])
    group, name = key.partition(".")[0], key.rpartition(".")[2]
    if group == name and name in (*GROUPS, *top_level_settings()):
        return False
    known = section_presets([group]) if group in GROUPS else section_presets()
    if values := [own.settings[key] for own in known if own.settings.get(key) is not None]:
        return any(isinstance(value, list) for value in values)
    parameters = (parameters_of(make).get(name) for own in known for _, make in classes_of(own.settings))
    return any(
        is_list_type(annotation) or isinstance(default, list | tuple)
        for annotation, default in filter(None, parameters)
    )


def _is_value(word: str) -> bool:
    return "=" not in word and re.match(r"-[-A-Za-z]|~\w", word) is None


def _is_setting(name: str) -> bool:
    places = [*GROUPS, *dict(flattened(top_level_settings()))]
    places += (place for preset in section_presets() for place in preset.settings)
    return any(name in (place, place.rpartition(".")[2], place.replace(".", "_")) for place in places)


def _is_like(flag: str, flags: Sequence[str], name: str) -> bool:
    return len(name) == 1 or bool(get_close_matches(flag, flags, 1, 0.75))


def _joined(values: Sequence[str]) -> str:
    """Join the words of a value that spaces have cut apart."""
    return (
        ",".join(filter(None, (value.strip(",") for value in values))).replace("[,", "[").replace(",]", "]")
    )
