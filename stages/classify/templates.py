"""Helpers of the template classifiers: making templates, scoring against them, and rejecting windows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state

from wearlab.datasets.errors import unknown_name
from wearlab.stages.protocol import UNCLASSIFIED, Features, Labels

Indices = NDArray[np.intp]
Scores = NDArray[np.float64]
"""Shape `(n_windows, n_classes)`."""

_BLOCK_VALUES = 2**21


def make_templates(X: Features, codes: Indices, template: str, random_state: Any) -> tuple[Features, Indices]:
    """Return the templates in order of class, and the row at which each class's templates begin."""
    members = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    if template == "nearest":
        return X[np.concatenate(members)], np.cumsum([0, *map(len, members[:-1])])
    if template == "mean":
        return np.array([X[rows].mean(axis=0) for rows in members]), np.arange(len(members))
    if template == "random":
        generator = check_random_state(random_state)
        return X[[generator.choice(rows) for rows in members]], np.arange(len(members))
    raise unknown_name("classify.template", template, ("mean", "random", "nearest"))


def in_blocks(score: Callable[[Features], Scores], X: Features, values_per_case: int) -> Scores:
    """Compute `score(X)` a block at a time, so that memory does not grow with windows × templates."""
    size = max(1, _BLOCK_VALUES // values_per_case)
    return np.concatenate([score(X[start : start + size]) for start in range(0, len(X), size)])


def closeness(distances: Scores) -> Scores:
    """Return each class's share of the inverse distances. It ranks the classes, and is not a probability."""
    nearest = distances.min(axis=1, keepdims=True)
    weights = np.divide(nearest, distances, out=np.ones_like(distances), where=distances > nearest)
    return weights / weights.sum(axis=1, keepdims=True)


def or_unclassified(labels: Labels, accepted: NDArray[np.bool_]) -> Labels:
    """Replace the labels that are not accepted by `UNCLASSIFIED`. Numeric labels stay numbers."""
    if accepted.all():
        return labels
    return np.where(accepted, labels if labels.dtype.kind == "U" else labels.astype(object), UNCLASSIFIED)


def share_right(classifier: Any, X: Features, y: Labels, sample_weight: Any = None) -> float:
    """Return the accuracy, with rejections as errors. scikit-learn's own refuses numbers mixed with text."""
    right = classifier.predict(X).astype(object) == np.asarray(y, dtype=object)
    return float(np.average(right, weights=sample_weight))
