"""The classifier of `method=auto`: a soft vote of ridge classifiers and extra trees."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.stages.protocol import Features, Labels

_WINDOWS_PER_BLOCK = 2048
_MAX_DEVIATIONS = 4.0  # a feature that is wild in a new person must not outvote the rest
_WINDOWS_PER_LEAF_STEP = 16384  # leaves grow with the data, which bounds the trees' size
_PENALTY = 0.15
_KERNEL_WEIGHT, _TREE_WEIGHT = 0.3, 0.5  # beside 1 for the first ridge
_SHARPNESS = 8.0


class ClippedRidge(BaseEstimator):
    """Ridge regression on standardised, clipped features. `penalty` is per feature.

    Unlike a scaler followed by scikit-learn's `Ridge`, it scales tall data a block at a time, to save memory.
    """

    def __init__(self, penalty: float = 1.0) -> None:
        self.penalty = penalty

    def fit(self, X: NDArray[Any], targets: Features) -> Self:
        blocks = list(gen_batches(len(X), _WINDOWS_PER_BLOCK))
        self.mean_ = X.mean(axis=0, dtype=np.float64)
        spread = np.sqrt(sum(np.square(X[rows] - self.mean_).sum(axis=0) for rows in blocks) / len(X))
        varies = spread > 1e-6 * np.abs(self.mean_)
        self.gain_ = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        self.intercept_ = targets.mean(axis=0)
        centred = (targets - self.intercept_).astype(np.float32)
        if len(X) <= X.shape[1]:
            scaled = self._standardise(X)
            self.coef_ = scaled.T @ self._solve(scaled @ scaled.T, centred)
        else:
            gram = np.zeros((X.shape[1], X.shape[1]))
            moments = np.zeros((X.shape[1], targets.shape[1]))
            for rows in blocks:
                scaled = self._standardise(X[rows])
                gram += scaled.T @ scaled
                moments += scaled.T @ centred[rows]
            self.coef_ = self._solve(gram, moments)
        return self

    def predict(self, X: NDArray[Any]) -> Features:
        blocks = gen_batches(len(X), _WINDOWS_PER_BLOCK)
        return np.vstack([self._standardise(X[rows]) @ self.coef_ for rows in blocks]) + self.intercept_

    def _standardise(self, X: NDArray[Any]) -> NDArray[np.float32]:
        return np.clip((X - self.mean_) * self.gain_, -_MAX_DEVIATIONS, _MAX_DEVIATIONS).astype(np.float32)

    def _solve(self, gram: NDArray[Any], right: NDArray[Any]) -> Features:
        gram = gram.astype(np.float64, copy=False)
        np.fill_diagonal(gram, gram.diagonal() + self.penalty * len(self.mean_))
        return cho_solve(cho_factor(gram.T, overwrite_a=True), right)


class AutoClassifier(ClassifierMixin, BaseEstimator):
    """A weighted vote of extra trees and one ridge classifier for each group of features.

    Parameters
    ----------
    n_kernels : int, default=0
        Number of trailing columns that are kernel features. They get a ridge of their own and no trees,
        unless no other column would be left.
    n_trees : int, default=60
        Number of extra trees.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    """

    def __init__(self, n_kernels: int = 0, n_trees: int = 60, random_state: int | None = None) -> None:
        self.n_kernels = n_kernels
        self.n_trees = n_trees
        self.random_state = random_state

    def fit(self, X: Features, y: Labels) -> Self:
        X, y = validate_data(self, X, y, dtype=[np.float32, np.float64])
        self.classes_, codes = np.unique(y, return_inverse=True)
        targets = np.eye(len(self.classes_))[codes]
        blocks = self._blocks(X)
        self.ridges_ = [ClippedRidge(_PENALTY).fit(block, targets) for block in blocks]
        self.trees_ = ExtraTreesClassifier(
            self.n_trees,
            min_samples_leaf=1 + len(X) // _WINDOWS_PER_LEAF_STEP,
            random_state=self.random_state,
        ).fit(blocks[0], codes)
        return self

    def predict_proba(self, X: Features) -> Features:
        check_is_fitted(self)
        blocks = self._blocks(validate_data(self, X, dtype=[np.float32, np.float64], reset=False))
        votes = [ridge.predict(block) for ridge, block in zip(self.ridges_, blocks, strict=True)]
        votes.append(self.trees_.predict_proba(blocks[0]))
        weights = [*(1, _KERNEL_WEIGHT)[: len(blocks)], _TREE_WEIGHT]
        return softmax(_SHARPNESS * np.average(votes, axis=0, weights=weights), axis=1)

    def predict(self, X: Features) -> Labels:
        return self.predict_with_scores(X)[0]

    def predict_with_scores(self, X: Features) -> tuple[Labels, Features]:
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)], probabilities

    def _blocks(self, X: NDArray[Any]) -> list[NDArray[Any]]:
        return np.hsplit(X, [X.shape[1] - self.n_kernels]) if 0 < self.n_kernels < X.shape[1] else [X]
