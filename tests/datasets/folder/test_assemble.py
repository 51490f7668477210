import pickle
from pathlib import Path

import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.assemble import gaps_of, recordings_of
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.recording import Channel, Interval


class Sine:
    """A day of a 1 Hz sine, which fails if much of it is read at once."""

    def __init__(self, rate_hz):
        self.rate_hz, self.shape = rate_hz, (1, 86400 * rate_hz)

    def read(self, start, stop):
        assert stop - start < 10_000
        return np.sin(2 * np.pi * np.arange(start, stop) / self.rate_hz)[None]


def file_of(*tracks, intervals=()):
    return Contents(Path("day.edf"), "edf", list(tracks), list(intervals))


def test_a_long_gap_splits_and_clips_the_labels():
    times_s = np.concatenate([np.arange(100), np.arange(500, 600)]) / 10
    track = Track((Channel("x"),), 10, times_s[None], times_s)
    first, second = recordings_of(file_of(track, intervals=[Interval(5, 55, "walk")]), "s", "day")
    assert gaps_of(track) == [pytest.approx((10, 40))]
    assert (first.intervals, second.intervals) == ((Interval(5, 10, "walk"),), (Interval(50, 55, "walk"),))
    assert (second.name, second.offset_s, second.read()[0, 0]) == ("day", 50, 50)


def test_lazy_tracks_at_mixed_rates_stay_lazy():
    contents = file_of(*(Track((Channel(f"at{rate}"),), rate, Sine(rate)) for rate in (30, 500)))
    (recording,) = pickle.loads(pickle.dumps(recordings_of(contents, "s", "day")))
    assert [channel.rate_hz for channel in recording.channels] == [30, None]
    slow, fast = recording.read(40_000_000, 40_002_000)
    np.testing.assert_allclose(slow, fast, atol=1e-4)
    (alone,) = recordings_of(contents, "s", "day", keep=lambda channel: channel.name == "at30")
    assert (alone.rate_hz, alone.n_samples) == (30, 30 * 86400)


def test_filling_past_the_limit_is_refused():
    track = Track((Channel("x"),), 1000, np.zeros((1, 3)), np.array([0, 0.001, 1e9]))
    with pytest.raises(WearlabError, match="above the limit"):
        recordings_of(file_of(track), "s", "day", max_gap_s=np.inf)
