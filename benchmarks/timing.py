"""What the rows of `table.py` share: timers for functions and for whole processes, and `Finding`."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import pandas as pd

T = TypeVar("T")

WEARLAB = str(Path(sys.executable).with_name("wearlab"))


@dataclass(frozen=True)
class Finding:
    ratio: str
    met: bool
    detail: str


def best_of(turns: int, work: Callable[[], T]) -> tuple[float, T]:
    """Return the shortest time and the value, since other work on the machine only ever adds time."""
    times_s = []
    for _ in range(turns):
        start_s = time.perf_counter()
        value = work()
        times_s.append(time.perf_counter() - start_s)
    return min(times_s), value


def process(command: list[str], folder: Path) -> tuple[float, str]:
    """Run a command in `folder`, and return its time and output. A new folder starts with a cold cache."""
    folder.mkdir(exist_ok=True)
    environment = os.environ | {"WEARLAB_CACHE": str(folder / "cache")}
    seconds, ended = best_of(
        1, lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    )
    if ended.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{ended.stderr}")
    return seconds, ended.stdout


def peak_mib(command: list[str], folder: Path) -> float:
    """Return a command's peak resident memory. A small process starts it, since a child inherits a peak."""
    report = "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    script = f"import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); {report}"
    peak = int(process([sys.executable, "-c", script, *command], folder)[1].split()[-1])
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def wearlab_run_s(folder: Path, *settings: str) -> float:
    """Return the time of `wearlab run`, which leaves its files in `folder / "run"`."""
    return process([WEARLAB, "run", *settings, "output_dir=run"], folder)[0]


def predictions(run_folder: Path) -> pd.DataFrame:
    return pd.read_csv(run_folder / "predictions.csv")
