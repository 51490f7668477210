import pickle

import numpy as np
import pytest

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.dsads import Dsads

SEGMENT = np.arange(125.0 * 45).reshape(125, 45)


def write(root, name, table):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(root / name, table, fmt="%g", delimiter=",")


def test_consecutive_segments_join_and_a_missing_one_splits(tmp_path):
    for segment in 1, 2, 4:
        write(tmp_path, f"data/a12/p3/s{segment:02}.txt", SEGMENT + segment)
    first, second = (pickle.loads(pickle.dumps(s.read))()[0] for s in Dsads(root=str(tmp_path)).sources())
    np.testing.assert_array_equal(first.read().T, np.vstack([SEGMENT + 1, SEGMENT + 2]))
    assert (first.name, second.name) == ("a12/p3/s01-s02", "a12/p3/s04-s04")
    assert (second.subject, second.labels, second.offset_s, second.end_s) == ("p3", ["run"], 15, 20)


def test_only_a_whole_unit_of_zeros_is_lost(tmp_path):
    table = SEGMENT.copy()
    table[100:] = table[5, 9:18] = table[6, :3] = 0
    write(tmp_path, "a05/p1/s01.txt", table)
    loaded = Dsads(root=str(tmp_path)).load()
    table[100:] = table[5, 9:18] = np.nan
    np.testing.assert_array_equal(loaded.recordings[0].read().T, table)
    assert len(loaded.warnings) == 1


def test_a_short_segment_stops_the_load_or_is_counted(tmp_path):
    write(tmp_path, "a01/p1/s01.txt", SEGMENT[:90])
    write(tmp_path, "a01/p2/s01.txt", SEGMENT)
    with pytest.raises(WearlabError, match=r"s01\.txt: expected 125 rows, found 90"):
        Dsads(root=str(tmp_path)).load()
    loaded = Dsads(root=str(tmp_path), on_error="skip").load()
    assert (len(loaded.recordings), len(loaded.left_out)) == (1, 1)
    assert Dsads(root=str(tmp_path), subjects=[2]).load().left_out == []


def test_real_axes_point_where_they_are_said_to(real_data):
    recordings = Dsads(root=str(real_data("dsads")), subjects=["p2"], channels=["acc"]).load().recordings
    by_label = {recording.labels[0]: recording for recording in recordings}
    assert len(by_label) == 19
    for label, upward, downward in (
        ("stand", "up", "down"),
        ("lie_back", "forward", "backward"),
        ("lie_right", "left", "right"),
    ):
        means, points = (
            by_label[label].read().mean(axis=1),
            np.array([c.points for c in recordings[0].channels]),
        )
        assert means[points == upward].min() > 8 and means[points == downward].max() < -8
