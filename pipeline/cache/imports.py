"""Find the source files that a user's module imports, by reading it and without running anything."""

import ast
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

_VERSIONED = {"wearlab", "sklearn", "numpy", "scipy", "pandas", *sys.stdlib_module_names} - {"__main__"}
_LIBRARIES = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
_LOADERS = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module", "exec"}
_ANY = "*"


def is_versioned(module_name: str) -> bool:
    """Return whether the digest of wearlab and its libraries' versions covers this module already."""
    return module_name.partition(".")[0] in _VERSIONED


def is_installed(file: Path) -> bool:
    return str(file).startswith(_LIBRARIES) or not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


def source_files(modules: Iterable[str]) -> dict[str, Path]:
    """Return the files of these modules and of all that they import, by name, even from inside a function.

    An imported library gives its file, but its own imports are not followed.
    """
    files = {name: file for name in modules if (file := _file_of(name))}
    unread = list(files)
    while unread:
        importer = unread.pop()
        for name, file in _imported_by(importer, files[importer]):
            if name not in files:
                files[name] = file
                unread += [name] * (not is_installed(file))
    return files


def _imported_by(importer: str, file: Path) -> Iterator[tuple[str, Path]]:
    package = importer if file.stem == "__init__" else importer.rpartition(".")[0]
    for written in _imports_in(file.read_bytes()) if file.suffix == ".py" else ():
        try:
            parts = resolve_name(written, package).split(".")
        except ImportError:
            continue
        if is_versioned(parts[0]):
            continue
        names = (".".join(parts[: n + 1]) for n in range(len(parts)))
        if found := [(name, own) for name in names if (own := _file_of(name))]:
            yield from found
        elif not is_installed(file):
            # The name is computed, or its folder joins sys.path later: take what it may be, nearby.
            nearby = (*file.parent.glob(f"{parts[0]}.py"), *file.parent.glob(f"[!.]*/{parts[0]}.py"))
            yield from ((".".join(own.relative_to(file.parent).with_suffix("").parts), own) for own in nearby)


@lru_cache(maxsize=1024)
def _imports_in(source: bytes) -> list[str]:
    """List the dotted names that the source imports. Each may end in an attribute, and not a module."""
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                prefix = "." * node.level + (f"{node.module}." if node.module else "")
                names += [prefix + alias.name for alias in node.names]
            elif isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in _LOADERS:
                texts = (str(item.value) for item in node.args if isinstance(item, ast.Constant))
                names += [_ANY, *(text for text in texts if text.replace(".", "").isidentifier())]
    return names


def _file_of(name: str) -> Path | None:
    if file := getattr(sys.modules.get(name), "__file__", None):
        return Path(file) if Path(file).is_file() else None
    top, *inner = name.split(".")
    try:
        spec = find_spec(top)  # of a dotted name, this would import the parents
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    if not inner:
        return Path(spec.origin) if spec.origin and Path(spec.origin).is_file() else None
    stems = (Path(folder, *inner) for folder in spec.submodule_search_locations or ())
    files = (file for stem in stems for file in (stem / "__init__.py", Path(f"{stem}.py")))
    return next(filter(Path.is_file, files), None)
