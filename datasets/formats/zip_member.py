"""Read any range of a zip member's bytes, even if the zip is cut off or damaged, which `zipfile` refuses."""

import struct
import threading
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from wearlab.datasets.formats import limits
from wearlab.datasets.formats.block_track import read_bytes

_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_SIZES_COME_LATER = 0x08
_PAGE_BYTES = 2**22
_FEED_BYTES = 2**12
_MOST_MEMBERS = 64


@dataclass(frozen=True)
class Member:
    path: Path
    first_byte: int
    stop_byte: int
    is_deflated: bool
    crc: int | None
    """None if the part of the zip that gives it is lost."""

    def read(self, first: int, stop: int) -> bytes:
        """Return these bytes of the unpacked content, or fewer where it ends or cannot be unpacked."""
        if not self.is_deflated:
            start = min(self.first_byte + first, self.stop_byte)
            return read_bytes(self.path, start, min(self.first_byte + stop, self.stop_byte))
        inflater = _inflater(self, self.path.stat().st_mtime_ns)
        return b"".join(
            inflater.page(at // _PAGE_BYTES)[max(first - at, 0) : stop - at]
            for at in range(first - first % _PAGE_BYTES, stop, _PAGE_BYTES)
        )

    def checked_size(self) -> tuple[int, bool]:
        """Return the size of the content that can be read, and whether it is all there and unchanged."""
        size = crc = 0
        while chunk := self.read(size, size + _PAGE_BYTES):
            size, crc = size + len(chunk), zlib.crc32(chunk, crc)
        return size, crc == self.crc


def members_of(path: Path) -> tuple[dict[str, Member], bool]:
    """Return the stored or deflated members by name, and whether the zip's directory is sound."""
    path, members = path.absolute(), dict[str, Member]()
    at = 0
    while len(members) < _MOST_MEMBERS and (found := _member_at(path, at)) and found[0] not in members:
        members[found[0]], at = found[1], found[1].stop_byte
    with (
        suppress(zipfile.BadZipFile, ValueError, NotImplementedError, OSError, OverflowError, struct.error),
        zipfile.ZipFile(path) as archive,
    ):
        for entry in archive.infolist()[:_MOST_MEMBERS]:
            if (found := _member_at(path, entry.header_offset)) and found[1].crc is None:
                stop_byte = found[1].first_byte + entry.compress_size
                members[found[0]] = replace(found[1], stop_byte=stop_byte, crc=entry.CRC)
            elif found:
                members[found[0]] = found[1]
        return members, True
    return members, False


def _member_at(path: Path, at: int) -> tuple[str, Member] | None:
    head = read_bytes(path, at, at + 512)
    if len(head) < _LOCAL_HEADER.size or not head.startswith(b"PK\3\4"):
        return None
    _, flags, method, crc, n_packed, _, name_bytes, extra_bytes = _LOCAL_HEADER.unpack_from(head)
    name = head[_LOCAL_HEADER.size :][:name_bytes].decode("cp437")
    first, size = at + _LOCAL_HEADER.size + name_bytes + extra_bytes, path.stat().st_size
    is_deflated = method != zipfile.ZIP_STORED
    if flags & _SIZES_COME_LATER or n_packed == 0xFFFFFFFF:
        return name, Member(path, first, max(first, size), is_deflated, None)
    return name, Member(path, first, first + n_packed, is_deflated, crc)


class _Inflater:
    """Unpacks a member in pages, and remembers its state at each, so that it need not start over."""

    def __init__(self, member: Member) -> None:
        self._member, self._lock = member, threading.Lock()
        self._states = [(member.first_byte, zlib.decompressobj(-zlib.MAX_WBITS))]
        self._pages: dict[int, bytes] = {}
        self._n_pages: int | None = None

    def page(self, number: int) -> bytes:
        limits.refuse_above(limits.UNPACKED_BYTES, number * _PAGE_BYTES, "unpacked bytes", self._member.path)
        with self._lock:
            while number not in self._pages:
                if self._n_pages is not None and number >= self._n_pages:
                    return b""
                nearest = min(number, len(self._states) - 1)
                self._pages = dict(list(self._pages.items())[-1:]) | {nearest: self._inflate(nearest)}
            return self._pages[number]

    def _inflate(self, number: int) -> bytes:
        at, state = self._states[number]
        state, page = state.copy(), bytearray()
        with self._member.path.open("rb") as file, suppress(zlib.error):
            file.seek(at)
            while len(page) < _PAGE_BYTES and not state.eof:
                packed = state.unconsumed_tail or file.read(
                    max(0, min(_FEED_BYTES, self._member.stop_byte - file.tell()))
                )
                page += (unpacked := state.decompress(packed, _PAGE_BYTES - len(page)))
                if not (packed or unpacked):
                    break
            at = file.tell()
        if len(page) < _PAGE_BYTES:
            self._n_pages = number + 1
        elif number + 1 == len(self._states):
            self._states.append((at, state))
        return bytes(page)


@lru_cache(maxsize=2)
def _inflater(member: Member, modified_ns: int) -> _Inflater:
    return _Inflater(member)
