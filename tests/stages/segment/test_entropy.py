from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from generated import run
from simulated_body import acted

from wearlab.datasets.errors import WearlabError
from wearlab.stages.segment.entropy import EntropyStretches, histogram_entropy


def walking(from_s, to_s, rate_hz=50.0):
    recording = acted(["stand"] * 3, rate_hz)
    times_s = np.arange(recording.n_samples) / rate_hz
    recording.signal[:] *= 1 + 0.5 * np.sin(4 * np.pi * times_s) * ((times_s >= from_s) & (times_s < to_s))
    return recording


def test_entropy_is_that_of_the_counted_bins():
    frames = np.random.default_rng(0).normal(1, 0.3, (5, 40))
    counts = [Counter(round((value - np.median(row)) / 0.1) for value in row) for row in frames]
    expected = [scipy.stats.entropy(list(histogram.values())) for histogram in counts]
    assert histogram_entropy(frames, 0.1) == pytest.approx(expected)


@pytest.mark.parametrize("rate_hz", [20.0, 200.0])
def test_a_walk_is_found_between_two_rests(rate_hz):
    spans, is_dynamic = EntropyStretches().stretches(walking(10, 20, rate_hz))
    assert is_dynamic.tolist() == [False, True, False]
    assert (spans / rate_hz).ravel() == pytest.approx([0, 10, 10, 20, 20, 30], abs=0.5)


@pytest.mark.parametrize(("to_s", "kind"), [(0, "static"), (30, "dynamic")])
def test_a_recording_of_one_kind_is_one_segment(to_s, kind):
    assert EntropyStretches(kind).spans(walking(0, to_s)).tolist() == [[0, 1500]]


def test_segments_stop_at_gaps_and_need_no_unit():
    recording = walking(10, 20)
    recording.signal[:, 100:200] = np.nan
    spans = EntropyStretches().spans(recording)
    assert (spans[0, 1], spans[1, 0], len(spans)) == (100, 200, 4)
    channels = tuple(replace(channel, unit="counts") for channel in recording.channels)
    in_counts = replace(recording, channels=channels, signal=recording.signal * 256)
    assert np.array_equal(EntropyStretches().spans(in_counts), spans)
    assert EntropyStretches().spans(recording.cut(0, 3)).shape == (0, 2)


@pytest.mark.parametrize("setting", [{"keep": "still"}, {"threshold": 1}, {"bin_g": 0}, {"site": "nose"}])
def test_bad_settings_are_refused(setting):
    with pytest.raises(WearlabError):
        EntropyStretches(**setting).spans(walking(0, 0))


def test_it_feeds_a_classifier_that_learns():
    assert run("method=forest", "segment=entropy", "dataset.n_subjects=4").metrics["accuracy"] > 0.8
