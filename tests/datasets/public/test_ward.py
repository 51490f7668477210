import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.ward import Ward


def write(root, name, sensors, stated="11", **options):
    reading = np.empty((1, len(sensors)), object)
    for slot, sensor in enumerate(sensors):
        reading[0, slot] = sensor
    (root / "Subject1").mkdir(exist_ok=True)
    savemat(root / "Subject1" / name, {"WearableData": {"Class": stated, "Reading": reading}}, **options)


@pytest.mark.parametrize("stated", ["11", 11, 11.0, "jogging"])
def test_sensors_are_stacked_cut_to_the_shortest_and_lost_packets_are_nan(tmp_path, stated):
    sensors = [np.tile(np.arange(5.0) + 5 * slot, (6 + slot % 2, 1)) for slot in range(5)]
    sensors[2][3] = np.inf
    write(tmp_path, "a11t2.mat", sensors, stated)
    (recording,) = Ward(root=str(tmp_path), rate_hz=30).load().recordings
    expected = np.tile(np.arange(25.0), (6, 1))
    expected[3, 10:15] = np.nan
    np.testing.assert_array_equal(recording.read().T, expected)
    assert (recording.name, recording.labels, recording.rate_hz, len(recording.warnings)) == (
        "Subject1/a11t2",
        ["jog"],
        30,
        1,
    )
    assert recording.channels[14].name == "waist_gyro_y"


def test_a_class_that_contradicts_the_name_is_reported(tmp_path):
    write(tmp_path, "a1t1.mat", [np.ones((9, 5))] * 5, stated=2)
    assert "activity 2" in Ward(root=str(tmp_path)).load().warnings[0]


@pytest.mark.parametrize(
    ("shapes", "problem"),
    [([(9, 5)] * 4, "found 4"), ([(9, 6)] * 5, "9 × 6"), ([(9, 5)] * 4 + [(0, 0)], "right_ankle, found no")],
)
def test_wrong_shapes_are_refused(tmp_path, shapes, problem):
    write(tmp_path, "a11t1.mat", [np.ones(shape) for shape in shapes])
    with pytest.raises(WearlabError, match=problem):
        Ward(root=str(tmp_path)).load()


def test_a_cut_file_and_a_bad_rate_are_refused(tmp_path):
    write(tmp_path, "a11t1.mat", [np.ones((9, 5))] * 5)
    path = tmp_path / "Subject1/a11t1.mat"
    path.write_bytes(path.read_bytes()[:400])
    with pytest.raises(WearlabError, match=r"a11t1\.mat: not a MATLAB file"):
        Ward(root=str(tmp_path)).load()
    with pytest.raises(WearlabError, match="rate_hz is 0"):
        Ward(root=str(tmp_path), rate_hz=0).load()


@pytest.mark.parametrize("compressed", [False, True])
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, compressed):
    write(tmp_path, "a11t1.mat", [np.ones((2, 5))] * 5, do_compression=compressed)
    path, rng = tmp_path / "Subject1/a11t1.mat", np.random.default_rng(0)
    sound, refused = np.frombuffer(path.read_bytes(), np.uint8), 0
    for _ in range(150):
        damaged = sound.copy()
        damaged[rng.integers(124, len(sound), 2)] = rng.integers(0, 256, 2)
        path.write_bytes(damaged.tobytes())
        try:
            Ward(root=str(tmp_path)).load()
        except WearlabError as error:
            refused += "a11t1.mat" in str(error)
    assert refused > 30


def test_real_signals_in_the_ward_layout(shared, real_data, tmp_path):
    for source in (real_data("dsads") / "data").glob("a*/p2/s0[12].txt"):
        copy = tmp_path / "dsads" / source.relative_to(source.parents[3])
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(source.read_bytes())
    subprocess.run([sys.executable, shared / "data/make_ward.py", "dsads", "ward"], check=True)
    assert len(Ward(root="ward").load().recordings) == 13 * 5 - 1
    joined = Ward(root="ward", join_trials=True).load().recordings
    assert len({recording.labels[0] for recording in joined}) == len(joined) == 13
    signal = np.hstack([recording.read() for recording in joined])
    assert np.isnan(signal).any() and not np.isinf(signal).any()
