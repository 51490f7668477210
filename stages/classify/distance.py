"""Classify by the log-sum or symmetric KL distance between mean residuals (Sikder 2017, 4.5.4-5)."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.stages.classify.templates import Scores, closeness, in_blocks, make_templates
from wearlab.stages.protocol import Features, Labels

_FLOOR = 1e-12  # of a channel's mean training residual: zero has no logarithm


class ResidualDistance(ClassifierMixin, BaseEstimator):
    """Predict the class whose template is nearest by Σ (u − v) · log2(u / v).

    Parameters
    ----------
    distance : {"logsum", "kl"}, default="logsum"
        "kl", the symmetric Kullback-Leibler distance, first makes each window's residuals sum to 1.
    template : {"mean", "random", "nearest"}, default="mean"
        What represents a class: the mean of its training windows, a random one, or the nearest one.
    scale : bool, default=False
        Divide each channel by its mean training residual.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    class_distances_ : ndarray of shape (n_classes, n_classes)
        Distances between the means of the classes' templates.
    """

    takes = "residuals"

    def __init__(
        self, distance: str = "logsum", template: str = "mean", scale: bool = False, random_state: Any = None
    ) -> None:
        self.distance = distance
        self.template = template
        self.scale = scale
        self.random_state = random_state

    def fit(self, X: Features, y: Labels) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self._check(X)
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.levels_ = X.mean(axis=0)
        templates, self.starts_ = make_templates(X, codes, self.template, self.random_state)
        self.templates_ = self._normalise(templates)
        counts = np.diff(self.starts_, append=len(templates))
        centres = np.add.reduceat(self.templates_, self.starts_) / counts[:, None]
        self.class_distances_ = _log_sum(centres, centres)
        return self

    def distances(self, X: Features) -> Scores:
        """Return each window's distance to each of `classes_`."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        _refuse_negative(X)

        def to_classes(block: Features) -> Scores:
            return np.minimum.reduceat(_log_sum(block, self.templates_), self.starts_, axis=1)

        return in_blocks(to_classes, self._normalise(X), len(self.templates_))

    def predict(self, X: Features) -> Labels:
        return self._labels(self.distances(X))

    def predict_proba(self, X: Features) -> Scores:
        """Return each class's share of the inverse distances. It is not calibrated."""
        return closeness(self.distances(X))

    def predict_with_scores(self, X: Features) -> tuple[Labels, Scores]:
        distances = self.distances(X)
        return self._labels(distances), closeness(distances)

    def _labels(self, distances: Scores) -> Labels:
        return self.classes_[distances.argmin(axis=1)]

    def _check(self, X: Features) -> None:
        if self.distance not in ("logsum", "kl"):
            raise unknown_name("classify.distance", self.distance, ("logsum", "kl"))
        if not isinstance(self.scale, bool | np.bool_):
            raise WearlabError(f"classify.scale={self.scale} is not a switch.\nWrite true or false.")
        _refuse_negative(X)
        # Residuals that are made to sum to 1 say nothing unless there are two.
        needed, found = 2 if self.distance == "kl" else 1, X.any(axis=0).sum()
        if found < needed:
            raise WearlabError(
                f"The {self.distance} distance needs at least {needed} of the channels to be neither "
                f"constant nor an exact mix of the others, but the training windows have {found}.\n"
                "Choose other channels with dataset.channels, or another method."
            )

    def _normalise(self, residuals: Features) -> Features:
        # A channel with no residual in any training window cannot tell the classes apart.
        live = self.levels_ > 0
        values = np.maximum(residuals[:, live], _FLOOR * self.levels_[live])
        if self.scale:
            values /= self.levels_[live]
        return values / values.sum(axis=1, keepdims=True) if self.distance == "kl" else values


def _log_sum(u: Features, v: Features) -> Scores:
    """Compute Σ (u − v) · log2(u / v) for every pair of rows, multiplied out into matrix products."""
    log_u, log_v = np.log2(u), np.log2(v)
    distances = np.hstack([u, log_u]) @ -np.hstack([log_v, v]).T
    distances += (u * log_u).sum(axis=1)[:, None]
    distances += (v * log_v).sum(axis=1)
    return np.maximum(distances, 0, out=distances)


def _refuse_negative(X: Features) -> None:
    if (X < 0).any():
        raise WearlabError(
            "Negative values in data: this classifier compares mean residuals, which are never negative.\n"
            "Use features=residuals, with no scaler after it."
        )
