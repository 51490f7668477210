import pickle
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pytest

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.datasets.signal.harmonize import conform
from wearlab.datasets.signal.resampling import resample

ACC, GYRO = Channel("acc_x", "acc", "g"), Channel("gyro_x", "gyro", "deg/s")


def waves(name="r", channels=(ACC, GYRO), rate_hz=50.0, seconds=4):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    signal = np.array([np.sin(2 * np.pi * (row + 1) * times_s) for row in range(len(channels))])
    return Recording("s", name, tuple(channels), rate_hz, signal, (Interval(1, seconds - 1, "a"),))


@dataclass
class OnDisk:
    values: np.ndarray
    n_read: int = 0

    @property
    def shape(self):
        return self.values.shape

    def read(self, start, stop):
        self.n_read += stop - start
        return self.values[:, start:stop]


@dataclass(kw_only=True)
class Own(Dataset):
    given: tuple

    def sources(self):
        return [
            Source("s", recording.name, [], lambda recording=recording: [recording])
            for recording in self.given
        ]


def test_order_units_and_rate_are_converted():
    given = waves(channels=[Channel("Gyro X (rad/s)", "gyro", "rad/s"), Channel("ACC_X", "acc", "m/s^2")])
    result = conform(given, [ACC, GYRO], 20.0)
    expected = waves(rate_hz=20.0).read()[::-1] * [[1 / 9.80665], [180 / np.pi]]
    np.testing.assert_allclose(result.read()[:, 20:-20], expected[:, 20:-20], rtol=0.01, atol=1e-4)
    assert (result.channels, result.span(result.intervals[0])) == ((ACC, GYRO), (20, 60))


@pytest.mark.parametrize("rate_hz", [12.5, 33.3, 128.0])
def test_a_lazy_signal_stays_lazy_and_reads_alike_in_any_blocks(rate_hz):
    given = waves(seconds=20)
    given.signal[0, 500] = np.nan
    disk = OnDisk(given.signal)
    result = conform(replace(given, signal=disk), [ACC, GYRO], rate_hz)
    assert disk.n_read == 0
    result = pickle.loads(pickle.dumps(result))
    blocks = [result.read(start, start + 37) for start in range(0, result.n_samples, 37)]
    np.testing.assert_allclose(np.hstack(blocks), resample(given.signal, 50.0, rate_hz), atol=1e-3)


def test_clock_error_keeps_the_samples_unless_times_would_drift():
    short, long = waves(rate_hz=50.4), waves(rate_hz=50.4, seconds=600)
    kept, resampled = (conform(recording, [ACC, GYRO], 50.0) for recording in (short, long))
    assert kept.signal is short.signal and kept.span(kept.intervals[0]) == short.span(short.intervals[0])
    assert (resampled.duration_s, resampled.intervals) == (600, long.intervals)
    assert not kept.warnings and not resampled.warnings


@pytest.mark.parametrize(
    ("channels", "problem"),
    [([ACC], "r: it has no channel gyro_x"), ([replace(ACC, unit="mV"), GYRO], "in mV")],
)
def test_refusals_give_the_reason(channels, problem):
    with pytest.raises(WearlabError, match=problem):
        conform(waves(channels=channels), [ACC, GYRO], 50.0)


def test_an_unknown_unit_is_warned_of_only_where_the_scale_differs():
    bare = waves("bare", [replace(ACC, unit="")])
    stated = [waves(name, [ACC]) for name in "ab"]
    assert not Own(given=(*stated, bare)).load().warnings
    (warning,) = Own(given=(*stated, replace(bare, signal=9.81 * bare.signal))).load().warnings
    assert "acc_x in bare is about 9.8 times" in warning and "m/s^2 in place of g" in warning


def test_files_without_labels_have_no_vote_and_stop_nothing():
    def raw(name, channels):
        return replace(waves(name, channels, 200.0), intervals=(), annotated=False)

    others = [raw(f"raw{n}.dat", [Channel("column1")]) for n in range(4)]
    fitting = [raw(f"day{n}", [replace(ACC, unit="m/s^2"), GYRO]) for n in range(3)]
    loaded = Own(given=(*others, *fitting, waves("a"))).load()
    assert [(part.channels, part.rate_hz) for part in loaded.recordings] == [((ACC, GYRO), 50.0)] * 4
    (note,) = loaded.left_out
    assert note.startswith("raw0.dat, raw1.dat, raw2.dat and 1 more (4 files): it has no labels")


def test_the_sensor_and_former_name_are_kept():
    named = replace(ACC, sensor="Watch", former_name="column2")
    for part in Own(given=(waves("a", [named]), waves("b", [named], 100.0))).load().recordings:
        assert (part.channels[0].sensor, part.channels[0].former_name) == ("Watch", "column2")


@pytest.mark.parametrize("kinds", [[ACC, GYRO], [ACC, ACC, GYRO], [ACC, GYRO, Channel("heat")]])
def test_files_with_no_channel_in_common_point_to_the_pattern(kinds):
    with pytest.raises(WearlabError, match=r"dataset\.pattern"):
        Own(given=[waves(f"f{n}", [channel]) for n, channel in enumerate(kinds)]).load()


def test_many_rates_are_one_warning():
    given = [waves(f"f{n}", rate_hz=rate_hz) for n, rate_hz in enumerate([50.0, 50.0, 64.0, 1000.0])]
    assert Own(given=given).load().warnings == ["Recordings at 64 Hz, 1000 Hz were resampled to 50 Hz."]


def test_any_dataset_ends_with_what_most_files_have_whatever_their_order():
    odd = waves("odd", [GYRO, replace(ACC, unit="m/s^2"), Channel("heat")], 100.0)
    for given in permutations([odd, waves("a"), waves("b", rate_hz=50.1)]):
        loaded = Own(given=given).load()
        assert {(recording.channels, recording.rate_hz) for recording in loaded.recordings} == {
            ((ACC, GYRO), 50.0)
        }
        assert any("odd: heat is not used" in text for text in loaded.warnings)


def test_a_file_that_lacks_a_channel_is_named_or_skipped():
    given = (waves("a"), waves("b"), waves("poor", [ACC]))
    with pytest.raises(WearlabError, match=r"(?s)poor: it has no channel gyro_x.*on_error=skip"):
        Own(given=given).load()
    loaded = Own(given=given, on_error="skip").load()
    assert [recording.name for recording in loaded.recordings] == ["a", "b"] and loaded.left_out[
        0
    ].startswith("poor")
