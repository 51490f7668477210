"""Small studies of worn sensors, in memory or on disk, for the checks of the signal."""

from dataclasses import dataclass

import numpy as np
from folders import signal_file

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.recording import Interval, Recording

RATE_HZ = 32.0
ACC, GYRO = (tuple(f"{kind}_{axis}" for axis in "xyz") for kind in ("acc", "gyro"))
EFFORT = {"rest": 0.004, "stroll": 0.25, "sprint": 1.0}


def worn(names=ACC, labels=tuple(EFFORT), subject="ann", name="", seconds=14, gravity=1.0):
    """`seconds` of each activity, in g, rad/s and mV. Each subject moves in their own way."""
    name = name or f"{subject}/all.csv"
    rng, n = np.random.default_rng(list(name.encode())), round(seconds * RATE_HZ)
    effort = np.repeat([EFFORT[label] for label in labels], n) * rng.uniform(0.7, 1.4)
    signal = effort * rng.normal(scale=0.5, size=(len(names), len(effort)))
    for row, channel in enumerate(names):
        signal[row] *= 3 if "gyro" in channel else 1
        signal[row] += gravity * (channel.split(" (")[0] in ("acc_z", "z", "column3"))
    intervals = tuple(Interval(k * seconds, (k + 1) * seconds, label) for k, label in enumerate(labels))
    return Recording(subject, name, tuple(map(describe, names)), RATE_HZ, signal, intervals)


def people(names=ACC, subjects=("ann", "bob", "cyd", "dan"), **options):
    return [worn(names, subject=subject, **options) for subject in subjects]


def save(recording, root):
    labels = np.full(recording.n_samples, "", object)
    for interval in recording.intervals:
        labels[slice(*recording.span(interval))] = interval.label
    names = [channel.name for channel in recording.channels]
    return signal_file(root / recording.name, recording.read().T.round(6), names, RATE_HZ, label=labels)


@dataclass(kw_only=True)
class Checked(Dataset):
    given: list
    checks_signal = True

    def sources(self):
        return [Source(part.subject, part.name, [], lambda part=part: [part]) for part in self.given]


def checked(recordings, **settings):
    return Checked(given=recordings, **settings).load()
