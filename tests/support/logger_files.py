"""Write loggers' files one value at a time, from their makers' descriptions."""

import io
import struct
import zipfile
from datetime import UTC, datetime, timedelta
from functools import reduce
from math import floor, log2
from operator import xor

import numpy as np

from wearlab.datasets.formats.read import read_file

START = datetime(2024, 2, 29, 23, 59, 50)
START_S = START.replace(tzinfo=UTC).timestamp()


def counts(n_samples, n_axes=3, seed=0, most=500):
    return np.random.default_rng(seed).integers(-most, most, (n_samples, n_axes))


def read_back(path, content=None):
    """The contents, the main track's samples as rows, and what the local clock showed at each after START."""
    if content is not None:
        path.write_bytes(content)
    contents = read_file(path)
    track, stamps = contents.tracks[0], contents.stamps
    knots = np.searchsorted(stamps.times_s, (times_s := track.times_s[:]) + 1e-6) - 1
    shown_s = (np.array(stamps.shown_s) - START_S - stamps.times_s)[knots] + times_s
    return contents, track.values.read(0, track.values.shape[1]).T, shown_s + (stamps.utc_offset_s or 0)


def cwa_header(sensors=0, annotation=b""):
    return (b"MD\xfc\x03".ljust(35, b"\0") + bytes([sensors, 0x4A])).ljust(64, b"\0") + annotation.ljust(960)


def cwa_packet(rows, number, stamp_s, stamped=0, rate_hz=100, exponents=None, scales=0, firmware="new"):
    """`stamp_s` is the time of sample `stamped`. With `exponents`, the rows are packed mantissas."""
    moment = START + timedelta(seconds=floor(stamp_s))
    date = (moment.year - 2000) << 26 | moment.month << 22 | moment.day << 17
    date |= moment.hour << 12 | moment.minute << 6 | moment.second
    code, fraction = 0x40 | round(15 - log2(3200 / rate_hz)), 1234
    if firmware == "new":
        fraction = 0x8000 | int(stamp_s % 1 * 32768)
        stamped -= ((fraction & 0x7FFF) * 2 * int(rate_hz)) >> 16
    elif firmware == "oldest":
        code, stamped = 0, rate_hz
    if exponents is None:
        packing, body = rows.shape[1] << 4 | 2, rows.astype("<i2").tobytes()
    else:
        fields = zip(rows.tolist(), np.broadcast_to(exponents, len(rows)).tolist(), strict=True)
        words = [e << 30 | (z % 1024) << 20 | (y % 1024) << 10 | x % 1024 for (x, y, z), e in fields]
        packing, body = 0x30, struct.pack(f"<{len(words)}I", *words)
    head = (
        b"AX",
        508,
        fraction,
        7,
        number,
        date,
        scales | 300,
        260,
        0,
        190,
        code,
        packing,
        stamped,
        len(rows),
    )
    packet = struct.pack("<2sHHIIIHHBBBBhH", *head) + body.ljust(480, b"\0")
    checksum = 0 if firmware == "oldest" else -sum(struct.unpack("<255H", packet)) % 65536
    return packet + struct.pack("<H", checksum)


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBIH", 0x1E, kind, int(START_S + second), len(payload)) + payload
    return record + bytes([reduce(xor, record) ^ 0xFF])


def in_12_bits(rows):
    digits = "".join(f"{value % 4096:03x}" for x, y, z in rows.tolist() for value in (y, x, z))
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x_second(rows, second, bits=16):
    if bits == 12:
        return gt3x_record(0, second, in_12_bits(rows))
    return gt3x_record(26, second, rows.astype("<i2").tobytes())


def gt3x_file(log, info=(), name="log.bin", method=zipfile.ZIP_STORED, info_first=False, others=()):
    fields = {"Serial Number": "MOS2E12345678", "Firmware": "1.9.2", "Sample Rate": 30, **dict(info)}
    members = [(name, log), ("info.txt", "".join(f"{key}: {value}\r\n" for key, value in fields.items()))]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for member in [*members[:: -1 if info_first else 1], *dict(others).items()]:
            archive.writestr(*member)
    return buffer.getvalue()


def geneactiv_header(rate="100", zone="GMT +01:00", gains=(25600,) * 3, offsets=(0,) * 3, site="", n_pages=0):
    lines = ["Device Identity", "Device Unique Serial Code:012345", "Device Type:GENEActiv  ", ""]
    lines += [f"Measurement Frequency:{rate} Hz", f"Time Zone:{zone}", f"Device Location Code:{site}"]
    lines += ["Subject Notes:Größe", "", "Calibration Data"]
    for axis, gain, offset in zip("xyz", gains, offsets, strict=True):
        lines += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    lines += ["Volts:50", "Lux:1000", "", "Memory Status", f"Number of Pages:{n_pages}", "", ""]
    return "\r\n".join(lines).encode("cp1252")


def geneactiv_page(rows, number, stamp_s, rate="100.0", temperature="25.5", light=0, button=0):
    moment = START + timedelta(seconds=stamp_s)
    digits = "".join(
        f"{x % 4096:03X}{y % 4096:03X}{z % 4096:03X}{light << 2 | button << 1:03X}"
        for x, y, z in rows.tolist()
    )
    lines = ["Recorded Data", "Device Unique Serial Code:012345", f"Sequence Number:{number}"]
    lines += [f"Page Time:{moment:%Y-%m-%d %H:%M:%S}:{moment.microsecond // 1000:03}", "Unassigned:"]
    lines += [f"Temperature:{temperature}", "Battery voltage:4.1", "Device Status:Recording"]
    return "\r\n".join([*lines, f"Measurement Frequency:{rate}", digits, ""]).encode()


class Logger:
    """One format at 100 Hz and 256 counts to 1 g: how it writes a block, and a file of blocks."""

    def __init__(self, name):
        self.name = name
        self.block_samples = {"cwa": 80, "gt3x": 100, "bin": 300}[name.split("-")[0]]
        self.block_s = self.block_samples / 100

    def __repr__(self):
        return self.name

    def block(self, rows, number, stamp_s):
        if self.name == "cwa":
            return cwa_packet(rows, number, stamp_s)
        if self.name == "bin":
            return geneactiv_page(rows, number, stamp_s)
        return gt3x_second(rows, round(stamp_s), 12 if "12" in self.name else 16)

    def blocks(self, rows, stamps_s=None):
        parts = np.split(rows, range(self.block_samples, len(rows), self.block_samples))
        stamps_s = np.arange(len(parts)) * self.block_s if stamps_s is None else stamps_s
        return [self.block(own, number, float(stamps_s[number])) for number, own in enumerate(parts)]

    def file(self, blocks):
        if self.name.startswith("gt3x"):
            method = zipfile.ZIP_DEFLATED if "deflated" in self.name else zipfile.ZIP_STORED
            parameters = gt3x_record(21, 0, struct.pack("<HHIHHI", 0, 55, 0x09400000, 1, 10, 100))
            return gt3x_file(parameters + b"".join(blocks), {"Sample Rate": 100}, method=method)
        return (cwa_header() if self.name == "cwa" else geneactiv_header()) + b"".join(blocks)


LOGGERS = [Logger(name) for name in ("cwa", "gt3x", "gt3x-12-deflated", "bin")]
