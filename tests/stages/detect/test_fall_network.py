from dataclasses import replace

import numpy as np
import pytest
from sklearn.neural_network import MLPClassifier

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.stages.classify.two_layer import TwoLayer
from wearlab.stages.detect.fall_examples import fall_samples
from wearlab.stages.detect.fall_network import FallNetwork
from wearlab.stages.detect.votes import voted_events

GRAVITY = {"walk": [0, 1, 0], "fall_forward": [0, 0, 1], "fall_left": [1, 0, 0]}


def trial(label, seed=0, unit="g", scale=1.0):
    """Simulated, at 5 Hz: upright for 4 s, then 6 s in the label's posture."""
    signal = np.repeat([GRAVITY["walk"], GRAVITY[label]], [20, 30], axis=0).T
    signal = signal + np.random.default_rng(seed).normal(0, 0.05, signal.shape)
    channels = tuple(Channel(axis, "acc", unit) for axis in "xyz")
    return Recording("s", label, channels, 5.0, signal * scale).labelled(label)


def trained(**settings):
    return FallNetwork(random_state=0, **settings).fit([trial(label, 1) for label in GRAVITY])


def found(detector, recording):
    return [
        (event.start_s, event.end_s, event.label) for event in detector.predict([recording.unlabelled()])[0]
    ]


@pytest.mark.parametrize("clustering", ["kmeans", "mixture"])
@pytest.mark.parametrize("seed", range(3))
def test_the_fall_is_the_cluster_that_the_trial_does_not_begin_in(clustering, seed):
    chosen = fall_samples(trial("fall_left", seed).read().T, 5, clustering, seed)
    assert np.flatnonzero(chosen).tolist() == list(range(20, 50))


def test_votes_against_the_rule_written_out():
    random = np.random.default_rng(0)
    predictions = np.repeat(random.integers(0, 3, 100), random.integers(1, 7, 100))
    leads = np.where(predictions[:, None] == [1, 2], 1.0, -1.0)
    expected = set()
    for start in range(len(predictions) - 4):
        if set(predictions[start : start + 5]) in ({1}, {2}):
            expected |= set(range(start, start + 5))
    events = [event for event in voted_events(leads, ["a", "b"], 5, 1.0) if event.margin >= 0]
    assert expected == {at for event in events for at in range(int(event.start_s), int(event.end_s))} != set()


def test_four_votes_are_a_near_miss():
    leads = np.array([[-9, 2, 2, 2, 2, -0.5, -9]], dtype=float).T
    (event,) = voted_events(leads, ["fall"], 5, 5.0, offset_s=10)
    assert (event.start_s, event.end_s, event.margin) == pytest.approx((10.2, 11.2, -0.5))


@pytest.mark.parametrize(
    "network", [None, MLPClassifier((16,), solver="lbfgs", random_state=0), TwoLayer(random_state=0)]
)
def test_each_network_finds_the_time_and_the_kind(network):
    detector = trained(network=network)
    assert found(detector, trial("walk")) == []
    assert found(detector, trial("fall_left")) == [(4, 10, "fall_left")]
    assert found(detector, trial("fall_forward", unit="mg", scale=1000)) == [(4, 10, "fall_forward")]


def test_timed_labels_are_used_as_they_are():
    timed = replace(trial("fall_left"), timed_labels=True, intervals=(Interval(0, 4, "fall"),))
    assert found(FallNetwork().fit([timed]), trial("fall_left", 1)) == [(0, 4, "fall")]


def test_missing_samples_do_not_vote_and_a_missing_channel_is_reported():
    recording = trial("fall_left")
    recording.signal[:, 30] = np.nan
    recording.signal[2] = np.nan
    with pytest.warns(WearlabWarning, match="no samples of z"):
        assert found(trained(), recording) == [(4, 6, "fall_left"), (6.2, 10, "fall_left")]


def test_a_unit_that_cannot_be_matched_is_refused():
    with pytest.raises(WearlabError, match="state their units"):
        trained().scan(trial("walk", unit=""))


@pytest.mark.parametrize("settings", [{"votes": 0}, {"clustering": "means"}, {"positives": ["trip"]}])
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(WearlabError, match=next(iter(settings))):
        trained(**settings)
