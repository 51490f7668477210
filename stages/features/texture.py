"""Colour and grey-level co-occurrence features of the window around a pixel (Hajj Chehade 2012, 2.3).

scikit-image takes one window at a time, which is over ten times slower (benchmarks/texture.py).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import BAND, Channel
from wearlab.stages.protocol import Features, Stateless, Windows

TEXTURES = ("mean", "std", "entropy", "energy", "contrast", "homogeneity")


class Texture(Stateless):
    """Extract the centre pixel's colour and the co-occurrence texture of each square window.

    Parameters
    ----------
    names : sequence of str, default=("ndvi", "nir", "red", "green", "mean", "std", "entropy")
        Any of the image's bands, "ndvi" and `TEXTURES`.
    band : str, default="nir"
        The band whose texture is measured.
    levels : int, default=32
        Number of grey levels, from 2 to 256. They divide the fixed range from 0 to 1.
    offset_px : pair of int, default=(1, 0)
        Steps right and down from a pixel to the one that it is paired with.
    channels : sequence of Channel, optional
        Filled in by the runner.
    """

    needs_kinds = (BAND,)

    def __init__(
        self,
        names: Sequence[str] = ("ndvi", "nir", "red", "green", "mean", "std", "entropy"),
        band: str = "nir",
        levels: int = 32,
        offset_px: Sequence[int] = (1, 0),
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.names = names
        self.band = band
        self.levels = levels
        self.offset_px = offset_px
        self.channels = channels

    def transform(self, X: Windows) -> Features:
        rows = {channel.name: row for row, channel in enumerate(self.channels or ())}
        side, names = math.isqrt(X.shape[2]), self.get_feature_names_out().tolist()
        self._check(names, list(rows), side)
        columns = {band: X[:, row, X.shape[2] // 2] for band, row in rows.items()}
        if "ndvi" in names:
            total = columns["nir"] + columns["red"]
            columns["ndvi"] = (columns["nir"] - columns["red"]) / np.where(total == 0, np.inf, total)
        if set(names) & set(TEXTURES):
            grey = (X[:, rows[self.band]] * self.levels).clip(0, self.levels - 1).astype(np.int16)
            columns |= _textures(grey.reshape(-1, side, side), self.levels, *self.offset_px)
        return np.column_stack([columns[name] for name in names])

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        return np.array(self.names, object).ravel()

    def _check(self, names: list[str], bands: list[str], side: int) -> None:
        known = [*bands, *TEXTURES, *["ndvi"] * ({"nir", "red"} <= set(bands))]
        for name in names or [""]:
            if name not in known:
                raise unknown_name("features.names", name, known)
        if set(names) & set(TEXTURES) and self.band not in bands:
            raise unknown_name("features.band", self.band, bands)
        if type(self.levels) is not int or not 2 <= self.levels <= 256:
            raise WearlabError(f"features.levels={self.levels} cannot work.\nGive a number from 2 to 256.")
        offset = np.array(self.offset_px)
        if offset.shape != (2,) or offset.dtype.kind != "i" or not 0 < np.abs(offset).max() < side:
            raise WearlabError(
                f"features.offset_px={self.offset_px} cannot work.\n"
                "Give the steps right and down to another pixel of the window, such as [1,0]."
            )


def _textures(grey: NDArray[np.int16], levels: int, right: int, down: int) -> dict[str, NDArray[Any]]:
    """Compute eqs. 2.9 to 2.14 as means over the pixel pairs, without building the co-occurrence matrix."""
    side = grey.shape[1]

    def overlap(step: int) -> slice:
        return slice(max(step, 0), side + min(step, 0))

    first = grey[:, overlap(-down), overlap(-right)].reshape(len(grey), -1).astype(np.int32)
    second = grey[:, overlap(down), overlap(right)].reshape(len(grey), -1)
    distance, n_pairs = np.abs(first - second), first.shape[1]
    cells = np.sort(first * levels + second, axis=1)
    opens_run = np.ones(cells.shape, bool)
    opens_run[:, 1:] = cells[:, 1:] != cells[:, :-1]
    starts = np.flatnonzero(opens_run)
    window, share = starts // n_pairs, np.diff(starts, append=cells.size) / n_pairs
    return {
        "mean": first.mean(axis=1),
        "std": first.std(axis=1),
        "entropy": np.bincount(window, entr(share)),
        "energy": np.bincount(window, share**2),
        "contrast": (distance**2).mean(axis=1),
        "homogeneity": (1 / (1 + distance)).mean(axis=1),
    }
