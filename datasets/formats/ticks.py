"""Read a time or counter column as plain numbers, whatever its type."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.blockwise import windowed

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indexes = NDArray[np.intp]

HEAD_ROWS = 2**14


def numbers_of(values: NDArray[Any]) -> tuple[NDArray[Any], Mask]:
    """Return the values as float64 or int64, with dates in nanoseconds, and which of them are not empty."""
    if values.dtype.kind in "mM":
        return values.astype(f"{values.dtype.kind}8[ns]", copy=False).view(np.int64), ~np.isnat(values)
    numbers = values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
    return numbers, np.isfinite(values)


def known_numbers(values: NDArray[Any]) -> NDArray[Any]:
    numbers, known = numbers_of(values)
    return numbers if known.all() else numbers[known]


def last_known(known: Mask) -> Indexes:
    """Return for each row the nearest known row at or above it, or else the first known row."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known), like=known), known.argmax()))


def usual_step(values: NDArray[Any]) -> float:
    """Return the mean increase per row, ignoring gaps and decreases. Zero if the values never increase."""
    steps = np.diff(known_numbers(values[:HEAD_ROWS]))
    if not (steps > 0).any():
        steps = np.diff(known_numbers(values))
    return float(steps[is_ordinary(steps)].mean()) if (steps > 0).any() else 0.0


def is_ordinary(steps: NDArray[Any]) -> Mask:
    """Return which steps are neither decreases nor gaps."""
    rises = steps[steps > 0]
    longest = 3 * float(np.quantile(rises, 0.75, method="lower")) if len(rises) else 0.0
    return (steps >= 0) & (steps <= longest)


def no_rows(like: NDArray[Any]) -> Mask:
    """Return a mask of this vector's length that is all False."""
    return np.zeros(len(like), bool, like=like)


def running_median(values: Floats, size: int) -> Floats:
    """Return the median of the `size` values around each, which is odd. The ends are mirrored."""

    def median(block: Floats) -> Floats:
        return np.median(sliding_window_view(np.pad(block, size // 2, mode="reflect"), size), axis=1)

    return windowed(median, values, size // 2)
