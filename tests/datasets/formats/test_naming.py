import pytest

from wearlab.datasets.formats.naming import describe, match_key


@pytest.mark.parametrize(
    ("name", "kind", "unit", "site"),
    [
        ("LeftThigh_AccX_mps2", "acc", "m/s^2", "left_thigh"),
        ("x-axis (g)", "acc", "g", ""),
        ("chest gyro y [°/s]", "gyro", "deg/s", "chest"),
        ("gyro_x_deg_s", "gyro", "deg/s", ""),
        ("EMG_MG", "emg", "", ""),
        ("acc_v", "acc", "", ""),
        ("Mag X (G)", "mag", "gauss", ""),
        ("ECG [mV]", "other", "mV", ""),
        ("Mat[1][2]", "other", "", ""),
        ("gz", "gyro", "", ""),
    ],
)
def test_describe(name, kind, unit, site):
    channel = describe(name)
    assert (channel.name, channel.kind, channel.unit, channel.site) == (name, kind, unit, site)


def test_spellings_of_one_channel_match_and_different_channels_do_not():
    assert len(set(map(match_key, ["Acc X (g)", "acc_x [m/s^2]", "ACCX", "accX", "acc_x_g"]))) == 1
    apart = ["emg (left)", "emg (right)", "emg_MG", "emg", "ch1_11", "ch11_1", "Mat[1][2]", "Mat[1][3]"]
    assert len(set(map(match_key, apart))) == len(apart)
