"""A square window around each pixel of an image (Hajj Chehade 2012, 2.4)."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.images import pixels_of
from wearlab.datasets.recording import BAND, Recording
from wearlab.stages.protocol import Stateless, Windows

_BATCH_VALUES = 2**18


class Patches(Stateless):
    """Cut a square window around each pixel of an image, mirroring the image at its edges.

    A window's samples are its pixels, row by row.

    Parameters
    ----------
    window_px : int, default=17
        Side of the window in pixels: an odd number from 3 to 255.
    """

    needs_kinds = (BAND,)
    gives = ("windows",)
    divisible = True

    def __init__(self, window_px: int = 17) -> None:
        self.window_px = window_px

    def complete(self, image: Recording) -> NDArray[np.bool_]:
        """Return, for each pixel, whether its window has no missing value."""
        present = np.isfinite(pixels_of(image)).all(axis=0)
        return minimum_filter(present, self._side(), mode="mirror").ravel()

    def batches(self, image: Recording, pixels: NDArray[np.intp]) -> Iterator[Windows]:
        """Yield the windows around the pixels with these flat indices, a batch at a time."""
        side, bands = self._side(), pixels_of(image)
        padded = np.pad(bands, [(0, 0), (side // 2,) * 2, (side // 2,) * 2], "reflect")
        windows = np.moveaxis(sliding_window_view(padded, (side, side), axis=(1, 2)), 0, 2)
        size = max(1, _BATCH_VALUES // (len(bands) * side**2))
        for first in range(0, len(pixels), size):
            rows, columns = np.divmod(pixels[first : first + size], bands.shape[2])
            yield windows[rows, columns].reshape(len(rows), len(bands), -1)

    def _side(self) -> int:
        if type(self.window_px) is not int or self.window_px not in range(3, 256, 2):
            raise WearlabError(
                f"segment.window_px={self.window_px} cannot work.\nGive an odd number from 3 to 255."
            )
        return self.window_px
