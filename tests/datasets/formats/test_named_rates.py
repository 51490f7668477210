import numpy as np
import pytest

from wearlab.datasets.formats.named_rates import named_rate_hz
from wearlab.datasets.formats.read import read_file


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [
        ("EMG 4 (1926Hz)", 1926),
        ("acc_x_100Hz", 100),
        ("accX52hz", 52),
        ("emg_2_1000Hz", 1000),
        ("EMG1-2kHz", 2000),
        ("gyro y [dps, 12.5 Hz]", 12.5),
        ("EDA @ 4 Hz", 4),
        ("lower back acc (sampling frequency 1,000 Hz)", 1000),
    ],
)
def test_a_rate(name, rate_hz):
    assert named_rate_hz(name) == rate_hz


@pytest.mark.parametrize(
    "name",
    [
        *(
            "acc_x_lp_20Hz",
            "accLowPass15Hz",
            "EMG (20-450Hz)",
            "emg_20_450Hz",
            "EMG 10 to 500 Hz",
            "emg_50Hz",
        ),
        *("EMG notch 150Hz", "power_12Hz", "fft_x_25Hz", "acc_x_3Hz", "acc <20Hz", "40Hz", "VO2 (-1Hz)"),
        *("acc_51p2Hz", "Frequency (Hz)", "x (0Hz)"),
    ],
)
def test_another_frequency(name):
    assert named_rate_hz(name) is None


def read(tmp_path, header, lengths):
    values = np.random.default_rng(0).normal(size=(max(lengths), len(lengths)))
    values[np.arange(len(values))[:, None] >= lengths] = np.nan
    np.savetxt(tmp_path / "a.csv", values, "%.3f", ",", header=header, comments="")
    return read_file(tmp_path / "a.csv")


def test_each_column_gets_its_own_rate(tmp_path):
    contents = read(tmp_path, "emg_800Hz,acc_x_80Hz", [200, 20])
    assert [(track.rate_hz, track.values.shape[1]) for track in contents.tracks] == [(800, 200), (80, 20)]
    assert not contents.warnings
    assert "acc_x_80Hz last longer" in read(tmp_path, "emg_800Hz,acc_x_80Hz", [200, 200]).warnings[0]


@pytest.mark.parametrize("header", ["x_10Hz,x_20Hz", "acc_x,acc_x_20Hz"])
def test_versions_of_one_signal_give_no_rate(tmp_path, header):
    assert [track.rate_hz for track in read(tmp_path, header, [50, 50]).tracks] == [None]
