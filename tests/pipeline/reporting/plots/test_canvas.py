import numpy as np
import pandas as pd
from matplotlib.image import imread

from wearlab.datasets.recording import Interval
from wearlab.pipeline.reporting.plots.canvas import collect_figures
from wearlab.pipeline.reporting.plots.confusion import draw_confusion
from wearlab.pipeline.reporting.plots.timeline import draw_timelines


def test_a_collected_figure_saves_as_the_file_that_was_written(tmp_path):
    counts = pd.DataFrame([[9, 1], [0, 2]], index=["walk", "$x^$"], columns=["walk", "$x^$"])
    with collect_figures() as figures:
        draw_confusion(counts, tmp_path / "confusion.png", "Two classes")
        draw_timelines(
            {"r": {"truth": [Interval(0, 1, "walk")]}}, tmp_path / "timeline.png", "One", {"walk": "blue"}
        )
    draw_confusion(counts, tmp_path / "later.png", "Not collected")
    assert list(figures) == ["confusion", "timeline"]
    for name, figure in figures.items():
        figure.savefig(tmp_path / "again.png")
        written, again = imread(tmp_path / f"{name}.png"), imread(tmp_path / "again.png")
        assert written.shape == again.shape
        assert np.mean(np.abs(written - again) > 0.5) < 0.002
