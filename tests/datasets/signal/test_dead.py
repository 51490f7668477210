import pickle
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from studies import ACC, GYRO, worn

from wearlab.datasets.signal import profile
from wearlab.datasets.signal.dead import DeadTime, HeldRuns, watchers_of, with_all_axes
from wearlab.stages.clean.streaming import DeadBlanking


@dataclass
class Lazy:
    values: np.ndarray

    @property
    def shape(self):
        return self.values.shape

    def read(self, start, stop):
        return self.values[:, start:stop]


def holding(recording, n_samples, value=None, rows=slice(None), start=500):
    recording.signal[rows, start : start + n_samples] = (
        recording.signal[rows, start, None] if value is None else value
    )
    return recording


def n_blanked(recording):
    return np.isnan(DeadTime().blank(recording).read()).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("n", "value", "expected"), [(63, 0, 0), (64, 0, 64), (319, None, 0), (320, None, 320)]
)
def test_zeros_for_2_s_or_one_value_for_10_s_blank_only_the_accelerometer(n, value, expected):
    recording = holding(worn((*ACC, *GYRO, "mag_x", "mag_y", "mag_z", "temp")), n, value)
    assert n_blanked(recording) == [expected] * 3 + [0] * 7


def test_all_axes_must_hold_even_if_one_is_chosen():
    recording = holding(worn((*ACC, "acc_accuracy")), 400, 0, [0, 1, 3])
    assert n_blanked(recording) == [0] * 4
    assert with_all_axes(recording.channels, [1]) == [1, 0, 2]
    assert np.isnan(DeadTime().blank(holding(recording, 100, 0), 1).read()).sum(axis=1).tolist() == [100]


@pytest.mark.parametrize(("gravity", "expected"), [(1, 400), (0, 0), (45, 0)])
def test_unknown_axes_are_blanked_if_they_feel_gravity(gravity, expected):
    assert n_blanked(holding(worn(("x", "y", "z"), gravity=gravity), 400)) == [expected] * 3


def test_one_electrode_is_dead_if_it_is_raw_but_may_rest_if_it_is_an_envelope():
    raw = holding(worn(("emg1", "emg2")), 100, 0, [1])
    assert n_blanked(raw) == [0, 100]
    envelope = replace(raw, signal=np.abs(raw.signal))
    assert n_blanked(envelope) == [0, 0]
    assert n_blanked(holding(envelope, 100, 0)) == [100, 100]


def test_slow_activity_counts_may_be_zero():
    assert n_blanked(replace(holding(worn(gravity=0), 100, 0), rate_hz=1 / 30)) == [0] * 3


def test_a_lazy_signal_stays_lazy_and_is_counted(monkeypatch):
    recording = replace(holding(holding(worn(), 320), 96, 0, start=1248), offset_s=100.0)
    expected, dead = DeadTime().blank(recording).read(), DeadTime()
    monkeypatch.setattr(profile, "_BLOCK_VALUES", 200)
    lazy = pickle.loads(pickle.dumps(dead.blank(replace(recording, signal=Lazy(recording.signal)))))
    assert not isinstance(lazy.signal, np.ndarray) and not np.isnan(recording.signal).any()
    np.testing.assert_array_equal(np.hstack([lazy.read(a, a + 37) for a in range(0, 1344, 37)]), expected)
    assert dead.spans_s == ((115.625, 125.625), (139.0, 142.0))
    assert dead.notes("f.csv")[0].startswith("f.csv: 13 s are missing in acc_x, acc_y, acc_z")


@given(
    st.lists(st.tuples(st.sampled_from([0.0, 1.0, 2.0, np.nan]), st.integers(1, 25)), min_size=1, max_size=9),
    st.integers(1, 30),
)
def test_runs_are_those_of_a_plain_search_in_any_blocks(pieces, size):
    values = np.repeat(*map(np.array, zip(*pieces, strict=True)))
    edges = [0, *(k for k in range(1, len(values)) if values[k] != values[k - 1]), len(values)]
    expected = [(a, b) for a, b in pairwise(edges) if b - a >= (20 if values[a] else 4)]
    watcher = HeldRuns((0,), 2.0)
    for start in range(0, len(values), size):
        watcher.add(values[None, start : start + size])
    assert watcher.runs == expected


@pytest.mark.parametrize("size", [1, 7, 2000])
def test_a_stream_blanks_all_but_the_first_sample_of_a_run(size):
    recording = holding(holding(holding(worn(), 330), 70, 0, start=100), 300, start=1000)
    step = DeadBlanking(watchers_of(recording.channels, recording.rate_hz))
    blocks = [step.push(recording.read(a, a + size), a + size >= 1344) for a in range(0, 1344, size)]
    found, expected = (
        np.delete(x, [100, 500], 1) for x in (np.hstack(blocks), DeadTime().blank(recording).read())
    )
    np.testing.assert_array_equal(found, expected)
