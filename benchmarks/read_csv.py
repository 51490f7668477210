"""Time `read_file` against `pandas.read_csv` on simulated 200 MB files. The ratio must stay within 1.5."""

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
FILE_BYTES = 200_000_000
BLOCK_ROWS = 50_000
CHANNELS = [f"{kind}_{axis}" for kind in ("acc", "gyro") for axis in "xyz"]


def write(path: Path, dated: bool) -> None:
    rng = np.random.default_rng(0)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(",".join(["time", *CHANNELS, "label"]).encode() + b"\n")
        rows = np.arange(BLOCK_ROWS)
        while file.tell() < FILE_BYTES:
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
    values = np.asarray(contents.tracks[0].values)
    np.testing.assert_allclose(values, frame[CHANNELS].to_numpy().T, rtol=1e-12)
    print(f"{path.stem}: pandas {pandas_s:.2f} s, wearlab {wearlab_s:.2f} s", end=", ")
    return wearlab_s / pandas_s


def main() -> None:
    ratios = []
    for name, dated in (("seconds", False), ("dates", True)):
        with TemporaryDirectory() as folder:
            path = Path(folder) / f"{name}.csv"
            write(path, dated)
            ratios.append(ratio(path))
            print(f"ratio {ratios[-1]:.2f}")
    sys.exit(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    main()
