import sys

import numpy as np
import pytest
from binary_files import names_of, noise, write_c3d

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.read import read_file


def test_analog_channels_read_back(tmp_path):
    analog = noise(30, 2, 4)
    (track,) = read_file(write_c3d(tmp_path / "a", np.ones((30, 1, 5)), analog)).tracks
    assert (names_of(track), track.rate_hz) == (["EMG1", "EMG2"], 200)
    np.testing.assert_allclose(track.values, np.hstack(analog), rtol=1e-6)


def test_markers_serve_where_there_is_nothing_else(tmp_path):
    points = np.abs(noise(30, 2, 5))
    points[7, 1, 3] = -1
    (track,) = read_file(write_c3d(tmp_path / "a", points)).tracks
    points[7, 1] = np.nan
    np.testing.assert_allclose(track.values, points[:, :, :3].reshape(30, 6).T, rtol=1e-6)


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    path = write_c3d(tmp_path / "a", np.ones((3, 1, 5)))
    monkeypatch.setitem(sys.modules, "c3d", None)
    with pytest.raises(WearlabError, match=r"\.\[c3d\]"):
        read_file(path)


def test_a_vicon_file_with_dec_numbers(shared):
    pytest.importorskip("c3d")
    (track,) = read_file(shared / "data/devices/gait_emg.c3d").tracks
    assert (track.rate_hz, track.values.shape) == (800, (30, 2272))
    assert (track.channels[2].name, track.channels[2].kind, track.channels[2].unit) == ("EMG1", "emg", "V")
    assert track.values[2, 0] == pytest.approx((1976 - 2048) * 0.00488)


def test_rates_that_are_rounded_in_the_file(tmp_path):
    path = write_c3d(tmp_path / "a", np.ones((30, 1, 5)), noise(30, 2, 17), point_rate_hz=60.0)
    stored = path.read_bytes()
    for old, new in np.array([[60, 59.94], [1020, 1018.97]], "<f4"):
        stored = stored.replace(old.tobytes(), new.tobytes())
    path.write_bytes(stored)
    (track,) = read_file(path).tracks
    assert (track.rate_hz, track.values.shape) == (pytest.approx(1018.97), (2, 510))


def test_a_parameter_that_occurs_twice(tmp_path):
    analog = noise(30, 2, 4)
    path = write_c3d(tmp_path / "a", np.ones((30, 1, 5)), analog)
    stored = path.read_bytes()
    entry = b"\4\1MASS\7\0\1\0\x46\0\0"  # a parameter of one byte, in the first group
    end = 512 * (1 + stored[514])
    path.write_bytes(stored[:516] + 2 * entry + stored[516 : end - 2 * len(entry)] + stored[end:])
    np.testing.assert_allclose(read_file(path).tracks[0].values, np.hstack(analog), rtol=1e-6)
