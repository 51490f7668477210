"""Time the reading of a simulated day of .cwa against actfast."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from simulated_cwa import write_cwa
from timing import Finding, best_of

from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Samples

MOST_RATIO = 1.5
RATE_HZ = 100
PACE = 0.9887  # as in a real file, so that the samples have to be interpolated


def recorded_samples(path: Path) -> Samples:
    (recording,) = recordings_of(read_file(path), "", "")
    return recording.read()


def read_cwa() -> Finding:
    import actfast

    hour = np.random.default_rng(0).normal([0, 0, 1], 0.3, (3600 * RATE_HZ, 3))
    with TemporaryDirectory() as folder:
        write_cwa(path := Path(folder) / "day.cwa", [hour] * 24, RATE_HZ, pace=PACE)
        theirs_s, theirs = best_of(5, lambda: actfast.read(path)["timeseries"]["high_frequency"])
        stored = read_file(path).tracks[0].values
        np.testing.assert_array_equal(stored.read(0, stored.shape[1]), theirs["acceleration"].T)
        del theirs
        ours_s, _ = best_of(5, lambda: recorded_samples(path))
    return Finding(
        f"{ours_s / theirs_s:.2f}×", ours_s <= MOST_RATIO * theirs_s, f"{ours_s:.2f} s against {theirs_s:.2f}"
    )
