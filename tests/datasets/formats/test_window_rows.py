import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.read import read_file


def smooth(shape, sigma):
    return gaussian_filter(np.random.default_rng(3).normal(size=shape), sigma)


def read(tmp_path, values, names=()):
    np.savetxt(tmp_path / "a.csv", values, "%.5f", ",", header=",".join(names), comments="")
    return read_file(tmp_path / "a.csv", 50)


def numbered(stems, count):
    return [f"{stem}{number}" for stem in stems for number in range(1, count + 1)]


WINDOWS = smooth((60 * 32, 3), (2, 0)).reshape(60, 32, 3)
IN_BLOCKS = WINDOWS.transpose(0, 2, 1).reshape(60, -1)
POSTURES = np.repeat([0, 1, -1], 20)[:, None]
OVERLAPPING = np.lib.stride_tricks.sliding_window_view(smooth(900, 0), 64)


@pytest.mark.parametrize(
    ("values", "names"),
    [
        (WINDOWS.reshape(60, -1), [f"g{axis}{n}" for n in range(32) for axis in "xyz"]),
        (IN_BLOCKS, numbered(["x_", "y_", "z_"], 32)),
        (IN_BLOCKS[:6], numbered(["x_", "y_", "z_"], 32)),
        (np.c_[IN_BLOCKS + POSTURES, POSTURES], [*numbered(["accX_t", "accY_t", "accZ_t"], 32), "label"]),
        (np.c_[np.arange(60), WINDOWS[:, :10, 0]], ["timestamp", *numbered(["x"], 10)]),
        (WINDOWS[:, :, 0], numbered(["v"], 32)),
        (smooth((40, 50), 0), numbered(["ax"], 50)),
        (IN_BLOCKS + POSTURES, ()),
        (WINDOWS.reshape(60, -1), ()),
        (OVERLAPPING[::32], ()),
        (OVERLAPPING[:99], numbered(["emg"], 64)),
    ],
)
def test_windows_are_refused(tmp_path, values, names):
    with pytest.raises(WearlabError, match=r"a\.csv: each row seems to be a whole window"):
        read(tmp_path, values, names)


@pytest.mark.parametrize("is_timed", [False, True])
@pytest.mark.parametrize(
    ("values", "names"),
    [
        (smooth((300, 100), 0), numbered(["emg"], 64) + numbered(["acc"], 36)),
        (smooth((300, 64), (0, 2)), numbered(["ch"], 64)),
        (smooth((300, 8, 8), (0, 1.5, 1.5)).reshape(300, 64), ()),
        (smooth((300, 128), (1, 2)), ()),
        (smooth((300, 64), 0) + 9 * smooth((300, 1), 0), ()),
        (smooth((300, 51), (3, 0)), numbered(["ax", "ay", "az"], 17)),
        (smooth((300, 51), 0) + np.arange(51), numbered(["ax", "ay", "az"], 17)),
        (smooth((300, 120), (9, 2)), numbered("xyz", 40)),
        (np.ones((300, 40)), numbered("x", 40)),
    ],
)
def test_many_channels_are_read(tmp_path, values, names, is_timed):
    n_channels = values.shape[1]
    if is_timed:
        values, names = np.c_[np.arange(300) / 50, values], names and ["time", *names]
    assert len(read(tmp_path, values, names).tracks[0].channels) == n_channels
