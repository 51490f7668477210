"""Read the .cwa files of Axivity's AX3 and AX6, as Open Movement's `cwa.h` describes them.

Not actfast, which holds a whole file, or cwa-reader-rs: damage and clocks are handled as for other loggers.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.block_clock import BLOCK, Blocks, Floats, Mask
from wearlab.datasets.formats.block_track import (
    Damage,
    axes_of,
    logger_contents,
    no_samples,
    read_bytes,
    with_commonest,
)
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.naming import site_of
from wearlab.datasets.progress import advancing
from wearlab.datasets.recording import Samples

_HEADER_BYTES = 1024
_SCAN_BYTES = 2**21
_SIGNATURE = b"AX\xfc\x01"
_PACKET = np.dtype(
    [
        ("signature", "S4"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<i4"),
        ("date", "<u4"),
        ("scales", "<u2"),  # 3 bits for the accelerometer, 3 for the gyroscope, and 10 of light
        ("status", "V4"),
        ("rate_code", "u1"),
        ("packing", "u1"),  # the number of axes, and the bytes of each
        ("stamped", "<i2"),
        ("n_samples", "<u2"),
        ("samples", "u1", 480),
        ("checksum", "<u2"),
    ]
)
_PACKED = 0x30
_CAPACITY = np.zeros(256, np.uint16)
_CAPACITY[[_PACKED, 0x32, 0x62, 0x92]] = 120, 80, 40, 26
_SENSORS = (("acc", "g"), ("gyro", "deg/s"), ("mag", "uT"))
_COUNTS_PER_UT = 16

Packets = NDArray[np.void]


def read_cwa(path: Path) -> Contents:
    header, damage = read_bytes(path, 0, _HEADER_BYTES), Damage()
    found = [
        (_blocks(packets, firsts), _settings(packets)) for packets, firsts in _sound_packets(path, damage)
    ]
    if not found:
        raise no_samples(path)
    blocks, settings = (np.concatenate(parts) for parts in zip(*found, strict=True))
    del found
    blocks, _ = with_commonest(blocks, settings, "rate or set of sensors", damage)
    first_byte = int(blocks["first_byte"][0])
    first = np.frombuffer(read_bytes(path, first_byte, first_byte + _PACKET.itemsize), _PACKET)
    packing = int(first["packing"][0])

    annotation = parse_qs(header[64:512].rstrip(b" \0\xff").decode("ascii", "replace"))
    site = site_of(annotation.get("_p", [""])[0])
    channels = tuple(axis for sensor in _SENSORS[: (packing >> 4) // 3] for axis in axes_of(*sensor, site))
    gyro_code = header[35] & 15 if 2 <= header[35] & 15 <= 6 else 2
    decode = _Decoder(path.absolute(), packing, gyro_code)
    contents = Contents(path, "Axivity CWA", [], warnings=damage.warnings)
    return logger_contents(contents, blocks, channels, float(_rates_hz(first)[0]), decode)


def _sound_packets(path: Path, damage: Damage) -> Iterator[tuple[Packets, NDArray[np.int64]]]:
    """Yield the packets that are undamaged and hold samples, some at a time, with the first byte of each."""
    size, each = path.stat().st_size, _PACKET.itemsize
    at = read_to = _HEADER_BYTES
    with advancing(f"Reading {path.name}", size) as advance:
        while len(chunk := read_bytes(path, at, at + _SCAN_BYTES)) >= each:
            packets = np.frombuffer(chunk, _PACKET, len(chunk) // each)
            firsts = at + each * np.arange(len(packets))
            if not _is_sound(packets).all():  # bytes may be lost or added, so a packet can begin anywhere
                starts = [m.start() for m in re.finditer(_SIGNATURE, chunk) if m.start() + each <= len(chunk)]
                packets = np.frombuffer(
                    b"".join(chunk[s : s + each] for s in starts[: 2 * len(firsts)]), _PACKET
                )
                is_sound = _is_sound(packets)
                packets, firsts = (
                    packets[is_sound],
                    at + np.array(starts[: len(is_sound)], np.int64)[is_sound],
                )
            ends = np.append(read_to, firsts + each)
            if len(skipped := ends[:-1][firsts > ends[:-1]]):
                damage.add(int(skipped[0]), len(skipped))
            if (has_samples := packets["n_samples"] > 0).any():
                yield (packets, firsts) if has_samples.all() else (packets[has_samples], firsts[has_samples])
            read_to = int(ends[-1])
            step = max(read_to - at, len(chunk) - each + 1)
            advance(step)
            at += step
    if size - read_to >= each:
        damage.add(read_to)
    damage.is_cut = 0 < size - read_to < each


def _is_sound(packets: Packets) -> Mask:
    sums = packets.view("<u2").reshape(-1, _PACKET.itemsize // 2).sum(axis=1, dtype=np.uint16)
    capacities = _CAPACITY[packets["packing"]]
    return np.asarray(
        (packets["signature"] == _SIGNATURE)
        & ((sums == 0) | (packets["rate_code"] == 0))  # the oldest firmware wrote no checksum
        & (capacities > 0)
        & (packets["n_samples"] <= capacities)
        & (_rates_hz(packets) > 0)
        & np.isfinite(_seconds(packets["date"]))
    )


def _rates_hz(packets: Packets) -> Floats:
    """Return the rate that was set. The oldest firmware has no code for it, and wrote it in another field."""
    codes = packets["rate_code"]
    return np.where(codes == 0, packets["stamped"], 3200 / 2.0 ** (15 - (codes & 15)))


def _settings(packets: Packets) -> NDArray[np.int32]:
    """Return a number that is equal for packets that can be samples of one track."""
    codes = packets["rate_code"]
    return np.where(codes == 0, -packets["stamped"], codes & 15).astype(np.int32) * 256 + packets["packing"]


def _seconds(dates: NDArray[np.uint32]) -> Floats:
    """Turn packed dates into seconds from 1970, or NaN where there is no such date."""
    fields = ((26, 63), (22, 15), (17, 31), (12, 31), (6, 63), (0, 63))
    packed = dates.astype(np.int64)
    year, month, day, hour, minute, second = (packed >> shift & mask for shift, mask in fields)
    first_days = (np.datetime64("1999-12") + np.arange(64 * 12 + 5)).astype("M8[D]").astype(np.int64)
    days = first_days[year * 12 + month] + day - 1
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (days < first_days[year * 12 + month + 1])
    is_time = (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_date & is_time, ((days * 24 + hour) * 60 + minute) * 60 + second, np.nan)


def _blocks(packets: Packets, first_bytes: NDArray[np.int64]) -> Blocks:
    is_coded = packets["rate_code"] != 0
    # Without its top bit, the field is the logger's serial number.
    fractions_s = np.where(is_coded & (packets["fraction"] >= 2**15), packets["fraction"] / 2**15 - 1, 0)
    blocks = np.empty(len(packets), BLOCK)
    blocks["first_byte"], blocks["n_bytes"] = first_bytes, _PACKET.itemsize
    # Only packets that lie exactly one after another may count as neighbours.
    wholes, rests = np.divmod(first_bytes, _PACKET.itemsize)
    blocks["place"] = wholes + rests * 2**21
    blocks["number"], blocks["digest"] = packets["sequence"], packets["checksum"]
    blocks["stamp_s"] = _seconds(packets["date"]) + fractions_s
    # For the sake of readers that know no fractions, the logger moved the index back to the whole second.
    blocks["stamped"] = is_coded * packets["stamped"] + np.floor(fractions_s * np.floor(_rates_hz(packets)))
    blocks["n_samples"] = packets["n_samples"]
    return blocks


@dataclass(frozen=True)
class _Decoder:
    path: Path
    packing: int
    gyro_code: int
    """The header's code for the gyroscope's range, for packets that give none."""

    def __call__(self, first_byte: int, stop_byte: int) -> Samples:
        packets = np.frombuffer(read_bytes(self.path, first_byte, stop_byte), _PACKET)
        values = _unpacked(packets) if self.packing == _PACKED else self._scaled(packets)
        counts = packets["n_samples"]
        if (counts == values.shape[2]).all():
            return values.reshape(len(values), -1)
        return values[:, np.arange(values.shape[2]) < counts[:, None]]

    def _scaled(self, packets: Packets) -> Samples:
        n_axes, capacity = self.packing >> 4, int(_CAPACITY[self.packing])
        stored = packets["samples"][:, : 2 * n_axes * capacity].copy().view("<i2")
        gyro_codes = packets["scales"] >> 10 & 7
        scales = [
            0.5 ** (8 + (packets["scales"] >> 13)),
            8000 * 0.5 ** (15 + np.where(gyro_codes, gyro_codes, self.gyro_code)),
            np.full(len(packets), 1 / _COUNTS_PER_UT),
        ]
        values = np.empty((n_axes, len(packets), capacity))
        # The gyroscope, if there is one, is stored before the accelerometer.
        for row, column in enumerate([3, 4, 5, 0, 1, 2, 6, 7, 8][:n_axes] if n_axes > 3 else range(3)):
            np.multiply(stored[:, column::n_axes], scales[row // 3][:, None], out=values[row])
        return values


def _unpacked(packets: Packets) -> Samples:
    """Decode words of three 10-bit values and a 2-bit exponent, in 1/256 g."""
    words = packets["samples"].copy().view("<i4")
    exponents = words >> 30 & 3
    values = np.empty((3, *words.shape))
    for axis, row in enumerate(values):
        counts = words << 22 - 10 * axis
        counts >>= 22  # which extends the sign
        counts <<= exponents
        np.multiply(counts, 1 / 256, out=row)
    return values
