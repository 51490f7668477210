from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from generated import CHANNELS, RATE_HZ, recording
from sklearn.svm import SVC

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.stages.decode.frames import labels_at
from wearlab.stages.decode.hyperplanes import Hyperplanes
from wearlab.stages.decode.movement import MovementSearch
from wearlab.stages.features.statistics import Statistics
from wearlab.stages.features.sub_intervals import sub_interval_features


def ramps(seed, n_movements=24, pause=0):
    """Up and down have the same statistics as a whole: only the order of their parts differs."""
    rng = np.random.default_rng(seed)
    parts, intervals, start = [], [], 0
    for label in rng.permutation(["up", "down"] * (n_movements // 2)):
        length = rng.integers(30, 60)
        parts += [np.linspace(1, 3, length)[:: 1 if label == "up" else -1], np.zeros(pause)]
        intervals.append((start / RATE_HZ, (start + length) / RATE_HZ, str(label)))
        start += length + pause
    noise = recording(n_samples=start, intervals=intervals, seed=seed)
    return replace(noise, signal=np.concatenate(parts) + 0.05 * noise.signal)


def accuracy(decoder, tested):
    times_s = np.arange(0.01, tested.end_s, 0.02)
    truth, found = (
        labels_at(times_s, timeline) for timeline in (tested.intervals, decoder.decode(tested.unlabelled()))
    )
    return np.mean((truth == found)[truth != ""])


@pytest.fixture(scope="module")
def fitted():
    return MovementSearch().fit([ramps(0, 60)])


def test_sub_intervals_follow_equation_3_6():
    samples = recording().read()
    spans = np.array([[0, 30], [10, 40], [3, 20], [0, 30], [990, 1000]])
    got = sub_interval_features(samples, spans, 3, Statistics(["mean", "max"], channels=CHANNELS))
    for row, (start, stop) in zip(got, spans, strict=True):
        parts = [samples[:, a:b] for a, b in pairwise(start + (stop - start) * n // 3 for n in range(4))]
        assert row == pytest.approx(np.concatenate([[*part.mean(1), *part.max(1)] for part in parts]))


@pytest.mark.parametrize("n_classes", [2, 4])
def test_margins_are_distances_from_svms_of_two_classes(n_classes):
    labels = np.arange(80) % n_classes
    features = np.random.default_rng(0).standard_normal((80, 5)) + np.eye(5)[labels]
    scaled = (features - features.mean(0)) / features.std(0)
    expected = np.full((80, n_classes), np.inf)
    for a, b in combinations(range(n_classes), 2):
        pair = np.isin(labels, [a, b])
        svm = SVC(C=10, gamma=0.2).fit(scaled[pair], labels[pair])
        norm = np.sqrt(svm.dual_coef_[0] @ (svm.decision_function(svm.support_vectors_) - svm.intercept_))
        towards_b = svm.decision_function(scaled) / norm
        expected[:, [a, b]] = np.minimum(expected[:, [a, b]], np.column_stack([-towards_b, towards_b]))
    assert Hyperplanes().fit(features, labels).margins(features) == pytest.approx(expected, abs=2e-3)


def test_sub_intervals_tell_a_movement_from_its_reverse(fitted):
    assert accuracy(fitted, ramps(1)) > 0.8
    assert accuracy(MovementSearch(sub_intervals=1).fit([ramps(0, 60)]), ramps(1)) < 0.7


def test_movements_are_found_between_pauses():
    assert accuracy(MovementSearch().fit([ramps(0, 60, pause=20)]), ramps(1, pause=20)) > 0.8


def test_the_windows_are_those_of_algorithm_1():
    decoder = MovementSearch(shortest=30, longest=40, size_step=6, shift=4).fit([ramps(0)])
    assert decoder.small_windows_.tolist() == [[0, 30], [4, 34], [8, 38], [0, 36], [4, 40]]


def test_subset_7_is_the_last_three_statistics():
    subsets = 7, ["peak_to_peak", "rms", "correlation"]
    by_number, by_name = (
        MovementSearch(subset).fit([ramps(0)]).hyperplanes_.scaler_.mean_ for subset in subsets
    )
    assert np.array_equal(by_number, by_name)


def test_intervals_are_in_order_on_the_source_clock_and_avoid_missing_samples(fitted):
    holed = ramps(2)
    holed.signal[0, 500:520] = np.nan
    found = fitted.decode(holed.cut(200, 900))
    assert 4 <= found[0].start_s < 5
    assert 17 < found[-1].end_s <= 18
    assert all(a.end_s <= b.start_s for a, b in pairwise(found))
    assert all(interval.end_s <= 10 or interval.start_s >= 10.4 for interval in found)
    assert fitted.decode(holed.cut(0, 5)) == []
    with pytest.warns(WearlabWarning, match="lack samples"):
        MovementSearch().fit([holed])


@pytest.mark.parametrize(
    "settings",
    [{"subset": 64}, {"sub_intervals": 0}, {"longest": "10min"}, {"shortest": 2}, {"revisit": "no"}],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(WearlabError, match=f"decode.{next(iter(settings))}"):
        MovementSearch(**settings).fit([ramps(0)])


def test_another_rate_is_refused(fitted):
    with pytest.raises(WearlabError, match="at 100 Hz"):
        fitted.decode(replace(ramps(1), rate_hz=100.0))
