import numpy as np
import pytest
from simulated_body import acted

from wearlab.datasets.errors import WearlabWarning
from wearlab.datasets.recording import Interval
from wearlab.stages.detect.transitions import PostureTransitions


@pytest.mark.parametrize("rate_hz", [20.0, 200.0])
def test_each_change_of_posture_is_named_and_timed(rate_hz):
    postures = ["sit", "stand", "stand", "lie_back", "lie_left"]
    recording = acted(postures, rate_hz, impacts=[(15, 3), (29.5, 1.6)], offset_s=100.0)
    events = PostureTransitions().scan(recording)
    assert [event.label for event in events] == ["sit_to_stand", "stand_to_lie_back", "lie_back_to_lie_left"]
    for event, start_s in zip(events, (109, 129, 139), strict=True):
        assert start_s - 1 < event.start_s < event.end_s < start_s + 2


def test_the_trunk_alone_tells_upright_from_lying_and_says_so():
    with pytest.warns(WearlabWarning, match="thigh"):
        events = PostureTransitions().scan(acted(["sit", "stand", "lie_right"]).pick([0, 1, 2]))
    assert [event.label for event in events] == ["upright_to_lie_right"]


@pytest.mark.parametrize("rows", [slice(0, 3), slice(3, 6)])
def test_a_lost_sensor_is_no_transition(rows):
    recording = acted(["sit", "sit"])
    recording.signal[rows, 300:600] = np.nan
    assert PostureTransitions().scan(recording) == []


def test_no_still_posture_is_reported():
    with pytest.warns(WearlabWarning, match="no still posture"):
        assert PostureTransitions().scan(acted(["sit"]).cut(0, 5)) == []


def test_true_events_are_labels_that_name_two_postures():
    labels = ["SIT_TO_STAND", "stand-to-sit", "transition", "stand", "touch_toes"]
    found = [PostureTransitions().is_event(Interval(0, 1, label)) for label in labels]
    assert found == [True, True, True, False, False]
