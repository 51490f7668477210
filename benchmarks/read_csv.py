"""Time `read_file` against `pandas.read_csv` on simulated 200 MB files. The ratio must stay within 1.5.

Reading four times as much must also take at most 1.3 times the memory.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from wearlab.datasets.formats.read import read_file

MOST_RATIO = 1.5
MOST_GROWTH = 1.3
FILE_BYTES = 200_000_000
BLOCK_ROWS = 50_000
CHANNELS = [f"{kind}_{axis}" for kind in ("acc", "gyro") for axis in "xyz"]


def write(path: Path, dated: bool, n_bytes: int = FILE_BYTES) -> None:
    rng = np.random.default_rng(0)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(",".join(["time", *CHANNELS, "label"]).encode() + b"\n")
        rows = np.arange(BLOCK_ROWS)
        while file.tell() < n_bytes:
            clock = np.datetime64("2024-03-04", "ms") + 10 * rows if dated else rows / 100
            signals = {name: rng.normal(size=BLOCK_ROWS).round(6) for name in CHANNELS}
            labels = np.array(["walk", "sit", "run"])[rows // 6000 % 3]
            pyarrow.csv.write_csv(pa.table({"time": clock, **signals, "label": labels}), file, options)
            rows = rows + BLOCK_ROWS


def ratio(path: Path) -> float:
    """Return our time over pandas', each the best of five turns, since other work only ever adds time."""
    pandas_s = wearlab_s = np.inf
    for _ in range(5):
        start = time.perf_counter()
        frame = pd.read_csv(path)
        middle = time.perf_counter()
        contents = read_file(path)
        pandas_s, wearlab_s = min(pandas_s, middle - start), min(wearlab_s, time.perf_counter() - middle)
    values = contents.tracks[0].values.read(0, len(frame))
    np.testing.assert_allclose(values, frame[CHANNELS].to_numpy().T, rtol=1e-12)
    print(f"{path.stem}: pandas {pandas_s:.2f} s, wearlab {wearlab_s:.2f} s", end=", ")
    return wearlab_s / pandas_s


def peak_mib(path: Path) -> float:
    """Return the largest resident memory of a process that reads the file, less that after its imports."""
    code = (
        "import sys, pathlib, resource, pandas, wearlab.datasets.formats.text\n"
        "from wearlab.datasets.formats.read import read_file\n"
        "def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss\n"
        "before = peak(); read_file(pathlib.Path(sys.argv[1])); print(peak() - before)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", code, path]))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def growth() -> float:
    peaks_mib = []
    with TemporaryDirectory() as folder:
        for times in (1, 4):
            write(path := Path(folder) / "dates.csv", True, times * FILE_BYTES)
            peaks_mib.append(peak_mib(path))
    print("memory: {:.0f} MiB, and {:.0f} MiB for four times the rows".format(*peaks_mib))
    return peaks_mib[1] / peaks_mib[0]


def main() -> None:
    ratios, grown = [], growth()  # first, because a child process starts with the peak of its parent
    for name, dated in (("seconds", False), ("dates", True)):
        with TemporaryDirectory() as folder:
            path = Path(folder) / f"{name}.csv"
            write(path, dated)
            ratios.append(ratio(path))
            print(f"ratio {ratios[-1]:.2f}")
    sys.exit(max(ratios) > MOST_RATIO or grown > MOST_GROWTH)


if __name__ == "__main__":
    main()
