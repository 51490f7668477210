"""A t-SNE plot of feature vectors."""

from itertools import cycle
from pathlib import Path

import numpy as np
from sklearn.manifold import TSNE

from wearlab.pipeline.reporting.colours import Colours, class_colours
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain
from wearlab.stages.protocol import Features, Labels

_LEGEND_ROWS = 24


def draw_embedding(
    features: Features, labels: Labels, path: Path, title: str, seed: int, colours: Colours | None = None
) -> None:
    """Plot a point for each row of `features`, in the colour and shape of its label."""
    x, y = _embed(features, seed).T
    labels = np.asarray(labels).astype(str)
    names = np.unique(labels).tolist()
    colours = colours or class_colours(names)
    with open_figure(path, 6, 5, [title, *names]) as figure:
        axes = figure.subplots()
        marks = [
            axes.scatter(
                x[labels == name],
                y[labels == name],
                s=14,
                marker=shape,
                color=colours[name],
                alpha=0.75,
                lw=0,
            )
            for name, shape in zip(names, cycle("o^sD"))
        ]
        axes.legend(
            marks,
            [plain(name) for name in names],
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            markerscale=1.5,
            ncols=-(-len(names) // _LEGEND_ROWS),
        )
        note = f"t-SNE of {len(x)} training examples: only nearness has a meaning"
        axes.set(title=plain(title, 80), xlabel=note, xticks=[], yticks=[])


def _embed(features: Features, seed: int) -> Features:
    if features.shape[1] <= 2 or len(np.unique(features, axis=0)) < 4:  # nothing for t-SNE to unfold
        return np.pad(features, ((0, 0), (0, 1)))[:, :2]
    perplexity = min(30, (len(features) - 1) / 3)
    return TSNE(perplexity=perplexity, max_iter=400, random_state=seed).fit_transform(features)
