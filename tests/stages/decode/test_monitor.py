from dataclasses import replace

import numpy as np
import pytest
from simulated_body import acted

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Interval
from wearlab.stages.decode.monitor import Monitor

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")


def day(steps_hz=(2,), labels=()):
    """Standing, 10 s of each gait, standing, sitting, standing, and a fall."""
    postures = ["stand"] * (len(steps_hz) + 2) + ["sit", "stand", "lie_front"]
    source = acted(postures, impacts=[(10 * len(postures) - 10.2, 4)])
    for n, step_hz in enumerate(steps_hz, 1):
        source.signal[:, 500 * n : 500 * n + 500] *= 1 + 0.5 * np.sin(
            np.arange(500) / 50 * 2 * np.pi * step_hz
        )
    return replace(source, intervals=tuple(Interval(10 * n, 10 * n + 10, x) for n, x in enumerate(labels)))


def labels_of(timeline):
    return [interval.label for interval in timeline]


def test_the_rules_alone_give_a_whole_timeline():
    timeline = Monitor().decode(day())
    assert labels_of(timeline) == [
        *("stand", "gait", "stand", "stand_to_sit", "sit", "sit_to_stand", "stand", "fall", "lie_front")
    ]
    assert sum(interval.end_s - interval.start_s for interval in timeline) == pytest.approx(60)


def test_it_says_what_it_did_without():
    with pytest.warns(WearlabWarning) as caught:
        timeline = Monitor().decode(day().pick([0, 1, 2]))
    said = " ".join(str(warning.message) for warning in caught)
    assert all(lack in said for lack in ("no EMG", "thigh", "no labels"))
    assert labels_of(timeline) == ["upright", "gait", "upright", "fall", "lie_front"]


def test_labels_name_gaits_and_postures_but_hide_no_fall():
    labels = ["Up", "Walk", "Run", "Up", "Chair", "Up", "Floor"]
    monitor = Monitor(names={"sit": "Seat"}).fit([day((1.5, 3), labels)])
    timeline = monitor.decode(day((3, 1.5)))
    long = [
        interval for interval in timeline if interval.end_s - interval.start_s > 3 or interval.label == "fall"
    ]
    assert labels_of(long) == ["Up", "Run", "Walk", "Up", "Seat", "Up", "fall", "Floor"]


def test_preparing_twice_changes_nothing():
    prepared = Monitor().prepare(day())
    assert Monitor().decode(prepared.unlabelled()) == Monitor().decode(day())


def test_a_mistyped_finding_is_refused():
    with pytest.raises(WearlabError, match="sitt"):
        Monitor(names={"sitt": "x"}).decode(day())
