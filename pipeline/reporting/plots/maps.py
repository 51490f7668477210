"""The labels of each image, the classes that were predicted for it, and where the two differ."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from wearlab.pipeline.reporting.colours import Colours
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain

_MOST_IMAGES = 6
_WRONG, _RIGHT = (0.1, 0.1, 0.1), (0.88, 0.88, 0.88)


def draw_maps(predictions: pd.DataFrame, path: Path, title: str, colours: Colours) -> None:
    """Plot each prediction at its `row` and `column`. Pixels that were not tested stay white."""
    classes = pd.Index(sorted({*predictions["truth"], *predictions["prediction"]}))
    shades = to_rgba_array([colours[name] for name in classes])[:, :3]
    images = list(predictions.groupby("subject", sort=False))[:_MOST_IMAGES]
    texts = [title, *classes, *(str(name) for name, _ in images)]
    with open_figure(path, 9, 3 * len(images) + 0.4, texts) as figure:
        grid = figure.subplots(len(images), 3, squeeze=False)
        for panels, (name, pixels) in zip(grid, images, strict=True):
            wrong = (pixels["truth"] != pixels["prediction"]).to_numpy()
            layers = {
                f"{plain(name, 24)}: labels": shades[classes.get_indexer(pixels["truth"])],
                "predicted": shades[classes.get_indexer(pixels["prediction"])],
                f"wrong, in black: {wrong.mean():.1%}": np.where(wrong[:, None], _WRONG, _RIGHT),
            }
            for axes, (heading, values) in zip(panels, layers.items(), strict=True):
                drawn = np.ones((pixels["row"].max() + 1, pixels["column"].max() + 1, 3))
                drawn[pixels["row"], pixels["column"]] = values
                axes.imshow(drawn, interpolation="nearest")
                axes.set(title=heading, xticks=[], yticks=[])
        keys = [Patch(color=colour) for colour in shades]
        grid[0, 2].legend(keys, map(plain, classes), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        grid[0, 1].annotate(
            plain(title, 100), (0.5, 1), (0, 28), "axes fraction", "offset points", ha="center", size=11
        )
