"""Random convolution kernels over random mixes of channels, in the manner of ROCKET.

Unlike aeon's MiniRocket, they need no numba and depend only on a seed, so all folds share their output.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.stages.protocol import Features, Windows

_TAPS = 9
_DILATIONS = (1, 2, 3, 4, 6, 8, 11, 15)
_MIXES = 16  # of channels, for each dilation
_KERNELS = 6  # for each mix
N_KERNEL_COLUMNS = 2 * len(_DILATIONS) * _MIXES * _KERNELS


@dataclass(frozen=True)
class Kernels:
    """Random kernels and channel mixes. Both arrays are indexed first by dilation and then by mix."""

    mixes: NDArray[np.float32]
    weights: NDArray[np.float32]

    @classmethod
    def drawn(cls, n_channels: int, seed: int) -> "Kernels":
        rng = np.random.default_rng(seed)
        shape = len(_DILATIONS), _MIXES
        ranks = rng.random((*shape, n_channels)).argsort(axis=-1)
        mixes = (ranks < rng.integers(1, 4, (*shape, 1))) * rng.choice([-1, 1], ranks.shape)
        weights = rng.standard_normal((*shape, _KERNELS, _TAPS))
        weights -= weights.mean(axis=-1, keepdims=True)
        return cls(mixes.astype(np.float32), weights.astype(np.float32))

    def described(self, windows: Windows) -> Features:
        """Extract, for each dilation, the log energy of each kernel's response and then each one's peak."""
        signals, columns = windows.astype(np.float32), []
        for mixes, weights, dilation in zip(self.mixes, self.weights, _DILATIONS, strict=True):
            reach = dilation * (_TAPS // 2)
            mixed = np.pad(mixes @ signals, ((0, 0), (0, 0), (reach, reach)))
            taps = sliding_window_view(mixed, signals.shape[-1], axis=-1)[:, :, ::dilation]
            responses = weights @ np.ascontiguousarray(taps)
            columns += [np.log(np.einsum("...s,...s", responses, responses) + 1e-3), responses.max(axis=-1)]
        return np.hstack(columns).reshape(len(signals), -1)
