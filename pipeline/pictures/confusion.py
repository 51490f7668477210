"""The confusion matrix as a picture."""

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

from wearlab.pipeline.pictures.canvas import picture, plain

_MAX_CLASSES_WITH_COUNTS = 40
_MAX_SIDE_IN = 16


def draw_confusion(counts: pd.DataFrame, path: Path, title: str) -> None:
    """Draw `counts` (rows: truth; columns: prediction). Colour is the share of a row: rare classes show."""
    values = counts.to_numpy(dtype=np.int64)
    shares = values / np.maximum(values.sum(axis=1, keepdims=True), 1)
    truths, predictions = [plain(name) for name in counts.index], [plain(name) for name in counts.columns]
    classes = max(values.shape)
    digits = len(str(values.max(initial=0)))
    cell_in = min(max(0.3, 0.075 * digits + 0.1, 2.6 / classes), _MAX_SIDE_IN / classes)
    width_in, height_in = cell_in * len(predictions), cell_in * len(truths)
    label_pt = min(9, cell_in * 50)

    with picture(path, width_in, height_in, [title, *truths, *predictions]) as figure:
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
            for row, column in np.argwhere(values):
                colour = "white" if shares[row, column] > 0.6 else "black"
                text = axes.text(column + 0.5, row + 0.5, str(values[row, column]), in_layout=False)
                text.set(ha="center", va="center", size=count_pt, color=colour)

        bar_axes = figure.add_axes((1 + 0.15 / width_in, 0, 0.15 / width_in, 1))
        figure.colorbar(cells, cax=bar_axes, label="% of the true class")
        bar_axes.spines[:].set_visible(False)
