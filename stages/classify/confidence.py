"""A classifier's labels and confidences, from one pass over the windows wherever that changes neither."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from wearlab.stages.classify.templates import Scores
from wearlab.stages.protocol import Labels

Confidences = NDArray[np.float64]

# scikit-learn's classes, by name to spare importing them. These predict the first class of highest score.
_FIRST_OF_HIGHEST = ("ExtraTreesClassifier", "RandomForestClassifier", "BaggingClassifier")
# These may tell apart what their scores show as a tie.
_HIGHEST_UNLESS_TIED = (
    "DecisionTreeClassifier",
    "GaussianNB",
    "GradientBoostingClassifier",
    "HistGradientBoostingClassifier",
    "LinearDiscriminantAnalysis",
    "LinearSVC",
    "LogisticRegression",
    "MLPClassifier",
    "RidgeClassifier",
    "RidgeClassifierCV",
)


def predict_with_confidence(classifier: Any, X: Any) -> tuple[Labels, Confidences]:
    """Return what `predict` does, and a confidence from 0 to 1 (NaN if the classifier has no scores)."""
    has_probabilities = hasattr(classifier, "predict_proba")
    if not has_probabilities and hasattr(classifier, "decision_function_shape"):
        return _svm_predictions(classifier, X)
    if not (has_probabilities or hasattr(classifier, "decision_function")):
        return classifier.predict(X), np.full(len(X), np.nan)
    labels, scores = _labels_and_scores(classifier, X)
    return labels, scores.max(axis=1) if has_probabilities else _decision_confidence(scores)


def highest_unless_tied(classifier: Any, X: Any, scores: Scores) -> Labels:
    """Return the class of each window's highest score. If any window has no single one, ask `predict`."""
    by_class = np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
    is_highest = by_class == by_class.max(axis=1, keepdims=True)
    if by_class.shape[1] != len(classifier.classes_) or (is_highest.sum(axis=1) != 1).any():
        return classifier.predict(X)
    return classifier.classes_[is_highest.argmax(axis=1)]


def _labels_and_scores(classifier: Any, X: Any) -> tuple[Labels, Scores]:
    """Return what `predict` does, and what `predict_proba` or else `decision_function` does."""
    if _has_own_short_cut(classifier):
        return classifier.predict_with_scores(X)
    name = _library_name(classifier)
    if name == "Pipeline":
        for _, step in classifier.steps[:-1]:
            X = X if step is None or step == "passthrough" else step.transform(X)
        return _labels_and_scores(classifier[-1], X)
    score = getattr(classifier, "predict_proba", None) or classifier.decision_function
    if name in _FIRST_OF_HIGHEST or (name == "KNeighborsClassifier" and classifier.weights == "uniform"):
        scores = score(X)
        return classifier.classes_[scores.argmax(axis=1)], scores
    if name in _HIGHEST_UNLESS_TIED:
        scores = score(X)
        return highest_unless_tied(classifier, X, scores), scores
    return classifier.predict(X), score(X)


def _has_own_short_cut(classifier: Any) -> bool:
    """Return whether it has `predict_with_scores`, and no subclass overrides what that stands for."""
    methods = {"predict_with_scores", "predict", "predict_proba", "decision_function"}
    own = (methods & vars(owner).keys() for owner in type(classifier).__mro__)
    return "predict_with_scores" in next(filter(None, own), ())


def _library_name(classifier: Any) -> str:
    """Return the name of a class of scikit-learn's own, and nothing for any other, subclasses included."""
    return type(classifier).__name__ if type(classifier).__module__.startswith("sklearn.") else ""


def _decision_confidence(scores: Scores) -> Confidences:
    return expit(np.abs(scores)) if scores.ndim == 1 else softmax(scores, axis=1).max(axis=1)


def _svm_predictions(svm: Any, X: Any) -> tuple[Labels, Confidences]:
    """Take the confidence from the smallest one-vs-one margin of each window's best class."""
    # An SVM's usual scores are counts of votes, which are alike for sure and unsure predictions.
    n_classes, is_plain = len(svm.classes_), _library_name(svm) in ("SVC", "NuSVC") and not svm.break_ties
    if n_classes <= 2:
        scores = svm.decision_function(X)
        labels = highest_unless_tied(svm, X, scores) if is_plain else svm.predict(X)
        return labels, _decision_confidence(scores)
    margins = copy(svm).set_params(decision_function_shape="ovo").decision_function(X)
    first, second = np.triu_indices(n_classes, 1)
    worst = [
        np.hstack([margins[:, first == index], -margins[:, second == index]]).min(axis=1)
        for index in range(n_classes)
    ]
    winners = np.where(margins > 0, first, second)  # as libsvm votes
    votes = [(winners == index).sum(axis=1) for index in range(n_classes)]
    labels = svm.classes_[np.argmax(votes, axis=0)] if is_plain else svm.predict(X)
    return labels, expit(np.max(worst, axis=0))
