import numpy as np
import pandas as pd

from wearlab.pipeline.cache.progress import Progress

TABLE = pd.DataFrame(
    {
        "subject": ["007", "NA", None],
        "mixed": pd.Series([1, "a", (2, 3)], dtype=object),
        "score": [1 / 3, np.nan, np.inf],
        "small": np.array([0.1, 0.2, 0.3], np.float32),
        "count": [1, 2, 2**60 + 1],
        "hit": [True, False, True],
        "maybe": pd.array([1, None, 3], "Int64"),
    }
)


def test_a_value_comes_back_exactly(tmp_path):
    arrays = np.arange(6.0).reshape(2, 3), np.array(["fall", "walk"]), np.empty((0, 4))
    tables = [TABLE, TABLE[:0], pd.DataFrame([], columns=["a", "b"])]
    Progress(tmp_path).put("fold", (tables, arrays, {"list": ["dict"], 3: None}))
    stored_tables, stored_arrays, plain = Progress(tmp_path).get("fold")
    for stored, table in zip(stored_tables, tables, strict=True):
        pd.testing.assert_frame_equal(stored, table, check_exact=True)
    for stored, array in zip(stored_arrays, arrays, strict=True):
        np.testing.assert_array_equal(stored, array, strict=True)
    assert plain == {"list": ["dict"], 3: None}


def test_a_damaged_value_or_an_object_is_absent(tmp_path):
    progress = Progress(tmp_path / "folds")
    progress.put("object", object())
    progress.put("table", TABLE)
    (path,) = progress.folder.iterdir()
    path.write_bytes(path.read_bytes()[:-9])
    assert progress.get("table") is progress.get("object") is None
