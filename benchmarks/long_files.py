"""The rows about `wearlab predict` on days of simulated wrist acceleration: 3 axes at 100 Hz."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv
from simulated_cwa import write_cwa
from timing import WEARLAB, Finding, peak_mib, process

from wearlab.pipeline import load_model

RATE_HZ = 100
DAY_S = 86400
BOUT_S = 600
START_UNIX_S = 1709510400
ACTIVITIES = {"sit": (0.3, 0.03), "walk": (1.8, 0.3), "run": (2.8, 0.9)}
"""The frequency in Hz and the amplitude in g of each."""
MOST_MIB = 1024


def bout(activity: str, seconds: int, random: np.random.Generator) -> NDArray[np.float64]:
    hz, size_g = np.array(ACTIVITIES[activity]) * random.uniform(0.6, 1.4, 2)
    phases = 2 * np.pi * hz * np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ + random.uniform(0, 6, 3)
    return np.round([0.2, -0.3, 0.93] + size_g * np.sin(phases) + random.normal(0, 0.04, phases.shape), 4)


def write(path: Path, seconds: int, seed: int = 0) -> None:
    """Write bouts of random activities as .cwa or as CSV with Unix time."""
    random = np.random.default_rng(seed)
    bouts = (bout(random.choice(list(ACTIVITIES)), BOUT_S, random) for _ in range(seconds // BOUT_S))
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".cwa":
        return write_cwa(path, bouts, RATE_HZ)
    schema = pa.schema(dict.fromkeys(["time", "acc_x", "acc_y", "acc_z"], pa.float64()))
    with csv.CSVWriter(path, schema, write_options=csv.WriteOptions(quoting_style="none")) as writer:
        for number, samples in enumerate(bouts):
            times_s = (np.arange(len(samples)) + (START_UNIX_S + number * BOUT_S) * RATE_HZ) / RATE_HZ
            writer.write_table(pa.table([times_s, *samples.T], schema=schema))


@contextmanager
def trained(method: str) -> Iterator[Path]:
    """Yield a new folder with `model.wearlab`, trained on a few minutes of each activity."""
    random = np.random.default_rng(0)
    with TemporaryDirectory() as name:
        for subject in range(6):
            for activity in ACTIVITIES:
                (folder := Path(name, "study", f"S{subject}", activity)).mkdir(parents=True)
                table = pd.DataFrame(bout(activity, 120, random), columns=["acc_x", "acc_y", "acc_z"])
                table.assign(time=table.index / RATE_HZ).to_csv(folder / "trial.csv", index=False)
        settings = "dataset=folder", "dataset.root=study", f"method={method}", "model=model.wearlab"
        process([WEARLAB, "train", *settings], Path(name))
        yield Path(name)


def predict(*arguments: str) -> list[str]:
    return [WEARLAB, "predict", "model.wearlab", *arguments, "--output", "predictions.csv", "--no-cache"]


def predict_mib(folder: Path, suffix: str, days: int) -> float:
    write(path := folder / f"days{suffix}", days * DAY_S)
    peak = peak_mib(predict(path.name, "--daily", "daily.csv"), folder)
    path.unlink()
    if abs(pd.read_csv(folder / "daily.csv")["seconds"].sum() - days * DAY_S) > 1:
        raise RuntimeError(f"the daily table of {days} day(s) of {suffix} has another length")
    return peak


def week_forest() -> Finding:
    with trained("forest") as folder:
        peaks = {
            suffix: [predict_mib(folder, suffix, days) for days in (1, 7)] for suffix in (".cwa", ".csv")
        }
    ratio = max(week / day for day, week in peaks.values())
    detail = "; ".join(f"{suffix} {week:.0f} MiB against {day:.0f}" for suffix, (day, week) in peaks.items())
    return Finding(
        f"{ratio:.2f}×", ratio <= 1.3 and max(week for _, week in peaks.values()) < MOST_MIB, detail
    )


def week_auto() -> Finding:
    with trained("auto") as folder:
        peaks = {suffix: predict_mib(folder, suffix, 7) for suffix in (".cwa", ".csv")}
    detail = "; ".join(f"{suffix} {peak:.0f} MiB" for suffix, peak in peaks.items())
    return Finding(f"{max(peaks.values()) / MOST_MIB:.2f}×", max(peaks.values()) < MOST_MIB, detail)


def seconds_beyond(command: list[str], start_up: list[str], folder: Path, turns: int) -> float:
    """Return a command's time, less that of the same command on next to no data. It runs last."""
    start_up_s = min(process(start_up, folder)[0] for _ in range(2))
    return min(process(command, folder)[0] for _ in range(turns)) - start_up_s


def day_csv() -> Finding:
    plain = [sys.executable, str(Path(__file__).with_name("plain_predict.py")), "trees.joblib"]
    with trained("forest") as folder:
        joblib.dump(load_model(folder / "model.wearlab").fitted.classifier, folder / "trees.joblib")
        write(folder / "day.csv", DAY_S)
        write(folder / "short.csv", BOUT_S)
        ours_s = seconds_beyond(predict("day.csv"), predict("short.csv"), folder, 2)
        plain_s = seconds_beyond([*plain, "day.csv"], [*plain, "short.csv"], folder, 2)
        ours, theirs = (pd.read_csv(folder / name)["prediction"] for name in ("predictions.csv", "plain.csv"))
    if (same := (ours == theirs).mean()) < 0.999:
        raise RuntimeError(f"only {same:.1%} of the predictions are equal")
    return Finding(
        f"{ours_s / plain_s:.2f}×", ours_s <= 1.5 * plain_s, f"{ours_s:.1f} s against {plain_s:.1f}"
    )


def cohort() -> Finding:
    times_s, outputs = [], []
    with trained("forest") as folder:
        for number in range(16):
            write(folder / "cohort" / f"P{number:02}.cwa", DAY_S, number)
        for number in range(2):
            write(folder / "short" / f"P{number:02}.cwa", BOUT_S, number)
        for jobs in ("--jobs=1", "--jobs=2"):
            times_s.append(seconds_beyond(predict("cohort", jobs), predict("short", jobs), folder, 1))
            outputs.append((folder / "predictions.csv").read_bytes())
    if outputs[0] != outputs[1]:
        raise RuntimeError("the predictions depend on --jobs")
    one_s, two_s = times_s
    return Finding(f"{one_s / two_s:.2f}× faster", one_s >= 1.7 * two_s, f"{two_s:.0f} s against {one_s:.0f}")
