"""Plots with a row for each subject: their scores, and their labelled time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearlab.pipeline.reporting.colours import class_colours
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import metric_words, plain

_MOST_NAMED = 60
_ROW_IN = 0.22


def draw_subject_scores(
    scores: pd.Series, pooled: float | None, interval: Sequence[float] | None, path: Path, title: str
) -> None:
    """Plot each subject's score, the best first, against the pooled score and its interval."""
    scores = scores.sort_values(ascending=False, kind="stable")
    with open_figure(path, 4.5, _height_in(len(scores)), [title, *scores.index]) as figure:
        axis = _rows(figure, list(scores.index), title)
        axis.plot(scores.to_numpy(), np.arange(len(scores)), "oC0", markersize=5, label="subject")
        if pooled is not None:
            axis.axvline(pooled, color="0.2", linewidth=1, label="pooled")
        if interval:
            axis.axvspan(*interval, color="0.5", alpha=0.18, linewidth=0, label="its 95% interval")
        axis.set_xlabel(plain(metric_words(str(scores.name))))
        axis.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def draw_labelled_time(seconds: pd.DataFrame, path: Path, title: str) -> None:
    """Plot a bar for each subject (a row), divided among the classes (the columns)."""
    colours = class_colours(seconds.columns)
    unit, amounts = ("min", seconds / 60) if seconds.sum(axis=1).max() > 600 else ("s", seconds)
    starts = amounts.cumsum(axis=1) - amounts
    with open_figure(path, 6, _height_in(len(seconds)), [title, *seconds.index, *seconds.columns]) as figure:
        axis = _rows(figure, list(seconds.index), title)
        rows = np.arange(len(seconds))
        bars = [axis.barh(rows, amounts[name], left=starts[name], color=colours[name]) for name in seconds]
        names = [plain(name, 28) for name in seconds.columns]
        axis.legend(
            bars, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=-(-len(names) // 20)
        )
        axis.set_xlabel(f"labelled time ({unit})")


def _height_in(n_rows: int) -> float:
    return _ROW_IN * (min(n_rows, _MOST_NAMED) + 1)


def _rows(figure: Figure, subjects: Sequence[str], title: str) -> Axes:
    axis = figure.add_axes((0, 0, 1, 1))
    named = range(0, len(subjects), -(-len(subjects) // _MOST_NAMED))
    axis.set_yticks(named, [plain(subjects[row], 24) for row in named])
    axis.set(ylim=(len(subjects) - 0.3, -0.7), ylabel="subject", axisbelow=True)
    axis.set_title(plain(title, 80), loc="left", size=10)
    axis.grid(axis="x", color="0.9")
    return axis
