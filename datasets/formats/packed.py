"""Treat a zip as a folder and a .gz as its file. `a.zip/b/c.csv` is the path of a file inside `a.zip`."""

import gzip
import io
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import IO, cast

from wearlab.datasets.blockwise.scratch import scratch_folder, writing_scratch
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits

_GZIP = b"\x1f\x8b"
_PACKED = re.compile(r"\.zip(?=/)|\.gz$", re.IGNORECASE)
_BLOCK_BYTES = 2**20
_LARGEST_INNER_ZIP_BYTES = 2**30
_MOST_NESTING = 3
# zipfile raises RuntimeError for a password or an unknown compression.
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, UnicodeError, ValueError)

_Zip = tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]


class _Gzip(gzip.GzipFile):
    """Ends quietly at a cut if it holds XDF or .cwa, whose readers keep what precedes a cut, and warn."""

    _may_be_cut = False

    def read(self, size: int | None = -1) -> bytes:
        if not self.tell():
            self._may_be_cut = self.peek(4).startswith((b"XDF:", b"MD\xfc\x03"))
        if not self._may_be_cut or size is None or size < 0:
            return super().read(size)
        content = bytearray()
        with suppress(EOFError):
            while len(content) < size and (part := self.read1(size - len(content))):
                content += part
        return bytes(content)


def is_zip(path: Path) -> bool:
    """Return whether a path is named as a zip. Workbooks and .npz files are zips too, but not folders."""
    return path.name.lower().endswith(".zip") and not path.is_dir()


def is_folder(path: Path) -> bool:
    return path.is_dir() or is_zip(path)


def plain_name(name: str) -> str:
    """Return a path as it would be with everything unpacked."""
    return _PACKED.sub("", name)


def on_disk(path: Path) -> Path:
    """Return the file that holds this one: the outermost zip, or else the file itself."""
    if ".zip" not in str(path.parent).lower():
        return path
    return next((parent for parent in reversed(path.parents) if is_zip(parent)), path)


def members(path: Path) -> list[str]:
    """List the files in a zip, with `/` between their folders."""
    with _explained(path):
        return list(_zip(path)[1])


def head_of(path: Path, n_bytes: int) -> bytes:
    """Return the first bytes of a file's unpacked content."""
    with _explained(path), _open(path) as (file, _):
        return file.read(n_bytes)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield a plain file with this one's content: a temporary one, if it is packed. Errors name `path`."""
    with ExitStack() as stack:
        plain = path
        if path.is_file() or on_disk(path) != path:
            with _explained(path), _open(path) as (file, is_packed):
                if is_packed:
                    with writing_scratch():
                        folder = stack.enter_context(tempfile.TemporaryDirectory(dir=scratch_folder()))
                    plain = Path(folder) / plain_name(path.name)
                    _copy(file, plain, path)
        try:
            yield plain
        except WearlabError as error:
            error.args = (str(error).replace(str(plain), str(path)),)
            raise


def _copy(file: IO[bytes], target: Path, path: Path) -> None:
    with target.open("wb") as sink:
        while block := file.read(_BLOCK_BYTES):
            with writing_scratch():
                sink.write(block)
                sink.flush()
            limits.refuse_above(limits.UNPACKED_BYTES, sink.tell(), "unpacked bytes", path)


@contextmanager
def _open(path: Path) -> Iterator[tuple[IO[bytes], bool]]:
    """Yield a file's unpacked content, and whether it was packed."""
    holder = _holder(path)
    with path.open("rb") if holder is None else _member(holder, path) as file:
        is_gzip = file.read(2) == _GZIP
        file.seek(0)
        yield cast(IO[bytes], _Gzip(fileobj=file)) if is_gzip else file, is_gzip or holder is not None


def _holder(path: Path) -> Path | None:
    """Return the innermost zip that a path leads through."""
    if (holder := on_disk(path)) == path:
        return None
    for parent in reversed(path.parents):
        if holder in parent.parents and parent.relative_to(holder).as_posix() in _zip(holder)[1]:
            holder = parent
    return holder


def _member(holder: Path, path: Path) -> IO[bytes]:
    archive, entries = _zip(holder)
    if (entry := entries.get(path.relative_to(holder).as_posix())) is None:
        raise WearlabError(f"{path}: there is no such file.\nCheck the path.")
    return archive.open(entry)


def _zip(path: Path) -> _Zip:
    status = on_disk(path).stat()
    return _open_zip(path.absolute(), (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=_MOST_NESTING + 1)  # listing a zip again for each of its files would take quadratic time
def _open_zip(path: Path, version: tuple[int, ...]) -> _Zip:
    source: Path | IO[bytes] = path
    if (holder := _holder(path)) is not None:
        nesting = sum(part.lower().endswith(".zip") for part in path.relative_to(on_disk(path)).parts)
        limits.refuse_above(_MOST_NESTING, nesting, "zips inside each other", path)
        with _member(holder, path) as inner:
            content = inner.read(_LARGEST_INNER_ZIP_BYTES + 1)
        limits.refuse_above(_LARGEST_INNER_ZIP_BYTES, len(content), "bytes in a zip inside a zip", path)
        source = io.BytesIO(content)
    archive = zipfile.ZipFile(source)
    named = {_member_name(entry): entry for entry in archive.infolist() if entry.filename[-1:] not in "/\\"}
    return archive, {name: entry for name, entry in named.items() if name}


def _member_name(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & 0x800:  # macOS and Linux write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return "/".join(part for part in re.split(r"[/\\]", name) if part not in ("", ".", ".."))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except WearlabError:
        raise
    except _DAMAGE as error:
        raise WearlabError(
            f"{path}: it cannot be unpacked ({str(error)[:200]}).\n"
            "It may be damaged, cut or locked with a password. Copy or pack it again."
        ) from error
    except OSError as error:
        raise WearlabError(
            f"{path}: it cannot be opened ({error.strerror}).\nCheck its permissions, and the free space."
        ) from error
