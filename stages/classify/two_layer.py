"""Classify as fall or not, and then by kind (Sikder 2017, section 3.7.2)."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.selection import folded
from wearlab.stages.classify.confidence import highest_unless_tied
from wearlab.stages.protocol import Features, Labels


class TwoLayer(ClassifierMixin, BaseEstimator):
    """One network tells falls from the rest, and a second one for each side predicts the class.

    Parameters
    ----------
    falls : sequence of str, optional
        Labels of falls. By default, those that begin with the word "fall".
    first_units : int, default=2
        Number of hidden units in the first network.
    second_units : int, default=6
        Number of hidden units in each second network.
    alpha : float, default=0.1
        Strength of the L2 penalty, as in `MLPClassifier`.
    max_iter : int, default=200
        Maximum number of L-BFGS iterations for each network.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    """

    def __init__(
        self,
        falls: Sequence[str] | None = None,
        first_units: int = 2,
        second_units: int = 6,
        alpha: float = 0.1,
        max_iter: int = 200,
        random_state: int | None = None,
    ) -> None:
        self.falls = falls
        self.first_units = first_units
        self.second_units = second_units
        self.alpha = alpha
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Features, y: Labels) -> Self:
        X, y = validate_data(self, X, y)
        self.classes_ = np.unique(y)
        is_fall = np.isin(y, [label for label in self.classes_ if self._is_fall(label)])
        if is_fall.all() or not is_fall.any():
            raise WearlabError(
                f"two_layer needs falls and other classes, but has {some(list(map(str, self.classes_)))}.\n"
                "Name the falls in classify.falls=[...], or use classify=neural."
            )
        self.first_ = self._fit_network(self.first_units, X, is_fall)
        self.second_ = [
            self._fit_network(self.second_units, X[side], y[side]) for side in (~is_fall, is_fall)
        ]
        return self

    def predict(self, X: Features) -> Labels:
        return self.predict_with_scores(X)[0]

    def predict_proba(self, X: Features) -> NDArray[np.float64]:
        """Return P(side) P(class | side). `predict` picks the side first, so it may not pick the largest."""
        return self.predict_with_scores(X)[1]

    def predict_with_scores(self, X: Features) -> tuple[Labels, NDArray[np.float64]]:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        sides, labels = self.first_.predict_proba(X), []
        probabilities = np.zeros((len(X), len(self.classes_)))
        for side, network in zip(sides.T, self.second_, strict=True):
            within = network.predict_proba(X)
            probabilities[:, np.searchsorted(self.classes_, network.classes_)] = side[:, None] * within
            labels.append(highest_unless_tied(network, X, within))
        other, fall = labels
        return np.where(highest_unless_tied(self.first_, X, sides), fall, other), probabilities

    def _is_fall(self, label: object) -> bool:
        if self.falls is None:
            return bool(re.match(r"falls?(?![^\W\d_])", folded(str(label))))
        named = [self.falls] if isinstance(self.falls, str | int) else self.falls
        return folded(str(label)) in (folded(str(name)) for name in named)

    def _fit_network(self, units: int, X: Features, y: Labels) -> Any:
        if len(np.unique(y)) == 1:
            return DummyClassifier().fit(X, y)
        return MLPClassifier(
            (units,), solver="lbfgs", alpha=self.alpha, max_iter=self.max_iter, random_state=self.random_state
        ).fit(X, y)
