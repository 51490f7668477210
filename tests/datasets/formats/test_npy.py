import pickle

import numpy as np
import pytest
from binary_files import names_of, noise, values_of

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import npy
from wearlab.datasets.formats.read import read_file

X = noise(200, 3)
TIME_S = np.arange(200) / 50


def read(tmp_path, array, rate_hz=None):
    np.save(tmp_path / "a.npy", array)
    return read_file(tmp_path / "a.npy", rate_hz)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("array", [X, X.T, X[:, 0], X.astype(">f4"), (X * 99).astype("i2").T.copy()])
def test_plain_arrays_read_back(tmp_path, monkeypatch, array, lazy):
    monkeypatch.setattr(npy, "LAZY_FROM_VALUES", 1 if lazy else 10**6)
    (track,) = pickle.loads(pickle.dumps(read(tmp_path, array, 50).tracks))
    assert isinstance(track.values, np.ndarray) != lazy
    np.testing.assert_array_equal(values_of(track), np.atleast_2d(array.T if len(array) == 200 else array))


def test_the_clock_of_a_large_array_is_no_channel(tmp_path, monkeypatch):
    monkeypatch.setattr(npy, "LAZY_FROM_VALUES", 1)
    np.testing.assert_array_equal(values_of(read(tmp_path, np.c_[TIME_S, X], 50).tracks[0]), X.T)


def test_a_structured_array(tmp_path):
    contents = read(tmp_path, np.rec.fromarrays([TIME_S, X[:, 0], [b"sit"] * 200], names="time_s,TA,label"))
    assert (names_of(contents.tracks[0]), contents.intervals[0].label) == (["TA"], "sit")


def test_npz(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", data=X, fs=50, channels=["a", "b", "c"])
    (track,) = read_file(tmp_path / "a.npz").tracks
    assert (names_of(track), track.rate_hz) == (["a", "b", "c"], 50)


def test_objects_are_never_unpickled(tmp_path):
    with pytest.raises(WearlabError, match="pickle"):
        read(tmp_path, np.array([{}, {}]))
