"""Find the samples of a fall trial that belong to the fall (Sikder 2017, section 3.4)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from wearlab.datasets.errors import unknown_name
from wearlab.stages.protocol import Features

_CLUSTERINGS = {"kmeans": KMeans, "mixture": GaussianMixture}


def fall_samples(trial: Features, n_before: int, clustering: str, seed: int | None) -> NDArray[np.bool_]:
    """Split the trial's rows into two clusters, and mark the one that holds fewer of the first `n_before`."""
    if clustering not in _CLUSTERINGS:
        raise unknown_name("clustering", str(clustering), _CLUSTERINGS)
    clusters = _two_clusters(trial.astype(np.float64).tobytes(), trial.shape[1], clustering, seed)
    return clusters != (clusters[:n_before].mean() > 0.5) if len(clusters) else clusters


@lru_cache(maxsize=2048)  # a trial is clustered on its own, so all folds that train on it share that
def _two_clusters(values: bytes, n_columns: int, clustering: str, seed: int | None) -> NDArray[np.bool_]:
    trial = np.frombuffer(values).reshape(-1, n_columns)
    if (trial == trial[:1]).all():
        return np.zeros(len(trial), dtype=bool)
    return _CLUSTERINGS[clustering](2, n_init=3, random_state=seed).fit_predict(trial.copy()) == 1
