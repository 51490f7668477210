from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.simulated.emg import SimulatedEmg
from wearlab.stages.detect.spasm import Spasm
from wearlab.stages.detect.spasm_regions import HOP, WINDOW, neighbour_distances, regions

pytestmark = pytest.mark.filterwarnings("ignore:The spasm threshold adapts")


def emg(*activity, seconds=20, rate_hz=1000, n_channels=3, mains_hz=50):
    """Each activity is (row, start_s, end_s, bursts a second, seconds of a burst)."""
    rng = np.random.default_rng(0)
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    size = np.ones((n_channels, len(times)))
    for row, start_s, end_s, hz, width_s in activity:
        size[row, (times >= start_s) & (times < end_s) & ((times - start_s) % (1 / hz) < width_s)] = 30
    hum = sum(20 / k * np.sin(2 * np.pi * k * mains_hz * times) for k in (1, 2, 3))
    channels = tuple(Channel(f"m{row}", "emg") for row in range(n_channels))
    return Recording("s", "r", channels, rate_hz, size * rng.normal(size=size.shape) + hum)


def found(recording, **settings):
    return [(e.start_s, e.end_s, e.first_channel) for e in Spasm(**settings).predict([recording])[0]]


def near(start_s, end_s, channel):
    return pytest.approx(start_s, abs=0.05), pytest.approx(end_s, abs=0.2), channel


SPASM = (1, 8, 12, 6, 0.06), (0, 8.2, 12, 6, 0.06)


@pytest.mark.parametrize(
    ("rate_hz", "n_channels", "mains_hz"), [(500, 2, 60), (1111.11, 16, 50), (2048, 3, 60), (4000, 2, 50)]
)
def test_finds_the_spasm_and_its_first_muscle(rate_hz, n_channels, mains_hz):
    recording = emg(*SPASM, rate_hz=rate_hz, n_channels=n_channels, mains_hz=mains_hz)
    [[event]] = Spasm().predict([replace(recording, offset_s=100)])
    assert (event.start_s, event.end_s, event.first_channel) == near(108, 112, "m1")
    assert [name for name, _, _ in event.muscles] == ["m1", "m0"]


@pytest.mark.parametrize("hz", [4, 8, 11.5])
@pytest.mark.parametrize("seconds", [2, 30])
def test_a_recording_may_be_all_spasm(hz, seconds):
    assert found(emg((0, 0, seconds, hz, 0.045), seconds=seconds, n_channels=1)) == [
        (pytest.approx(0, abs=0.15), pytest.approx(seconds, abs=0.3), "m0")
    ]


@pytest.mark.parametrize(
    "activity",
    [(0, 0, 20, 1, 1), (0, 5, 15, 1, 1), (0, 2, 18, 1.5, 0.3), (0, 2, 18, 8, 0.008)],
    ids=["all contraction", "a contraction", "stepping", "a motor unit"],
)
def test_other_activity_is_no_spasm(activity):
    assert found(emg(activity)) == []


def test_without_the_rhythm_a_contraction_counts():
    assert found(emg((2, 5, 15, 1, 1)), rhythm=False) == [near(5, 15, "m2")]


@pytest.mark.parametrize("rhythm", [True, False])
@pytest.mark.parametrize("piece_s", [3, 7, 10])
def test_the_ends_of_blocks_do_not_show(piece_s, rhythm):
    recording = emg(*SPASM)
    [whole] = found(recording, rhythm=rhythm)
    [pieced] = found(recording, rhythm=rhythm, piece_s=piece_s)
    assert pieced == pytest.approx(whole, abs=0.03)


def test_only_a_block_is_read_at_a_time():
    recording, lengths = emg(*SPASM), []

    class OnDisk:
        shape = recording.signal.shape

        def read(self, start, stop):
            lengths.append(stop - start)
            return recording.read(start, stop)

    assert found(replace(recording, signal=OnDisk()), piece_s=5) == [near(8, 12, "m1")]
    assert max(lengths) == 9000


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x * [[1e-6], [1e3], [1]] + [[5], [1e7], [-3]],
        lambda x: x * [[1], [1], [0]] + 0.1,
        lambda x: x * [[1], [1], [np.nan]],
        lambda x: x[[0, 1, 0]],
        lambda x: x.clip(-45, 45),
        lambda x: np.where(np.arange(x.shape[1]) < 6000, np.nan, x),
        lambda x: np.where(np.arange(x.shape[1]) < 6000, 0, x),
    ],
    ids=["units and offsets", "flat", "empty", "repeated", "clipped", "a gap", "leads off"],
)
def test_faults_in_the_signal_change_nothing(spoil):
    recording = emg(*SPASM)
    assert found(replace(recording, signal=spoil(recording.signal))) == [near(8, 12, "m1")]


@pytest.mark.parametrize("rhythm", [True, False])
@pytest.mark.parametrize("seconds", [0.001, 0.1, 3])
def test_rest_of_any_length_has_no_events(seconds, rhythm):
    assert found(emg(seconds=seconds), rhythm=rhythm) == []


def test_only_emg_is_used_and_the_adapting_is_told():
    recording = emg(*SPASM)
    channels = recording.channels[0], Channel("knee", "gon"), recording.channels[2]
    with pytest.warns(WearlabWarning, match="adapts"):
        assert found(replace(recording, channels=channels)) == [near(8.2, 12, "m0")]


@pytest.mark.parametrize(
    ("rate_hz", "settings", "message"),
    [
        (200, {}, "200 Hz is too slow"),
        (1000, {"high_hz": 600}, "too high"),
        (1000, {"piece_s": "5min"}, "piece_s=5min"),
        (1000, {"rhythm": "no"}, "not a switch"),
        (1000, {"least_positives": 41}, "never be met"),
    ],
)
def test_refuses_what_cannot_work(rate_hz, settings, message):
    with pytest.raises(WearlabError, match=message):
        found(emg(seconds=1, rate_hz=rate_hz), **settings)


def test_distances_equal_the_equations_written_the_slow_way():
    envelopes = np.random.default_rng(1).gamma(2, 5, (4, 100))
    starts = range(0, 100 - WINDOW + 1, HOP)
    z = [np.linalg.svd(envelopes[:, at : at + WINDOW])[1] ** 2 / WINDOW + 1 for at in starts]
    slow = [sum(u * np.log2(u / v)) + sum(v * np.log2(v / u)) for u, v in pairwise(z)]
    np.testing.assert_allclose(neighbour_distances(envelopes), slow)


def test_a_region_needs_fifteen_positives_in_a_second():
    positive = np.zeros(400, bool)
    positive[50:64] = positive[130:145] = positive[250:350] = True
    assert regions(positive, 40, 15).tolist() == [[130, 144], [250, 349]]


@pytest.mark.parametrize("rhythm", [True, False])
@pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")
def test_dropping_old_bursts_changes_no_event(rhythm, monkeypatch):
    (source,) = SimulatedEmg(n_subjects=1, minutes=2.5).sources()
    detector, (recording,) = Spasm(rhythm, piece_s=11), source.read()
    expected = detector.scan(recording)
    monkeypatch.setattr("wearlab.stages.detect.spasm._HELD_S", 10)
    monkeypatch.setattr("wearlab.stages.detect.spasm._CONTEXT_S", 5)
    assert detector.scan(recording) == expected
    assert len(expected) > 4
