"""Compare the memory that reading a simulated WFDB or XDF recording takes for four days with that for one."""

import struct
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from read_cwa import MOST_GROWTH, RATE_HZ, READ_THROUGH, hours
from timing import Finding

CHUNK_SAMPLES = 50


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


def memory(write: Callable[[Path, int], Path]) -> Finding:
    peaks_mib = []
    for days in (1, 4):
        with TemporaryDirectory() as folder:
            command = [sys.executable, "-c", READ_THROUGH, str(write(Path(folder), days))]
            peaks_mib.append(int(subprocess.check_output(command)) / 1024)
    ratio = peaks_mib[1] / peaks_mib[0]
    detail = f"{peaks_mib[1]:.0f} MiB against {peaks_mib[0]:.0f} MiB"
    return Finding(f"{ratio:.2f}×", ratio <= MOST_GROWTH, detail)


def wfdb_memory() -> Finding:
    return memory(write_wfdb)


def xdf_memory() -> Finding:
    return memory(write_xdf)


if __name__ == "__main__":
    findings = [wfdb_memory(), xdf_memory()]
    print(*findings, sep="\n")
    sys.exit(not all(finding.met for finding in findings))
