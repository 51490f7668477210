from dataclasses import replace

import numpy as np
import pytest
from simulated_body import acted

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Recording
from wearlab.stages.body import trunk_acceleration, worn_on


def still(values, points=("up", "", ""), unit="g", site="waist"):
    channels = tuple(Channel(f"acc_{a}", "acc", unit, site, p) for a, p in zip("xyz", points, strict=True))
    return Recording("S1", "still", channels, 50.0, np.tile(np.array(values, float)[:, None], 100))


def test_rows_are_turned_to_body_axes_and_g():
    recording = still([100, -900, 300], ("left", "down", "forward"), "mg")
    assert trunk_acceleration(recording)[:, 0] == pytest.approx([0.9, 0.3, -0.1])


def test_unknown_axes_keep_their_stored_order():
    recording = still([0.1, 0.2, -1], ("", "", "down"), site="")
    assert trunk_acceleration(recording)[:, 0] == pytest.approx([1, 0.1, 0.2])


@pytest.mark.parametrize(
    ("recording", "advice"),
    [
        (still([1, 0, 0], unit=""), "channel_info.acc_x.unit=g"),
        (still([1, 0, 0], unit="counts"), "cannot be converted"),
        (still([9.8, 0, 0]), "median magnitude is 9.8 g"),
        (still([1, 0, 0], unit="m/s^2"), "median magnitude is 0.102 g"),
        (still([0.02, 0, 0]), "gravity was removed"),
        (still([1, 0, 0], points=("", "", "")), "channel_info.acc_x.points=up"),
        (still([1, 0, 0], points=("up", "down", "")), "right angles"),
        (still([1, 0, 0], site="wrist"), "found: wrist"),
        (still([1, 0, 0]).pick([0]), "three-axis"),
    ],
)
def test_what_is_unknown_or_wrong_is_refused_with_its_fix(recording, advice):
    with pytest.raises(WearlabError, match=advice):
        trunk_acceleration(recording)


@pytest.mark.parametrize(
    ("site", "parts"),
    [("LowerBack", ["trunk"]), ("upper_leg", ["thigh"]), ("lower_leg", []), ("back_pocket", [])],
)
def test_sites_are_known_by_their_words(site, parts):
    channels = still([1, 0, 0], site=site).channels
    assert [part for part in ("trunk", "thigh") if worn_on(part, channels)] == parts


def test_a_lost_chest_sensor_gives_way_to_the_waist():
    both = acted(["sit"])
    both = replace(
        both, channels=(*both.channels[:3], *(replace(c, site="waist") for c in both.channels[3:]))
    )
    assert np.array_equal(trunk_acceleration(both), both.signal[:3])
    both.signal[:3] = np.nan
    assert np.array_equal(trunk_acceleration(both), both.signal[3:])
