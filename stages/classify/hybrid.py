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
    """Rejects a case only if both methods do. The settings are those of `ResidualThreshold`."""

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
        residuals, coefficients = _parts(validate_data(self, X))
        seed = self.random_state
        if not isinstance(seed, int | np.integer):  # both halves must draw the same random templates
            seed = check_random_state(seed).randint(2**31 - 1)
        settings = self.get_params(deep=False) | {"random_state": seed}
        self.threshold_ = ResidualThreshold(**settings).fit(residuals, y)
        self.vote_ = CoefficientAngle("vote", self.template, seed).fit(coefficients, y)
        self.classes_ = self.threshold_.classes_
        return self

    def predict(self, X: Features) -> Labels:
        return self._by_whichever_decides("predict", X)

    def predict_proba(self, X: Features) -> Scores:
        """The distance's shares, or the vote's where the threshold rejects: not calibrated."""
        return self._by_whichever_decides("predict_proba", X)

    score = share_right

    def _by_whichever_decides(self, method: str, X: Features) -> Any:
        check_is_fitted(self)
        residuals, coefficients = _parts(validate_data(self, X, reset=False))
        rejected = self.threshold_.predict(residuals).astype(object) == UNCLASSIFIED
        answers = getattr(self.threshold_, method)(residuals)
        if rejected.any():
            answers[rejected] = getattr(self.vote_, method)(coefficients[rejected])
        return answers


def _parts(X: Features) -> tuple[Features, Features]:
    n_channels = isqrt(X.shape[1])
    if n_channels + n_channels**2 != X.shape[1]:
        raise WearlabError(
            f"The hybrid needs m residuals and m × m coefficients, but got {X.shape[1]} features.\n"
            "Use features=regression, with no select stage after it."
        )
    return X[:, :n_channels], X[:, n_channels:]
