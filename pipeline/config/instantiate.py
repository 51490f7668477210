"""Build the object that a YAML section names in `_target_`.

Hydra's `instantiate` is not used: it wraps a constructor's errors, `WearlabError` too, in one of its own.
"""

import inspect
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.misplaced_settings import not_of_this_class, without_step
from wearlab.pipeline.config.type_check import checked_arguments


def build(node: Any, place: str) -> Any:
    """Replace each `_target_` section in `node` with its object. `place` is the dotted key of `node`.

    The error for a misspelt setting lists the nearest ones. Each value is checked against its annotation.
    """
    if hasattr(node, "built"):  # `objects.Given`, which is not imported since it needs scikit-learn
        return node.built()
    if isinstance(node, list):
        return [build(item, f"{place}.{index}") for index, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    keywords = {key: build(value, f"{place}.{key}") for key, value in node.items()}
    if "_target_" not in keywords:
        return keywords
    make = _import_target(str(keywords.pop("_target_")), place)
    positional, deferred = keywords.pop("_args_", []), keywords.pop("_partial_", False)
    keywords.pop("_convert_", None)  # everything is a plain list or dict already
    parameters = inspect.signature(make).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in keywords:
            if key not in parameters:
                known = [f"{place}.{name}" for name in parameters]
                raise not_of_this_class(f"{place}.{key}", node[key], str(node["_target_"]), known)
    keywords = checked_arguments(make, keywords, place)
    try:
        return partial(make, *positional, **keywords) if deferred else make(*positional, **keywords)
    except TypeError as error:
        raise WearlabError(f"{place}: {error}.\nCheck the settings of {node['_target_']}.") from error


def build_section(section: Any, place: str) -> Any:
    """Build a section's object, and refuse a section that has no `_target_`."""
    if not isinstance(section, dict) or "_target_" not in section:
        raise without_step(place, section)
    return build(section, place)


def _import_target(target: str, place: str) -> Any:
    try:
        if find_spec(target.split(".")[0]) is None and str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))  # a user's own module, in the folder where they work
        found = resolve_name(target)
        if not callable(found):
            raise ImportError("it is not a class")
    except (ImportError, AttributeError, ValueError) as error:
        raise WearlabError(
            f"{place}._target_={target} cannot be imported: {error}.\n"
            "Check its spelling. Your own module must be installed, in this folder or in --config-dir."
        ) from error
    return found
