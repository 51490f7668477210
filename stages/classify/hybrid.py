"""The thresholded distance, then the angle vote on what it rejects (Sikder 2017, section 4.5.6)."""

from math import isqrt
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.angle import CoefficientAngle
from wearlab.stages.classify.templates import Scores, share_right
from wearlab.stages.classify.threshold import ResidualThreshold
from wearlab.stages.protocol import UNCLASSIFIED, Features, Labels


class Hybrid(ClassifierMixin, BaseEstimator):
    """Predict with `ResidualThreshold`, and let `CoefficientAngle` vote on the windows that it rejects.

    A window is `UNCLASSIFIED` only if both reject it.

    Parameters
    ----------
    distance, template, scale, alpha, gamma_correct, gamma_wrong, gamma_unclassified : optional
        As in `ResidualThreshold`. The vote uses the same `template`.
    cv, random_state : optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    threshold_ : ResidualThreshold
        The fitted first classifier.
    vote_ : CoefficientAngle
        The fitted fallback.
    """

    takes = "regression"

    def __init__(
        self,
        distance: str = "logsum",
        template: str = "mean",
        scale: bool = False,
        alpha: float | str = "tune",
        gamma_correct: float = 3,
        gamma_wrong: float = 1,
        gamma_unclassified: float = 2,
        cv: Any = None,
        random_state: Any = None,
    ) -> None:
        self.distance = distance
        self.template = template
        self.scale = scale
        self.alpha = alpha
        self.gamma_correct = gamma_correct
        self.gamma_wrong = gamma_wrong
        self.gamma_unclassified = gamma_unclassified
        self.cv = cv
        self.random_state = random_state

    def fit(self, X: Features, y: Labels) -> Self:
        residuals, coefficients = _split_features(validate_data(self, X))
        seed = self.random_state
        if not isinstance(seed, int | np.integer):  # both halves must draw the same random templates
            seed = check_random_state(seed).randint(2**31 - 1)
        settings = self.get_params(deep=False) | {"random_state": seed}
        self.threshold_ = ResidualThreshold(**settings).fit(residuals, y)
        self.vote_ = CoefficientAngle("vote", self.template, seed).fit(coefficients, y)
        self.classes_ = self.threshold_.classes_
        return self

    def predict(self, X: Features) -> Labels:
        return self.predict_with_scores(X)[0]

    def predict_proba(self, X: Features) -> Scores:
        """Return the distance's scores, or the vote's where the threshold rejects. Neither is calibrated."""
        return self.predict_with_scores(X)[1]

    score = share_right

    def predict_with_scores(self, X: Features) -> tuple[Labels, Scores]:
        check_is_fitted(self)
        residuals, coefficients = _split_features(validate_data(self, X, reset=False))
        labels, scores = self.threshold_.predict_with_scores(residuals)
        if (rejected := labels.astype(object) == UNCLASSIFIED).any():
            labels[rejected], scores[rejected] = self.vote_.predict_with_scores(coefficients[rejected])
        return labels, scores


def _split_features(X: Features) -> tuple[Features, Features]:
    n_channels = isqrt(X.shape[1])
    if n_channels + n_channels**2 != X.shape[1]:
        raise WearlabError(
            f"The hybrid needs m residuals and m × m coefficients, but got {X.shape[1]} features.\n"
            "Use features=regression, with no select stage after it."
        )
    return X[:, :n_channels], X[:, n_channels:]
