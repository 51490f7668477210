"""Read ActiGraph's .gt3x files, as its GT3X-File-Format and NHANES-GT3X-File-Format describe them.

Not actfast 1.3: it gives no samples, and no error, for a real file of an ActiGraph Link.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.block_clock import BLOCK, Blocks
from wearlab.datasets.formats.block_track import Damage, axes_of, logger_contents, no_samples
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.gt3x_log import (
    METADATA,
    PARAMETERS,
    SENSOR_DATA,
    Log,
    counts_in_12_bits,
    counts_in_log,
    scan_log,
)
from wearlab.datasets.formats.headers import damaged, fields_of, number_in, utc_offset_in
from wearlab.datasets.formats.naming import site_of
from wearlab.datasets.formats.zip_member import Member, members_of
from wearlab.datasets.recording import Samples

_COUNTS_PER_G = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
"""By the start of the serial number, for files that state no scale."""
_ACCEL_SCALE, _SAMPLE_RATE, _UTC_OFFSET = (0, 55), (1, 10), (1, 40)
_TICKS_AT_1970 = 621_355_968 * 10**9
_SMALL_MEMBER_BYTES = 2**16
_OLD_BLOCK_SAMPLES = 2**10
_EXPORT = "Export its raw data as CSV from ActiLife or CentrePoint."


def read_gt3x(path: Path) -> Contents:
    members, has_directory = members_of(path)
    is_old = "log.bin" not in members
    if not (member := members.get("activity.bin" if is_old else "log.bin")):
        raise damaged(path, "the file has neither log.bin nor activity.bin")
    size, is_intact = member.checked_size()
    is_short = member.stop_byte > path.stat().st_size or member.crc is None
    damage, info = Damage(is_cut=is_short or not has_directory), fields_of(_text(members.get("info.txt")))
    if not info and not damage.is_cut:
        damage.notes.append("Its info.txt is missing or damaged.")

    log = Log(_old_blocks(path, size, info)) if is_old else scan_log(member, size, damage)
    if not len(log.blocks):
        raise no_samples(path, _EXPORT if is_intact and not is_old else "")
    if not (is_intact or is_short or damage.count):
        damage.notes.append("Its checksum is wrong, so some samples may be wrong or missing.")
    if SENSOR_DATA in log.first_payloads:
        damage.notes.append("Only its main accelerometer is read, and not its IMU.")
    if re.search(rb'(?i)"isCalibrated"\s*:\s*false', _text(members.get("calibration.json"))):
        damage.notes.append(
            f"Its calibration.json is not applied, since no description of it is public. {_EXPORT}"
        )

    parameters = _parameters(log.first_payloads.get(PARAMETERS, b""))
    serial = info.get("Serial Number", "")
    scales = (_decoded_float(parameters.get(_ACCEL_SCALE, 0)), number_in(info.get("Acceleration Scale", "")))
    if not (scale := next((s for s in scales if s and 1 <= s <= 2**15), _COUNTS_PER_G.get(serial[:3]))):
        raise WearlabError(f"{path}: the file does not say how many counts are 1 g.\n{_EXPORT}")
    rates_hz = (number_in(info.get("Sample Rate", "")), parameters.get(_SAMPLE_RATE))
    per_second = int(np.bincount(log.blocks["n_samples"]).argmax())
    rate_hz = next((rate for rate in rates_hz if rate and 1 <= rate <= 2**12), per_second)
    if not is_old and len(log.blocks) > 2 and abs(per_second / rate_hz - 1) > 0.1:
        damage.notes.append(f"It states {rate_hz:g} Hz, but has {per_second} samples in each second.")
        rate_hz = per_second
    zone_s = utc_offset_in(info.get("TimeZone", ""))
    if zone_s is None and 0 < abs(parameters.get(_UTC_OFFSET, 0)) <= 14 * 3600:  # zero also means not set
        zone_s = float(parameters[_UTC_OFFSET])

    worn = re.findall(rb'"(?:Side|Limb)":"(\w+)"', log.first_payloads.get(METADATA, b""))
    site = site_of(f"{info.get('Side', '')} {info.get('Limb', '')}") or site_of(b" ".join(worn).decode())
    is_turned = serial.startswith("MOS") and info.get("Firmware") == "1.6.0"
    contents = Contents(path, "ActiGraph GT3X", [], warnings=damage.warnings)
    decode = _Decoder(member, is_old, scale, is_turned)
    return logger_contents(contents, log.blocks, axes_of("acc", "g", site), float(rate_hz), decode, zone_s)


def _text(member: Member | None) -> bytes:
    """Return a small member's content, or nothing if it is damaged."""
    return member.read(0, _SMALL_MEMBER_BYTES) if member and member.checked_size()[1] else b""


def _parameters(payload: bytes) -> dict[tuple[int, int], int]:
    entries = struct.iter_unpack("<HHi", payload[: len(payload) // 8 * 8])
    return {(space, key): value for space, key, value in entries}


def _decoded_float(value: int) -> float:
    """Decode a signed exponent of 8 bits above a signed fraction of 24."""
    return float(((value & 0xFFFFFF ^ 2**23) - 2**23) * 2.0 ** ((value >> 24) - 23))


def _old_blocks(path: Path, size: int, info: dict[str, str]) -> Blocks:
    """Cut `activity.bin`, which is samples and nothing else, into blocks that run on from the start date."""
    rate_hz, ticks = number_in(info.get("Sample Rate", "")), info.get("Start Date", "")
    if not (rate_hz and 1 <= rate_hz <= 2**12 and re.fullmatch(r"6\d{17}", ticks)):
        raise damaged(path, "its info.txt, which gives the rate and the start, is missing or damaged")
    n_samples = size * 2 // 9
    firsts = np.arange(0, n_samples, _OLD_BLOCK_SAMPLES)
    blocks = np.zeros(len(firsts), BLOCK)
    blocks["n_samples"] = np.minimum(n_samples - firsts, _OLD_BLOCK_SAMPLES)
    blocks["first_byte"], blocks["n_bytes"] = firsts * 9 // 2, (blocks["n_samples"] * 9 + 1) // 2
    blocks["place"] = blocks["number"] = np.arange(len(firsts))
    blocks["stamp_s"] = (int(ticks) - _TICKS_AT_1970) / 1e7 + firsts / rate_hz
    return blocks


@dataclass(frozen=True)
class _Decoder:
    member: Member
    is_old: bool
    counts_per_g: float
    is_turned: bool
    """Firmware 1.6.0 of the wGT3X-BT stored the axes turned by 90 degrees about z."""

    def __call__(self, first_byte: int, stop_byte: int) -> Samples:
        stored = self.member.read(first_byte, stop_byte)
        counts = (
            counts_in_12_bits(np.frombuffer(stored, np.uint8)[None]) if self.is_old else counts_in_log(stored)
        )
        values = counts / self.counts_per_g
        return np.stack([values[1], -values[0], values[2]]) if self.is_turned else values
