import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.sisfall import Sisfall

ROW = "  -9,-256, 128,32767,-16384,   0,-512,-1024,  63;\r\n"


def write(root, name, text=ROW * 6):
    path = root / f"{name}.txt"
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, newline="")


def load(root, **settings):
    return Sisfall(root=str(root), **settings).load()


def test_counts_become_units_exactly(tmp_path):
    write(tmp_path, "SA01/F01_SA01_R01")
    (trial,) = load(tmp_path).recordings
    expected = [-9 / 256, -1, 0.5, 32767 * 4000 / 65536, -1000, 0, -0.5, -1, 63 / 1024]
    assert trial.read().T.tolist() == [expected] * 6


@pytest.mark.parametrize(
    ("target", "labels"),
    [("fall", ["adl", "adl", "fall", "fall"]), ("activity", ["d01", "d18", "f02", "f06"])],
)
def test_the_target_changes_labels_but_not_categories(tmp_path, target, labels):
    for code in ("D01", "D18", "F02", "F06"):
        write(tmp_path, f"SA01/{code}_SA01_R01")
    intervals = [trial.intervals[0] for trial in load(tmp_path, target=target).recordings]
    assert [interval.label for interval in intervals] == labels
    assert [interval.category for interval in intervals] == ["", "stumble", "fall", "fall"]


def test_unwanted_trials_are_not_read(tmp_path):
    write(tmp_path, "SA01/F02_SA01_R01")
    for code in ("D01", "F06"):
        write(tmp_path, f"SA01/{code}_SA01_R01", "")
    loaded = load(tmp_path, target="direction")
    assert [trial.labels for trial in loaded.recordings] == [["backward"]]
    assert [line[:9] for line in loaded.left_out] == ["2 trials,"]
    assert len(load(tmp_path, target="activity", labels=["F02"]).recordings) == 1
    with pytest.raises(WearlabError, match="no samples"):
        load(tmp_path)
    with pytest.raises(WearlabError, match="direction"):
        load(tmp_path, target="directon")


def test_known_damage_does_not_stop_the_run(tmp_path):
    write(tmp_path, "SA15/D17_SE15_R01", ROW * 3 + "\r\nstray\r\n 1, 2\r\n" + ROW + " \r\n")
    write(tmp_path, "SE15/D17_SE15_R01")
    write(tmp_path, "Readme", "text")
    loaded = load(tmp_path)
    assert [trial.subject for trial in loaded.recordings] == ["SA15", "SE15"]
    np.testing.assert_array_equal(loaded.recordings[0].read()[1], [-1, -1, -1, np.nan, -1])
    assert "lines (2)" in loaded.warnings[0]
    assert "count as SA15's" in loaded.warnings[1]


def test_real_forward_falls_start_upright_and_mostly_end_face_down(real_data):
    trials = load(real_data("sisfall"), target="activity", labels=["f01"], channels=["acc"]).recordings
    points = np.array([channel.points for channel in trials[0].channels])
    starts = np.array([trial.read()[points == "down", :100].mean(axis=1) for trial in trials])
    ends = np.array([trial.read()[points == "forward", -100:].mean(axis=1) for trial in trials])
    assert starts.max() < -0.7
    assert np.median(ends, axis=0).max() < -0.7  # some people come to rest otherwise
