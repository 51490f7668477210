"""Unpack untrusted zip and tar archives.

Not pooch's `Unzip` and `Untar`: they set no limit on the unpacked size.
"""

import hashlib
import lzma
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any

from filelock import FileLock

from wearlab.datasets.errors import WearlabError

SUFFIXES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
MOST_NESTING = 3
MOST_FILES = 200_000
MOST_GROWTH = 200  # recordings as text shrink about tenfold
ALWAYS_ALLOWED_BYTES = 64 * 2**20

# zipfile raises RuntimeError for a password or an unknown compression.
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, RuntimeError)

Wanted = Callable[[str], object]
"""Returns whether a path, written with `/`, is one of the files being looked for."""


class BadArchive(WearlabError):
    """A damaged or unsafe archive. The message gives only the cause."""


@dataclass(frozen=True)
class _Member:
    name: str
    n_bytes: int
    is_plain: bool
    open: Callable[[], IO[bytes] | Any]


@dataclass
class _Allowance:
    """The bytes and files that an archive, with those nested in it, may still unpack."""

    n_bytes: int
    n_files: int

    def spend(self, member: _Member) -> None:
        # zipfile and tarfile stop at a member's declared size, so understating it cannot evade the limit.
        self.n_bytes -= member.n_bytes
        self.n_files -= 1
        if self.n_bytes < 0 or self.n_files < 0:
            raise BadArchive("it unpacks to far more than any recordings of its size would")


def is_clutter(name: str) -> bool:
    """Return whether a file or folder is hidden, or is metadata that macOS adds to archives."""
    return name.startswith(".") or name == "__MACOSX"


def is_archive(path: Path) -> bool:
    """Return whether a file has an archive's suffix or a zip's signature."""
    if _has_archive_suffix(path.name):
        return True
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def unpacked(archive: Path, cache: Path, wanted: Wanted) -> Path | None:
    """Unpack an archive into `cache` and return its folder, or None if it has no wanted file.

    The folder is named by a hash of the archive, and is created atomically.
    """
    with archive.open("rb") as file:
        folder = cache / hashlib.file_digest(file, "sha256").hexdigest()[:16]
    if folder.is_dir():
        return folder
    part = folder.with_name(f".{folder.name}.part")
    try:
        if not any(wanted(member.name) or _has_archive_suffix(member.name) for member in _members(archive)):
            return None
        cache.mkdir(parents=True, exist_ok=True)
        with FileLock(cache / ".lock"):
            if folder.is_dir():
                return folder
            shutil.rmtree(part, ignore_errors=True)  # a killed job may have left it
            try:
                n_bytes = max(ALWAYS_ALLOWED_BYTES, MOST_GROWTH * archive.stat().st_size)
                if not _extract(archive, part, wanted, _Allowance(n_bytes, MOST_FILES), MOST_NESTING):
                    return None
                part.rename(folder)
            finally:
                shutil.rmtree(part, ignore_errors=True)
    except _DAMAGE as error:
        raise BadArchive(f"it is damaged or cut off ({error})") from error
    except OSError as error:
        raise BadArchive(f"it could not be unpacked ({error})") from error
    return folder


def _has_archive_suffix(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def _members(archive: Path) -> Iterator[_Member]:
    # Test for tar first: `is_zipfile` also accepts a tar whose last member is a zip.
    if tarfile.is_tarfile(archive):
        with tarfile.open(archive) as tar:
            for item in tar:
                if not item.isdir():
                    yield _Member(item.name, item.size, item.isfile(), partial(tar.extractfile, item))
    elif zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                name = entry.filename.replace("\\", "/")
                if not name.endswith("/"):
                    is_plain = not stat.S_ISLNK(entry.external_attr >> 16)
                    yield _Member(name, entry.file_size, is_plain, partial(zipped.open, entry))
    else:
        raise BadArchive("it is not a whole zip or tar archive (it may be cut off, or an error page)")


def _extract(archive: Path, folder: Path, wanted: Wanted, allowance: _Allowance, nesting: int) -> bool:
    """Extract the files, then nested archives if no file is wanted. Return whether a wanted one is found."""
    found, nested = False, []
    for member in _members(archive):
        parts = PurePosixPath(member.name.replace("\\", "/")).parts
        if ".." in parts or any(PureWindowsPath(part).anchor for part in parts):
            raise BadArchive(f"its file {member.name!r} would be written outside its folder")
        allowance.spend(member)
        if any(map(is_clutter, parts)):
            continue
        if not member.is_plain:
            raise BadArchive(f"its entry {member.name!r} is a link or a device, not a file")
        target = folder.joinpath(*parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with member.open() as source, target.open("wb") as sink:
            shutil.copyfileobj(source, sink)
        found = found or bool(wanted(target.as_posix()))
        if _has_archive_suffix(target.name):
            nested.append(target)
    if found or not nesting:
        return found
    for inner in dict.fromkeys(nested):
        moved = inner.rename(inner.with_name(f".{inner.name}"))
        found |= _extract(moved, inner.with_name(inner.stem), wanted, allowance, nesting - 1)
        moved.unlink()
    return found
