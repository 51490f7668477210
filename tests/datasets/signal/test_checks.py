from dataclasses import replace

import numpy as np
import pytest
from studies import ACC, GYRO, RATE_HZ, Checked, checked, people, worn

from wearlab.datasets.formats.naming import describe
from wearlab.datasets.recording import Channel
from wearlab.datasets.signal import profile
from wearlab.datasets.signal.resampling import resample
from wearlab.datasets.signal.sensors import sensors_of


def with_column(recording, name, values):
    row = np.broadcast_to(np.asarray(values, float), recording.n_samples)
    channels = (*recording.channels, describe(name))
    return replace(recording, channels=channels, signal=np.vstack([recording.signal, row]))


def scaled(recording, factor, rows=slice(None)):
    signal = recording.signal.copy()
    signal[rows] *= factor
    return replace(recording, signal=signal)


def names_of(loaded):
    return tuple(channel.name for channel in loaded.recordings[0].channels)


def codes(recording, values):
    return np.repeat(values, recording.n_samples // len(values))


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        ("ax ay az gx gy gz temp", [3, 3, 1]),
        ("acc1_x acc2_x acc1_y acc2_y acc1_z acc2_z", [3, 3]),
        ("acc_up acc_forward acc_side emg1 emg2 emg3 emg4", [3, 4]),
        ("qw qx qy qz column1 column2 column3 column4", [4, 3, 1]),
    ],
)
def test_channels_are_grouped_into_sensors(names, groups):
    assert [len(sensor.rows) for sensor in sensors_of(tuple(map(describe, names.split())))] == groups


def test_the_file_that_a_channel_came_from_parts_sensors():
    joined = [
        tuple(Channel(axis, sensor=source) for source in sources for axis in "xyz")
        for sources in ("aa", "ab")
    ]
    assert [len(sensors_of(channels)) for channels in joined] == [1, 2]


def test_a_profile_does_not_depend_on_its_blocks_and_keeps_few_frames(monkeypatch):
    recording = worn(seconds=40)
    monkeypatch.setattr(profile, "_MOST_FRAMES", 25)
    whole = profile.Profile.of(recording)
    monkeypatch.setattr(profile, "_BLOCK_VALUES", 400)
    in_blocks = profile.Profile.of(recording)
    assert len(whole.intervals) == 20
    np.testing.assert_allclose(whole.variances[:, 1], recording.signal[:, 192:256].var(axis=1))
    np.testing.assert_array_equal(whole.means, in_blocks.means)
    np.testing.assert_array_equal(whole.tally.ends, in_blocks.tally.ends)


def test_a_constant_column_is_left_out_despite_rounding_and_missing_samples():
    study = [with_column(part, "weight", 61.3 + n) for n, part in enumerate(people())]
    study[0] = replace(study[0], signal=resample(study[0].signal, RATE_HZ, 47.0), rate_hz=47.0)
    study[1].signal[3, :300] = study[2].signal[3] = np.nan
    study.append(with_column(worn(name="ann/free.csv").unlabelled(), "weight", worn().signal[0]))
    loaded = checked(study)
    assert names_of(loaded) == ACC and loaded.left_out[0].startswith("weight: constant")


def test_a_constant_column_stays_if_it_is_named_or_needed():
    study = [with_column(part, "Body Mass (kg)", 70) for part in people()]
    assert len(names_of(checked(study, channels=["acc", "other"]))) == 3
    assert len(names_of(checked(study, channels=["acc", "body_mass"]))) == 4
    assert len(names_of(Checked(given=study).needing(study[0].channels).load())) == 4
    assert len(names_of(Checked(given=study).needing(study[0].channels[:3]).load())) == 3


def test_a_study_of_constants_alone_is_warned_of():
    loaded = checked([replace(part, signal=np.ones_like(part.signal)) for part in people(("a", "b"))])
    assert names_of(loaded) == ("a", "b") and "Every channel is constant" in loaded.warnings[0]


@pytest.mark.parametrize("by_subject", [0, 100])
@pytest.mark.parametrize("values", [[4, 7, 9], [0, 1, 1]])
def test_a_code_of_the_label_is_warned_of(values, by_subject):
    study = [
        with_column(r, "task id", np.roll(codes(r, values), 3) + by_subject * n)
        for n, r in enumerate(people())
    ]
    study[0] = replace(study[0], signal=resample(study[0].signal, RATE_HZ, 47.0), rate_hz=47.0)
    (warning,) = (text for text in checked(study).warnings if "resampled" not in text)
    assert "'dataset.columns.task id=label'" in warning and "'dataset.columns.task id=skip'" in warning


def test_a_named_constant_that_codes_the_label_is_warned_of():
    study = [
        with_column(worn(labels=[label], subject=subject, name=subject + label), "code", len(label))
        for subject in "ab"
        for label in ("rest", "stroll")
    ]
    assert "function of the label" in checked(study, channels=["acc", "code"]).warnings[0]


@pytest.mark.parametrize("steps", [[30.0], [30.0, 30.25], [30.0, 30.25, 30.5, 30.5, 30.75, 31.0, 31.25]])
def test_a_thermometer_is_healthy(steps):
    first, second, *others = people()
    study = [with_column(first, "temp", 29), with_column(second, "temp", codes(second, [30, 30.25, 30.25]))]
    loaded = checked(study + [with_column(part, "temp", codes(part, steps)) for part in others])
    assert not loaded.warnings and not loaded.left_out


@pytest.mark.parametrize("subjects", [("ann", "bob"), ("ann", "bob", "cyd", "dan")])
@pytest.mark.parametrize(
    ("names", "gravity", "factor", "hint"),
    [
        (ACC, 1, 9.81, "m/s^2 in place of g"),
        (ACC, 1, 1000, "mg in place of g"),
        (ACC, 0, 9.81, "m/s^2 in place of g"),
        (("x", "y", "z"), 1, 9.81, "m/s^2 in place of g"),
        (("x", "y", "z"), 0, 57.3, "deg/s in place of rad/s"),
        (("column1", "column2", "column3"), 1, 9.81, "m/s^2 in place of g"),
        (GYRO, 0, 57.3, "deg/s in place of rad/s"),
        (("emg1", "emg2"), 0, 1000, "uV in place of mV"),
    ],
)
def test_a_subject_in_another_unit_is_named(names, gravity, factor, hint, subjects):
    study = people(names, subjects, gravity=gravity)
    assert not checked(study).warnings
    (warning,) = checked([study[0], scaled(study[1], factor), *study[2:]]).warnings
    assert "in subject bob is about" in warning and hint in warning


@pytest.mark.parametrize("names", [ACC, GYRO, ("emg",)])
@pytest.mark.parametrize("subjects", ["aaaa", "aabb"])
def test_one_odd_file_is_named(names, subjects):
    study = [worn(names, subject=subject, name=f"{subject}/{n}.csv") for n, subject in enumerate(subjects)]
    (warning,) = checked([scaled(study[0], 1e-3), *study[1:]]).warnings
    assert "in a/0.csv is about 1/" in warning


@pytest.mark.parametrize(
    ("unit", "factor", "hint"), [("g", 9.81, "m/s^2 in place of g"), ("m/s^2", 1, "g in place of m/s^2")]
)
def test_a_stated_unit_is_checked_against_gravity(unit, factor, hint):
    names = [f"{name} ({unit})" for name in ACC]
    study = [scaled(part, factor) for part in people(names)]
    (warning,) = checked(study).warnings
    assert "every file" in warning and hint in warning
    right = scaled(study[0], 1 / 9.81 if unit == "g" else 9.81)
    assert "in subjects bob, cyd, dan is" in checked([right, *study[1:]]).warnings[0]
    assert not checked(people(names, gravity=0)).warnings


@pytest.mark.parametrize("names", [ACC + GYRO, GYRO, ("x", "y", "z"), ("emg1", "emg2")])
@pytest.mark.parametrize("gravity", [0, 1])
@pytest.mark.parametrize("has_labels", [True, False])
def test_people_who_sat_beside_people_who_ran_are_healthy(names, gravity, has_labels):
    labels = {"ann": ["rest"], "bob": ["sprint"], "cyd": ["sprint"], "dan": ["rest"], "eve": ["sprint"]}
    study = [worn(names, own, subject, gravity=gravity) for subject, own in labels.items()]
    assert not checked([replace(part, intervals=part.intervals * has_labels) for part in study]).warnings


def test_a_gyroscope_is_checked_by_its_accelerometer_where_there_are_no_labels():
    study = [replace(part, intervals=()) for part in people(ACC + GYRO)]
    (warning,) = checked([scaled(study[0], 57.3, slice(3, 6)), *study[1:]]).warnings
    assert "gyro_z in subject ann" in warning


def test_flat_and_clipped_channels_are_warned_of():
    study = people(ACC + GYRO)
    study[0].signal[4] = 0.02
    study[1].signal[0] = study[1].signal[0].clip(-0.3, 0.3)
    flat, clipped = checked(study).warnings
    assert flat == "ann/all.csv: flat (one value throughout): gyro_y"
    assert clipped.startswith("bob/all.csv: clipped") and clipped.endswith(": acc_x")


@pytest.mark.parametrize(("label", "n_warnings"), [("rest", 0), ("stroll", 1)])
def test_a_gyroscope_may_read_zero_while_its_wearer_is_still(label, n_warnings):
    trial = scaled(worn(ACC + GYRO, [label], name="trial"), 0, slice(3, 6))
    assert len(checked([trial, *people(ACC + GYRO)]).warnings) == n_warnings
