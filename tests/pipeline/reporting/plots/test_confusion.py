import warnings

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.image import imread

from wearlab.pipeline.reporting.plots.confusion import draw_confusion
from wearlab.pipeline.reporting.wording import plain, short_names


def test_colour_is_the_share_of_the_true_class(tmp_path):
    counts = pd.DataFrame([[900, 100], [0, 2]], index=["walk", "fall"], columns=["walk", "fall"])
    draw_confusion(counts, tmp_path / "c.png", "Two classes")
    pixels = imread(tmp_path / "c.png")

    def place(share):
        matching = np.argwhere(np.abs(pixels - colormaps["Blues"](share)).max(axis=2) < 0.006)
        assert len(matching) > 5000  # a cell, and not only a line of the colour bar
        return np.median(matching, axis=0)

    (top, left), (also_top, right), (bottom, also_right) = place(0.9), place(0.1), place(1.0)
    assert abs(top - also_top) < 20 and abs(right - also_right) < 20
    assert bottom > top + 100 and right > left + 100


def test_odd_labels_and_an_empty_row_draw_in_silence(tmp_path, caplog):
    names = ["$x^$", "cafe\u0301", "歩く", "[b]\x00\n", "long_" * 40]
    counts = pd.DataFrame(np.eye(5, 6, dtype=int), index=names, columns=[*names, "unclassified"])
    counts.iloc[0] = 0
    with warnings.catch_warnings(action="error"):
        draw_confusion(counts, tmp_path / "c.png", r"$\oops$")
    assert max(imread(tmp_path / "c.png").shape) < 1200
    assert not [record for record in caplog.records if "findfont" in record.getMessage()]


def test_a_long_name_keeps_both_ends():
    assert plain("walking_on_a_treadmill_left", most=12) == "walkin…_left"
    assert plain(" two\nlines ") == "two lines"
    names = ["walk_slow_outdoors", "walk_fast_outdoors", "sitting_in_a_chair"]
    assert list(short_names(names, 9).values()) == [*names[:2], "sitt…hair"]
