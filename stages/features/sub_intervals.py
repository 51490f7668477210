"""Features of each of a window's consecutive parts (Varkey 2010, eq. 3.6)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.recording import Samples
from wearlab.stages.features.channelwise import ChannelFeatures
from wearlab.stages.protocol import Features

Spans = NDArray[np.intp]
"""Shape `(n_windows, 2)`: the samples `[start, stop)` of each window."""

_SAMPLES_PER_BATCH = 2**21


def sub_interval_features(
    samples: Samples, spans: Spans, n_parts: int, features: ChannelFeatures
) -> Features:
    """Extract one row for each span: the features of its first part, then of its second, and so on.

    Spans may differ in length, but none may be shorter than `n_parts`. A shared part is computed once.
    """
    edges = spans[:, :1] + np.diff(spans) * np.arange(n_parts + 1) // n_parts
    base = samples.shape[1] + 1
    parts, inverse = np.unique((np.diff(edges) * base + edges[:, :-1]).ravel(), return_inverse=True)
    lengths, starts = np.divmod(parts, base)
    rows = []
    for length in np.unique(lengths):
        windows, own = sliding_window_view(samples, length, axis=1).swapaxes(0, 1), starts[lengths == length]
        per_batch = max(1, _SAMPLES_PER_BATCH // (length * len(samples)))
        rows += [
            features.transform(windows[own[at : at + per_batch]]) for at in range(0, len(own), per_batch)
        ]
    return np.concatenate(rows)[inverse].reshape(len(spans), -1)
