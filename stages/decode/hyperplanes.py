"""Distances from the hyperplanes of a one-against-one RBF SVM (Varkey 2010, eq. 3.9)."""

from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from wearlab.stages.protocol import Features, Labels


class Hyperplanes(BaseEstimator):
    """The hyperplanes of an `SVC`, which does not give their norms and is slow to score many windows."""

    def __init__(self, C: float = 10.0) -> None:
        self.C = C

    def fit(self, features: Features, labels: Labels) -> Self:
        self.scaler_ = StandardScaler().fit(features)
        scaled = self.scaler_.transform(features)
        svm = SVC(C=self.C, gamma=1 / scaled.shape[1]).fit(scaled, labels)
        self.classes_, self.support_vectors_ = svm.classes_, svm.support_vectors_
        owner = np.repeat(np.arange(len(svm.classes_)), svm.n_support_)
        pairs = list(combinations(range(len(svm.classes_)), 2))
        weights, norms = np.zeros((len(owner), len(pairs))), np.ones(len(pairs))
        for pair, (first, second) in enumerate(pairs):
            weights[owner == first, pair] = svm.dual_coef_[second - 1, owner == first]
            weights[owner == second, pair] = svm.dual_coef_[first, owner == second]
            if (used := weights[:, pair] != 0).any():
                own, vectors = weights[used, pair], self.support_vectors_[used]
                norms[pair] = np.sqrt(max(own @ rbf_kernel(vectors, vectors) @ own, 1e-12))
        scale = (-1 if len(pairs) == 1 else 1) / norms  # with two classes, scikit-learn flips the sign
        self.weights_, self.offsets_ = weights * scale, svm.intercept_ * scale
        return self

    def margins(self, features: Features) -> NDArray[np.float64]:
        """Return, for each window and class, the signed distance to the nearest of that class's hyperplanes.

        It is positive for a class that wins all of its votes, and for no other.
        """
        kernel = rbf_kernel(self.scaler_.transform(features), self.support_vectors_)
        distances = kernel @ self.weights_ + self.offsets_
        first, second = np.triu_indices(len(self.classes_), 1)
        sides = (
            np.hstack([distances[:, first == own], -distances[:, second == own]])
            for own in range(len(self.classes_))
        )
        return np.column_stack([side.min(axis=1) for side in sides])
