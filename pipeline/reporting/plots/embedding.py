"""A t-SNE plot of feature vectors."""

from itertools import cycle, product
from pathlib import Path

import matplotlib
import numpy as np
from sklearn.manifold import TSNE

from wearlab.pipeline.reporting.plots.canvas import open_figure, plain
from wearlab.stages.protocol import Features, Labels

_LEGEND_ROWS = 24


def draw_embedding(features: Features, labels: Labels, path: Path, title: str, seed: int) -> None:
    """Plot a point for each row of `features`, in the colour and shape of its label."""
    x, y = _embed(features, seed).T
    labels = np.asarray(labels).astype(str)
    names = np.unique(labels).tolist()
    styles = cycle(product("o^sD", matplotlib.colormaps["tab10"](range(10))))
    with open_figure(path, 6, 5, [title, *names]) as figure:
        axes = figure.subplots()
        marks = [
            axes.scatter(
                x[labels == name], y[labels == name], s=14, marker=shape, color=colour, alpha=0.75, lw=0
            )
            for name, (shape, colour) in zip(names, styles, strict=False)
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
