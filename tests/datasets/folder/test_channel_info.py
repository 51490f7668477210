import pytest
from folders import load, signal_file, write

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel


def test_names_overrule_patterns_and_settings_overrule_the_folders_file(tmp_path):
    signal_file(tmp_path / "a.csv", names=("LegX", "LegY", "NO"))
    write(tmp_path / "channels.yaml", "leg_x: {site: hip}\nleg_*: {unit: g, site: waist}\nNO: {kind: emg}\n")
    (recording,) = load(tmp_path, channel_info={"leg_x": {"points": "Up"}}).recordings
    assert recording.channels == (
        Channel("LegX", "acc", "g", "hip", "up"),
        Channel("LegY", "acc", "g", "waist"),
        Channel("NO", "emg"),
    )


@pytest.mark.parametrize(
    ("info", "problem"),
    [
        ({"acc_x": {"units": "g"}}, "Did you mean unit"),
        ({"acc_x": {"kind": "gyros"}}, "Did you mean gyro"),
        ({"acc_x": {"points": "forwards"}}, "Did you mean forward"),
        ({"acc_x": {"unit": "m/s^3"}}, "Did you mean m/s"),
        ({"gyro*": {"site": "hip"}}, "Unknown channel 'gyro"),
        ({"acc_x": "g"}, "each channel's facts"),
    ],
)
def test_mistakes_are_refused(tmp_path, info, problem):
    with pytest.raises(WearlabError, match=problem):
        load(signal_file(tmp_path / "a.csv"), channel_info=info)


def test_a_pattern_may_describe_channels_that_were_not_chosen(tmp_path):
    info = {"acc_x": {"site": "hip"}, "acc_y": {"site": "arm"}}
    (recording,) = load(signal_file(tmp_path / "a.csv"), channel_info=info, channels=["hip"]).recordings
    assert [channel.name for channel in recording.channels] == ["acc_x"]


def test_a_files_own_unit_is_believed_with_a_warning(tmp_path):
    loaded = load(
        signal_file(tmp_path / "a.csv", names=["acc_x (m/s^2)"]), channel_info={"acc": {"unit": "g"}}
    )
    assert loaded.recordings[0].channels[0].unit == "m/s^2" and "believed" in loaded.warnings[0]


def test_the_default_kind_yields_to_names_and_units(tmp_path):
    path = signal_file(tmp_path / "a.csv", names=("acc_x", "force (N)", "knee (deg)", "MG", "TA (uV)"))
    (recording,) = load(path, default_kind="emg", channel_info={"emg": {"unit": "uV"}}).recordings
    assert [(c.name, c.unit) for c in recording.channels if c.kind == "emg"] == [
        ("MG", "uV"),
        ("TA (uV)", "uV"),
    ]


def test_a_joined_sensors_channels_go_by_their_names_in_the_file_too(tmp_path):
    for sensor in ("hip", "wrist"):
        signal_file(tmp_path / "S" / f"{sensor}.csv", names=("leg_x", "leg_y"))
    info = {"wrist leg_y": {"points": "left"}, "leg_y": {"points": "up"}, "leg_*": {"points": "down"}}
    (recording,) = load(tmp_path, pattern="{subject}/{sensor}.csv", channel_info=info).recordings
    assert [channel.points for channel in recording.channels] == ["down", "up", "down", "left"]
