"""One colour for each class, in every page and plot. Red is kept for errors, and grey for no class."""

import colorsys
from collections.abc import Iterable, Mapping

import pandas as pd

from wearlab.datasets.selection import natural_order
from wearlab.stages.protocol import UNCLASSIFIED

Colours = Mapping[str, str]

ERROR, NEUTRAL = "#c62828", "#4a5568"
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
    if index < len(_PALETTE):
        return _PALETTE[index]
    hue = (30 + 112 * index % 293) / 360
    rgb = colorsys.hls_to_rgb(hue, (0.3, 0.55, 0.78)[index % 3], (0.45, 0.9)[index // 3 % 2])
    return "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
