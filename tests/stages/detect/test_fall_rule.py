import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from simulated_body import acted

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.stages.detect.fall_rule import FallRule

CHEST = [0, 1, 2]


def fall_times_s(recording):
    return [(event.start_s + event.end_s) / 2 for event in FallRule().predict([recording])[0]]


@pytest.mark.parametrize("rate_hz", [20.0, 50.0, 200.0])
@pytest.mark.parametrize("rows", [CHEST, range(6)])
def test_each_fall_of_a_long_recording_is_one_event_at_its_impact(rate_hz, rows):
    postures = ["stand", "lie_front", "sit", "lie_left", "stoop", "lie_back"]
    impacts = [(9.2, 2.2), (10, 4), (11, 2.5), (30, 3), (50, 3)]
    recording = acted(postures, rate_hz, impacts, offset_s=100.0)
    recording.signal[:, round(15 * rate_hz) : round(22 * rate_hz)] = np.nan
    assert fall_times_s(recording.pick(rows)) == pytest.approx([110, 130, 150], abs=0.06)


@pytest.mark.parametrize(
    "postures",
    [
        ("stand", "stand"),
        ("stand", "sit"),
        ("lie_back", "lie_left"),
        ("lie_back", "stand"),
        ("stand", "bend"),
        ("stoop", "stoop_more"),
    ],
)
def test_an_impact_alone_is_no_fall(postures):
    assert fall_times_s(acted(postures, impacts=[(10, 4)])) == []


def test_lying_down_softly_is_a_near_miss():
    (event,) = FallRule().scan(acted(["stand", "lie_back"], impacts=[(10, 1.5)]))
    assert event.margin == pytest.approx(1.5 / 2 - 1, abs=0.01)


def test_someone_who_hops_bent_over_has_not_fallen():
    recording = acted(["stand", "lie_front"], impacts=[(10, 3)]).pick(CHEST)
    assert len(fall_times_s(recording)) == 1
    times_s = np.arange(recording.n_samples) / recording.rate_hz
    recording.signal[:, times_s > 10.2] *= 1 + np.sin(4 * np.pi * times_s[times_s > 10.2])
    assert fall_times_s(recording) == []


@pytest.mark.parametrize("tilt_deg", [-45, 45])
def test_a_tilted_sensor_hides_no_fall(tilt_deg):
    recording = acted(["stand", "lie_back"], impacts=[(10, 3)]).pick(CHEST)
    recording.signal[:] = Rotation.from_euler("z", tilt_deg, degrees=True).as_matrix() @ recording.signal
    assert len(fall_times_s(recording)) == 1


def test_being_up_again_at_once_is_no_fall():
    recording = acted(["stand", "bend"], impacts=[(10, 3)]).pick(CHEST)
    recording.signal[:, 625:] = recording.signal[:, :375]
    assert fall_times_s(recording) == []


def test_a_still_recording_has_no_candidates():
    assert FallRule().scan(acted(["stand"])) == []


def test_a_sensor_upside_down_or_an_early_end_hides_no_fall():
    recording = acted(["stand", "lie_back"], impacts=[(10, 3)]).pick(CHEST)
    assert len(fall_times_s(recording.cut(400, 545))) == 1
    recording.signal[[0, 2]] *= -1
    assert len(fall_times_s(recording)) == 1


@pytest.mark.parametrize("lost", [slice(None), slice(505, 800), slice(200, 495)])
def test_what_cannot_be_judged_is_reported(lost):
    recording = acted(["stand", "lie_back"], impacts=[(10, 3)])
    recording.signal[:, lost] = np.nan
    with pytest.warns(WearlabWarning):
        assert fall_times_s(recording) == []


def test_a_threshold_that_cannot_work_is_refused():
    with pytest.raises(WearlabError, match="lying_deg"):
        FallRule(lying_deg=120).scan(acted(["stand"]))


@pytest.mark.parametrize(
    ("dataset", "subjects", "sensitivity"), [("sisfall", "[SA02,SE06]", 0.95), ("umafall", "null", 0.92)]
)
def test_real_acted_falls(real_data, dataset, subjects, sensitivity):
    settings = f"dataset={dataset}", f"dataset.root={real_data(dataset)}", f"dataset.subjects={subjects}"
    metrics = wearlab.pipeline.run("method=fall_rule", *settings, "tracking=none").metrics
    assert metrics["sensitivity"] >= sensitivity
    assert metrics["specificity"] >= 0.98
