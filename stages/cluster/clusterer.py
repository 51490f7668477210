"""The base class of the stages that cluster cycles, and how cycles are made comparable."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.protocol import Features, Windows

Cycles = Sequence[NDArray[np.float64]] | NDArray[Any]
"""Each is `(n_channels, n_samples)`. Their lengths may differ."""


class CycleClusterer(ClusterMixin, BaseEstimator):
    """Base class for k-means on the features that a subclass extracts from each cycle.

    Parameters
    ----------
    n_clusters : int, optional
        Number of clusters, 2 or more. If None, the runner sets it to the number of labels.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    labels_ : ndarray of int
        Each cycle's cluster.
    confidences_ : ndarray of float
        For each cycle, from 0.5 (midway between two centres) to 1 (on a centre).
    """

    n_clusters: int | None
    random_state: int | None

    def _extract_features(self, cycles: Cycles, n_clusters: int) -> tuple[Features, NDArray[np.bool_]]:
        """Return a feature vector for each cycle, and a mask of the cycles that k-means is fitted to."""
        raise NotImplementedError

    def fit(self, X: Cycles, y: Any = None) -> Self:
        n_clusters = whole_number(self.n_clusters, 2, "cluster.n_clusters")
        if len(X) < n_clusters:
            raise WearlabError(
                f"{len(X)} cycles cannot make {n_clusters} clusters.\nLower cluster.n_clusters."
            )
        vectors, typical = self._extract_features(X, n_clusters)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # identical cycles leave a cluster empty
            means = KMeans(n_clusters, n_init=10, random_state=self.random_state).fit(vectors[typical])
        distances = means.transform(vectors)
        nearest, second = np.sort(distances, axis=1)[:, :2].T
        self.labels_ = distances.argmin(axis=1)
        self.confidences_ = np.divide(second, nearest + second, out=np.full(len(X), 0.5), where=second > 0)
        return self


def whole_number(value: Any, least: int, setting: str) -> int:
    if not isinstance(value, int | np.integer) or isinstance(value, bool) or value < least:
        raise WearlabError(f"{setting}={value} cannot work.\nGive a whole number, {least} or more.")
    return int(value)


def rectified(cycles: Cycles, channels: Sequence[Channel]) -> Cycles:
    """Rectify the EMG channels: a burst's amplitude repeats from cycle to cycle, but its sign does not."""
    emg = np.array([channel.kind == "emg" for channel in channels], bool)[:, None]
    if not emg.any():
        return cycles
    return [np.where(emg, np.abs(cycle - cycle.mean(axis=1, keepdims=True)), cycle) for cycle in cycles]


def stretched(cycles: Cycles, n_points: int) -> Windows:
    """Time-normalise each cycle to `n_points`. A point is the mean of its part, to prevent aliasing."""
    waves = np.empty((len(cycles), len(cycles[0]), n_points))
    for wave, cycle in zip(waves, cycles, strict=True):
        n_samples = cycle.shape[1]
        edges = np.linspace(0, n_samples, n_points + 1)
        before = np.minimum(edges.astype(int), n_samples - 1)
        areas = cycle.cumsum(axis=1)[:, before] - cycle[:, before] * (before + 1 - edges)
        wave[:] = np.diff(areas) * n_points / n_samples
    return waves
