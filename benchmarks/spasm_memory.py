"""Run `wearlab run` on a simulated 24-hour, 5-channel, 1000 Hz EDF. The process must stay under 1 GiB."""

import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from wearlab.datasets.simulated.emg import SimulatedEmg

MOST_MIB = 1024
HOURS = 24
RATE_HZ = 1000
N_CHANNELS = 5
TILE_MINUTES = 4


def write(path: Path) -> None:
    """Write an EDF that repeats a few simulated minutes, in records of one second."""
    [recording] = SimulatedEmg(n_subjects=1, minutes=TILE_MINUTES).load().recordings
    samples = recording.read()[np.arange(N_CHANNELS) % len(recording.channels)]
    counts = (samples / np.abs(samples).max() * 32767).round().astype("<i2")
    tile = counts.reshape(N_CHANNELS, -1, RATE_HZ).swapaxes(0, 1)
    fields: list[tuple[object, int]] = [
        (0, 8),
        ("X", 80),
        ("simulated", 80),
        ("01.01.20", 8),
        ("00.00.00", 8),
    ]
    fields += [(256 * (N_CHANNELS + 1), 8), ("", 44), (HOURS * 3600, 8), (1, 8), (N_CHANNELS, 4)]
    fields += [(f"EMG {number + 1}", 16) for number in range(N_CHANNELS)]
    values = "", "uV", -5000, 5000, -32767, 32767, "", RATE_HZ, ""
    for field in zip(values, (80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        fields += [field] * N_CHANNELS
    path.parent.mkdir(parents=True)
    with path.open("wb") as file:
        file.write("".join(str(value).ljust(width) for value, width in fields).encode())
        for _ in range(HOURS * 3600 // len(tile)):
            file.write(tile.tobytes())


def main() -> None:
    with TemporaryDirectory() as folder:
        data, output = Path(folder) / "data", Path(folder) / "output"
        write(data / "S01" / "day.edf")
        settings = ["dataset=emg", f"dataset.root={data}", f"output_dir={output}", "tracking=none"]
        start = time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("wearlab"), "run", *settings], check=True)
        seconds = time.perf_counter() - start
        hours = pd.read_csv(output / "by_hour.csv")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    peak_mib = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{hours['events'].sum()} spasms in {len(hours)} simulated hours: {seconds:.0f} s, {peak_mib:.0f} MiB"
    )
    sys.exit(peak_mib > MOST_MIB or len(hours) != HOURS or not hours["events"].all())


if __name__ == "__main__":
    main()
