from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from simulated_body import acted

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Interval
from wearlab.stages.detect.fall_forest import FallForest

LYING = ("lie_back", "lie_front", "lie_left", "lie_right")


def fall(posture="lie_back", size_g=4, rate_hz=50.0):
    return acted(["stand", posture], rate_hz, [(10, size_g)])


def trials():
    falls = [fall(posture, size_g).labelled("fall") for posture in LYING for size_g in (3, 5)]
    others = [fall(posture, 1.3) for posture in LYING] + [fall("stand", size_g) for size_g in (3, 5)]
    return falls + [recording.labelled("adl") for recording in others]


def unoriented(recording):
    return replace(recording, channels=tuple(replace(channel, points="") for channel in recording.channels))


def fitted(recordings, **settings):
    return FallForest(n_trees=20, random_state=0, **settings).fit(recordings)


@pytest.mark.parametrize("rate_hz", [20.0, 200.0])
def test_each_fall_of_a_long_recording_is_found_at_any_rate(rate_hz):
    postures = ["stand", "lie_back", "stand", "stand", "lie_left"]
    long = acted(postures, rate_hz, [(10, 4), (11.5, 2), (30, 4), (40, 4)], offset_s=100.0)
    [events] = fitted(trials()).predict([long])
    assert [(event.start_s, event.end_s) for event in events] == [(109, 111), (139, 141)]


def test_orientation_is_needed_only_if_it_was_learned():
    turned = unoriented(fall().pick([0, 1, 2]))
    turned.signal[:] = Rotation.random(random_state=1).as_matrix() @ turned.signal
    free = fitted(trials(), use_orientation=False)
    assert len(free.predict([turned])[0]) == 1
    assert free.scan(turned) == free.scan(fall()) == free.scan(free.prepare(free.prepare(fall())))
    with pytest.raises(WearlabError, match="points"):
        fitted(trials()).scan(turned)


def test_it_learns_from_timed_labels():
    peaks = [(10, 4), (20, 1.3), (30, 4), (40, 1.3)]
    postures = ["stand", "lie_back", "stand", "stand", "lie_back"]
    detector = fitted([acted(postures, impacts=peaks, intervals=(Interval(9, 11, "fall"),))])
    assert [len(events) for events in detector.predict([fall(), fall("stand"), fall(size_g=1.3)])] == [
        1,
        0,
        0,
    ]


def test_falls_alone_are_named_and_left_is_not_right():
    with pytest.warns(WearlabWarning, match="falls alone"):
        detector = fitted([fall(posture, g).labelled(f"fall_{posture}") for posture in LYING for g in (3, 5)])
    found = detector.predict([fall(posture, 1.1) for posture in LYING])
    assert [[event.label for event in events] for events in found] == [
        [f"fall_{posture}"] for posture in LYING
    ]


@pytest.mark.parametrize(("label", "problem"), [("fall", "nothing but falls"), ("adl", "no fall")])
def test_nothing_to_learn_is_refused(label, problem):
    with pytest.raises(WearlabError, match=problem):
        fitted([fall().labelled(label)])


def test_an_empty_sensor_is_reported():
    empty = fall()
    empty.signal[:] = np.nan
    with pytest.warns(WearlabWarning, match="no sample"):
        assert fitted(trials()).scan(empty) == []
