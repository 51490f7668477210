"""Read an image file as an array."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError

SUFFIXES = (".npy", ".png", ".tif", ".tiff")


def read_raster(path: Path) -> NDArray[Any]:
    """Read an image as `(rows, columns)` or `(rows, columns, bands)`. A palette image gives its indices."""
    readers = dict(zip(SUFFIXES, (_npy, _pillow, _tiff, _tiff), strict=True))
    try:
        if path.suffix.lower() not in readers:
            raise ValueError("its format is not known")
        values = readers[path.suffix.lower()](path)
        if values.dtype.kind not in "biuf" or not values.size:
            raise ValueError("it holds no numbers")
    except Exception as error:  # each decoder has errors of its own
        raise WearlabError(
            f"{path} cannot be read as an image: {error}.\nGive a sound file of {', '.join(SUFFIXES)}."
        ) from error
    return values


def _npy(path: Path) -> NDArray[Any]:
    return np.array(np.lib.format.open_memmap(path, "r"))  # a memory map refuses pickles and false sizes


def _pillow(path: Path) -> NDArray[Any]:
    from PIL import Image

    with Image.open(path) as image:
        return np.asarray(image)


def _tiff(path: Path) -> NDArray[Any]:
    import tifffile

    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        if series.keyframe.compression not in tifffile.TIFF.DECOMPRESSORS:  # such as LZW
            if series.axes == "YX" or (series.axes == "YXS" and series.dtype == np.uint8):
                values = _pillow(path)
                if values.shape == series.shape:
                    return values
            raise ValueError("its compression is not supported; save it with none, or with deflate")
        return np.moveaxis(series.asarray(), [series.axes.index(axis) for axis in "YX"], [0, 1])
