"""Measure the time and peak memory of `logsum` on simulated recordings, and on ten times as many."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from timing import WEARLAB, Finding, predictions, process

MOST_RATIO = 11
MOST_SHARE_OF_SIGNALS = 0.5  # windows overlap by 90%, so they are ten times the signals' size
N_SUBJECTS, N_CHANNELS, N_SAMPLES, RATE_HZ = 4, 25, 15_000, 50
USUAL_TRIALS = 2
LABELS = "sit", "walk"

# A child's peak memory starts at its parent's, so the run is started from a small process.
WITH_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write(data: Path, n_trials: int) -> None:
    for subject, trial, label in np.ndindex(N_SUBJECTS, n_trials, len(LABELS)):
        noise = np.random.default_rng([subject, trial, label]).normal(size=(N_SAMPLES, N_CHANNELS))
        table = pd.DataFrame((1 + label) * noise).add_prefix("ch")
        table = table.assign(time=np.arange(N_SAMPLES) / RATE_HZ, label=LABELS[label])
        path = data / f"S{subject}" / f"trial{trial}_{label}.parquet"
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_parquet(path, compression=None, use_dictionary=False)


def cost(n_trials: int) -> tuple[float, float, pd.DataFrame]:
    """Return a run's seconds, peak MiB and predictions. Start-up is not timed: it would flatter the ratio."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        write(folder / "data", n_trials)
        settings = "dataset=folder", "dataset.root=data", "method=logsum", "tracking=none", "output_dir=run"
        _, output = process([sys.executable, "-c", WITH_PEAK, WEARLAB, "run", *settings], folder)
        peak_mib = int(output.split()[-1]) / (2**20 if sys.platform == "darwin" else 2**10)
        seconds = json.loads((folder / "run" / "result.json").read_bytes())["seconds"]
        return seconds, peak_mib, predictions(folder / "run")


def growth() -> Finding:
    (usual_s, usual_mib, few), (tenfold_s, tenfold_mib, many) = cost(USUAL_TRIALS), cost(10 * USUAL_TRIALS)
    assert len(many) == 10 * len(few), f"{len(many)} predictions against {len(few)}"
    assert all((table["prediction"] == table["truth"]).all() for table in (few, many)), "wrong predictions"
    signals_mib = 9 * USUAL_TRIALS * N_SUBJECTS * len(LABELS) * N_CHANNELS * N_SAMPLES * 8 / 2**20
    added_mib = tenfold_mib - usual_mib
    return Finding(
        f"{tenfold_s / usual_s:.1f}×; {added_mib:+.0f} MiB",
        tenfold_s <= MOST_RATIO * usual_s and added_mib <= MOST_SHARE_OF_SIGNALS * signals_mib,
        f"{tenfold_s:.1f} s against {usual_s:.1f} s, for {signals_mib:.0f} MiB more of simulated signals",
    )
