import numpy as np
import pytest
from folders import load, names_of, noise, signal_file, stamped_file, summarise, write

from wearlab.datasets.errors import WearlabError

PATTERN = "{subject}/{label}/{sensor}.csv"
UNIX_S = 1_650_000_000


def motion(times_s, phase):
    """Three slow waves, which any sensible resampling follows closely."""
    return np.sin(2 * np.pi * np.outer(times_s, [0.3, 0.45, 0.6]) + phase)


def sensor_file(path, times_s, phase, origin_s=UNIX_S, **keywords):
    return stamped_file(path, origin_s + np.asarray(times_s), motion(times_s, phase).round(5), **keywords)


def assert_follows(recording, true_start_s, phases):
    times_s = true_start_s + np.arange(recording.n_samples) / recording.rate_hz
    expected = np.vstack([motion(times_s, phase).T for phase in phases])
    inner = slice(round(0.3 * recording.rate_hz), -round(0.3 * recording.rate_hz))
    np.testing.assert_allclose(recording.read()[:, inner], expected[:, inner], atol=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_each_sample_is_at_its_true_time(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rates_hz, starts_s, ends_s = (
        rng.choice([12.5, 25, 40, 104], 3),
        rng.uniform(0, 2, 3),
        rng.uniform(8, 10, 3),
    )
    origin_s = rng.choice([0, 5000, UNIX_S])
    for phase, name in enumerate(["a", "b", "c"]):
        times_s = np.arange(starts_s[phase], ends_s[phase], 1 / rates_hz[phase])
        sensor_file(tmp_path / "S" / "row" / f"{name}.csv", times_s, phase, origin_s)
    loaded = load(tmp_path, pattern=PATTERN)
    (recording,) = loaded.recordings
    assert names_of(loaded) == [f"{sensor} {axis}" for sensor in "abc" for axis in "xyz"]
    assert recording.rate_hz == pytest.approx(max(rates_hz), 1e-3)
    assert recording.offset_s == pytest.approx(starts_s.max() - starts_s.min(), abs=1 / recording.rate_hz)
    assert recording.duration_s == pytest.approx(ends_s.min() - starts_s.max(), abs=0.13)
    assert recording.stamps.at(recording.offset_s) - origin_s == pytest.approx(
        starts_s.min() + recording.offset_s
    )
    assert_follows(recording, starts_s.min() + recording.offset_s, range(3))
    assert "not every sensor covers" in loaded.left_out[0]


def test_a_gap_in_one_sensor_splits_the_recording(tmp_path):
    times_s = np.arange(0, 12, 0.02)
    sensor_file(tmp_path / "S/row/acc.csv", times_s, 0)
    sensor_file(tmp_path / "S/row/gyro.csv", times_s[(times_s < 4) | (times_s >= 7)][::2], 1)
    first, second = load(tmp_path).recordings
    assert (first.end_s, second.offset_s, second.end_s) == pytest.approx((4, 7, 12), abs=0.03)
    assert_follows(second, second.offset_s, range(2))


def test_activities_out_of_order_are_joined_by_their_stamps(tmp_path):
    blocks = {"b": 900, "a": 100, "c": 500}
    for phase, (sensor, order) in enumerate([("acc", "bac"), ("gyro", "cb")]):
        times_s = np.concatenate([blocks[label] + np.arange(0.05 * phase, 8, 0.05) for label in order])
        labels = np.repeat(list(order), len(times_s) // len(order))
        sensor_file(tmp_path / "S" / f"{sensor}.csv", times_s, phase, 0, label=labels)
    loaded = load(tmp_path)
    assert sorted(recording.labels for recording in loaded.recordings) == [["b"], ["c"]]
    for recording in loaded.recordings:
        assert_follows(recording, blocks[recording.labels[0]] + 0.05, range(2))
    assert "8.1 s that not every sensor covers" in loaded.left_out[0]


def test_trials_that_each_start_at_zero_are_joined_in_order(tmp_path):
    times_s = np.arange(0, 20, 0.05)
    for phase, sensor in enumerate(["acc", "gyro"]):
        values = np.vstack([motion(times_s + trial, phase) for trial in (0, 1)])
        stamped_file(tmp_path / "S" / f"{sensor}.csv", np.tile(times_s, 2), values)
    for trial, recording in enumerate(load(tmp_path).recordings):
        assert_follows(recording, trial, range(2))
    stamped_file(tmp_path / "S" / "acc.csv", times_s)
    with pytest.raises(WearlabError, match="starts again"):
        load(tmp_path)


def test_without_clocks_the_files_start_together(tmp_path):
    np.savetxt(write(tmp_path / "S/row/acc.txt", ""), noise(0, 100))
    np.savetxt(write(tmp_path / "S/row/eda.txt", ""), noise(1, 98, 1))
    loaded = load(tmp_path, rate_hz=10)
    assert names_of(loaded) == ["acc x", "acc y", "acc z", "eda"] and not loaded.warnings
    np.testing.assert_array_equal(
        loaded.recordings[0].read(), np.hstack([noise(0, 100)[:98], noise(1, 98, 1)]).T
    )
    np.savetxt(tmp_path / "S/row/eda.txt", noise(1, 50, 1))
    assert "same rate" in load(tmp_path, rate_hz=10).warnings[0]


def test_sensors_that_share_no_time_or_label_are_refused(tmp_path):
    sensor_file(tmp_path / "S/acc.csv", np.arange(0, 5, 0.1), 0, label="sit")
    sensor_file(tmp_path / "S/gyro.csv", np.arange(3600, 3605, 0.1), 0, label="sit")
    with pytest.raises(WearlabError, match=r"share no time.*05:20:00.*06:20:00"):
        load(tmp_path)
    sensor_file(tmp_path / "S/gyro.csv", np.arange(0, 5, 0.1), 0, label="run")
    with pytest.raises(WearlabError, match="no label in common"):
        load(tmp_path, pattern="{subject}/{sensor}.csv")
    assert summarise(load(tmp_path)) == [("S/gyro.csv", "S", "run"), ("S/acc.csv", "S", "sit")]


def test_each_sensor_keeps_its_kind_and_unit(tmp_path):
    times_s = np.arange(0, 3, 0.02)
    for who, unit, factor in [("A", "g", 1), ("B", "g", 1), ("C", "m/s^2", 9.80665)]:
        names = [f"{axis} ({unit})" for axis in "XYZ"]
        stamped_file(tmp_path / who / "go" / "Accelerometer.csv", times_s, factor * motion(times_s, 0), names)
        stamped_file(tmp_path / who / "go" / "Gyroscope.csv", times_s, motion(times_s, 1))
    recordings = load(tmp_path).recordings
    assert [(c.kind, c.unit) for c in recordings[0].channels] == [("acc", "g")] * 3 + [("gyro", "")] * 3
    np.testing.assert_allclose(recordings[2].read(), recordings[0].read(), atol=1e-9)


def test_sensors_that_are_not_chosen_are_not_read(tmp_path):
    for name in ("accel", "raw_accel", "gyro"):
        signal_file(tmp_path / "S" / "go" / f"{name}.csv", names="xyz")
    write(tmp_path / "S/go/mag.csv", "time_s,x\n0,1\n0.1,oops\n0.2,3\n0.3,4\n")
    with pytest.raises(WearlabError, match=r"mag\.csv, line 3"):
        load(tmp_path, pattern=PATTERN)
    chosen = names_of(load(tmp_path, pattern=PATTERN, channels=["Accel", "gyro"]))
    assert chosen == [f"{sensor} {axis}" for sensor in ("accel", "gyro") for axis in "xyz"]


@pytest.mark.parametrize(
    ("labels_file", "first_s"), [("acc.labels.csv", 0), ("labels.csv", 0), ("hr.labels.csv", 2)]
)
@pytest.mark.parametrize("channels", [None, ["hr"], ["acc"]])
def test_labels_stay_in_place_whichever_sensors_are_chosen(tmp_path, labels_file, first_s, channels):
    sensor_file(tmp_path / "S/acc.csv", np.arange(0, 10, 0.1), 0)
    sensor_file(tmp_path / "S/hr.csv", np.arange(2, 10, 0.5), 0)
    write(tmp_path / "S" / labels_file, "start_s,end_s,label\n3,5,hop\n")
    (recording,) = load(tmp_path, channels=channels).recordings
    assert recording.stamps.at(recording.intervals[0].start_s) - UNIX_S == pytest.approx(first_s + 3)


@pytest.mark.parametrize("is_stacked", [False, True])
def test_the_streams_of_a_long_table(tmp_path, is_stacked):
    rows = [
        (who, time_s, site, kind, *motion([time_s + number], phase)[0].round(5))
        for number, who in enumerate(["007", "008"])
        for phase, (site, kind, step_s) in enumerate(
            [("hip", "acc", 0.02), ("hip", "gyro", 0.05), ("toe", "acc", 0.04)]
        )
        for time_s in np.arange(0, 6, step_s).round(3)
    ]
    rows.sort(key=lambda row: row[2:4] if is_stacked else row[:2])
    write(tmp_path / "all.txt", "".join(" ".join(map(str, row)) + "\n" for row in rows))
    columns = ["subject", "time_s", "sensor", "sensor", "x", "y", "z"]
    loaded = load(tmp_path, columns=columns)
    assert [recording.subject for recording in loaded.recordings] == ["007", "008"]
    for number, recording in enumerate(loaded.recordings):
        assert_follows(recording, number, range(3))
    assert names_of(load(tmp_path, columns=columns, channels=["acc"]))[::3] == ["hip acc x", "toe acc x"]


def test_the_usual_exports_need_no_setting(tmp_path):
    times_s = np.arange(0, 4, 0.01)
    for number, who in enumerate(["ann", "bob"]):
        export = tmp_path / who / "hop" / "2031-03-02_10-11-12"
        for phase, name in enumerate(["Accelerometer", "Gravity", "Location"]):
            stamps = [str((UNIX_S + 99 * number) * 10**9 + round(t * 1e9)) for t in times_s]
            signal_file(export / f"{name}.csv", noise([number, phase], 400), "zyx", None, time=stamps)
        write(
            export / "Metadata.csv",
            "version,device name,recording epoch time,platform\n3,Phone,1650000000000,ios\n",
        )
        write(export / "Annotation.csv", "")
    loaded = load(tmp_path)
    assert [row[1:] for row in summarise(loaded)] == [("ann", "hop"), ("bob", "hop")]
    assert names_of(loaded)[::3] == ["Accelerometer x", "Gravity x"] and "deeper" not in str(loaded.warnings)
    assert loaded.left_out[0].startswith("6 files of an export")


def test_rates_in_the_names_do_not_keep_sensors_apart(tmp_path):
    for sensor, rate_hz in [("Accelerometer", 12.5), ("Gyroscope", 25)]:
        path = tmp_path / "A" / f"lift_{sensor}_{rate_hz:.3f}Hz_1.4.4.csv"
        sensor_file(path, np.arange(0, 4, 1 / rate_hz), 0)
    for pattern in (None, "{subject}/{label}_{sensor}_*.csv"):
        (recording,) = load(tmp_path, pattern=pattern).recordings
        assert (len(recording.channels), recording.rate_hz) == (6, 25)


def test_start_times_in_the_names_may_differ_by_seconds(tmp_path):
    for number, starts in enumerate([("095959", "100001"), ("100003", "100003"), ("113000", "113001")]):
        for sensor, start in zip(("ACC", "ECG"), starts, strict=True):
            sensor_file(
                tmp_path / f"A/Strap_20310102_{start}_{sensor}.txt", 9 * number + np.arange(0, 2, 0.1), 0
            )
    assert [len(recording.channels) for recording in load(tmp_path).recordings] == [6, 6, 6]
    (tmp_path / "A/Strap_20310102_113001_ECG.txt").rename(tmp_path / "A/Strap_20310102_114000_ECG.txt")
    with pytest.raises(WearlabError, match="differ only in the sensor"):
        load(tmp_path)


def test_a_stream_that_is_no_signal_can_be_left_out(tmp_path):
    rows = [f"{n / 10},{sensor},{n % 7}.5\n" for n in range(30) for sensor in ("eda", "bvp")]
    write(tmp_path / "a.csv", "".join(["time_s,what,value\n", *rows, "1.25,button,\n"]))
    with pytest.raises(WearlabError, match="sensor 'button'"):
        load(tmp_path, columns={"what": "sensor"})
    assert names_of(load(tmp_path, columns={"what": "sensor"}, channels=["eda", "bvp"])) == [
        "bvp value",
        "eda value",
    ]


@pytest.mark.parametrize("channels", [None, ["hr"]])
def test_a_tables_labels_count_from_each_subjects_own_first_sample(tmp_path, channels):
    rows = [
        f"{who},{start_s + n / 2},{sensor},{n % 7}.5\n"
        for who, start_s in [("A", 100), ("B", 700)]
        for sensor, first in [("eda", 0), ("hr", 4)]
        for n in range(first, 30)
    ]
    write(tmp_path / "all.csv", "".join(["subject,time_s,what,value\n", *rows]))
    write(tmp_path / "labels.csv", "subject,start_s,end_s,label\nA,3,5,hop\nB,4,6,hop\n")
    loaded = load(tmp_path, columns={"what": "sensor"}, labels_file="labels.csv", channels=channels)
    assert [r.stamps.at(r.intervals[0].start_s) for r in loaded.recordings] == pytest.approx([103, 704])


def labelled_file(path, labels, times_s, phase=0):
    return sensor_file(path, times_s, phase, 0, label=np.repeat(labels, len(times_s) // len(labels)))


@pytest.mark.parametrize("channels", [["hip"], ["gyro"]])
def test_labels_in_the_column_of_a_sensor_that_is_not_chosen_are_kept(tmp_path, channels):
    labelled_file(tmp_path / "S/indoor/acc.csv", ["sit", "walk"], np.arange(0, 10, 0.02))
    stamped_file(tmp_path / "S/indoor/hip.csv", np.arange(2, 12, 0.05), names=("gyro_x", "gyro_y", "gyro_z"))
    (recording,) = load(tmp_path, pattern="{subject}/*/{sensor}.csv", channels=channels).recordings
    assert (recording.rate_hz, len(recording.channels)) == (pytest.approx(20), 3)
    assert [(own.label, own.start_s, own.end_s) for own in recording.intervals] == [
        ("sit", pytest.approx(2), pytest.approx(5)),
        ("walk", pytest.approx(5), pytest.approx(10)),
    ]


def test_one_trial_is_never_joined_to_two_of_a_faster_sensor(tmp_path):
    sensor_file(tmp_path / "S/acc.csv", np.tile(np.arange(0, 20, 0.02), 2), 0, 0)
    sensor_file(tmp_path / "S/gyro.csv", np.arange(0, 20, 0.05), 1, 0)
    with pytest.raises(WearlabError, match="clock of acc starts again"):
        load(tmp_path)


def test_sensors_whose_labels_differ_are_warned_of_or_refused(tmp_path):
    def warnings_with(labels):
        labelled_file(tmp_path / "S/gyro.csv", list(labels), np.arange(0, 20, 0.05))
        return " ".join(load(tmp_path).warnings)

    labelled_file(tmp_path / "S/acc.csv", list("aaaaabbbbb"), np.arange(0, 20, 0.02))
    assert "same labels" not in warnings_with("aaaaabbbbb")
    assert "same labels for 2 s" in warnings_with("aaaaaabbbb")
    with pytest.raises(WearlabError, match="different labels most of the time"):
        warnings_with("bbbbbaaaaa")


def test_a_long_table_that_is_sorted_by_sensor_first_is_not_pooled(tmp_path):
    columns = {"sensor": np.repeat(["wrist", "hip"], 200), "subject": np.tile(np.repeat(["A", "B"], 100), 2)}
    stamped_file(tmp_path / "all.csv", np.tile(np.arange(0, 4, 0.04), 4), label="go", **columns)
    with pytest.raises(WearlabError, match=r"dataset\.columns\.sensor=sensor"):
        load(tmp_path)
    assert [len(own.channels) for own in load(tmp_path, columns={"sensor": "sensor"}).recordings] == [6, 6]


def test_a_heart_rate_in_whole_unix_seconds_is_joined(tmp_path):
    sensor_file(tmp_path / "S/row/acc.csv", np.arange(0, 60, 0.05), 0)
    rows = "".join(f"{UNIX_S + second},{60 + second}\n" for second in range(0, 65, 5))
    write(tmp_path / "S/row/hr.csv", f"timestamp,hr\n{rows}")
    (recording,) = load(tmp_path, pattern=PATTERN).recordings
    assert recording.read()[-1, 600] == pytest.approx(90, abs=0.1)
