"""Linear prediction coefficients (LPC) of many windows at once.

A loop over SciPy's `solve_toeplitz` is about ten times slower, and fails on a constant window.
"""

import numpy as np

from wearlab.stages.protocol import Features, Windows


def lpc(windows: Windows, order: int) -> Features:
    """Return `a_1 … a_order` of `x[n] ≈ Σ a_k x[n−k]` along the last axis, about each window's mean.

    This is the autocorrelation method, by Levinson's recursion. A constant window gives zeros.
    """
    centred = windows - windows.mean(axis=-1, keepdims=True)
    centred = centred * (np.ptp(windows, axis=-1, keepdims=True) > 0)
    n_samples = centred.shape[-1]
    lags = np.stack(
        [np.vecdot(centred[..., lag:], centred[..., : max(n_samples - lag, 0)]) for lag in range(order + 1)],
        -1,
    )
    weights, error = np.zeros((*lags.shape[:-1], order)), lags[..., 0].copy()
    for step in range(order):
        unexplained = lags[..., step + 1] - np.vecdot(weights[..., :step], lags[..., step:0:-1])
        reflection = np.divide(
            unexplained, error, out=np.zeros_like(error), where=error > 1e-14 * lags[..., 0]
        )
        weights[..., :step] -= reflection[..., None] * weights[..., :step][..., ::-1]
        weights[..., step] = reflection
        error *= 1 - reflection**2
    return weights
