"""Cluster cycles by the cepstrum of their linear prediction: the baseline of Rebelo 2012's appendix."""

import numpy as np
from numpy.typing import NDArray

from wearlab.stages.cluster.clusterer import CycleClusterer, Cycles, whole_number
from wearlab.stages.features.lpc import lpc
from wearlab.stages.protocol import Features


class LpcCepstral(CycleClusterer):
    """Cluster cycles by the Euclidean distance between their LPC cepstra (eq. 1).

    Parameters
    ----------
    order : int, default=6
        Order of the linear prediction, 2 or more. Each channel gives `order - 1` cepstral coefficients.
    """

    def __init__(self, n_clusters: int | None = None, order: int = 6, random_state: int | None = None):
        self.n_clusters = n_clusters
        self.order = order
        self.random_state = random_state

    def _extract_features(self, cycles: Cycles, n_clusters: int) -> tuple[Features, NDArray[np.bool_]]:
        order = whole_number(self.order, 2, "cluster.order")
        weights = np.stack([lpc(cycle, order) for cycle in cycles])
        return cepstrum(weights)[..., :-1].reshape(len(cycles), -1), np.ones(len(cycles), bool)


def cepstrum(weights: Features) -> Features:
    """Return the cepstrum `c_1 … c_p` of the all-pole model `x[n] = Σ a_k x[n−k]`, along the last axis."""
    cepstra = weights.astype(np.float64)
    for n in range(2, weights.shape[-1] + 1):
        k = np.arange(1, n)
        cepstra[..., n - 1] += (k / n * cepstra[..., k - 1] * weights[..., n - k - 1]).sum(axis=-1)
    return cepstra
