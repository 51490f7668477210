"""Temporary bytes on disk. They share one nameless file, so that no number of them runs out of handles."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager

from wearlab.datasets.errors import WearlabError

_PAGE_BYTES = 2**20
_ON_DISK = "/var/tmp"  # /tmp is memory on many Linux systems


class NoScratchSpace(WearlabError):
    """The temporary folder is full or cannot be written, which is no fault of the file that is read."""


def scratch_folder() -> str:
    is_chosen = any(os.environ.get(name) for name in ("TMPDIR", "TEMP", "TMP"))
    return _ON_DISK if not is_chosen and os.access(_ON_DISK, os.W_OK) else tempfile.gettempdir()


@contextmanager
def writing_scratch() -> Iterator[None]:
    """Explain a failure to write to the temporary folder."""
    try:
        yield
    except OSError as error:
        raise NoScratchSpace(
            f"Long and packed files are read through temporary space in {scratch_folder()}, which failed "
            f"({error.strerror}).\nFree some space there, or set TMPDIR to a folder on a larger disk."
        ) from error


class _PageFile:
    """The file, which the system removes when its last user or the process ends."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(buffering=0, dir=scratch_folder())  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self.lock = threading.Lock()
        self.n_pages = 0
        self.free: list[int] = []

    def new_page(self) -> int:
        with self.lock:
            if self.free:
                return self.free.pop()
            self.n_pages += 1
            return self.n_pages - 1

    def write(self, position: int, data: memoryview) -> None:
        with self.lock:
            self.file.seek(position)
            while data:
                data = data[self.file.write(data) :]

    def read_into(self, position: int, target: memoryview) -> None:
        if hasattr(os, "preadv"):  # forked processes share the file's position
            n_bytes = os.preadv(self.file.fileno(), [target], position)
        else:
            with self.lock:
                self.file.seek(position)
                n_bytes = self.file.readinto(target)
        if n_bytes != len(target):
            raise NoScratchSpace(f"A temporary file in {scratch_folder()} was cut.\nCheck that disk.")


_FILE_OF_PROCESS: weakref.WeakValueDictionary[int, _PageFile] = weakref.WeakValueDictionary()


class Scratch:
    """Bytes that are appended, and read by position. Their pages are used again once this object is gone."""

    def __init__(self) -> None:
        with writing_scratch():
            self._file = _FILE_OF_PROCESS.get(os.getpid()) or _PageFile()
        _FILE_OF_PROCESS[os.getpid()] = self._file
        self._pages: list[int] = []
        self.n_bytes = 0
        weakref.finalize(self, self._file.free.extend, self._pages)

    def append(self, data: memoryview) -> None:
        while len(self._pages) * _PAGE_BYTES < self.n_bytes + len(data):
            self._pages.append(self._file.new_page())
        with writing_scratch():
            for position, part in self._parts(self.n_bytes, data):
                self._file.write(position, part)
        self.n_bytes += len(data)

    def read_into(self, start: int, target: memoryview) -> None:
        for position, part in self._parts(start, target):
            self._file.read_into(position, part)

    def _parts(self, start: int, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Cut data at the ends of pages, and yield each part after its position in the file."""
        while data:
            page, within = divmod(start, _PAGE_BYTES)
            part, data = data[: _PAGE_BYTES - within], data[_PAGE_BYTES - within :]
            yield self._pages[page] * _PAGE_BYTES + within, part
            start += len(part)
