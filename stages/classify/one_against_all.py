"""One Gaussian support vector machine for each class (Hajj Chehade 2012, 2.2.2)."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.confidence import highest_unless_tied
from wearlab.stages.protocol import Features, Labels


class OneAgainstAll(ClassifierMixin, BaseEstimator):
    """One RBF support vector machine for each class, trained on a stratified subsample.

    Parameters
    ----------
    C : float, default=1.0
        Inverse strength of the regularisation, as in `SVC`.
    gamma : float or str, default="scale"
        Kernel coefficient, as in `SVC`.
    max_cases : int or None, default=3000
        Approximate number of training windows to draw, because an SVM's training time grows with their
        square. Every class keeps at least one. None uses all.
    random_state : int, optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    """

    def __init__(
        self,
        C: float = 1.0,
        gamma: float | str = "scale",
        max_cases: int | None = 3000,
        random_state: int | None = None,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.max_cases = max_cases
        self.random_state = random_state

    def fit(self, X: Features, y: Labels) -> Self:
        X, y = validate_data(self, X, y)
        check_classification_targets(y)
        if self.max_cases is not None and (type(self.max_cases) is not int or self.max_cases < 2):
            raise WearlabError(f"max_cases={self.max_cases} cannot work.\nGive 2 or more, or null for all.")
        self.classes_ = np.unique(y)
        share, rng = (self.max_cases or len(y)) / len(y), np.random.default_rng(self.random_state)
        members = [rng.permutation(np.flatnonzero(y == label)) for label in self.classes_]
        kept = np.sort(np.concatenate([own[: int(np.ceil(share * len(own)))] for own in members]))
        self.machines_ = OneVsRestClassifier(SVC(C=self.C, gamma=self.gamma)).fit(X[kept], y[kept])
        return self

    def decision_function(self, X: Features) -> Features:
        check_is_fitted(self)
        return self.machines_.decision_function(validate_data(self, X, reset=False))

    def predict(self, X: Features) -> Labels:
        check_is_fitted(self)
        return self.machines_.predict(validate_data(self, X, reset=False))

    def predict_with_scores(self, X: Features) -> tuple[Labels, Features]:
        scores = self.decision_function(X)
        return highest_unless_tied(self, X, scores), scores
