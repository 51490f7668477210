"""A dataset and a classifier that leave notes in a folder, so that a test sees which process did what."""

import os
import time
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from generated import recording
from sklearn.naive_bayes import GaussianNB

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError, WearlabWarning


def note(path):
    with Path(path).open("a") as file:
        file.write(f"{os.getpid()}\n")


def processes(path):
    """Return who left each note, and forget them."""
    found = [int(line) for line in path.read_text().split()] if path.exists() else []
    path.unlink(missing_ok=True)
    return found


@dataclass(frozen=True)
class Ramp:
    """A long lazy signal, whose slope is in a file."""

    path: Path
    log: str
    shape = (3, 50_000)

    def read(self, start, stop):
        note(f"{self.log}.samples")
        return np.tile(np.arange(start, stop) * float(self.path.read_text()), (3, 1))


def _read(path, log, lazy):
    note(log)
    subject, label = path.stem.split("_")
    trial = recording(subject, path.name, 600, seed=int(path.read_text()))
    trial.signal[int(label)] *= 1.1
    warnings.warn(f"{subject} fidgeted.", WearlabWarning, stacklevel=1)
    return [(replace(trial, signal=Ramp(path, log)) if lazy else trial).labelled(f"c{label}")]


@dataclass(kw_only=True)
class Seeds(Dataset):
    """Noise, from files that each hold a seed."""

    log: str = ""
    lazy: bool = False

    def sources(self):
        for path in sorted(Path(self.root).glob("*.txt")):
            yield Source(
                path.stem.split("_")[0], path.name, [path], partial(_read, path, self.log, self.lazy)
            )


def seeds(folder, first_seed=0):
    folder.mkdir(exist_ok=True)
    for number in range(6):
        (folder / f"S{number // 2}_{number % 2}.txt").write_text(str(first_seed + number))


def total(trial):
    return trial.read().sum(), trial.cut(0, 49_000)


class Meeting(GaussianNB):
    """Begins to fit only when `n_expected` different names have come to `place`."""

    def __init__(self, name="", place="", n_expected=0):
        super().__init__()
        self.name, self.place, self.n_expected = name, place, n_expected

    def fit(self, X, y):
        if self.name == "refusing":
            raise WearlabError("it refuses.")
        Path(self.place, self.name).touch()
        end_s = time.monotonic() + 20
        while len(list(Path(self.place).iterdir())) < self.n_expected:
            assert time.monotonic() < end_s, "nobody came"
            time.sleep(0.01)
        warnings.warn(f"This is {self.name}.", WearlabWarning, stacklevel=1)
        return super().fit(X, y)
