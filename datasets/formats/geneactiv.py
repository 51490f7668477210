"""Read GENEActiv's .bin files: a text header, and then pages of 300 samples in hexadecimal.

Not actfast: it holds a whole file.
"""

import re
import zlib
from binascii import a2b_hex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.block_clock import BLOCK, Blocks
from wearlab.datasets.formats.block_track import (
    BlockSignal,
    Damage,
    axes_of,
    logger_contents,
    no_samples,
    read_bytes,
    with_commonest,
)
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.headers import damaged, fields_of, number_in, utc_offset_in
from wearlab.datasets.formats.naming import site_of
from wearlab.datasets.progress import advancing
from wearlab.datasets.recording import Channel, Samples

_HEADER_BYTES = 2**16
_SCAN_BYTES = 2**21
_LONGEST_PAGE_BYTES = 2**13
_LONGEST_HEADING_BYTES = 128
"""What may stand between two pages: the lines `Recorded Data` and `Device Unique Serial Code`."""
_SAMPLE_DIGITS = 12
_PAGE = re.compile(
    rb"Sequence Number: *(?P<number>\d{1,9})\s{1,64}Page Time: *(?P<time>[^\r\n]{1,64}+)\s{1,8}+"
    rb"(?P<fields>(?:[^\r\n:]{1,40}+:[^\r\n]{0,80}+\s{1,8}+){0,12}+)"
    rb"(?P<digits>[0-9A-Fa-f]{12,3600}+)(?=[ \t\0]{0,64}(?:[\r\n]|\Z))"
)
_HEADER_END = re.compile(rb"[\r\n](?:Number of Pages: *\d*|(?=Recorded Data|Sequence Number))")
_TIME = re.compile(rb"(\d{4})-(\d\d?)-(\d\d?)[ T](\d\d?):(\d\d):(\d\d)(?:[:.,](\d{1,3}))?\s*")
_RATE = re.compile(rb"Measurement Frequency:([^\r\n]*)")
_TEMPERATURE = re.compile(rb"Temperature:([^\r\n]*)")


def read_geneactiv(path: Path) -> Contents:
    start = read_bytes(path, 0, _HEADER_BYTES)
    n_bytes = end.end() if (end := _HEADER_END.search(start)) else 0
    header, damage = fields_of(start[: n_bytes or None]), Damage()
    blocks, rates_hz = _scan(path, n_bytes, number_in(header.get("Measurement Frequency", "")), damage)
    if not len(blocks):
        raise no_samples(path)
    n_declared = number_in(header.get("Number of Pages", "")) or 0
    damage.is_cut |= len(blocks) + damage.count < n_declared > blocks["number"].max() + 1
    blocks, rate_hz = with_commonest(blocks, rates_hz, "rate", damage)

    gains, offsets = (
        [number_in(header.get(f"{axis} {what}", "")) for axis in "xyz"] for what in ("gain", "offset")
    )
    if not all(gains) or None in offsets:
        raise damaged(path, "the header lacks the gain or the offset of an axis")
    decode = _Acceleration(path.absolute(), np.array(gains)[:, None], np.array(offsets)[:, None])
    site, zone_s = site_of(header.get("Device Location Code", "")), utc_offset_in(header.get("Time Zone", ""))
    contents = Contents(path, "GENEActiv", [], warnings=damage.warnings)
    (track,) = logger_contents(contents, blocks, axes_of("acc", "g", site), rate_hz, decode, zone_s).tracks

    lux, volts = (number_in(header.get(name, "")) for name in ("Lux", "Volts"))
    if lux and volts and isinstance(track.values, BlockSignal):
        units = {"light": "lux", "button": "", "temperature": "°C"}  # as in the maker's CSV export
        channels = tuple(Channel(name, unit=unit) for name, unit in units.items())
        values = replace(track.values, decode=_Surroundings(path.absolute(), lux / volts))
        contents.tracks.append(
            replace(track, channels=channels, values=values, may_have_missing=True, is_optional=True)
        )
    return contents


def _scan(path: Path, at: int, stated_hz: float | None, damage: Damage) -> tuple[Blocks, NDArray[np.float64]]:
    """Return the sound pages from byte `at` on, and the rate of each."""
    parts, rates_hz, size = [np.empty(0, BLOCK)], [np.empty(0)], path.stat().st_size
    place, read_to = 0, at
    with advancing(f"Reading {path.name}", size - at) as advance:
        for base in range(at, size, _SCAN_BYTES):
            rows, own_hz = [], []
            for page in _PAGE.finditer(read_bytes(path, base, base + _SCAN_BYTES + _LONGEST_PAGE_BYTES)):
                first, stop = base + page.start(), base + page.end()
                n_samples, n_spare = divmod(len(page["digits"]), _SAMPLE_DIGITS)
                stated = _RATE.search(page["fields"])
                rate_hz, stamp_s = (
                    number_in(stated[1].decode("latin-1")) if stated else stated_hz,
                    _seconds(page),
                )
                # Where digits are lost inside a page, all its later samples are shifted.
                is_whole = not n_spare or stop == size
                if page.start() >= _SCAN_BYTES or not (
                    stamp_s and is_whole and rate_hz and 1 <= rate_hz <= 2**12
                ):
                    continue
                if first - read_to > _LONGEST_HEADING_BYTES:
                    damage.add(read_to)
                    place += 1
                place, read_to, digest = place + 1, stop, zlib.crc32(page["digits"])
                damage.is_cut = stop == size and n_samples < 300
                rows.append((first, stop - first, place, int(page["number"]), digest, stamp_s, 0, n_samples))
                own_hz.append(rate_hz)
            parts.append(np.array(rows, BLOCK))
            rates_hz.append(np.array(own_hz))
            advance(min(_SCAN_BYTES, size - base))
    if rest := read_bytes(path, read_to, min(size, read_to + _LONGEST_PAGE_BYTES)).strip(b" \t\r\n\0\x1a"):
        if len(rest) < 3600:
            damage.is_cut = True
        else:
            damage.add(read_to)
    return np.concatenate(parts), np.concatenate(rates_hz)


def _seconds(page: re.Match[bytes]) -> float | None:
    if not (time := _TIME.fullmatch(page["time"])):
        return None
    year, month, day, hour, minute, second = map(int, time.groups()[:6])
    try:
        whole_s = datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None
    return whole_s + int((time[7] or b"").ljust(3, b"0")) / 1000 if 1970 < year < 2200 else None


def _pages(path: Path, first_byte: int, stop_byte: int) -> Iterator[tuple[bytes, bytes]]:
    """Yield the fields of each page, and the digits of its whole samples."""
    for page in _PAGE.finditer(read_bytes(path, first_byte, stop_byte)):
        yield page["fields"], page["digits"][: len(page["digits"]) // _SAMPLE_DIGITS * _SAMPLE_DIGITS]


def _words(digits: bytes) -> NDArray[np.uint16]:
    """Return three rows of 16 bits. In order, they hold x, y, z (12 bits each), light (10) and the button."""
    return np.frombuffer(a2b_hex(digits), ">u2").reshape(-1, 3).T.astype(np.uint16, order="C")


@dataclass(frozen=True, eq=False)
class _Acceleration:
    path: Path
    gains: NDArray[np.float64]
    offsets: NDArray[np.float64]

    def __call__(self, first_byte: int, stop_byte: int) -> Samples:
        high, middle, low = _words(b"".join(digits for _, digits in _pages(self.path, first_byte, stop_byte)))
        # Each value is put at the top of 16 bits, so that shifting it down extends its sign.
        counts = np.stack([high, high << 12 | middle >> 4, middle << 8 | low >> 8]).view(np.int16) >> 4
        return np.asarray((counts * 100.0 - self.offsets) / self.gains)


@dataclass(frozen=True)
class _Surroundings:
    """Decodes the light, the button, and the temperature that each page states once."""

    path: Path
    lux_per_count: float

    def __call__(self, first_byte: int, stop_byte: int) -> Samples:
        fields, digits = zip(*_pages(self.path, first_byte, stop_byte), strict=True)
        low = _words(b"".join(digits))[2]
        stated = (b"".join(_TEMPERATURE.findall(own)[:1]).decode("latin-1") for own in fields)
        celsius = np.array([number_in(text) for text in stated], float)
        counts = [len(own) // _SAMPLE_DIGITS for own in digits]
        return np.stack([(low >> 2 & 1023) * self.lux_per_count, low >> 1 & 1, celsius.repeat(counts)])
