"""Check a setting's value against its type annotation, and read `yes` and `no` as switches."""

import inspect
import math
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from types import NoneType, SimpleNamespace, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.overrides import spelled

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LISTS = (list, tuple, set, frozenset, Sequence, Collection, Iterable)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", NoneType: "null"}


class _Mismatch(Exception):
    """The value is not of the type."""


def as_switch(value: Any) -> Any:
    """Return the bool that a word such as `no` means, or else the value itself."""
    return _SWITCHES.get(value.lower(), value) if isinstance(value, str) else value


def checked(value: Any, annotation: Any, place: str, wanted: str = "", any_number: bool = False) -> Any:
    """Return the value as its type needs it, or refuse it. `place` is the setting's dotted name.

    `wanted` says what to give, in place of the type. `any_number` lets 97.5 pass where `int` is annotated.
    """
    try:
        return _converted(value, annotation, any_number)
    except _Mismatch:
        shown = spelled(value) if _is_plain(value) else value
        raise WearlabError(
            f"{place}={shown} cannot work.\nGive {wanted or _described(annotation)}."
        ) from None


def checked_arguments(make: Any, keywords: dict[str, Any], place: str) -> dict[str, Any]:
    """Check the arguments of a class or function against its annotations, where it has them."""
    parameters, arguments = parameters_of(make), dict(keywords)
    is_ours = str(getattr(make, "__module__", "")).startswith("wearlab.")
    for name in (name for name in keywords if name in parameters):
        (annotation, default), value = parameters[name], keywords[name]
        if value is None and (default is None or default is False or not is_ours):
            continue  # other people's annotations often leave None out
        if annotation is not inspect.Parameter.empty:
            arguments[name] = checked(value, annotation, f"{place}.{name}", any_number=not is_ours)
        elif isinstance(default, bool) or _takes_bool(make, name):
            arguments[name] = as_switch(value)  # a default does not say what else is allowed
    return arguments


def is_list_type(annotation: Any) -> bool:
    return any((get_origin(option) or option) in _LISTS for option in _options(annotation))


def _takes_bool(make: Any, name: str) -> bool:
    """scikit-learn has no annotations, but lists what each parameter takes, and checks that when it fits."""
    allowed = getattr(make, "_parameter_constraints", {}).get(name, ())
    return any(kind is bool or (isinstance(kind, str) and kind == "boolean") for kind in allowed)


def parameters_of(make: Any) -> dict[str, tuple[Any, Any]]:
    """Map each parameter to its annotation and default. `**kwargs` stands for those of the base class."""
    found: dict[str, tuple[Any, Any]] = {}
    for owner in make.__mro__[:-1] if inspect.isclass(make) else [make]:
        try:
            parameters = inspect.signature(owner).parameters.values()
        except (TypeError, ValueError):
            break
        for parameter in parameters:
            found.setdefault(parameter.name, (_resolved(parameter.annotation, owner), parameter.default))
        if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
            break
    return found


def _resolved(annotation: Any, owner: Any) -> Any:
    """Evaluate an annotation that is written as text. One at a time, since some name what is not imported."""
    if not isinstance(annotation, str):
        return annotation
    for definer in getattr(owner, "__mro__", [owner]):
        with suppress(Exception):
            holder = SimpleNamespace(__annotations__={"value": annotation})
            return get_type_hints(holder, vars(sys.modules[definer.__module__]))["value"]
    return inspect.Parameter.empty


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | dict):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or type(value) in (bool, int, float, str)


def _options(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _options(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [option for member in get_args(annotation) for option in _options(member)]
    return [NoneType if annotation is None else annotation]


def _converted(value: Any, annotation: Any, any_number: bool) -> Any:
    if not isinstance(value, list | dict) and not _is_plain(value):
        return value  # an object, which may stand in for another class
    options = _options(annotation)
    if bool in options and isinstance(switch := as_switch(value), bool):
        return switch
    # Where text is allowed too, the stage reads it: a length of 20.0 may be meant as seconds or as samples.
    if type(value) is float and int in options and str in options:
        return value
    for attempt in (_as_given, _as_meant):
        for option in options:
            with suppress(_Mismatch):
                return attempt(value, option, any_number)
    # Names may look like numbers: subject 7, or a folder called 2024.
    if str in options and type(value) in (int, float):
        return value
    if any_number and type(value) is float and (int in options or float in options):
        return value
    raise _Mismatch


def _as_given(value: Any, option: Any, any_number: bool) -> Any:
    kind, inner = get_origin(option) or option, get_args(option)
    if kind in _LISTS and isinstance(value, list):
        each = inner[0] if len(set(inner) - {...}) == 1 else Any
        names = str in _options(each)  # YAML reads the labels `[on, off]` as switches
        return [
            item if names and isinstance(item, bool) else _converted(item, each, any_number) for item in value
        ]
    if kind in (dict, Mapping) and isinstance(value, dict):
        each = inner[1] if inner else Any
        return {
            key: None if item is None else _converted(item, each, any_number) for key, item in value.items()
        }
    if kind is Literal:
        fits = value in inner
    elif kind is float:
        fits = type(value) in (int, float) and not math.isnan(value)
    elif kind in (*_WORDS, *_LISTS, dict, Mapping):
        fits = type(value) is kind
    else:  # our own classes need a `_target_`, and nothing is known of what other types take
        fits = not str(getattr(kind, "__module__", "")).startswith("wearlab.")
    if not fits:
        raise _Mismatch
    return value


def _as_meant(value: Any, option: Any, any_number: bool) -> Any:
    """Convert where there is one meaning: 1 for true, 1e3 or "5" for a whole number, one item for a list."""
    if option is bool and type(value) is int and value in (0, 1):
        return bool(value)
    if option in (int, float) and type(value) in (float, str):
        with suppress(ValueError):
            if (number := float(value)).is_integer() and option is int:
                return int(number)
            return _as_given(number, option, any_number)
    if (get_origin(option) or option) in _LISTS and type(value) in (bool, int, float, str):
        return _as_given([value], option, any_number)
    raise _Mismatch


def _described(annotation: Any) -> str:
    words: list[str] = []
    for option in _options(annotation):
        kind, inner = get_origin(option) or option, get_args(option)
        if kind is Literal:
            words += map(spelled, inner)
        elif kind in _LISTS:
            words.append(f"a list in [brackets]{f' (each {_described(inner[0])})' if inner else ''}")
        elif kind in (dict, Mapping):
            words.append("a mapping such as {name:value}")
        else:
            words.append(
                _WORDS.get(kind) or f"a section whose _target_ is a {getattr(kind, '__name__', kind)}"
            )
    return ", or ".join(words)
