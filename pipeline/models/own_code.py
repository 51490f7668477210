"""A digest of the source behind a user's own stage, by which a model notices that it has changed.

It covers the class, and what that uses by name in its module and in the user's other modules. Comments,
docstrings, layout, the files' place and the versions of Python and of libraries do not count.
"""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_EVERYTHING = "*"
_Use = tuple[str, str]
"""A module, and a name in it."""


def source_digest(class_path: str) -> str | None:
    """Return the digest for `module.Class`, or None if its module has no source, as in a notebook."""
    home, _, name = class_path.rpartition(".")
    modules: dict[str, _Module | None] = {}
    waiting, seen, statements = [(home, name)], set[_Use](), set[str]()
    while waiting:
        if (use := waiting.pop()) in seen:
            continue
        seen.add(use)
        if use[0] not in modules:
            modules[use[0]] = _Module.find(use[0], home.partition(".")[0])
        if module := modules[use[0]]:
            for text, uses in module.behind(use[1]):
                statements.add(text)
                waiting += uses
    return hashlib.sha256(repr(sorted(statements)).encode()).hexdigest()[:24] if modules[home] else None


class _Module:
    def __init__(self, name: str, path: Path) -> None:
        self._name, self._body = name, ast.parse(path.read_bytes()).body
        self._package = name if path.stem == "__init__" else name.rpartition(".")[0]

    @classmethod
    def find(cls, name: str, own_package: str) -> "_Module | None":
        """Parse a module of the stage's own package, or one of the user's that is not installed."""
        package = name.partition(".")[0]
        with suppress(ImportError, AttributeError, ValueError, OSError, SyntaxError):
            if package != own_package and (package == "wearlab" or _is_installed(package)):
                return None
            if (origin := _origin(name)).endswith(".py"):
                return cls(name, Path(origin))
        return None

    def behind(self, name: str) -> Iterator[tuple[str, list[_Use]]]:
        """Yield the statements that bear on a name, as one text, and the names that each uses in turn."""
        texts = []
        for statement in self._body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                for bound, uses in self._imports(statement):
                    if name in (bound, _EVERYTHING):
                        yield "", uses
                    elif bound == _EVERYTHING:
                        yield "", [(uses[0][0], name)]
            elif not _is_inert(statement) and (name == _EVERYTHING or name in _changed_by(statement)):
                texts.append(_text_of(statement))
                yield "", list(self._uses(statement))
        if texts:
            yield repr([self._name, texts]), []

    def _uses(self, statement: ast.stmt) -> Iterator[_Use]:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                yield self._name, node.id
            elif isinstance(node, ast.Import | ast.ImportFrom):
                yield from (use for _, uses in self._imports(node) for use in uses)

    def _imports(self, node: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, list[_Use]]]:
        """Yield each name that an import binds, and what it may stand for."""
        for alias in node.names:
            if isinstance(node, ast.Import):
                yield alias.asname or alias.name.partition(".")[0], [(alias.name, _EVERYTHING)]
                continue
            with suppress(ImportError):
                source = resolve_name("." * node.level + (node.module or ""), self._package)
                yield (
                    alias.asname or alias.name,
                    [(source, alias.name), (f"{source}.{alias.name}", _EVERYTHING)],
                )


def _origin(name: str) -> str:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None) or ""
    return (spec.origin or "") if (spec := find_spec(name)) else ""


def _is_installed(package: str) -> bool:
    origin = _origin(package)
    is_in_site = "site-packages" in origin or "dist-packages" in origin
    return package in sys.stdlib_module_names or is_in_site or origin.startswith(_LIBRARIES)


def _changed_by(statement: ast.stmt) -> set[str]:
    """Return the names that a statement defines or may alter, as `BANDS.append(3)` does."""
    if isinstance(statement, ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
        return {statement.name}
    names = set()
    for node in ast.walk(statement):
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name.partition(".")[0])
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            names |= {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            owner = getattr(node.value.func, "value", None)
            names |= {owner.id} if isinstance(owner, ast.Name) else set()
    return names


def _is_inert(node: Any) -> bool:
    """Tell a docstring, or the block that runs only when the module is a script."""
    if isinstance(node, ast.If):
        return ast.unparse(node.test) == "__name__ == '__main__'"
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _text_of(node: Any) -> str:
    """Spell a syntax tree alike in every Python. `ast.dump` shows the empty fields that each version adds."""
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # Python 3.12 puts empty texts among the parts
        return f"f({_text_of([part for part in node.values if getattr(part, 'value', None) != ''])})"
    if isinstance(node, list):
        return "".join(f"{_text_of(item)}," for item in node if not _is_inert(item))
    if not isinstance(node, ast.AST):
        return "" if node is None else ascii(node)
    fields = (f"{name}={text}" for name, value in ast.iter_fields(node) if (text := _text_of(value)))
    return f"{type(node).__name__}({' '.join(fields)})"
