"""A block of windows, with the intermediate results that its features share."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wearlab.stages.protocol import Windows

Values = NDArray[np.float64]
"""Shape `(n_windows, n_channels)`: one feature of every channel."""


def ratio(numerator: NDArray[np.float64], denominator: NDArray[np.float64]) -> NDArray[np.float64]:
    """Divide, giving zero where a constant channel makes the denominator zero."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


class Block:
    """A few windows that fit the processor's cache. Derived arrays are computed once, on first use."""

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self.n_samples = windows.shape[-1]

    @cached_property
    def mean(self) -> Values:
        mean = np.einsum("wcs->wc", self.windows) / self.n_samples
        # A constant channel must centre to exact zeros, or its rounding error would look like signal.
        first = self.windows[..., 0]
        suspect = np.abs(mean - first) <= 1e-9 * np.abs(first)
        if suspect.any():
            mean[suspect] = first[suspect] + (self.windows[suspect] - first[suspect, None]).mean(axis=-1)
        return mean

    @cached_property
    def centred(self) -> Windows:
        return self.windows - self.mean[..., None]

    @cached_property
    def squares(self) -> Windows:
        return np.square(self.centred)

    @cached_property
    def variance(self) -> Values:
        return self.mean_product(self.centred, self.centred)

    @cached_property
    def std(self) -> Values:
        return np.sqrt(self.variance)

    @cached_property
    def minimum(self) -> Values:
        return self.windows.min(axis=-1)

    @cached_property
    def maximum(self) -> Values:
        return self.windows.max(axis=-1)

    @cached_property
    def ordered(self) -> Windows:
        return np.sort(self.windows, axis=-1)

    def mean_product(self, left: Windows, right: Windows) -> Values:
        return np.vecdot(left, right) / self.n_samples

    def quantile(self, share: float) -> Values:
        below, fraction = divmod(share * (self.n_samples - 1), 1)
        low, high = (self.ordered[..., min(int(below) + step, self.n_samples - 1)] for step in (0, 1))
        return low + fraction * (high - low)
