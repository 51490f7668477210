"""Long vectors that stay on disk, and that NumPy's own functions and operators work on block by block.

Rules that are written for arrays in memory then hold for a file of any length. To keep their memory bounded,
give `like=` to `np.arange`, `np.zeros` and `np.full`, and use `take` and `repeat` from here. Whatever is not
implemented, `np.asarray` included, still gives the right result, but loads the whole vector.
"""

from wearlab.datasets.blockwise.array import (
    LazyArray,
    Writer,
    concatenated,
    mapped,
    rows_of,
    spans,
    stored,
    take,
)
from wearlab.datasets.blockwise.functions import digest, repeat, windowed
from wearlab.datasets.blockwise.shelf import Shelf, TextWriter

__all__ = [
    "LazyArray",
    "Shelf",
    "TextWriter",
    "Writer",
    "concatenated",
    "digest",
    "mapped",
    "repeat",
    "rows_of",
    "spans",
    "stored",
    "take",
    "windowed",
]
