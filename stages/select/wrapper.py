"""Filter, rank, and keep the set with which naive Bayes does best (Hajj Chehade 2012, 4.2.4)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.select.mrmr import Information
from wearlab.stages.select.naive_bayes import Array, Choice, Indices, branch_probabilities, log_likelihoods
from wearlab.stages.select.negentropy import gaussian_enough
from wearlab.stages.select.selector import VARIANCE_FLOOR, Selector, checked_count

Folds = list[tuple[Indices, Indices]]
THRESHOLDS = (0.25, 1.0, None)


def listed_folds(cv: Any, classes: Indices) -> Folds:
    """Return the index pairs of any scikit-learn `cv`. None gives no folds."""
    return [] if cv is None else list(check_cv(cv, classes, classifier=True).split(classes, classes))


def best_set(choice: Choice, folds: Folds, max_features: int, thresholds: Sequence[float | None]) -> Indices:
    """Return the set with the least loss, among the first 1, 2, ... features of each ranking.

    The loss is cross-validated on the folds that train on every class. Without any, it is the training loss.
    """
    if isinstance(thresholds, str) or not np.iterable(thresholds) or not len(thresholds):
        raise WearlabError(f"thresholds is {thresholds!r}.\nGive a list, such as [0.25,1.0,null].")
    n_classes, everything = len(choice.branch_of_class), np.arange(len(choice.classes))
    usable = [fold for fold in folds if len(fold[1]) and len(np.unique(choice.classes[fold[0]])) == n_classes]
    information = Information(choice)
    candidates = []
    for threshold in thresholds:
        passed = gaussian_enough(choice, threshold)
        for redundancy in (False, True):
            ranking = information.ranked(passed, max_features, redundancy)
            losses = np.sum(
                [_losses(choice, ranking, *fold) for fold in usable or [(everything,) * 2]], axis=0
            )
            candidates.append((losses.min(), ranking[: losses.argmin() + 1]))
    return min(candidates, key=lambda candidate: (candidate[0], len(candidate[1])))[1]


def _losses(choice: Choice, ranking: Indices, trained: Indices, tested: Indices) -> Array:
    """Return the summed Brier score of every prefix of the ranking. One cumulative sum gives them all."""
    log_prior, mean, variance = choice.densities(ranking, trained)
    log_joint = log_likelihoods(choice.features[np.ix_(tested, ranking)], mean, variance).cumsum(axis=-1)
    misses = branch_probabilities(log_joint + log_prior[:, None, None], choice.branch_of_class)
    misses[choice.branches[tested], np.arange(len(tested))] = 0
    # Summing the wrong branches, rather than taking the right one from 1, keeps tiny losses apart.
    return (np.square(misses).sum(axis=0) + np.square(misses.sum(axis=0))).sum(axis=0)


class Wrapper(Selector):
    """Keep the set of features with which naive Bayes has the best Brier score.

    The features that pass each negentropy threshold are ranked by mRMR and by relevance alone, and every
    prefix of each ranking is tried.

    Parameters
    ----------
    max_features : int, default=30
        Maximum number of features to keep.
    thresholds : sequence of float or None, default=(0.25, 1.0, None)
        Negentropy thresholds to try. None is no limit.
    variance_floor : float, default=0.01
        Fraction of a feature's total variance that is added to each class's variance.
    cv : int, splitter or list of index pairs, optional
        Inner cross-validation, filled in by the runner. If None, sets are scored on the training windows.
    """

    def __init__(
        self,
        max_features: int = 30,
        thresholds: Sequence[float | None] = THRESHOLDS,
        variance_floor: float = VARIANCE_FLOOR,
        cv: Any = None,
        feature_names: Sequence[str] | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.max_features = max_features
        self.thresholds = thresholds
        self.variance_floor = variance_floor
        self.cv = cv
        self.feature_names = feature_names
        self.channels = channels

    def _pick(self, choice: Choice) -> Indices:
        most = checked_count(self.max_features, "max_features")
        return best_set(choice, listed_folds(self.cv, choice.classes), most, self.thresholds)
