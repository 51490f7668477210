"""Classify by the angles between vectors of regression coefficients (Sikder 2017, section 4.5.3)."""

from math import isqrt
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.stages.classify.templates import (
    Scores,
    closeness,
    in_blocks,
    make_templates,
    or_unclassified,
    share_right,
)
from wearlab.stages.protocol import Features, Labels

_TIE_RAD = 1e-6  # arccos cannot tell much smaller angles apart


class CoefficientAngle(ClassifierMixin, BaseEstimator):
    """Compare each channel's regression coefficients with each class's by the angle between them.

    Parameters
    ----------
    rule : {"sum", "vote"}, default="sum"
        "sum" predicts the class with the least sum of angles. With "vote", each channel votes for its least
        angle, and a window is rejected as `UNCLASSIFIED` unless one class has more than half the votes.
    template : {"mean", "random", "nearest"}, default="mean"
        What represents a class: the mean of its training windows, a random one, or the nearest one.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    """

    takes = "coefficients"

    def __init__(self, rule: str = "sum", template: str = "mean", random_state: Any = None) -> None:
        self.rule = rule
        self.template = template
        self.random_state = random_state

    def fit(self, X: Features, y: Labels) -> Self:
        if self.rule not in ("sum", "vote"):
            raise unknown_name("classify.rule", self.rule, ("sum", "vote"))
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        templates, self.starts_ = make_templates(X, codes, self.template, self.random_state)
        self.directions_ = _directions(templates)
        return self

    def predict(self, X: Features) -> Labels:
        return self.predict_with_scores(X)[0]

    def predict_with_scores(self, X: Features) -> tuple[Labels, Scores]:
        shares = self.predict_proba(X)
        labels = self.classes_[shares.argmax(axis=1)]
        if self.rule == "vote":
            # Shared votes come in fractions, whose rounding must not turn a half into a majority.
            labels = or_unclassified(labels, shares.max(axis=1) > 0.5 + 1e-9)
        return labels, shares

    def predict_proba(self, X: Features) -> Scores:
        """Return each class's share of the votes, or of the inverse sums of angles. It is not calibrated."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        n_channels, n_templates, _ = self.directions_.shape
        return in_blocks(self._shares, X, n_channels * max(n_templates, n_channels))

    score = share_right

    def _shares(self, X: Features) -> Scores:
        cosines = _directions(X) @ self.directions_.transpose(0, 2, 1)
        angles = np.arccos(np.clip(cosines, -1, 1))  # channel, window, template
        if self.rule == "sum":
            return closeness(np.minimum.reduceat(angles.sum(axis=0), self.starts_, axis=1))
        angles = np.minimum.reduceat(angles, self.starts_, axis=2)
        least = angles <= angles.min(axis=2, keepdims=True) + _TIE_RAD
        # Tied classes share a vote. A channel that finds all alike, as a dead one does, abstains.
        least &= ~least.all(axis=2, keepdims=True)
        votes = (least / np.maximum(least.sum(axis=2, keepdims=True), 1)).sum(axis=0)
        votes[~votes.any(axis=1)] = 1
        return votes / votes.sum(axis=1, keepdims=True)


def _directions(X: Features) -> NDArray[np.float64]:
    """Return unit vectors, `(n_channels, n_windows, n_channels)`. A zero vector stays zero, at 90° to all."""
    n_channels = isqrt(X.shape[1])
    if n_channels**2 != X.shape[1]:
        raise WearlabError(
            f"Angles need m × m coefficients for m channels, but got {X.shape[1]} features.\n"
            "Use features=coefficients, with no select stage after it."
        )
    vectors = X.reshape(len(X), n_channels, n_channels).transpose(1, 0, 2)
    lengths = np.linalg.norm(vectors, axis=2, keepdims=True)
    return np.ascontiguousarray(vectors / np.where(lengths > 0, lengths, 1))
