from functools import partial

import h5py
import numpy as np
import pytest
from binary_files import names_of, noise, write_mat73
from scipy.io import savemat

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits, mat
from wearlab.datasets.formats.read import read_file

X = noise(200, 3)
TIME_S = np.arange(200) / 50
WRITERS = [savemat, partial(savemat, do_compression=True), write_mat73]


def read(tmp_path, variables, write=savemat):
    write(tmp_path / "a.mat", variables)
    return read_file(tmp_path / "a.mat")


@pytest.mark.parametrize("write", [*WRITERS, partial(savemat, format="4")])
@pytest.mark.parametrize("matrix", [X, X.T, np.c_[TIME_S, X]])
def test_a_matrix_in_either_orientation(tmp_path, write, matrix):
    (track,) = read(tmp_path, {"emg": matrix, "Fs": 50.0}, write).tracks
    assert (names_of(track), track.rate_hz) == (["emg_1", "emg_2", "emg_3"], pytest.approx(50))
    np.testing.assert_array_equal(track.values, X.T)


@pytest.mark.parametrize("write", WRITERS)
def test_a_struct_with_names_units_time_and_labels(tmp_path, write):
    fields = {
        "data": X,
        "channel_names": np.array(["TA", "SOL", "Rücken"], object),
        "units": np.array(["mV", "mV", "V"], object),
        "time": TIME_S,
        "labels": np.array(["walk"] * 100 + ["run"] * 100, object),
    }
    contents = read(tmp_path, {"rec": fields}, write)
    (track,) = contents.tracks
    assert [(c.name, c.unit) for c in track.channels] == [("TA", "mV"), ("SOL", "mV"), ("Rücken", "V")]
    assert track.rate_hz == pytest.approx(50)
    assert [(i.start_s, i.label) for i in contents.intervals] == [(0, "walk"), (pytest.approx(2), "run")]


def test_vectors_in_structs(tmp_path):
    (track,) = read(tmp_path, {"acc": {"x": X[:, 0], "y": X[:, 1]}, "t": TIME_S}).tracks
    assert names_of(track) == ["acc_x", "acc_y"]


def test_y_beside_a_matrix_is_its_labels(tmp_path):
    contents = read(tmp_path, {"X": X, "y": np.repeat([1.0, 2.0], 100), "fs": 50})
    assert (contents.tracks[0].values.shape, len(contents.intervals)) == ((3, 200), 2)


@pytest.mark.parametrize(
    "variables",
    [
        {"a": X, "b": X[:150]},
        {"trial1": X, "trial2": X},
        {"a": X, "fs": 50, "rate": 100},
        {"a": noise(9, 9)},
        {"a": noise(50, 3, 4)},
        {"a": np.array([{"emg": X}, {"emg": X}])},
    ],
)
def test_ambiguity_is_named(tmp_path, variables):
    with pytest.raises(WearlabError, match="unclear"):
        read(tmp_path, variables)


def test_links_to_other_files_are_not_followed(tmp_path):
    other = write_mat73(tmp_path / "other.mat", {"x": X})
    with pytest.raises(WearlabError, match="links are not followed"):
        read(tmp_path, {"x": h5py.ExternalLink(str(other), "x")}, write_mat73)


def test_declared_sizes_are_checked_first(tmp_path, monkeypatch):
    with h5py.File(write_mat73(tmp_path / "big.mat", {}), "r+") as file:
        file.create_dataset("x", (10**6, 10**6), "f8", chunks=(10, 10))
    with pytest.raises(WearlabError, match="above the limit"):
        read_file(tmp_path / "big.mat")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    with pytest.raises(WearlabError, match="unpacked bytes"):
        read(tmp_path, {"x": np.zeros(10_000)}, WRITERS[1])


def test_a_stalled_library_is_stopped(tmp_path, monkeypatch):
    mat._worker().shutdown()
    mat._worker.cache_clear()
    monkeypatch.setattr(mat, "_TIMEOUT_S", -1)
    with pytest.raises(WearlabError, match="stalled"):
        read(tmp_path, {"x": X}, write_mat73)
