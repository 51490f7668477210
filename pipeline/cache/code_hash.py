"""A digest of the code behind a result, so that nothing computed by other code is reused."""

import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from wearlab.datasets import errors
from wearlab.pipeline.results.result import installed_versions

_LIBRARIES = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))


def code_digest(*objects: Any) -> str:
    """Hash wearlab's source, its libraries' versions, and the modules of these objects and nested stages."""
    digest, modules = hashlib.sha256(_own_digest()), set[ModuleType]()
    for code in _code_in(objects):
        if (module := _foreign_module(code)) is None:
            continue
        _add_with_imports(module, modules)
        # What runs may differ from the file: in a notebook, or after an edit that was not reloaded.
        members = vars(code).values() if inspect.isclass(code) else [code]
        for function in filter(inspect.isfunction, members):
            body = inspect.unwrap(function).__code__
            constants = [value for value in body.co_consts if isinstance(value, int | float | str | tuple)]
            digest.update(body.co_code + repr((body.co_names, constants)).encode())
    for module in sorted(modules, key=lambda module: module.__name__):
        if (file := _file_of(module)) and file.is_file():
            digest.update(file.read_bytes())
    return digest.hexdigest()[:24]


@cache
def _own_digest() -> bytes:
    digest = hashlib.sha256(repr(installed_versions()).encode())
    root = Path(errors.__file__).parents[1]
    for package in ("datasets", "stages", "pipeline"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


def _code_in(value: Any) -> Iterator[Any]:
    """Yield the functions and classes that a value and its estimator parameters consist of."""
    if isinstance(value, partial):
        yield from _code_in(value.func)
    elif inspect.isfunction(value):
        yield value
    elif isinstance(value, list | tuple):
        yield from (code for item in value for code in _code_in(item))
    elif not inspect.isclass(value):
        yield from type(value).__mro__
        if hasattr(value, "get_params"):
            yield from _code_in(list(value.get_params(deep=False).values()))


def _foreign_module(code: Any) -> ModuleType | None:
    """Return the module that defines `code`, or None if `_own_digest` covers it already."""
    name = code.__name__ if inspect.ismodule(code) else str(getattr(code, "__module__", ""))
    package = name.split(".")[0]
    known = (
        package in ("wearlab", "sklearn", "numpy", "scipy", "pandas") or package in sys.stdlib_module_names
    )
    return None if known and name != "__main__" else sys.modules.get(name)


def _add_with_imports(module: ModuleType, modules: set[ModuleType]) -> None:
    """Add a module, and the user's own modules that it imports. Installed libraries are not followed."""
    if module in modules:
        return
    modules.add(module)
    for value in list(vars(module).values()):
        is_code = inspect.ismodule(value) or inspect.isclass(value) or inspect.isfunction(value)
        other = _foreign_module(value) if is_code else None
        if other and (file := _file_of(other)) and not str(file).startswith(_LIBRARIES):
            _add_with_imports(other, modules)


def _file_of(module: ModuleType) -> Path | None:
    return Path(file) if (file := getattr(module, "__file__", None)) else None
