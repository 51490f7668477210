"""Time the regression features against Algorithm 1 of Sikder 2017, which is one `lstsq` for each channel."""

import numpy as np
from threadpoolctl import threadpool_limits
from timing import Finding, best_of

from wearlab.stages.features.regression import Regression
from wearlab.stages.protocol import Features, Windows

LEAST_RATIO = 50
N_WINDOWS, N_CHANNELS, N_SAMPLES = 200, 25, 450


def by_lstsq(windows: Windows) -> Features:
    rows = []
    for window in windows:
        residuals, coefficients = [], []
        for channel, target in enumerate(window):
            design = np.column_stack([np.ones(len(target)), np.delete(window, channel, axis=0).T])
            beta, squares, *_ = np.linalg.lstsq(design, target)
            residuals.append(squares[0] / len(target))
            coefficients.extend(beta)
        rows.append(residuals + coefficients)
    return np.array(rows)


def regression() -> Finding:
    rng = np.random.default_rng(0)
    mixing = np.eye(N_CHANNELS) + 0.1 * rng.normal(size=(N_CHANNELS, N_CHANNELS))
    windows = mixing @ rng.normal(1, size=(N_WINDOWS, N_CHANNELS, N_SAMPLES))
    with threadpool_limits(1):
        slow_s, expected = best_of(2, lambda: by_lstsq(windows))
        fast_s, found = best_of(10, lambda: Regression().transform(windows))
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)
    ratio = slow_s / fast_s
    return Finding(f"{ratio:.0f}× faster", ratio >= LEAST_RATIO, f"{fast_s:.3f} s against {slow_s:.2f} s")
