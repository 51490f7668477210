import gzip
import os
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from binary_files import noise, values_of, write_c3d, write_edf, write_mat73
from scipy.io import savemat

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.read import is_stray, read_file

X = noise(40, 2)
STRUCT = {"rec": {"emg": X, "fs": 10.0, "names": np.array(["TA", "SOL"], object)}}


def opened(write):
    def to_path(path):
        with path.open("wb") as file:
            write(file)

    return to_path


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "1,2")


WRITERS = {
    "edf": lambda path: write_edf(path, [("a", 10, X[:, 0]), ("b", 10, X[:, 1])], [(1, 1, "x")]),
    "bdf": lambda path: write_edf(path, [("a", 10, X[:, 0]), ("b", 10, X[:, 1])], bdf=True),
    "c3d": lambda path: write_c3d(path, np.ones((10, 1, 5)), X.reshape(10, 4, 2).transpose(0, 2, 1)),
    "mat4": opened(lambda file: savemat(file, {"x": X}, format="4")),
    "mat5": opened(lambda file: savemat(file, STRUCT)),
    "mat7": opened(lambda file: savemat(file, STRUCT, do_compression=True)),
    "mat73": lambda path: write_mat73(path, STRUCT),
    "npy": opened(lambda file: np.save(file, X)),
    "npz": opened(lambda file: np.savez(file, x=X)),
    "parquet": lambda path: pd.DataFrame(X, columns=["a", "b"]).to_parquet(path),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", WRITERS)
def test_a_file_is_known_by_content_and_damage_gives_our_error(tmp_path, format):
    path = tmp_path / "misnamed.csv"
    WRITERS[format](path)
    np.testing.assert_allclose(values_of(read_file(path, 10).tracks[0]), X.T, atol=1e-3)
    whole, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for attempt in range(int(os.environ.get("WEARLAB_DAMAGED_CASES", 30))):
        damaged = whole[: rng.integers(len(whole))] if attempt % 3 == 0 else whole.copy()
        if attempt % 3:
            damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        damaged.tofile(path)
        try:
            tracks = read_file(path, 10).tracks
        except WearlabError as error:
            assert path.name in str(error)
            refused += 1
        else:
            assert tracks
            assert all(len(values_of(track)) == len(track.channels) and track.rate_hz > 0 for track in tracks)
    assert refused


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda path: None, "no such file"),
        (Path.touch, "is empty"),
        (Path.mkdir, "a folder"),
        (lambda path: os.mkfifo(path), "a pipe"),
        (lambda path: path.write_bytes(pickle.dumps(X)), "a Python pickle"),
        (lambda path: path.write_bytes(gzip.compress(b"1,2" * 50)[:-9]), "cannot be unpacked"),
        (lambda path: path.write_text("\n<!DOCTYPE html><p>Sign in"), "an HTML page"),
        (write_zip, "a zip archive"),
    ],
)
def test_what_is_no_recording_is_named(tmp_path, make, what):
    make(tmp_path / "a.csv")
    with pytest.raises(WearlabError, match=what):
        read_file(tmp_path / "a.csv")


@pytest.mark.parametrize("header", ["", "GPS,b\n"])
def test_text_that_starts_like_a_binary_file_is_text(tmp_path, header):
    row = "{},{}\n" if header else "{:<8}{}\n"
    (tmp_path / "a").write_text(header + "".join(row.format(n * n % 7, n % 3) for n in range(300)))
    assert values_of(read_file(tmp_path / "a", 10).tracks[0]).shape == (2, 300)


def test_strays():
    strays = [".DS_Store", "._a.csv", "Thumbs.db", "~$a.xlsx", "README", "ReadMe.txt", "notes.txt", "a.JPG"]
    assert [name for name in strays if not is_stray(Path(name))] == []
    assert not any(map(is_stray, map(Path, ["a.csv", "walk", "notes_taking_01.csv", "a.mat", "S1.txt"])))
