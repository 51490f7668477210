"""Time the reading of a simulated day of .cwa against actfast."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import actfast
import numpy as np
from simulated_cwa import write_cwa
from timing import Finding, best_of

from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.read import read_file
from wearlab.datasets.recording import Samples

MOST_RATIO = 1.5
RATE_HZ = 100
PACE = 0.9887  # as in a real file, so that the samples have to be interpolated


def stored_samples(path: Path) -> tuple[Samples, Samples]:
    """Return what actfast does: every sample in g, and the time of each."""
    (track,) = read_file(path).tracks
    return track.values.read(0, track.values.shape[1]), track.times_s[:]


def recorded_samples(path: Path) -> Samples:
    (recording,) = recordings_of(read_file(path), "", "")
    return recording.read()


def read_cwa() -> Finding:
    hour = np.random.default_rng(0).normal([0, 0, 1], 0.3, (3600 * RATE_HZ, 3))
    with TemporaryDirectory() as folder:
        write_cwa(path := Path(folder) / "day.cwa", [hour] * 24, RATE_HZ, pace=PACE)
        theirs_s, theirs = best_of(5, lambda: actfast.read(path)["timeseries"]["high_frequency"])
        ours_s, (ours, _) = best_of(5, lambda: stored_samples(path))
        np.testing.assert_array_equal(ours, theirs["acceleration"].T)
        del ours, theirs, _
        checked_s, _ = best_of(5, lambda: recorded_samples(path))
    ratio = ours_s / theirs_s
    detail = f"{ours_s:.2f} s against {theirs_s:.2f} s; {checked_s:.2f} s with interpolation and dead time"
    return Finding(f"{ratio:.2f}×", ratio <= MOST_RATIO, detail)


if __name__ == "__main__":
    print(finding := read_cwa())
    sys.exit(not finding.met)
