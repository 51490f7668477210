from dataclasses import replace

import numpy as np
import pytest

from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal import profile
from wearlab.datasets.signal.dead import DeadTime
from wearlab.datasets.signal.wear import Wear

RATE_HZ = 5


def worn(*parts, names=("acc_x", "acc_y", "acc_z"), kind="acc", unit="g", one_g=1.0, seed=0):
    """Each part is minutes, and the standard deviation in g of one or of each axis."""
    random = np.random.default_rng(seed)
    noise = [random.normal(0, sd, (round(minutes * 60 * RATE_HZ), 3)) for minutes, sd in parts]
    samples = one_g * (np.vstack(noise) + np.array([0, 0.6, 0.8])).T
    return Recording("", "wrist", tuple(Channel(name, kind, unit) for name in names), RATE_HZ, samples)


def slow_rule(samples):
    size, spans, start = 10 * RATE_HZ, [], None
    for first in range(0, samples.shape[1] + size, size):
        epoch = samples[:, first : first + size]
        if epoch.size and all(np.std(axis) < 0.013 for axis in epoch):
            start = first if start is None else start
        elif start is not None:
            spans += [(start / RATE_HZ, first / RATE_HZ)] * (first - start >= 3600 * RATE_HZ)
            start = None
    return spans


@pytest.mark.parametrize("seed", range(5))
def test_the_rule_is_the_papers_in_any_blocks(seed, monkeypatch):
    monkeypatch.setattr(profile, "_BLOCK_VALUES", 7777)
    random = np.random.default_rng(seed)
    parts = [(random.choice([1, 20, 45, 70]), random.choice([0.004, 0.004, 0.011, 0.2])) for _ in range(12)]
    recording = worn((61, 0.004), *parts, seed=seed)
    assert list(Wear.of([recording]).not_worn_s) == slow_rule(recording.signal) != []


def test_it_takes_an_hour_and_all_three_axes():
    recording = worn((60, 0.003), (5, 0.2), (59.8, 0.003), (5.2, 0.2), (90, [0.003, 0.003, 0.03]))
    assert Wear.of([recording]).not_worn_s == ((0, 3600),)


@pytest.mark.parametrize(
    "sensor",
    [
        {"unit": "m/s^2", "one_g": 9.81},
        {"unit": "", "one_g": 256},
        {"unit": "", "one_g": 1000, "kind": "other", "names": "xyz"},
    ],
)
def test_the_unit_is_stated_or_shown_by_gravity(sensor):
    assert Wear.of([worn((70, 0.03), (70, 0.006), **sensor)]).not_worn_s == ((4200, 8400),)


def test_without_an_accelerometer_there_is_no_verdict():
    assert Wear.of([worn((70, 0.001), names=["gyro_x", "gyro_y", "gyro_z"], kind="gyro")]).not_worn_s is None


def test_a_short_gap_does_not_end_an_episode_and_a_long_one_has_no_signal():
    still = worn((200, 0.003))
    segments = [
        still.cut(start_s * RATE_HZ, end_s * RATE_HZ)
        for start_s, end_s in [(0, 2000), (2003, 4000), (9000, 12000)]
    ]
    still.signal[0, 50:52] = still.signal[1, 50000:50100] = np.nan
    wear = Wear.of(segments)
    assert wear.not_worn_s == ((0, 4000),)
    assert wear.with_signal_s == ((0, 2000), (2003, 4000), (9000, 10000), (10020, 12000))


def test_a_held_value_is_still_though_it_was_blanked():
    dead = DeadTime()
    blanked = dead.blank(worn((10, 0.2), (65, 0), (10, 0.2)))
    assert Wear.of([blanked]).not_worn_s == ()
    assert Wear.of([replace(blanked, dead_s=dead.spans_s)]).not_worn_s == ((600, 4500),)
