"""Compare the memory that `inspect` of a simulated WFDB or XDF record takes, for four days and for one."""

import struct
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from timing import WEARLAB, Finding, peak_mib

RATE_HZ = 100
CHUNK_SAMPLES = 50


def hours(count: int) -> Iterator[NDArray[np.float64]]:
    hour = np.random.default_rng(0).normal([0, 0, 1], 0.3, (3600 * RATE_HZ, 3))
    return (hour for _ in range(count))


def write_wfdb(folder: Path, days: int) -> Path:
    with (folder / "r.dat").open("wb") as file:
        for hour in hours(24 * days):
            (1000 * hour).astype("<i2").tofile(file)
    signals = "".join(f"r.dat 16 1000/g 16 0 0 0 0 acc_{axis}\n" for axis in "xyz")
    (folder / "r.hea").write_text(f"r 3 {RATE_HZ}\n{signals}")
    return folder / "r.hea"


def write_xdf(folder: Path, days: int) -> Path:
    info = f"<info><name>acc</name><channel_count>3</channel_count><nominal_srate>{RATE_HZ}</nominal_srate>"
    header = f"{info}<channel_format>float32</channel_format></info>".encode()
    rng = np.random.default_rng(0)
    with (folder / "r.xdf").open("wb") as file:
        file.write(b"XDF:" + struct.pack("<BIHI", 4, 6 + len(header), 2, 1) + header)
        for number, hour in enumerate(hours(24 * days)):
            rows = np.empty(len(hour), [("flag", "u1"), ("stamp", "<f8"), ("values", "<f4", 3)])
            rows["flag"], rows["values"] = 8, hour
            rows["stamp"] = 3600 * number + np.arange(len(hour)) / RATE_HZ + rng.normal(0, 0.002, len(hour))
            for chunk in rows.reshape(-1, CHUNK_SAMPLES):
                file.write(struct.pack("<BIHIBB", 4, 8 + chunk.nbytes, 3, 1, 1, len(chunk)) + chunk.tobytes())
    return folder / "r.xdf"


def records() -> Finding:
    peaks = {}
    for name, write in {"WFDB": write_wfdb, "XDF": write_xdf}.items():
        with TemporaryDirectory() as place:
            folder = Path(place)
            peaks[name] = [
                peak_mib([WEARLAB, "inspect", str(write(folder, days))], folder) for days in (1, 4)
            ]
    ratio = max(four / one for one, four in peaks.values())
    detail = "; ".join(f"{name} {four:.0f} MiB against {one:.0f}" for name, (one, four) in peaks.items())
    return Finding(f"{ratio:.2f}×", ratio <= 1.3, detail)
