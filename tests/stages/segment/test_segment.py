import numpy as np
import pytest
from generated import recording
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.pipeline import make_pipeline

from wearlab.datasets.errors import WearlabError
from wearlab.stages.features.regression import MeanResidual
from wearlab.stages.lengths import to_samples
from wearlab.stages.segment.sliding import SlidingWindows
from wearlab.stages.segment.whole import Whole

TWO_LABELS = recording(n_samples=300, intervals=[(0, 2.2, "sit"), (2.2, 5, "walk")])


@pytest.mark.parametrize(
    ("length", "samples"), [(450, 450), ("450", 450), ("9s", 450), ("60ms", 3), ("2.5s", 125)]
)
def test_lengths(length, samples):
    assert to_samples(length, 50, "segment.window") == samples


@pytest.mark.parametrize("length", [2.5, 2.0, "2.5", 0, -3, "1ms", "3 weeks", True, None, [3]])
def test_bad_lengths_name_the_setting(length):
    with pytest.raises(WearlabError, match=r"segment\.window="):
        to_samples(length, 50, "segment.window")


@given(st.integers(0, 200), st.integers(1, 60), st.integers(1, 70))
def test_sliding_windows_equal_a_plain_loop(n_samples, window, hop):
    expected = [[start, start + window] for start in range(0, n_samples, hop) if start + window <= n_samples]
    assert SlidingWindows(window, hop).spans(recording(n_samples=n_samples)).tolist() == expected


def test_the_hop_follows_the_window():
    assert SlidingWindows(450, overlap=0.9).lengths(25) == (450, 45)
    assert SlidingWindows("4s").lengths(25) == (100, 50)


def test_inside_starts_again_at_each_label():
    spans, labels = SlidingWindows(100, 40).labelled_spans(TWO_LABELS)
    assert spans.tolist() == [[0, 100], [110, 210], [150, 250]]
    assert labels.tolist() == ["sit", "walk", "walk"]


def test_majority_keeps_one_grid_and_drops_ties():
    spans, labels = SlidingWindows(100, 20, boundary="majority").labelled_spans(TWO_LABELS)
    assert spans[:, 0].tolist() == [0, 20, 40, 80, 100, 120, 140, 160, 180]  # 60 and 200 are half and half
    assert labels.tolist() == ["sit"] * 3 + ["walk"] * 6


def test_whole_gives_each_labelled_interval():
    assert Whole().labelled_spans(TWO_LABELS)[0].tolist() == [[0, 110], [110, 250]]


def test_windows_feed_a_plain_pipeline():
    windows, labels, subjects = SlidingWindows(50, 10).labelled_windows([TWO_LABELS])
    np.testing.assert_array_equal(windows[1], TWO_LABELS.signal[:, 10:60])
    assert set(subjects) == {"S1"}
    pipeline = make_pipeline(MeanResidual(), ExtraTreesClassifier(5)).fit(windows, labels)
    assert pipeline.score(windows, labels) == 1
