"""Tell which files a lazy signal reads, and whether another process sees the same ones."""

import io
import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

from wearlab.datasets.formats.packed import on_disk
from wearlab.datasets.recording import LazySignal

FileVersions = dict[Path, tuple[int, int]]
"""The size in bytes and the time of last change of files, by absolute path."""


def versions_of(paths: Iterable[Path]) -> FileVersions:
    """Describe those of these paths that are files here."""
    found = {}
    for path in paths:
        with suppress(OSError):
            if path.is_file():
                status = path.stat()
                found[path.absolute()] = status.st_size, status.st_mtime_ns
    return found


def files_behind(signal: LazySignal) -> FileVersions:
    """Describe the files that a signal names by a `Path`, at any depth. This reads no sample."""
    finder = _PathFinder()
    try:
        finder.dump(signal)
    except (pickle.PicklingError, TypeError, AttributeError):
        return {}
    return versions_of(map(on_disk, finder.paths))


@contextmanager
def working_in(folder: str) -> Iterator[None]:
    """Resolve relative paths as the process that works in `folder` does, if there is such a folder here."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(chdir(folder))
        yield


def working_folder() -> str:
    """Return this process's folder, or nothing if that has been removed."""
    with suppress(OSError):
        return str(Path.cwd())
    return ""


class _PathFinder(pickle.Pickler):
    def __init__(self) -> None:
        super().__init__(io.BytesIO(), protocol=5, buffer_callback=lambda array: None)  # copies no array
        self.paths: set[Path] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Path):
            self.paths.add(value)
        return NotImplemented
