"""The nearest class, with rejection of ambiguous windows (Sikder 2017, eq. 4.35 and section 4.6)."""

import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import check_cv

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.stages.classify.distance import ResidualDistance
from wearlab.stages.classify.templates import Indices, Scores, or_unclassified, share_right
from wearlab.stages.protocol import Features, Labels

_ALPHAS = np.linspace(0, 1, 101)
_DEFAULT_FOLDS = 5


class ResidualThreshold(ResidualDistance):
    """Accept the nearest class k only if α[k] · d(k, l) < Δ(l) for every other class l.

    d is the distance between two classes, and Δ that from the window to a class. A rejected window is
    predicted as `UNCLASSIFIED`.

    Parameters
    ----------
    alpha : float or "tune", default="tune"
        Threshold from 0 to 1: a higher one rejects more. "tune" minimises eq. 4.36 for each class, by
        inner cross-validation.
    gamma_correct, gamma_wrong, gamma_unclassified : float, default=3, 1 and 2
        Positive weights of eq. 4.36. Rejecting a right prediction costs `gamma_correct`, and rejecting a
        wrong one `gamma_wrong`, each less `gamma_unclassified`.
    cv : int, splitter or list of index pairs, optional
        Inner cross-validation, filled in by the runner. If None, five unshuffled stratified folds.

    Attributes
    ----------
    alphas_ : ndarray of shape (n_classes,)
        The threshold of each class.
    """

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
        super().__init__(distance, template, scale, random_state)
        self.alpha = alpha
        self.gamma_correct = gamma_correct
        self.gamma_wrong = gamma_wrong
        self.gamma_unclassified = gamma_unclassified
        self.cv = cv

    def fit(self, X: Features, y: Labels) -> Self:
        self._check_threshold()
        super().fit(X, y)
        if self.alpha != "tune":
            self.alphas_ = np.full(len(self.classes_), float(self.alpha))
        elif len(self.classes_) == 1:
            self.alphas_ = np.zeros(1)
        else:
            self.alphas_ = self._tune(np.asarray(X), np.searchsorted(self.classes_, np.ravel(y)))
        return self

    def _labels(self, distances: Scores) -> Labels:
        nearest, margins = _nearest_and_margin(self, distances)
        return or_unclassified(self.classes_[nearest], self.alphas_[nearest] < margins)

    score = share_right

    def _check_threshold(self) -> None:
        if self.alpha != "tune" and not (_is_number(self.alpha) and 0 <= float(self.alpha) <= 1):
            raise WearlabError(
                f"classify.alpha={self.alpha} is not a threshold.\nWrite a number from 0 to 1, or tune."
            )
        for name in ("gamma_correct", "gamma_wrong", "gamma_unclassified"):
            gamma = getattr(self, name)
            if not (_is_number(gamma) and 0 < gamma < np.inf):
                raise WearlabError(f"classify.{name}={gamma} is not a weight.\nWrite a positive number.")

    def _tune(self, X: Features, codes: Indices) -> NDArray[np.float64]:
        # Eq. 4.36 for one window: what rejecting a right or a wrong prediction adds to f.
        if_right = self.gamma_correct - self.gamma_unclassified
        if_wrong = self.gamma_wrong - self.gamma_unclassified
        costs = np.zeros((len(self.classes_), len(_ALPHAS)))
        tried = np.zeros(len(self.classes_), dtype=bool)
        for train, test in self._folds(codes):
            # A class that this fold never learnt is bound to be missed, which says nothing about α.
            test = test[np.isin(codes[test], codes[train])]
            if len(test) == 0 or len(np.unique(codes[train])) < 2:
                continue
            inner = ResidualDistance(self.distance, self.template, self.scale, self.random_state)
            inner.fit(X[train], codes[train])
            nearest, margins = _nearest_and_margin(inner, inner.distances(X[test]))
            predictions = inner.classes_[nearest]
            cost = np.where(predictions == codes[test], if_right, if_wrong)
            np.add.at(costs, predictions, cost[:, None] * (margins[:, None] <= _ALPHAS))
            tried[predictions] = tried[codes[test]] = True
        if not tried.all():
            names = some([str(name) for name in self.classes_[~tried]])
            warnings.warn(
                f"Too few training windows to tune the threshold of {names}, so it is 0 and rejects "
                "nothing. Use a shorter segment.window or more data, or set classify.alpha to a number.",
                WearlabWarning,
                stacklevel=3,
            )
        # Of equally good values, the middle one is farthest from the windows that would make it worse.
        best = [_ALPHAS[np.isclose(row, row.min(), rtol=0)] for row in costs]
        return np.where(tried, [alphas[(len(alphas) - 1) // 2] for alphas in best], 0)

    def _folds(self, codes: Indices) -> list[tuple[Indices, Indices]]:
        if self.cv is not None:
            pairs = check_cv(self.cv, codes, classifier=True).split(codes, codes)
            return [(np.asarray(train, np.intp), np.asarray(test, np.intp)) for train, test in pairs]
        # Unshuffled and stratified. StratifiedKFold would refuse classes with fewer windows than folds.
        parts = np.empty_like(codes)
        for code, count in enumerate(np.bincount(codes)):
            parts[codes == code] = np.arange(count) * _DEFAULT_FOLDS // count
        return [(np.flatnonzero(parts != part), np.flatnonzero(parts == part)) for part in np.unique(parts)]


def _nearest_and_margin(model: ResidualDistance, distances: Scores) -> tuple[Indices, NDArray[np.float64]]:
    """Return each window's nearest class, and the least α that rejects it."""
    nearest = distances.argmin(axis=1)
    apart = model.class_distances_[nearest]
    ratios = np.divide(distances, apart, out=np.full_like(distances, np.inf), where=apart > 0)
    ratios[np.arange(len(ratios)), nearest] = np.inf
    return nearest, ratios.min(axis=1)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
