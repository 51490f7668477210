"""A key-value cache on disk, with a checksum for each entry and least-recently-used eviction.

`joblib.Memory` is not used: it keeps no checksum, and so returns a damaged array without an error.
"""

import math
import os
import pickle
import struct
import sys
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.full_disk import full_disk
from wearlab.pipeline.results.io import atomic

_TRAILER = struct.Struct("<QI")  # where the value begins, and the checksum of all before the trailer
_BLOCK_BYTES = 2**22
_ABANDONED_S = 3600
_ELSEWHERE = "set WEARLAB_CACHE to a folder on another disk. `wearlab cache clear` empties the cache"


@dataclass(frozen=True)
class DiskCache:
    """A folder of pickled values. Loading a pickle can run code, so the folder is private to its user."""

    folder: Path

    def path(self, key: str) -> Path:
        return self.folder / f"{key}.entry"

    def get(self, key: str) -> Any:
        """Return the stored value, or None if it is absent or damaged."""
        try:
            with self.path(key).open("rb") as file:
                status = os.fstat(file.fileno())
                if hasattr(os, "getuid") and status.st_uid != os.getuid():
                    return None
                end = file.seek(-_TRAILER.size, os.SEEK_END)
                start, expected = _TRAILER.unpack(file.read())
                file.seek(0)
                checksum = zlib.crc32(key.encode())
                for position in range(0, end, _BLOCK_BYTES):
                    checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, end - position)), checksum)
                if checksum != expected:
                    return None
                file.seek(start)
                value = pickle.load(file)
        except Exception:  # whatever is wrong with an entry, the remedy is to compute it again
            return None
        with suppress(OSError):
            self.path(key).touch()  # `trim` removes the least recently used first
        return value

    def put(self, key: str, value: Any, raw: Iterable[Any] = ()) -> bool:
        """Store a value, and return whether that worked. `raw` buffers go first, for memory mapping."""
        try:
            blocks = chain(raw, [pickle.dumps(value, protocol=5)])
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic(self.path(key)) as partial, partial.open("wb") as file:
                checksum = zlib.crc32(key.encode())
                for block in blocks:
                    start, checksum = file.tell(), zlib.crc32(block, checksum)
                    file.write(block)
                file.write(_TRAILER.pack(start, checksum))
        except (OSError, pickle.PicklingError, AttributeError, TypeError) as error:  # it only costs speed
            if explained := full_disk(error, f"the cache in {self.folder}", _ELSEWHERE):
                _tell_once(f"{explained} The work goes on without it.")
            return False
        return True

    def how_to_clear(self) -> str:
        """Say how much space clearing the cache would free, if that is worth saying."""
        size_mb = sum(size for _, size, _ in self.entries()) / 1e6
        return (
            f"`wearlab cache clear` frees {size_mb:,.0f} MB in {self.folder}, and loses no data or result. "
            "WEARLAB_CACHE_GB limits that cache."
        ) * (size_mb >= 1)

    def entries(self) -> list[tuple[float, int, Path]]:
        """List each entry's time of last use, size in bytes and path, the least recently used first."""
        found = []
        for path in self.folder.glob("*.entry"):
            with suppress(OSError):  # another job may have removed it
                status = path.stat()
                found.append((status.st_mtime, status.st_size, path))
        return sorted(found)

    def trim(self, most_bytes: float) -> None:
        """Remove the least recently used entries until the rest fit, and any abandoned partial files."""
        entries = self.entries()
        excess = sum(size for _, size, _ in entries) - most_bytes
        for _, size, path in entries:
            if excess > 0 or not most_bytes:
                with suppress(OSError):
                    path.unlink()
                excess -= size
        for path in self.folder.glob(".*.entry.*.part"):
            with suppress(OSError):
                if not most_bytes or time.time() - path.stat().st_mtime > _ABANDONED_S:
                    path.unlink()


@cache
def _tell_once(text: str) -> None:
    # Not a WearlabWarning: a run stores those, and its result must not depend on the cache.
    print(f"Warning: {text}", file=sys.stderr)


_DEFAULT_GB = 10.0


def default_cache() -> DiskCache:
    return DiskCache(
        Path(os.environ.get("WEARLAB_CACHE") or user_cache_path("wearlab") / ".cache").expanduser().absolute()
    )


def limit_bytes() -> float:
    text = os.environ.get("WEARLAB_CACHE_GB") or _DEFAULT_GB
    try:
        if 0 <= float(text) < math.inf:
            return float(text) * 1e9
    except ValueError:
        pass
    raise WearlabError(f"WEARLAB_CACHE_GB={text} is not a size.\nGive gigabytes, such as 20 or 0.5.")
