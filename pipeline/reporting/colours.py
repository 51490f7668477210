"""One colour for each class, in every page and plot. Red is kept for errors, and grey for no class."""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from wearlab.datasets.selection import natural_order
from wearlab.stages.protocol import UNCLASSIFIED

Colours = Mapping[str, str]

ERROR, NEUTRAL = "#c62828", "#4a5568"
_N_MORE = 60
_PALETTE = (
    *("#2b7bba", "#f59e1b", "#3a9e46", "#9467bd", "#22c3d4", "#8c564b", "#ec8ccf", "#b5b82a", "#1b2f6b"),
    *("#00695c", "#aec7e8", "#ffd8a8", "#a3e494", "#6a1b5a", "#f7e11e", "#d5c2ea", "#55630f", "#c9a08a"),
    *("#8ff5d8", "#5b4ff0"),
)


def class_colours(classes: Iterable[str]) -> dict[str, str]:
    """Colour the classes in the order of their names."""
    return with_others({UNCLASSIFIED: "#bbbbbb"}, classes)


def with_others(colours: Colours, labels: Iterable[str]) -> dict[str, str]:
    """Give the next free colours to those of the labels that have none."""
    new = sorted(sorted(set(labels) - colours.keys()), key=natural_order)
    return {**colours, **{name: _colour(index) for index, name in enumerate(new, len(colours) - 1)}}


def run_colours(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Colour a run's classes. The true ones come first, as a model's labels do in its plots."""

    def labels(table: str, column: str) -> list[str]:
        return list(tables[table][column].unique()) if table in tables else []

    true = class_colours([*labels("predictions", "truth"), *labels("truth", "label")])
    return with_others(true, [*labels("predictions", "prediction"), *labels("events", "label")])


def _colour(index: int) -> str:
    return _PALETTE[index] if index < len(_PALETTE) else _more_colours()[(index - len(_PALETTE)) % _N_MORE]


@cache
def _more_colours() -> list[str]:
    """Pick colours one by one, each as far as can be from those taken, and none red or grey."""
    grid = np.array(list(product(range(20, 246, 25), repeat=3)))
    grid = grid[(np.ptp(grid, axis=1) >= 75) & (grid[:, 0] - grid[:, 1:].max(axis=1) < 75)]
    taken = np.array([list(bytes.fromhex(colour[1:])) for colour in _PALETTE])
    distances, picked = np.linalg.norm(grid[:, None] - taken, axis=2).min(axis=1), []
    for _ in range(_N_MORE):
        rgb = grid[distances.argmax()]
        picked.append("#" + bytes(rgb.tolist()).hex())
        distances = np.minimum(distances, np.linalg.norm(grid - rgb, axis=1))
    return picked
