import numpy as np
import pandas as pd
import pytest
from binary_files import names_of, noise

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.read import read_file

FRAME = pd.DataFrame({"TA": noise(100), "SOL": (noise(100, seed=1) * 99).astype("i2")})


def read(tmp_path, frame, rate_hz=None):
    frame.to_parquet(tmp_path / "a", row_group_size=30)
    return read_file(tmp_path / "a", rate_hz)


@pytest.mark.parametrize(
    ("index", "rate_hz"),
    [
        (pd.date_range("2024-01-01", periods=100, freq="20ms", tz="UTC"), None),
        (pd.timedelta_range(0, periods=100, freq="20ms"), None),
        (pd.Index(np.arange(100) / 50, name="time_s"), None),
        (pd.Index(np.random.default_rng(0).permutation(100), name="key"), 50),
    ],
)
def test_an_index_is_never_a_channel(tmp_path, index, rate_hz):
    (track,) = read(tmp_path, FRAME.set_index(index), rate_hz).tracks
    assert (names_of(track), track.rate_hz) == (["TA", "SOL"], pytest.approx(50))
    np.testing.assert_array_equal(track.values, FRAME.T)


@pytest.mark.parametrize("dtype", ["category", "string"])
def test_labels(tmp_path, dtype):
    labels = pd.Series(["walk"] * 50 + [None] * 25 + ["run"] * 25, dtype=dtype)
    intervals = read(tmp_path, FRAME.assign(label=labels), 50).intervals
    assert [(i.start_s, i.end_s, i.label) for i in intervals] == [(0, 1, "walk"), (1.5, 2, "run")]


def test_the_declared_size_is_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "VALUES_IN_MEMORY", 199)
    with pytest.raises(WearlabError, match="200 values"):
        read(tmp_path, FRAME)
