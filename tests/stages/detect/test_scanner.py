from dataclasses import astuple, replace

import numpy as np
import pytest

from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.resampling import bridge_gaps
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.scanner import Scanner

RATE_HZ = 10


class Spikes(Detector):
    """Finds each value over 2.5, with the mean of the bridged signal within 3 s of it as its margin."""

    def scan(self, recording):
        bridged, reach = np.abs(bridge_gaps(recording.read())), 3 * RATE_HZ
        return [
            Event(at_s, at_s + 0.1, "spike", bridged[:, max(0, at - reach) : at + reach].mean())
            for at in np.flatnonzero(recording.read()[0] > 2.5)
            for at_s in [recording.offset_s + at / RATE_HZ]
        ]

    def reach(self, rate_hz):
        return Reach(3, 3, bridges_gaps=True)


def pushed(recording, size, **settings):
    scanner = Scanner(Spikes(), replace(recording, signal=recording.signal[:, :0]), **settings)
    blocks = np.split(recording.signal, range(size, recording.n_samples, size), axis=1)
    return [scanner.push(block, block is blocks[-1]) for block in blocks]


def noise(seed):
    signal = np.random.default_rng(seed).normal(size=(2, 3000))
    return Recording("", "", (Channel("a"), Channel("b")), RATE_HZ, signal, offset_s=7.0)


@pytest.mark.parametrize("seed", range(4))
def test_both_ends_of_a_gap_are_waited_for_and_kept(seed):
    recording, rng = noise(seed), np.random.default_rng(seed)
    for start in range(100, 2900, 300):
        recording.signal[rng.integers(2), start : start + rng.integers(250)] = np.nan
    expected = [pytest.approx(astuple(event)) for event in Spikes().scan(recording)]
    assert len(expected) > 5
    for size in (3, 170):
        assert [astuple(event) for events in pushed(recording, size) for event in events] == expected


def test_a_gap_that_never_ends_holds_an_event_back_only_for_a_while():
    recording = noise(0)
    recording.signal[0] = recording.signal[0].clip(max=2)
    recording.signal[0, 500], recording.signal[1, 510:] = 9, np.nan
    (second,) = np.flatnonzero(list(map(len, pushed(recording, RATE_HZ))))
    assert second == 51 + 30 - 1
