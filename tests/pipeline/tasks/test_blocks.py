"""A long recording is cleaned, cut and predicted in blocks, as it would be whole."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesClassifier

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.datasets.signal import resampling
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks import cleaning, windows
from wearlab.pipeline.tasks.classification import Classification
from wearlab.stages.clean.filters import Butterworth, MedianFilter
from wearlab.stages.clean.gaps import FillGaps
from wearlab.stages.clean.moving_average import MovingAverage
from wearlab.stages.clean.notch import Notch
from wearlab.stages.clean.resample import Resample
from wearlab.stages.clean.time_frequency import MorletEnvelope
from wearlab.stages.features.statistics_spectrum import StatisticsAndSpectrum
from wearlab.stages.segment.sliding import SlidingWindows

CHANNELS = tuple(Channel(f"acc_{axis}", "acc", "g") for axis in "xyz")


class Watched:
    """A lazy signal that remembers its longest read."""

    def __init__(self, samples):
        self.samples, self.shape, self.longest = samples, samples.shape, 0

    def read(self, start, stop):
        self.longest = max(self.longest, stop - start)
        return self.samples[:, start:stop]


def gappy(seed, n_samples=9001):
    random = np.random.default_rng(seed)
    samples = random.standard_normal((3, n_samples)) + np.linspace(0, 30, n_samples)
    for length in (1, 2, 30, 99, 100, 101, 150, 1500):
        start = random.integers(n_samples - length)
        samples[random.integers(3), start : start + length] = np.nan
    samples[0, :40] = samples[1, -300:] = samples[:, 4000:4060] = np.nan
    return Recording("a", "long", CHANNELS, 100.0, samples, offset_s=7.0, dead_s=((47.0, 47.6),))


def cleaned(recording, *stages):
    method = Method({f"clean.{index}": stage for index, stage in enumerate(stages)})
    return cleaning.clean(recording, method.for_signal(recording.channels, recording.rate_hz).cleaners)


@pytest.mark.parametrize(
    "stages",
    [
        [FillGaps()],
        [Butterworth(high_hz=10)],
        [Butterworth(low_hz=1, high_hz=20, order=8)],
        [Butterworth(low_hz=2, zero_phase=False)],
        [MedianFilter(7)],
        [MedianFilter(1)],
        [MovingAverage(40, 7)],
        [MovingAverage(3, 10)],
        [Notch(mains_hz=20)],
        [MorletEnvelope(10, 30)],
        [Resample(31.7)],
        [Resample(250)],
        [Resample(100)],
        [FillGaps("200ms"), Resample(50), Butterworth(high_hz=5), MovingAverage()],
    ],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(2))
def test_cleaning_in_parts_equals_cleaning_whole(stages, seed, monkeypatch):
    whole = cleaned(gappy(seed), *stages)
    monkeypatch.setattr(cleaning, "_WHOLE_VALUES", 0)
    monkeypatch.setattr(resampling, "_SEARCH_SAMPLES", 333)
    lazy = cleaned(gappy(seed), *stages)
    assert not isinstance(lazy.signal, np.ndarray) and lazy.rate_hz == whole.rate_hz
    edges = np.unique([0, 1, lazy.n_samples, *np.random.default_rng(seed).integers(lazy.n_samples, size=40)])
    parts = [lazy.read(int(start), int(stop)) for start, stop in pairwise(edges)]
    np.testing.assert_allclose(np.hstack(parts), whole.read(), rtol=0, atol=1e-9)


def test_a_subclass_that_looks_further_is_cleaned_whole_with_a_warning(monkeypatch):
    class Centred(MedianFilter):
        def transform(self, samples):
            return samples - np.nanmean(samples)

    monkeypatch.setattr(cleaning, "_WHOLE_VALUES", 0)
    monkeypatch.setattr(cleaning, "_LARGE_VALUES", 1000)
    with pytest.warns(WearlabWarning, match="holds a long recording in memory"):
        assert np.nanmean(cleaned(gappy(0), Centred()).read(0, 500)) < -10


def test_a_lazy_stages_error_names_the_stage(monkeypatch):
    monkeypatch.setattr(cleaning, "_WHOLE_VALUES", 0)
    with pytest.raises(WearlabError, match=r"stage clean\.0: .*matches no channel"):
        cleaned(gappy(0), MedianFilter(kinds=["emg"])).read(0, 10)


@pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")
@pytest.mark.parametrize("hop", [3, 70, 900])
def test_windows_and_predictions_do_not_depend_on_the_blocks(hop, monkeypatch):
    labels = Interval(50, 97, "late"), Interval(7, 50, "early")
    recording = replace(gappy(1), intervals=labels)
    stages = {
        "clean.fill_gaps": FillGaps("200ms"),
        "segment": SlidingWindows(64, hop),
        "features": StatisticsAndSpectrum(),
        "classify": ExtraTreesClassifier(5, random_state=0),
    }
    task = Classification(Method(stages).for_signal(CHANNELS, 100.0))
    whole = task.prepare(recording)
    learner = task.fit([whole])
    expected = task.predict(learner, [recording.cut(0, 10), recording])

    monkeypatch.setattr(cleaning, "_WHOLE_VALUES", 0)
    monkeypatch.setattr(windows, "_BLOCK_VALUES", 1500)
    monkeypatch.setattr(windows, "_BLOCK_WINDOWS", 100)
    long = replace(recording, signal=Watched(recording.signal))
    blocks = task.prepare(long)
    np.testing.assert_allclose(blocks.inputs, whole.inputs, atol=1e-9)
    assert (blocks.truths == whole.truths).all() and blocks.gappy_channels == whole.gappy_channels != []
    pd.testing.assert_frame_equal(task.predict(learner, [long.cut(0, 10), long]), expected)
    assert set(expected["prediction"]) == {"early", "late", "unclassified"}
    assert long.signal.longest < 700
