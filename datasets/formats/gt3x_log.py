"""Find the sound records in the `log.bin` of an ActiGraph .gt3x file, and decode their samples."""

import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.block_clock import BLOCK, Blocks
from wearlab.datasets.formats.block_track import Damage
from wearlab.datasets.formats.zip_member import Member
from wearlab.datasets.progress import advancing

ACTIVITY, METADATA, PARAMETERS, SENSOR_DATA, ACTIVITY2 = 0, 6, 21, 25, 26

_HEADER = struct.Struct("<BBIH")
_SEPARATOR = 0x1E
_FRAME_BYTES = _HEADER.size + 1
_LOOK_AHEAD_BYTES = 2 * (2**16 + _FRAME_BYTES)
_USUAL_PAYLOAD_BYTES = 2**11
_SCAN_BYTES = 2**21
_PADDING = re.compile(rb"\0+")


@dataclass
class Log:
    blocks: Blocks
    """One for each second of samples."""
    first_payloads: dict[int, bytes] = field(default_factory=dict)
    """For each type of record that occurs, the payload of the first."""


def scan_log(member: Member, size: int, damage: Damage) -> Log:
    parts, rows, first_payloads = [], [], dict[int, bytes]()
    place = read_to = 0
    for first_byte, kind, second, payload in _sound_records(member, size, damage):
        place += first_byte != read_to
        read_to = first_byte + len(payload) + _FRAME_BYTES
        first_payloads.setdefault(kind, payload)
        if n_samples := _count_samples(kind, len(payload)):
            place += 1
            n_bytes, digest = read_to - first_byte, zlib.crc32(payload)
            rows.append((first_byte, n_bytes, place, second % 2**31, digest, second, 0, n_samples))
            if len(rows) == 2**12:
                parts.append(np.array(rows, BLOCK))
                rows.clear()
    return Log(np.concatenate([*parts, np.array(rows, BLOCK)]), first_payloads)


def counts_in_log(stored: bytes) -> NDArray[np.int16]:
    """Decode a run of sound records to an array of shape `(3, n_samples)`, in the order x, y, z."""
    records, at = [], 0
    while at + _HEADER.size <= len(stored):
        _, kind, _, n_bytes = _HEADER.unpack_from(stored, at)
        if _count_samples(kind, n_bytes):
            records.append((kind, stored[at + _HEADER.size : at + _HEADER.size + n_bytes]))
        at += n_bytes + _FRAME_BYTES
    parts = []
    for (kind, n_bytes), alike in groupby(records, lambda record: (record[0], len(record[1]))):
        payloads = np.frombuffer(b"".join(payload for _, payload in alike), np.uint8).reshape(-1, n_bytes)
        if kind == ACTIVITY:
            parts.append(counts_in_12_bits(payloads))
        else:
            parts.append(payloads[:, : n_bytes - n_bytes % 6].ravel().view("<i2").reshape(-1, 3).T)
    return np.hstack(parts)


def counts_in_12_bits(payloads: NDArray[np.uint8]) -> NDArray[np.int16]:
    """Decode rows of bytes that each begin with a sample, stored as y, x, z with the highest bit first."""
    n_rows, n_bytes = payloads.shape
    triples = np.pad(payloads, ((0, 0), (0, -n_bytes % 3))).reshape(n_rows, -1, 3).astype(np.uint16)
    high, middle, low = triples[..., 0], triples[..., 1], triples[..., 2]
    # Each value is put at the top of 16 bits, so that shifting it down extends its sign.
    counts = np.stack([high << 8 | middle, middle << 12 | low << 4], axis=2).view(np.int16) >> 4
    return counts.reshape(n_rows, -1)[:, : 3 * (n_bytes * 2 // 9)].reshape(-1, 3).T[[1, 0, 2]]


def _count_samples(kind: int, n_bytes: int) -> int:
    """A payload of one byte marks a USB connection, and so holds none."""
    return n_bytes * 2 // 9 if kind == ACTIVITY else n_bytes // 6 if kind == ACTIVITY2 else 0


def _sound_records(member: Member, size: int, damage: Damage) -> Iterator[tuple[int, int, int, bytes]]:
    """Yield the first byte, the type, the time stamp and the payload of each undamaged record."""
    base = read_to = padded_to = last_second = 0
    usual = None
    with advancing(f"Reading {member.path.name}", size) as advance:
        while base < size:
            chunk = _Chunk(member.read(base, base + _SCAN_BYTES + _LOOK_AHEAD_BYTES))
            at, stop = 0, min(_SCAN_BYTES, size - base)
            while at < stop:
                if record := chunk.record_at(at):
                    kind, second, n_bytes = record
                    end = at + n_bytes + _FRAME_BYTES
                    # One in 256 damaged or chance records has a right checksum, so that alone is no proof.
                    is_expected = base + at == padded_to and n_bytes <= _USUAL_PAYLOAD_BYTES
                    if is_expected or (kind, n_bytes) == usual or base + end == size or chunk.record_at(end):
                        is_padding = base + at == padded_to and second - last_second <= 1
                        if base + at > read_to and not is_padding:
                            damage.add(read_to)
                        yield base + at, kind, second, chunk.data[at + _HEADER.size : end - 1]
                        usual = (kind, n_bytes) if _count_samples(kind, n_bytes) else usual
                        at, last_second = end, second
                        read_to = padded_to = base + end
                        continue
                if base + at == padded_to and (zeros := _PADDING.match(chunk.data, at, stop)):
                    at, padded_to = zeros.end(), base + zeros.end()
                elif (at := chunk.data.find(_SEPARATOR, at + 1, stop)) < 0:
                    at = stop
            advance(at)
            base += at
    if padded_to < size and not damage.is_cut:
        damage.add(read_to)


class _Chunk:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self._xors = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()

    def record_at(self, at: int) -> tuple[int, int, int] | None:
        """Return the type, time stamp and payload size of a whole record here whose checksum is right."""
        if at + _FRAME_BYTES > len(self.data) or self.data[at] != _SEPARATOR:
            return None
        _, kind, second, n_bytes = _HEADER.unpack_from(self.data, at)
        end = at + n_bytes + _FRAME_BYTES
        is_sound = end <= len(self.data) and self._xors[at] ^ self._xors[end] == 0xFF
        return (kind, second, n_bytes) if is_sound else None
