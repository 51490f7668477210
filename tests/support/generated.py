"""Small generated datasets, and a quick way to run on them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import wearlab.pipeline
from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.recording import Channel, Interval, Recording

CHANNELS = tuple(Channel(f"acc_{axis}", "acc", "g", "waist") for axis in "xyz")
RATE_HZ = 50.0


def recording(subject="S1", name="walk", n_samples=1000, intervals=(), seed=0, **fields):
    signal = np.random.default_rng(seed).standard_normal((len(CHANNELS), n_samples))
    labelled = tuple(Interval(*each) for each in intervals)
    return Recording(subject, name, CHANNELS, RATE_HZ, signal, labelled, **fields)


def _trial(subject, label, source, n_samples, contrast, fault, seed):
    drawn_for = 0 if fault == "copied" and label == 1 else subject
    trial = recording(f"S{subject}", f"S{subject}/c{label}", n_samples, seed=[seed, drawn_for, label])
    trial.signal[source % 3] *= 1 + contrast * (1 + source // 3)
    if fault == "constant":
        trial.signal[2] = 1.0
    elif fault == "empty" or (fault == "empty_once" and subject == 0):
        trial.signal[2] = np.nan
    elif fault == "gain":
        trial.signal[:] *= 4**subject
    elif fault == "short_class" and label == 2:
        trial = trial.cut(0, 40)
    return [trial.labelled(f"c{label}")]


@dataclass(kw_only=True)
class Generated(Dataset):
    """White noise, in which each class has one louder channel. With contrast 0 it is pure noise."""

    n_subjects: int = 3
    n_classes: int = 3
    n_samples: int = 2400
    contrast: float = 2.0
    shuffled: bool = False
    """Each subject gives the same signals different names."""
    fault: str = ""
    data_seed: int = 0

    def sources(self):
        for subject in range(self.n_subjects):
            rng = np.random.default_rng([self.data_seed, subject])
            order = rng.permutation(self.n_classes) if self.shuffled else range(self.n_classes)
            for label, source in enumerate(order):
                settings = self.n_samples, self.contrast, self.fault, self.data_seed
                read = partial(_trial, subject, label, int(source), *settings)
                yield Source(f"S{subject}", f"S{subject}/c{label}", [], read)


GENERATED = ("dataset._target_=generated.Generated", "tracking=none")


def run(*overrides):
    return wearlab.pipeline.run(*GENERATED, *overrides)
