"""Measure how long 20,000 small files take to list, match and group, against `Path.rglob` and `stat`."""

from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import Finding, best_of

from wearlab.datasets.folder import Folder

MOST_RATIO = 10
N_SUBJECTS, N_LABELS, N_TRIALS, SENSORS = 50, 10, 20, ("acc", "gyro")
PATTERN = "{subject}/{label}/*_{sensor}.csv"


def listing() -> Finding:
    with TemporaryDirectory() as name:
        root = Path(name)
        for subject, label in product(range(N_SUBJECTS), range(N_LABELS)):
            (folder := root / f"S{subject}" / f"class{label}").mkdir(parents=True)
            for trial, sensor in product(range(N_TRIALS), SENSORS):
                (folder / f"trial{trial}_{sensor}.csv").write_text("time_s,x\n0,1\n0.1,2\n")
        plain_s, sizes = best_of(3, lambda: [path.stat().st_size for path in root.rglob("*.csv")])
        by_pattern_s, by_pattern = best_of(3, Folder(root=name, pattern=PATTERN).sources)
        by_name_s, by_name = best_of(3, Folder(root=name).sources)
    assert len(by_pattern) == len(by_name) == len(sizes) // len(SENSORS), "the sensors were not grouped"
    ratio = max(by_pattern_s, by_name_s) / plain_s
    detail = f"{by_pattern_s:.1f} s with a pattern and {by_name_s:.1f} s without, against {plain_s:.2f} s"
    return Finding(f"{ratio:.1f}×", ratio <= MOST_RATIO, detail)
