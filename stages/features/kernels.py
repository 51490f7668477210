"""Random convolution kernels that learn nothing: their thresholds follow each window's own spread."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.stages.protocol import Features, Windows

_TAPS = 9
_DILATIONS = (1, 2, 3, 4, 6, 8, 11, 15)
_MIXES = 16  # of channels, for each dilation
_KERNELS = 16  # for each mix
N_KERNELS = len(_DILATIONS) * _MIXES * _KERNELS


@dataclass(frozen=True)
class Kernels:
    """Each array's first two axes are the dilation and the mix."""

    mixes: NDArray[np.float32]
    weights: NDArray[np.float32]
    thresholds: NDArray[np.float32]
    """In root mean squares of the kernel's response."""

    @classmethod
    def drawn(cls, n_channels: int, seed: int) -> "Kernels":
        rng = np.random.default_rng(seed)
        shape = len(_DILATIONS), _MIXES
        ranks = rng.random((*shape, n_channels)).argsort(axis=-1)
        mixes = (ranks < rng.integers(1, 4, (*shape, 1))) * rng.choice([-1, 1], ranks.shape)
        weights = rng.standard_normal((*shape, _KERNELS, _TAPS))
        weights -= weights.mean(axis=-1, keepdims=True)
        thresholds = rng.uniform(-1, 1, (*shape, _KERNELS, 1))
        return cls(*(each.astype(np.float32) for each in (mixes, weights, thresholds)))

    def shares_above(self, windows: Windows) -> Features:
        """For each kernel, the share of the window in which its response exceeds its threshold."""
        signals, shares = windows.astype(np.float32), []
        for index, dilation in enumerate(_DILATIONS):
            reach = dilation * (_TAPS // 2)
            mixed = np.pad(self.mixes[index] @ signals, ((0, 0), (0, 0), (reach, reach)))
            taps = sliding_window_view(mixed, signals.shape[-1], axis=-1)[:, :, ::dilation]
            responses = self.weights[index] @ np.ascontiguousarray(taps)
            rms = np.sqrt(np.einsum("...s,...s->...", responses, responses) / signals.shape[-1])
            above = np.packbits(responses > self.thresholds[index] * rms[..., None], axis=-1)
            shares.append(np.bitwise_count(above).sum(axis=-1).reshape(len(signals), -1))
        return np.hstack(shares) / signals.shape[-1]
