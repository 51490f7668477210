import pickle
from pathlib import Path

import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import gaps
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
    tracks = (Track((Channel(f"at{rate}"),), rate, Sine(rate), may_have_missing=False) for rate in (30, 500))
    contents = file_of(*tracks)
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


class Lazy:
    """Values or times that fail if more than `most` of them are asked for at once."""

    def __init__(self, array, most):
        self.array, self.shape, self.most = array, array.shape, most

    def __len__(self):
        return len(self.array)

    def __getitem__(self, samples):
        assert len(self.array[samples]) <= self.most
        return self.array[samples]

    def read(self, start, stop):
        return self.array[:, start:stop].copy()


@pytest.mark.parametrize("seed", range(20))
def test_a_lazy_track_in_small_blocks_equals_one_in_memory(seed, monkeypatch):
    rng, channels = np.random.default_rng(seed), (Channel("a"), Channel("b"))
    values = rng.normal(size=(2, n_samples := rng.choice([1, 64, 65, 500, 900])))
    for start in rng.integers(n_samples, size=4):
        values[rng.integers(2), start : start + rng.choice([1, 3, 50, 51])] = np.nan
    steps = rng.choice([1, 2, 5, 51, 52], n_samples, p=[0.97, 0.01, 0.01, 0.005, 0.005])
    times_s = (np.cumsum(steps) - steps[0]) / 50 * rng.choice([1, 1.03, 0.96])
    whole = Track(channels, 50, values, times_s)
    expected, expected_gaps = recordings_of(file_of(whole), "s", "day"), gaps_of(whole)

    monkeypatch.setattr(gaps, "_MARK_SAMPLES", 8)
    monkeypatch.setattr(gaps, "_BLOCK_SAMPLES", 32)
    lazy = Track(channels, 50, Lazy(values, np.inf), Lazy(times_s, 40))
    assert gaps_of(lazy) == expected_gaps
    for found, known in zip(recordings_of(file_of(lazy), "s", "day"), expected, strict=True):
        assert (found.offset_s, found.warnings) == (known.offset_s, known.warnings)
        parts = [found.read(start, start + 13) for start in range(0, found.n_samples, 13)]
        np.testing.assert_allclose(np.hstack(parts), known.read(), atol=1e-12)
