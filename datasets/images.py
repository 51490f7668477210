"""An image as a recording: its bands are the channels, and its pixels, row by row, are the samples."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import BAND, Channel, Interval, Recording, Tile

Codes = NDArray[np.integer]
"""A class number for each pixel, shaped `(height, width)`."""


def image_recording(
    name: str, bands: Mapping[str, NDArray[np.floating]], codes: Codes, classes: Mapping[int, str]
) -> Recording:
    """Build a recording from an image's bands. A pixel whose code is not in `classes` is unlabelled."""
    channels = tuple(Channel(band, BAND) for band in bands)
    signal = np.stack([values.ravel() for values in bands.values()])
    return Recording(name, name, channels, 1.0, signal, _runs(codes, classes), tile=Tile(0, 0, *codes.shape))


def tile_of(recording: Recording) -> Tile:
    if recording.tile is None:
        raise WearlabError(
            f"{recording.name} is a segment of samples, and not a rectangle of an image.\n"
            "Only evaluation=blocks can cut them: leave learning_curve out."
        )
    return recording.tile


def pixels_of(recording: Recording) -> NDArray[np.float64]:
    """Return the image as an array of shape `(n_bands, height, width)`."""
    return recording.read().reshape(-1, *tile_of(recording).shape)


def codes_of(recording: Recording) -> Codes:
    """Return each pixel's index into `recording.labels`, or -1 if it is unlabelled."""
    codes, labels = np.full(recording.n_samples, -1), recording.labels
    for interval in recording.intervals:
        codes[slice(*recording.span(interval))] = labels.index(interval.label)
    return codes.reshape(tile_of(recording).shape)


def widened(tile: Tile, margin_px: int, within: Tile) -> Tile:
    return Tile(
        max(tile.top - margin_px, within.top),
        max(tile.left - margin_px, within.left),
        min(tile.bottom + margin_px, within.bottom),
        min(tile.right + margin_px, within.right),
    )


def cropped(image: Recording, core: Tile, margin_px: int) -> Recording:
    """Crop an image to `core` plus a margin. Only the pixels of `core` keep their labels."""
    whole = tile_of(image)
    tile = widened(core, margin_px, whole)
    codes = np.full(tile.shape, -1)
    codes[_slices(core, tile)] = codes_of(image)[_slices(core, whole)]
    return replace(
        image,
        name=f"{image.name}[{core.top}:{core.bottom} {core.left}:{core.right}]",
        signal=pixels_of(image)[:, *_slices(tile, whole)].reshape(len(image.channels), -1),
        intervals=_runs(codes, dict(enumerate(image.labels))),
        tile=tile,
    )


def _slices(part: Tile, whole: Tile) -> tuple[slice, slice]:
    rows = slice(part.top - whole.top, part.bottom - whole.top)
    return rows, slice(part.left - whole.left, part.right - whole.left)


def _runs(codes: Codes, classes: Mapping[int, str]) -> tuple[Interval, ...]:
    flat = codes.ravel()
    edges = [0, *(np.flatnonzero(flat[1:] != flat[:-1]) + 1).tolist(), flat.size]
    runs = zip(edges, edges[1:], flat[edges[:-1]].tolist(), strict=False)
    return tuple(Interval(start, stop, classes[code]) for start, stop, code in runs if code in classes)
