"""A digest of the code behind a result, so that nothing computed by other code is reused."""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from enum import Enum
from functools import cache, cached_property, partial
from importlib.metadata import PackageNotFoundError, version
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import joblib
import numpy as np
import pandas as pd

from wearlab.datasets import errors
from wearlab.datasets.dataset import file_digest
from wearlab.pipeline.cache.imports import is_installed, is_versioned, source_files
from wearlab.pipeline.results.result import installed_versions

_PLAIN = (type(None), Number, np.generic, str, bytes, range, slice, PurePath, Enum)


def code_digest(*objects: Any) -> str:
    """Hash wearlab's source, its libraries' versions, and any other code in these objects and nested stages.

    Other code counts as its files, with all that they import, and as it is in memory. The two differ in a
    notebook, after an edit that was not reloaded, and for a constant that is read from elsewhere.
    """
    live = _LiveCode()
    facts: list[Any] = [_own_digest(), [fact for code in _code_in(objects, {}) if (fact := live.facts(code))]]
    for name, file in sorted(source_files(sorted(live.modules)).items()):
        facts += [file_digest(file), _version(name.partition(".")[0]) if is_installed(file) else ""]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


@cache
def _own_digest() -> bytes:
    digest = hashlib.sha256(repr(installed_versions()).encode())
    root = Path(errors.__file__).parents[1]
    for package in ("datasets", "stages", "pipeline"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


@cache
def _version(package: str) -> str:
    try:
        return version(package)
    except (PackageNotFoundError, ValueError):
        return ""


def _code_in(value: Any, seen: dict[int, Any]) -> Iterator[Any]:
    """Yield the functions and classes that a value and its settings consist of."""
    if isinstance(value, _PLAIN) or id(value) in seen:
        return
    seen[id(value)] = value
    parts: list[Any] = []
    if isinstance(value, partial):
        parts = [value.func, value.args, value.keywords]
    elif inspect.ismethod(value):
        parts = [value.__func__, value.__self__]
    elif isinstance(value, list | tuple | dict):
        parts = list(value.values() if isinstance(value, dict) else value)
    elif inspect.isclass(value) or inspect.isfunction(value) or hasattr(value, "__wrapped__"):
        yield value
    elif hasattr(value, "get_params"):
        parts = [type(value), *value.get_params(deep=False).values()]
    else:
        parts = [type(value), getattr(value, "__dict__", None) if is_dataclass(value) else None]
    for part in parts:
        yield from _code_in(part, seen)


class _LiveCode:
    """Describes a user's functions and classes as they are in memory, with the constants that they use."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._seen: dict[int, Any] = {}

    def facts(self, value: Any) -> Any:
        """Return plain values whose `repr` is the same in every process. Libraries' objects give None."""
        if isinstance(value, _PLAIN):
            return repr(value.value if isinstance(value, Enum) else value)
        if isinstance(value, np.ndarray | pd.DataFrame | pd.Series):
            return joblib.hash(value)
        if isinstance(value, set | frozenset):
            return sorted(repr(self.facts(item)) for item in value)
        if isinstance(value, tuple):
            return [self.facts(item) for item in value]
        if id(value) in self._seen:
            return None
        self._seen[id(value)] = value
        parts = self._parts(value)
        return None if parts is None else self.facts(tuple(parts))

    def _parts(self, value: Any) -> Any:
        if isinstance(value, list | dict):
            return value.items() if isinstance(value, dict) else value
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_consts
        if isinstance(value, partial):
            return value.func, value.args, value.keywords
        if isinstance(value, property | cached_property):
            return [value.fget if isinstance(value, property) else value.func]
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if inspect.isclass(value):
            return [*value.__bases__, *_members(vars(value))] if self._is_users(value.__module__) else None
        if inspect.isfunction(value) and self._is_users(value.__globals__.get("__name__")):
            return self._function_parts(value)
        if (wrapped := inspect.getattr_static(value, "__wrapped__", None)) is not None:
            return [value.__func__ if isinstance(value, staticmethod | classmethod) else wrapped]
        if isinstance(value, SimpleNamespace) or self._is_users(type(value).__module__):
            return [type(value), *_members(getattr(value, "__dict__", {}))]
        return None

    def _function_parts(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            try:
                parts.append(cell.cell_contents)
            except ValueError:  # not assigned yet
                continue
        names, spaces = sorted(_names_in(function.__code__)), [function.__globals__]
        for space in spaces:  # grows, for `constants.SCALE`
            for name, value in _members({name: space[name] for name in names if name in space}):
                if not inspect.ismodule(value):
                    parts.append((name, value))
                elif self._is_users(value.__name__) and all(vars(value) is not known for known in spaces):
                    spaces.append(vars(value))
        return parts

    def _is_users(self, module: Any) -> bool:
        """Return whether a module is the user's own. Note it, and any library too, for its file."""
        if not isinstance(module, str) or is_versioned(module):
            return False
        self.modules.add(module)
        file = getattr(sys.modules.get(module), "__file__", None)
        return not (file and is_installed(Path(file)))


def _members(space: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Leave out what Python adds, and private containers, which are usually memos that fill during a run."""
    return [
        (name, value)
        for name, value in space.items()
        if inspect.isfunction(value)
        or not (name.startswith("__") or (name.startswith("_") and isinstance(value, list | dict | set)))
    ]


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
