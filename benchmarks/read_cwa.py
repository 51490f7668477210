"""Time the reading of a simulated day of .cwa against actfast, and compare a week's memory with a day's."""

import subprocess
import sys
from collections.abc import Iterator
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
MOST_GROWTH = 1.3
RATE_HZ = 100
PACE = 0.9887  # as in a real file, so that the samples have to be interpolated
READ_THROUGH = """
import sys
from pathlib import Path
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.formats.read import read_file
(recording,) = recordings_of(read_file(Path(sys.argv[1])), "", "")
for start in range(0, recording.n_samples, 2**20):
    recording.read(start, start + 2**20)
print(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


def hours(count: int) -> Iterator[Samples]:
    hour = np.random.default_rng(0).normal([0, 0, 1], 0.3, (3600 * RATE_HZ, 3))
    return (hour for _ in range(count))


def stored_samples(path: Path) -> tuple[Samples, Samples]:
    """Return what actfast does: every sample in g, and the time of each."""
    (track,) = read_file(path).tracks
    return track.values.read(0, track.values.shape[1]), track.times_s[:]


def recorded_samples(path: Path) -> Samples:
    (recording,) = recordings_of(read_file(path), "", "")
    return recording.read()


def read_cwa() -> Finding:
    with TemporaryDirectory() as folder:
        write_cwa(path := Path(folder) / "day.cwa", hours(24), RATE_HZ, pace=PACE)
        theirs_s, theirs = best_of(5, lambda: actfast.read(path)["timeseries"]["high_frequency"])
        ours_s, (ours, _) = best_of(5, lambda: stored_samples(path))
        np.testing.assert_array_equal(ours, theirs["acceleration"].T)
        del ours, theirs, _
        checked_s, _ = best_of(5, lambda: recorded_samples(path))
    ratio = ours_s / theirs_s
    detail = f"{ours_s:.2f} s against {theirs_s:.2f} s; {checked_s:.2f} s with interpolation and dead time"
    return Finding(f"{ratio:.2f}×", ratio <= MOST_RATIO, detail)


def cwa_memory() -> Finding:
    peaks_mib = []
    for days in (1, 7):
        with TemporaryDirectory() as folder:
            write_cwa(path := Path(folder) / "days.cwa", hours(24 * days), RATE_HZ)
            peaks_mib.append(int(subprocess.check_output([sys.executable, "-c", READ_THROUGH, path])) / 1024)
    ratio = peaks_mib[1] / peaks_mib[0]
    return Finding(
        f"{ratio:.2f}×", ratio <= MOST_GROWTH, "{1:.0f} MiB against {0:.0f} MiB".format(*peaks_mib)
    )


if __name__ == "__main__":
    findings = [read_cwa(), cwa_memory()]
    print(*findings, sep="\n")
    sys.exit(not all(finding.met for finding in findings))
