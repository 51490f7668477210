"""The confusion matrix as a plot."""

import textwrap
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain

_MAX_CLASSES_WITH_COUNTS = 40
_MAX_SIDE_IN = 16


def draw_confusion(counts: pd.DataFrame, path: Path, title: str) -> None:
    """Plot `counts` (rows: truth; columns: prediction), coloured by share of the row so rare classes show."""
    values = counts.to_numpy(dtype=np.int64)
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1)
    truths, predictions = [plain(name) for name in counts.index], [plain(name) for name in counts.columns]
    classes = max(values.shape)
    digits = len(str(values.max(initial=0)))
    cell_in = min(max(0.3, 0.075 * digits + 0.1, 2.6 / classes), _MAX_SIDE_IN / classes)
    width_in, height_in = cell_in * len(predictions), cell_in * len(truths)
    label_pt = min(9, cell_in * 50)

    with open_figure(path, width_in, height_in, [title, *truths, *predictions]) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        cells = axes.pcolormesh(
            100 * shares, cmap="Blues", vmin=0, vmax=100, edgecolor="white", linewidth=0.5
        )
        axes.invert_yaxis()
        axes.set_xticks(np.arange(len(predictions)) + 0.5, predictions, size=label_pt)
        axes.set_yticks(np.arange(len(truths)) + 0.5, truths, size=label_pt)
        if max(map(len, predictions)) * 0.09 > cell_in:
            for label in axes.get_xticklabels():
                label.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.set_xlabel("Predicted", weight="bold")
        axes.set_ylabel("True", weight="bold")
        axes.set_title(textwrap.fill(plain(title, 200), max(55, int(width_in * 11))), size=11, y=1, pad=10)
        if predictions[-1] == "unclassified":
            axes.axvline(len(predictions) - 1, color="0.4", linewidth=1)

        if classes <= _MAX_CLASSES_WITH_COUNTS:
            count_pt = min(9 if classes < 10 else 8, cell_in * 100 / digits)
            _write_counts(axes, values, shares > 0.6, count_pt)

        bar_axes = figure.add_axes((1 + 0.15 / width_in, 0, 0.15 / width_in, 1))
        figure.colorbar(cells, cax=bar_axes, label="% of the true class")
        bar_axes.spines[:].set_visible(False)


def _write_counts(axes: Axes, values: NDArray[np.int64], is_dark: NDArray[np.bool_], size_pt: float) -> None:
    """Write the counts as one collection of outlines: a text for each cell would take most of the time."""
    rows, columns = np.nonzero(values)
    counts = PathCollection(
        [_outline(int(count)) for count in values[rows, columns]],
        sizes=[size_pt**2],
        offsets=np.column_stack([columns, rows]) + 0.5,
        offset_transform=axes.transData,
        transform=Affine2D(),
        facecolors=np.where(is_dark[rows, columns], "white", "black").tolist(),
        linewidths=0,
        snap=False,
    )
    axes.add_collection(counts, autolim=False)


@lru_cache(maxsize=4096)
def _outline(count: int) -> Outline:
    """Return the outline of the digits in a font of size 1, centred on the origin."""
    digits = TextPath((0, 0), str(count), size=1)
    points = np.asarray(digits.vertices)
    corners = points[digits.codes != Outline.CLOSEPOLY]
    return Outline(points - (corners.min(axis=0) + corners.max(axis=0)) / 2, digits.codes)
