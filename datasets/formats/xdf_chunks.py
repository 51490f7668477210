"""Index the chunks of an XDF 1.0 file, passing over damage, and read a stream's samples through it."""

import math
import re
import struct
from array import array
from bisect import bisect_right
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.headers import decode
from wearlab.datasets.progress import advancing

_BLOCK_BYTES = 2**20
_LARGEST_XML_BYTES = 2**24
_MOST_TEXTS = 20
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _STREAM_FOOTER = range(1, 7)
_NUMBERS = {"int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4", "double64": "<f8"}
_NO_STAMP = b"\x08" + struct.pack("<d", math.nan)
_CHUNK_START = re.compile(
    rb"(?:\x01.|\x04.{4}|\x08.{5}\0{3})(?:\x02\0.{4}<|\x03\0.{4}[\x01\x04\x08]|\x04\0|\x05\0\x43\xa5)",
    re.DOTALL,
)
_LONGEST_START_BYTES = 24  # a length, a tag, a stream and a count


@dataclass(eq=False)
class Stream:
    path: Path
    info: Element
    """Its header's XML."""
    n_channels: int
    number: np.dtype[Any] | None
    """The type of its values, or None for text."""
    stated_hz: float
    """0 for an irregular stream."""
    first_bytes: "array[int]" = field(default_factory=lambda: array("q"))
    n_bytes: "array[int]" = field(default_factory=lambda: array("i"))
    edges: "array[int]" = field(default_factory=lambda: array("q", [0]))
    """The number of samples before each stored run of them, and in all."""
    offsets: "array[float]" = field(default_factory=lambda: array("d"))
    """For each clock offset: the number of samples before it, its time and its value."""
    texts: dict[str, None] = field(default_factory=dict)
    """The first distinct texts of a stream of text."""
    may_have_lost_count: bool = False
    """Whether samples without a stamp follow damage."""

    @property
    def name(self) -> str:
        return (self.info.findtext("name") or "").strip()

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_channels, self.edges[-1]

    @property
    def sample_bytes(self) -> int:
        return self.n_channels * (self.number.itemsize if self.number else 0)

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        with np.errstate(invalid="ignore"):
            values = np.array(self._rows(start, stop)["values"].T, np.float64, order="C")
        values[np.isinf(values)] = np.nan
        return values

    def stamps(self, start: int, stop: int) -> NDArray[np.float64]:
        """Return the samples' time stamps, with NaN for those that the file omits."""
        return np.array(self._rows(start, stop)["stamp"])

    def _rows(self, start: int, stop: int) -> NDArray[np.void]:
        row = np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", self.number, (self.n_channels,))])
        stop, runs = min(stop, self.edges[-1]), []
        first = bisect_right(self.edges, start) - 1
        try:
            with self.path.open("rb") as file:
                for run in range(first, bisect_right(self.edges, stop - 1)):
                    file.seek(self.first_bytes[run])
                    runs.append(_stamped(file.read(self.n_bytes[run]), self.sample_bytes)[0])
            return np.frombuffer(b"".join(runs), row, max(stop - self.edges[first], 0))[
                start - self.edges[first] :
            ]
        except (OSError, ValueError) as error:
            raise WearlabError(f"{self.path}: the file was moved or cut while in use.\nRun again.") from error


def _stamped(stored: bytes, sample_bytes: int) -> tuple[bytes, int]:
    """Return the whole samples that these bytes begin with, each with a stamp, and their stored size."""
    size = 9 + sample_bytes
    n_samples = len(stored) // size
    if len(stored) % size == 0 and stored[::size].count(8) == n_samples:
        return stored, len(stored)
    parts, at = [], 0
    while at < len(stored):
        if stored[at] == 8 and at + size <= len(stored):
            parts.append(stored[at : (at := at + size)])
        elif stored[at] == 0 and at + sample_bytes < len(stored):
            parts.append(_NO_STAMP + stored[at + 1 : (at := at + 1 + sample_bytes)])
        else:
            break
    return b"".join(parts), at


class _Damage(Exception):
    """These bytes are not a sound chunk."""


class Index:
    """The streams of a file, and what of it could not be read."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path.absolute(), path.stat().st_size
        self.info = Element("info")
        self.streams: dict[int, Stream] = {}
        self.warnings: list[str] = []
        self._after_damage: set[Stream] = set()
        self._is_cut = False
        at, n_places, n_bytes = len("XDF:"), 0, 0
        with path.open("rb") as file, advancing(f"Reading {path.name}", self.size) as advance:
            shown, is_lost = 0, False
            while at < self.size:
                try:
                    at, is_lost = self._take(file, at), False
                except _Damage:
                    later = self._next_start(file, at + 1)
                    n_places, n_bytes = n_places + (not is_lost), n_bytes + later - at
                    at, is_lost, self._after_damage = later, True, set(self.streams.values())
                if at - shown > _BLOCK_BYTES:
                    advance(at - shown)
                    shown = at
        if is_lost or self._is_cut:
            self.warnings.append("Its end is cut or damaged. All before that was read.")
        if n_places > is_lost:
            self.warnings.append(f"Left out {n_bytes:,} damaged bytes, in {n_places:,} place(s).")

    def _next_start(self, file: BinaryIO, at: int) -> int:
        """Return the next place where a chunk may start, or the end of the file."""
        size = 4096
        while at < self.size:
            file.seek(at)
            if match := _CHUNK_START.search(file.read(size + _LONGEST_START_BYTES)):
                return at + match.start()
            at, size = at + size, min(4 * size, _BLOCK_BYTES)
        return self.size

    def _take(self, file: BinaryIO, at: int) -> int:
        """Take in the chunk that starts here, and return where it ends."""
        file.seek(at)
        head = file.read(_LONGEST_START_BYTES)
        length, tag_at = _count(head, 0)
        end = at + tag_at + length
        tag, key = struct.unpack_from("<HI", head.ljust(_LONGEST_START_BYTES, b"\0"), tag_at)
        stream, body_at = self.streams.get(key), at + tag_at + 6
        if tag == _SAMPLES and stream:
            count, first = _count(head, tag_at + 6)
            file.seek(at + first)
            (self._take_numbers if stream.number else self._take_texts)(file, stream, count, end)
            return end
        if end > self.size or not 6 < length < _LARGEST_XML_BYTES:
            raise _Damage
        file.seek(body_at - 4 * (tag == _FILE_HEADER))
        if tag == _CLOCK_OFFSET and stream and length == 22:
            stream.offsets.extend([stream.edges[-1], *struct.unpack("<2d", file.read(16))])
        elif tag == _STREAM_HEADER and not stream:
            self.streams[key] = self._stream(file.read(end - body_at))
        elif tag == _FILE_HEADER:
            self.info = _xml(file.read(length - 2))
        elif tag in (_STREAM_HEADER, _STREAM_FOOTER):
            _xml(file.read(end - body_at))
        elif (tag, length) != (_BOUNDARY, 18):
            raise _Damage
        return end

    def _stream(self, text: bytes) -> Stream:
        try:
            info = _xml(text)
        except _Damage:
            info = _xml(re.sub(rb"<desc>.*</desc>", b"", text, count=1, flags=re.DOTALL))
            self.warnings.append(f"The channels' descriptions of {info.findtext('name')} are damaged.")
        try:
            n_channels = int(info.findtext("channel_count") or "")
            stated_hz = float((info.findtext("nominal_srate") or "0").replace(",", "."))
            format = (info.findtext("channel_format") or "").strip()
            number = None if format == "string" else np.dtype(_NUMBERS[format])
        except (ValueError, KeyError):
            raise _Damage from None
        if n_channels < 1 or not (stated_hz == 0 or 1e-7 < stated_hz < 1e9):
            raise _Damage
        limits.refuse_above(limits.CHANNELS, n_channels, "channels", self.path)
        return Stream(self.path, info, n_channels, number, stated_hz)

    def _take_numbers(self, file: BinaryIO, stream: Stream, count: int, end: int) -> None:
        """Index a chunk's samples if they fill it exactly, or those before the cut if the file ends in it."""
        at, size, total = file.tell(), 9 + stream.sample_bytes, 0
        runs: list[tuple[int, int, int]] = []
        n_stamps, spare = divmod(end - at - count * (size - 8), 8)
        if spare or not 0 <= n_stamps <= count:
            raise _Damage
        is_first_stamped = True
        while at < end:
            stored = file.read(min(end - at, max(_BLOCK_BYTES // size, 1) * size))
            samples, used = _stamped(stored, stream.sample_bytes)
            if not used:
                break
            is_first_stamped &= bool(runs or stored[0])
            runs.append((at, used, total := total + len(samples) // size))
            if (at := at + used) < end:
                file.seek(at)
        if end > self.size > at - 1 and self.size - at < size and total < count:
            self._is_cut = True
        elif (at, total) != (end, count):
            raise _Damage
        if runs and stream in self._after_damage:
            self._after_damage.remove(stream)
            stream.may_have_lost_count |= not is_first_stamped
        before = stream.edges[-1]
        for first_byte, n_bytes, n_so_far in runs:
            stream.first_bytes.append(first_byte)
            stream.n_bytes.append(n_bytes)
            stream.edges.append(before + n_so_far)

    def _take_texts(self, file: BinaryIO, stream: Stream, count: int, end: int) -> None:
        if not file.tell() + 3 * count <= end <= self.size:
            raise _Damage
        at, texts = file.tell(), dict(stream.texts)
        for _ in range(count):
            file.seek(at)
            if (flag := file.read(1)) not in (b"\0", b"\x08"):
                raise _Damage
            at += 1 + flag[0]
            for _ in range(stream.n_channels):
                file.seek(at)
                length, first = _count(head := file.read(48), 0)
                if (at := at + first + length) > end:
                    raise _Damage
                if len(texts) < _MOST_TEXTS:
                    texts[" ".join(decode(head[first : first + length]).split())] = None
        if at != end:
            raise _Damage
        stream.texts, stream.edges[-1] = texts, stream.edges[-1] + count


def _count(head: bytes, at: int) -> tuple[int, int]:
    """Return the number of 1, 4 or 8 bytes that stands here after its size, and where it ends."""
    if at >= len(head) or head[at] not in (1, 4, 8) or (end := at + 1 + head[at]) > len(head):
        raise _Damage
    return int.from_bytes(head[at + 1 : end], "little"), end


def _xml(text: bytes) -> Element:
    if b"<!ENTITY" in text:  # entities can expand without bound
        raise _Damage
    try:
        return fromstring(decode(text))
    except (ParseError, ValueError):
        raise _Damage from None
