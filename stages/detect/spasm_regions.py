"""Find where EMG keeps changing, by the log-sum distance between eigenvalues (Sikder 2017, 5.3.2-3)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.recording import Samples

HOP = 5
"""Envelope samples from one window to the next: about 25 ms."""
WINDOW = 4 * HOP
_FAINT = 0.05  # of a region's median positive


def neighbour_distances(envelopes: Samples) -> NDArray[np.float64]:
    """Return the log-sum distance between the eigenvalues of each window and those of the next.

    The envelopes must be in units of their level at rest.
    """
    if envelopes.shape[1] < WINDOW + HOP:
        return np.zeros(0)
    windows = np.ascontiguousarray(sliding_window_view(envelopes, WINDOW, axis=1)[:, ::HOP].swapaxes(0, 1))
    # The level at rest is added because a flat or repeated channel gives a zero, which has no logarithm.
    values = np.linalg.eigvalsh(windows @ windows.swapaxes(1, 2)).clip(0) / WINDOW + 1
    return (np.diff(values, axis=0) * np.diff(np.log2(values), axis=0)).sum(axis=1)


def regions(positive: NDArray[np.bool_], per_second: int, least: int) -> NDArray[np.intp]:
    """Return the `[first, last]` positive of each run of half-overlapping seconds with `least` positives."""
    at = np.flatnonzero(positive)
    starts = np.arange(0, len(positive), per_second // 2)
    first, stop = np.searchsorted(at, starts), np.searchsorted(at, starts + per_second)
    full = np.flatnonzero(stop - first >= least)
    if not len(full):
        return np.zeros((0, 2), np.intp)
    apart = np.diff(full) > 2
    return np.column_stack([at[first[full[np.r_[True, apart]]]], at[stop[full[np.r_[apart, True]]] - 1]])


def trimmed(span: NDArray[np.intp], distances: NDArray[np.float64], threshold: float) -> NDArray[np.intp]:
    """Trim from a region the faint positives that noise may put before or after it."""
    inside = distances[span[0] : span[1] + 1]
    least = max(threshold, _FAINT * float(np.median(inside[inside > threshold])))
    return span[0] + np.flatnonzero(inside > least)[[0, -1]]
