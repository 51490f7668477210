"""Lazy vectors against NumPy on the same values."""

import gc
import pickle

import numpy as np
import pytest

from wearlab.datasets.blockwise import LazyArray, array, concatenated, repeat, scratch, take, windowed


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(array, "BLOCK_ROWS", 16)


def on_disk(values):
    return concatenated(np.array_split(values, 3))


def assigned(values, rows, new):
    values = values.copy()
    values[rows] = new
    return values


def smoothed(values):
    return np.convolve(np.pad(values, 2, mode="edge"), [1, 2, 3, 4, 5], "valid")


# Each takes floats with ties, and row numbers in any order.
OPERATIONS = {
    "arithmetic": lambda x, rows: np.where(x > 0, np.rint(x * rows), -x) // 2,
    "slices": lambda x, rows: np.concatenate([x[::-1], [1], x[3:-2], x[5::3], x[-2:], x[-3:2:-2], x[9:2]]),
    "masks": lambda x, rows: np.concatenate([x[x > 0], x[x > 9], x[x < 9], np.flatnonzero(x == x[0])]),
    "rows": lambda x, rows: np.concatenate(
        [x[rows], x[-1 - rows], x[[0, -1]], take(np.arange(500) ** 2, rows)]
    ),
    "diff": lambda x, rows: np.append(np.diff(x, prepend=1, append=2), np.diff(x > 0)),
    "sums": lambda x, rows: [x.sum(), x.mean(), x @ x, np.ptp(x), x.min(), x.argmax(), np.count_nonzero(x)],
    "tests": lambda x, rows: [(x > 2).any(), (x > 9).any(), (x > -2).all(), (x < 9).all()],
    "running": lambda x, rows: np.cumsum(x > 0) + np.cumsum(x) + np.maximum.accumulate(x),
    "runs": lambda x, rows: np.add.reduceat(x, np.append(0, 1 + np.flatnonzero(x[1:] > x[0]))),
    "sort": lambda x, rows: np.append(np.sort(x), np.argsort(np.where(x > 1, np.nan, x), kind="stable")),
    "search": lambda x, rows: np.searchsorted(np.sort(x), x) + 2 * np.searchsorted(np.sort(x), x, "right"),
    "quantiles": lambda x, rows: [
        np.median(x),
        np.quantile(rows, 0.02),
        np.quantile(x, 0.9, method="higher"),
    ],
    "repeat": lambda x, rows: repeat(np.arange(5.0), np.array([20, 0, 1, 16, 30]), like=x),
    "filter": lambda x, rows: windowed(smoothed, x, 2),
    "assign a mask": lambda x, rows: assigned(assigned(x, x > 0, rows[x > 0]), x < -1, 7),
    "assign rows": lambda x, rows: assigned(assigned(x, np.argsort(x, kind="stable"), rows), [-1, 3], [1, 2]),
    "assign a slice": lambda x, rows: assigned(assigned(x, slice(1, None), rows[:-1]), slice(4, 9), 0),
    "made": lambda x, rows: np.arange(len(x), like=x) + np.zeros(len(x), like=x) + np.full(len(x), 2, like=x),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_operations_agree_with_numpy_and_load_nothing(name, monkeypatch):
    for seed, size in enumerate([17, 32, 33, 101, 400]):
        rng = np.random.default_rng(seed)
        x, rows = rng.normal(size=size).round(1), rng.integers(size, size=size)
        with monkeypatch.context() as patch:
            patch.setattr(LazyArray, "__array__", lambda *_, **__: pytest.fail("it was loaded"))
            found = OPERATIONS[name](on_disk(x), on_disk(rows))
        np.testing.assert_allclose(np.asarray(found), OPERATIONS[name](x, rows), atol=1e-12, strict=True)


def test_what_is_not_implemented_is_done_in_memory():
    values = np.arange(50.0) % 7
    assert np.unique(on_disk(values)).tolist() == list(range(7))
    assert on_disk(values).std() == values.std()


def test_a_change_leaves_earlier_results_and_long_chains_are_stored():
    values = on_disk(np.arange(50.0))
    doubled = 2 * values
    for _ in range(100):
        values[1:] += values[1:] / values[1:]
    assert list(doubled) == list(range(0, 100, 2))
    assert list(pickle.loads(pickle.dumps(values))) == [0, *range(101, 150)]


def test_vectors_share_one_file_whose_pages_are_used_again(monkeypatch):
    monkeypatch.setattr(scratch, "_PAGE_BYTES", 100)
    monkeypatch.setattr(scratch, "_FILE_OF_PROCESS", type(scratch._FILE_OF_PROCESS)())
    kept = on_disk(np.arange(50.0))
    for number in range(20):
        assert on_disk(np.full(50, number)).sum() == 50 * number
    assert [file.n_pages for file in scratch._FILE_OF_PROCESS.values()] == [8]
    assert list(kept) == list(range(50))
    del kept
    gc.collect()
    assert not scratch._FILE_OF_PROCESS
