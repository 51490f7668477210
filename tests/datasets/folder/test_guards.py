"""Studies whose paths would be misread: sensors as trials, and other things as people."""

import numpy as np
import pytest
from folders import load, noise, pasted, signal_file, stamped_file

from wearlab.datasets.errors import WearlabError

UNIX_S = 1_600_000_000
TIMES_S = np.arange(0, 8, 0.1)


def study(root, names):
    for seed, name in enumerate(names):
        signal_file(root / f"{name}.csv", noise(seed))
    return root


def offered(message):
    return dict(word.removeprefix("dataset.").split("=", 1) for word in pasted(message))


@pytest.mark.parametrize(
    ("first", "second", "origin_s"),
    [
        ("go/wrist", "go/left_ankle", 0),
        ("go/t1_phone", "go/t1_watch", 0),
        ("go/acc/1", "go/gyro/1", 0),
        ("go/C0FFEE00AB12", "go/D1AB00CD3456", UNIX_S),
        ("go/left", "go/right", UNIX_S),
        ("go/imu1", "go/imu2", 0),
        ("go/soleus", "go/Tibialis", 0),
        ("go/MT_00B4AA01", "go/MT_00B4AA02", 0),
        ("go/Dot 1_C0FFEE00AB12_20310102_101112_456", "go/Dot 2_D1AB00CD3456_20310102_101112_244", 0),
    ],
)
def test_sensors_are_never_pooled_and_the_refusal_says_how_to_join_them(tmp_path, first, second, origin_s):
    for number, who in enumerate(["P1", "P2"]):
        for name in (first, second):
            stamped_file(tmp_path / who / f"{name}.csv", origin_s + 100 * number + TIMES_S)
    with pytest.raises(WearlabError, match="not two trials") as error:
        load(tmp_path, on_error="skip")
    recordings = load(tmp_path, **offered(str(error.value))).recordings
    assert [(recording.subject, len(recording.channels)) for recording in recordings] == [
        ("P1", 6),
        ("P2", 6),
    ]


def test_sensors_with_other_columns_get_the_same_refusal(tmp_path):
    signal_file(tmp_path / "P1/go/chest.csv", names=["ecg"])
    signal_file(tmp_path / "P1/go/hip.csv")
    with pytest.raises(WearlabError, match=r"\{sensor\}"):
        load(tmp_path)


def test_sessions_tell_apart_what_was_not_recorded_together(tmp_path):
    study(tmp_path, ["P1/go/wrist", "P1/go/ankle"])
    assert len(load(tmp_path, pattern="{subject}/{label}/{session}.csv").recordings) == 2


@pytest.mark.parametrize(
    ("names", "starts_s", "is_warned"),
    [
        (["P1/go/1", "P1/go/2"], [0, 0], False),  # clocks that start at 0 prove nothing
        (["P1/go/1", "P1/go/2"], [UNIX_S, UNIX_S + 7.7], False),
        (["P1/go/1", "P1/go/2"], [946_684_803, 946_684_804], False),  # the New Year of 2000: never set
        (["P1/go/1", "P2/go/1"], [UNIX_S, UNIX_S], False),  # a group exercises together
        (["P1", "P2"], [UNIX_S, UNIX_S], False),
        (["P1/go/1_acc", "P1/go/2_accel"], [0, 0], False),
        (["P1/go/1", "P1/stop/1"], [UNIX_S, UNIX_S + 3], True),
        (["phone/go/1", "phone/go/more/1"], [UNIX_S, UNIX_S], True),
    ],
)
def test_other_overlaps(tmp_path, names, starts_s, is_warned):
    for name, start_s in zip(names, starts_s, strict=True):
        stamped_file(tmp_path / f"{name}.csv", start_s + TIMES_S)
    loaded = load(tmp_path)
    assert len(loaded.recordings) == 2 and ("overlap in time" in str(loaded.warnings)) == is_warned


@pytest.mark.parametrize(
    ("tops", "seconds", "says", "pattern"),
    [
        (["Training", "val"], ["hop", "nod"], "parts of a split", "*/{label}/*.csv"),
        (
            ["V01_a", "V01_b", "V02_a", "V02_b", "V03_a"],
            ["hop", "nod"],
            "one person",
            "{subject}_{session}/{label}/*.csv",
        ),
        (["mia-day1", "mia-day2"], ["hop", "nod"], "one person", None),
        (["hop", "nod"], ["user 1", "user 2"], "look like people", "{label}/user {subject}/*.csv"),
        (
            ["PD01_on", "PD01_off", "PD02_on"],
            ["hop", "nod"],
            "one person",
            "{subject}_{session}/{label}/*.csv",
        ),
        (
            ["day1_mia", "day2_mia", "day1_tom"],
            ["hop", "nod"],
            "one person",
            "{session}_{subject}/{label}/*.csv",
        ),
        (["mia1", "mia2", "tom1", "tom2"], ["hop", "nod"], "one person", None),
        (["mia", "mia (2)", "tom"], ["hop", "nod"], "one person", None),
        (["fold1", "fold2"], ["hop", "nod"], "parts of a split", "*/{label}/*.csv"),
        (["2031-01-05", "2031-01-06"], ["hop", "nod"], "like sessions", "*/{label}/*.csv"),
        (["day1", "day2"], ["hop", "nod"], "like sessions", "{session}/{label}/*.csv"),
    ],
)
def test_subjects_that_are_not_people(tmp_path, tops, seconds, says, pattern):
    study(tmp_path, [f"{top}/{second}/{n}" for top in tops for second in seconds for n in (1, 2)])
    loaded = load(tmp_path)
    assert says in loaded.warnings[0] and not loaded.subjects_are_people
    if pattern:
        assert offered(loaded.warnings[0]) == {"pattern": pattern}
        assert not load(tmp_path, pattern=pattern).warnings


@pytest.mark.parametrize(
    "subjects",
    [
        ["sub-01", "sub-02", "sub-03"],
        ["S_1", "S_2"],
        ["control_1", "control_2", "stroke_1", "stroke_2"],
        ["AMS_001", "AMS_002", "AMS_003", "UTR_001"],
        ["P1", "P10", "P11"],
        ["01-001", "01-002", "02-001", "02-002"],
        ["HR", "Eda", "JS"],
        ["anna", "anna-lena", "tess"],
    ],
)
def test_ordinary_names_get_no_warning(tmp_path, subjects):
    loaded = load(study(tmp_path, [f"{who}/{label}/1" for who in subjects for label in ("a1", "a2")]))
    assert not loaded.warnings and loaded.subjects_are_people


def test_sensors_in_two_parts_of_the_path_are_joined(tmp_path):
    study(tmp_path, [f"P1/go/{device}/{kind}" for device in ("phone", "watch") for kind in ("acc", "gyro")])
    with pytest.raises(WearlabError, match="not two trials") as error:
        load(tmp_path)
    (recording,) = load(tmp_path, **offered(str(error.value))).recordings
    assert len({channel.sensor for channel in recording.channels}) == 4


def test_names_that_may_be_sensors_or_trials_get_a_warning(tmp_path):
    assert "taken as two trials" in load(study(tmp_path, ["P1/go/imu_1", "P1/go/imu_2"])).warnings[0]


def test_folders_that_are_the_classes_are_no_people(tmp_path):
    for seed, label in enumerate(["STN", "CSI", "BSC"]):
        signal_file(tmp_path / label / "1.csv", noise(seed), label=label)
    assert "named like activities" in load(tmp_path).warnings[0]


@pytest.mark.parametrize(("users", "says"), [("abcd", "different people: a, b"), ("aaaa", "as one person")])
def test_a_column_that_overrules_peoples_folders(tmp_path, users, says):
    for seed, user in enumerate(users):
        signal_file(tmp_path / f"S{seed // 2}" / "go" / f"{seed}.csv", noise(seed), user=user)
    assert says in load(tmp_path).warnings[0]
    assert {r.subject for r in load(tmp_path, pattern="{subject}/{label}/*.csv").recordings} == {"S0", "S1"}


def test_a_pattern_that_cuts_labels_short(tmp_path):
    study(
        tmp_path,
        [
            f"S{who}_{label}_{n}"
            for who in (1, 2)
            for label in ("sit", "step_up", "step_down")
            for n in (1, 2)
        ],
    )
    assert (
        "step_down, step_up lost their ends" in load(tmp_path, pattern="{subject}_{label}_*.csv").warnings[0]
    )


def test_the_pattern_that_joins_files_with_their_own_labels_keeps_the_subjects(tmp_path):
    for number, name in enumerate(["ann/a", "ann/b", "bob/a", "bob/b"]):
        stamped_file(tmp_path / f"{name}.csv", UNIX_S + number // 2 * 100 + TIMES_S, label="go")
    with pytest.raises(WearlabError) as refusal:
        load(tmp_path)
    assert offered(str(refusal.value))["pattern"] == "{subject}/{sensor}.csv"


def test_activities_as_subjects_are_noticed_whatever_the_people_are_called(tmp_path):
    study(tmp_path, [f"{label}/{who}/1" for label in ("sitting", "walking") for who in ("alice", "bob")])
    (warning,) = load(tmp_path).warnings
    assert offered(warning)["pattern"].startswith("{label}/{subject}/")


def test_names_by_position_over_headers_in_different_orders(tmp_path):
    def warnings_with(order):
        signal_file(tmp_path / "B/go/1.csv", noise(1), order)
        return load(tmp_path, columns=["time_s", "ax", "ay", "az"]).warnings

    signal_file(tmp_path / "A/go/1.csv", names="xyz")
    assert not warnings_with("xyz") and not warnings_with("uvw")
    assert "B/go/1.csv has the columns z, x in another order" in warnings_with("zyx")[0]


def test_noise_is_no_function_of_a_label_that_changes_on_every_row(tmp_path):
    signal_file(tmp_path / "A/1.csv", noise(0, 100, 2), ["p", "q"], label=["a", "b"] * 50)
    assert "function of the label" not in " ".join(load(tmp_path).warnings)
