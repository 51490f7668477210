import numpy as np
import pytest
from archives import write_files

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.hapt import Hapt

FILES = {
    "RawData/acc_exp03_user02.txt": "".join(f"{row} 0 0\n" for row in range(1, 11)),
    "RawData/gyro_exp03_user02.txt": "0 0 7\n" * 10,
    "RawData/labels.txt": "1 1 1 1 99\n3 2 5 1 4\n3 2 7 7 10\n",
    "activity_labels.txt": "5 STANDING    \n7 STAND_TO_SIT  \n",
}


@pytest.mark.parametrize("names", [True, False])
def test_labels_count_from_one_and_include_the_last_sample(tmp_path, names):
    write_files(tmp_path, {name: text for name, text in FILES.items() if names or "/" in name})
    (recording,) = Hapt(root=str(tmp_path / "RawData")).load().recordings
    rows = {
        interval.label: recording.read(*recording.span(interval))[0].tolist()
        for interval in recording.intervals
    }
    assert rows == {"standing": [1, 2, 3, 4], "stand_to_sit": [7, 8, 9, 10]}
    assert (recording.subject, recording.channels[5].name, recording.read()[5, 0]) == (
        "user02",
        "waist_gyro_z",
        7,
    )


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("gyro_exp03_user02.txt", "0 0 0\n", "1 rows, but acc_exp03_user02.txt has 10"),
        ("acc_exp04_user02.txt", "0 0 0\n", "gyro_exp04_user02.txt: cannot be read"),
        ("labels.txt", "3 2 5 1 11\n", "row 1: samples 1 to 11"),
        ("labels.txt", "3 2 13 1 4\n", "no activity 13"),
    ],
)
def test_files_that_disagree_are_refused(tmp_path, name, text, problem):
    with pytest.raises(WearlabError, match=problem):
        Hapt(root=str(write_files(tmp_path, FILES | {f"RawData/{name}": text}))).load()


def test_real_recordings(real_data):
    root = real_data("hapt")
    first, _ = Hapt(root=str(root), subjects=[1]).load().recordings
    np.testing.assert_array_equal(first.read(0)[:3].T, np.loadtxt(root / "RawData/acc_exp01_user01.txt"))
    assert len(first.labels) == 12
    assert (first.intervals[0].label, first.span(first.intervals[0])) == ("standing", (249, 1232))
