import pytest

from wearlab.datasets.formats.naming import describe, match_key, with_sensor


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
        ("EMG 07: ACC Y (G)", "acc", "g", ""),
        ("EMG 07 ACC.Y", "acc", "", ""),
        ("ACC Y EMG 07", "acc", "", ""),
        ("EMG sensor 3 x (deg/s)", "gyro", "deg/s", ""),
        ("EMG 2: Mag Z (G)", "mag", "gauss", ""),
        ("Accel 2: EMG 1 (mV)", "emg", "mV", ""),
        ("Accel 2: X (deg/s)", "gyro", "deg/s", ""),
        ("EMG 2: EKG 1 (mV)", "other", "mV", ""),
        ("EMG 2: Pitch (deg)", "other", "deg", ""),
        ("EMG 2: raw (V)", "emg", "V", ""),
        ("EMG (MG)", "emg", "", ""),
        ("Acc: mag", "acc", "", ""),
        ("EMG: biceps (%)", "emg", "%", ""),
        ("acc_mag", "acc", "", ""),
        ("acc_gyro mag_x", "mag", "", ""),
        ("gyro_roll", "gyro", "", ""),
        ("Vastus lateralis (uV)", "emg", "uV", ""),
        ("Mx (Nmm)", "other", "Nmm", ""),
        ("EDA (µS)", "other", "uS", ""),
        ("acc_x (g, 100 Hz)", "acc", "g", ""),
        ("acc_x [mg] (52Hz)", "acc", "mg", ""),
        ("acc_1_64g", "acc", "", ""),
        ("gravity.x", "other", "", ""),
        ("userAcceleration.x", "acc", "", ""),
        ("rotationRate.x", "gyro", "", ""),
    ],
)
def test_describe(name, kind, unit, site):
    channel = describe(name)
    assert (channel.name, channel.kind, channel.unit, channel.site) == (name, kind, unit, site)


def test_spellings_of_one_channel_match_and_different_channels_do_not():
    assert len(set(map(match_key, ["Acc X (g)", "acc_x [m/s^2]", "ACCX", "accX", "acc_x_g"]))) == 1
    apart = ["emg (left)", "emg (right)", "emg_MG", "emg", "ch1_11", "ch11_1", "Mat[1][2]", "Mat[1][3]"]
    assert len(set(map(match_key, apart))) == len(apart)


@pytest.mark.parametrize(
    ("sensor", "name", "kind", "unit", "site"),
    [
        ("Accelerometer", "x", "acc", "", ""),
        ("TotalAcceleration", "z", "acc", "", ""),
        ("Linear Acceleration", "X (m/s^2)", "acc", "m/s^2", ""),
        ("gyr", "column2", "gyro", "", ""),
        ("MAGN", "X [G]", "mag", "gauss", ""),
        ("Magnetometer", "acc_x (G)", "acc", "g", ""),
        ("left_wrist", "acc_x", "acc", "", "left_wrist"),
        ("ankle_acc_mg", "y", "acc", "mg", "ankle"),
        ("ankle_acc_mg", "thigh gz", "gyro", "", "thigh"),
        ("emg", "x (rad/s)", "gyro", "rad/s", ""),
        ("emg", "ch3 (mV)", "emg", "mV", ""),
        ("emg", "grip (N)", "other", "N", ""),
        ("ACC", "temperature", "other", "", ""),
        ("acc_gyro", "column4", "other", "", ""),
        ("Gravity", "x", "other", "", ""),
        ("Orientation", "qx", "other", "", ""),
        ("Accelerometer_12.500Hz", "x", "acc", "", ""),
    ],
)
def test_a_sensor_fills_in_only_what_its_channel_leaves_open(sensor, name, kind, unit, site):
    channel = with_sensor(describe(name), sensor)
    assert (channel.name, channel.kind, channel.unit, channel.site) == (name, kind, unit, site)
