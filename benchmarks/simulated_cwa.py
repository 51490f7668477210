"""Write simulated signals as an Axivity AX3 would, in bounded memory."""

import struct
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

SAMPLES_PER_BLOCK = 120
RATE_CODES = {3200 / 2 ** (15 - code): code for code in range(6, 16)}
SESSION = 1


def write_cwa(
    path: Path,
    blocks: Iterable[NDArray[np.floating]],
    rate_hz: float = 100,
    start: datetime | np.datetime64 | str = "2024-03-04T00:00:00",
    pace: float = 1.0,
) -> None:
    """Write arrays of shape `(n, 3)`, in g, as one recording that begins at the local time `start`.

    Values are rounded to 1/256 g, and more coarsely beyond 2 g. The range is 16 g. The sensor runs at
    `pace` times the rate that was set: a real one is a percent or so off.
    """
    if rate_hz not in RATE_CODES:
        raise ValueError(f"An AX3 samples at {', '.join(f'{rate:g}' for rate in RATE_CODES)} Hz.")
    start_us = int(np.datetime64(start, "us").astype(np.int64))
    header = bytearray(b"MD\xfc\x03".ljust(64, b"\0").ljust(1024, b" "))
    struct.pack_into("<BHI", header, 4, 0x17, 1, SESSION)
    struct.pack_into("<I", header, 17, 0xFFFFFFFF)  # never stop logging
    struct.pack_into("<BIBh", header, 36, RATE_CODES[rate_hz], 0, 51, -1)
    with Path(path).open("wb") as file:
        file.write(header)
        held, n_written = np.empty((0, 3)), 0
        for samples in blocks:
            held = np.concatenate([held, samples])
            n_whole = len(held) - len(held) % SAMPLES_PER_BLOCK
            file.write(_data_blocks(held[:n_whole], n_written, rate_hz, pace, start_us))
            held, n_written = held[n_whole:], n_written + n_whole
        file.write(_data_blocks(held, n_written, rate_hz, pace, start_us))


def _data_blocks(
    samples: NDArray[np.float64], n_before: int, rate_hz: float, pace: float, start_us: int
) -> bytes:
    firsts = np.arange(0, len(samples), SAMPLES_PER_BLOCK)
    blocks = np.zeros((len(firsts), 512), np.uint8)

    def put(offset: int, dtype: str, values: NDArray[np.integer] | int) -> None:
        blocks[:, offset : offset + np.dtype(dtype).itemsize].view(dtype)[:, 0] = values

    elapsed_us = np.rint((n_before + firsts) * 1e6 / (rate_hz * pace)).astype(np.int64)
    seconds, micros = np.divmod(start_us + elapsed_us, 10**6)
    fractions = micros * 2**15 // 10**6
    put(0, "<u4", int.from_bytes(b"AX\xfc\x01", "little"))
    put(4, "<u2", 0x8000 | fractions)
    put(6, "<u4", SESSION)
    put(10, "<u4", (n_before + firsts) // SAMPLES_PER_BLOCK)
    put(14, "<u4", _packed_dates(seconds))
    put(20, "<u2", 256)  # 25 degrees
    put(23, "u1", 190)  # 4.1 V
    put(24, "u1", RATE_CODES[rate_hz])
    put(25, "u1", 0x30)  # three axes, packed
    put(26, "<i2", -(fractions * int(rate_hz) >> 15))  # where the whole second was
    put(28, "<u2", np.minimum(len(samples) - firsts, SAMPLES_PER_BLOCK))
    words = np.pad(_packed_samples(samples), (0, -len(samples) % SAMPLES_PER_BLOCK))
    blocks[:, 30:510] = words.view(np.uint8).reshape(-1, 480)
    put(510, "<u2", -blocks.view("<u2").sum(axis=1, dtype=np.int64) & 0xFFFF)
    return blocks.tobytes()


def _packed_samples(samples: NDArray[np.float64]) -> NDArray[np.uint32]:
    """Pack each sample as three mantissas of 10 bits and one exponent of 2."""
    counts = samples.T * 256
    largest = np.abs(counts).max(axis=0)
    exponents = sum((largest >= 511.5 * 2**shift).astype(np.int64) for shift in range(3))
    x, y, z = np.rint(counts / (1 << exponents)).clip(-512, 511).astype(np.int64) & 0x3FF
    return np.asarray(x | y << 10 | z << 20 | exponents << 30).astype("<u4")


def _packed_dates(seconds: NDArray[np.int64]) -> NDArray[np.int64]:
    days = (seconds // 86400).astype("M8[D]")
    months = days.astype("M8[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    date = (year - 30) << 9 | (month + 1) << 5 | (days - months).astype(np.int64) + 1
    return date << 17 | seconds // 3600 % 24 << 12 | seconds // 60 % 60 << 6 | seconds % 60
