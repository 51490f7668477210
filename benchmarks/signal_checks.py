"""Time the checks of the signal against reading the same CSV files, for one long file and many short ones."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from timing import best_of

from wearlab.datasets.folder import Folder

NAMES = [f"{kind}_{axis}" for kind in ("acc", "gyro") for axis in "xyz"]


@dataclass(kw_only=True)
class Unchecked(Folder):
    checks_signal = False


def write(folder: Path, n_files: int, n_samples: int) -> None:
    rng = np.random.default_rng(0)
    for number in range(n_files):
        values = (0.2 * rng.normal(size=(n_samples, len(NAMES))) + np.eye(len(NAMES))[2]).round(3)
        path = folder / f"s{number % 10}" / f"class{number % 7}" / f"{number}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(values, columns=NAMES).to_csv(path, index=False)


def main() -> None:
    for n_files, n_samples in ((1, 2_160_000), (1000, 500)):
        with TemporaryDirectory() as folder:
            write(Path(folder), n_files, n_samples)
            datasets = partial(Unchecked, keep_dead=True), Folder
            plain_s, checked_s = (best_of(3, kind(root=folder, rate_hz=100).load)[0] for kind in datasets)
        times = f"{plain_s:.2f} s unchecked, {checked_s:.2f} s checked"
        print(f"{n_files} x {n_samples:,} samples: {times}, ratio {checked_s / plain_s:.2f}")


if __name__ == "__main__":
    main()
