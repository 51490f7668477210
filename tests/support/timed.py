"""A generated dataset of continuous recordings, whose classes differ in length."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from generated import RATE_HZ, recording

import wearlab.pipeline
from wearlab.datasets.dataset import Dataset, Source


def _day(subject, lengths_s, gains, repeats, as_trials):
    edges_s = np.cumsum([0, *lengths_s * repeats]).tolist()
    classes = list(range(len(lengths_s))) * repeats
    intervals = list(zip(edges_s, edges_s[1:], [f"c{n}" for n in classes], strict=False))
    day = recording(f"S{subject}", f"S{subject}/day", round(edges_s[-1] * RATE_HZ), intervals, seed=subject)
    for interval, number in zip(day.intervals, classes, strict=True):
        day.signal[0, slice(*day.span(interval))] *= gains[number]
    if as_trials:
        return [day.cut(*day.span(interval)).labelled(interval.label) for interval in day.intervals]
    return [day]


@dataclass(kw_only=True)
class Timed(Dataset):
    """Noise, in which each class has a length and a gain. By default the two short classes look alike."""

    n_subjects: int = 3
    lengths_s: tuple = (16, 16, 4, 4)
    gains: tuple = (1, 4, 16, 16)
    repeats: int = 2
    as_trials: bool = False
    hurried: int = -1
    """A subject whose intervals are all a quarter as long."""

    def sources(self):
        for subject in range(self.n_subjects):
            lengths_s = [length / (4 if subject == self.hurried else 1) for length in self.lengths_s]
            read = partial(_day, subject, lengths_s, list(self.gains), self.repeats, self.as_trials)
            yield Source(f"S{subject}", f"S{subject}/day", [], read)


TIMED = ("dataset._target_=timed.Timed", "tracking=none", "evaluation=loso")
QUICK = ("method=svm", "classify=naive_bayes")


def run(*overrides):
    return wearlab.pipeline.run(*TIMED, *QUICK, *overrides)
