from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearlab.datasets.recording import Channel, Interval, Recording

SIGNAL = np.arange(300.0).reshape(3, 100)
INTERVALS = (Interval(2.0, 3.0, "a"), Interval(3.5, 5.0, "b"))
RECORDING = Recording("s", "r", tuple(map(Channel, "xyz")), 30.0, SIGNAL, INTERVALS, offset_s=2.0)


class OnDisk:
    shape = SIGNAL.shape

    def read(self, start, stop):
        return SIGNAL[:, start:stop]


def sample_labels(recording):
    labels = np.full(recording.n_samples, "")
    for interval in recording.intervals:
        labels[slice(*recording.span(interval))] = interval.label
    return labels.tolist()


def test_intervals_are_half_open_on_the_sources_clock():
    assert sample_labels(RECORDING) == ["a"] * 30 + [""] * 15 + ["b"] * 45 + [""] * 10
    assert sample_labels(RECORDING.labelled("c")) == ["c"] * 100


@given(st.lists(st.integers(0, 100), min_size=2, max_size=2, unique=True).map(sorted), st.booleans())
def test_a_cut_keeps_each_samples_value_and_label(bounds, lazy):
    start, stop = bounds
    segment = replace(RECORDING, signal=OnDisk() if lazy else SIGNAL).cut(start, stop).pick([2, 0])
    np.testing.assert_array_equal(segment.read(), SIGNAL[[2, 0], start:stop])
    assert sample_labels(segment) == sample_labels(RECORDING)[start:stop]
    assert [channel.name for channel in segment.channels] == ["z", "x"]


def test_a_transposed_signal_is_refused():
    with pytest.raises(ValueError, match="n_channels, n_samples"):
        replace(RECORDING, signal=SIGNAL.T)
