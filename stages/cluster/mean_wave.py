"""Cluster cycles by how they differ from their mean wave (Rebelo 2012, appendix)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from sklearn.neighbors import NearestNeighbors

from wearlab.datasets.errors import unknown_name
from wearlab.datasets.recording import Channel
from wearlab.stages.cluster.clusterer import CycleClusterer, Cycles, rectified, stretched, whole_number
from wearlab.stages.protocol import Features, Windows

_MAX_OUTLIER_FRACTION = 0.05
_COMPARISONS = ("difference", "distance")


class MeanWave(CycleClusterer):
    """Cluster cycles by how each differs from the mean of all of them.

    Parameters
    ----------
    compare : {"difference", "distance"}, default="difference"
        "distance" keeps only how far a cycle is from the mean wave. "difference" also keeps the direction.
    n_points : int, default=100
        Length to which cycles are time-normalised, or that of the longest cycle if it is shorter.
    channels : sequence of Channel, optional
        Filled in by the runner. EMG channels are rectified.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        compare: str = "difference",
        n_points: int = 100,
        channels: Sequence[Channel] | None = None,
        random_state: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.compare = compare
        self.n_points = n_points
        self.channels = channels
        self.random_state = random_state

    def _extract_features(self, cycles: Cycles, n_clusters: int) -> tuple[Features, NDArray[np.bool_]]:
        if self.compare not in _COMPARISONS:
            raise unknown_name("cluster.compare", self.compare, _COMPARISONS)
        n_points = whole_number(self.n_points, 4, "cluster.n_points")
        cycles = rectified(cycles, self.channels or ())
        waves = stretched(cycles, min(n_points, max(cycle.shape[1] for cycle in cycles)))
        # The spread is taken before averaging, so that a channel of pure noise stays faint.
        samples = np.concatenate(list(cycles), axis=1)
        spreads = np.where(np.ptp(samples, axis=1) > 0, samples.std(axis=1), np.inf)
        waves = _align((waves - samples.mean(axis=1)[:, None]) / spreads[:, None])
        mean = waves.mean(axis=0)
        differences = (waves - mean).reshape(len(waves), -1)
        # A cut that is a sample late adds the wave's slope, which can outweigh a real change.
        slope = gaussian_filter1d(mean, 0.7, order=1, mode="wrap").ravel()
        differences -= np.outer(differences @ slope, slope) / (slope @ slope or 1)
        typical = _inliers(differences, n_clusters)
        if self.compare == "distance":
            return np.linalg.norm(differences, axis=1, keepdims=True), typical
        # k centres span fewer than k directions; the others hold noise.
        kept = differences[typical] - differences[typical].mean(axis=0)
        directions = np.linalg.svd(kept, full_matrices=False)[2][:n_clusters]
        return differences @ directions.T, typical


def _align(waves: Windows) -> Windows:
    """Shift each wave circularly to fit the mean wave, as recordings may be cut at different phases."""
    n_points, spectra = waves.shape[-1], np.fft.rfft(waves)
    for _ in range(3):
        fits = np.fft.irfft((spectra * np.fft.rfft(waves.mean(axis=0)).conj()).sum(axis=1), n_points)
        shifts = np.exp(2j * np.pi * np.outer(fits.argmax(axis=1), np.fft.rfftfreq(n_points)))
        waves = np.fft.irfft(spectra * shifts[:, None], n_points)
    return waves


def _inliers(vectors: Features, n_clusters: int) -> NDArray[np.bool_]:
    """Mark all but a few outliers, such as a cycle across a break, which would get their own cluster."""
    if len(vectors) < 10 * n_clusters:
        return np.ones(len(vectors), bool)
    gaps = NearestNeighbors(n_neighbors=3).fit(vectors).kneighbors()[0][:, -1]
    return np.asarray(gaps <= max(1.5 * np.median(gaps), np.quantile(gaps, 1 - _MAX_OUTLIER_FRACTION)) + 1e-4)
