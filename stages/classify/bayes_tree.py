"""A tree of naive Bayes classifiers, each on features of its own (Hajj Chehade 2012, chapters 3 and 4)."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import unknown_name
from wearlab.datasets.recording import Channel
from wearlab.stages.classify.class_tree import built_forks, given_forks
from wearlab.stages.protocol import Features, Labels
from wearlab.stages.select.mrmr import most_informative
from wearlab.stages.select.naive_bayes import Array, Choice, Indices, branch_probabilities, log_likelihoods
from wearlab.stages.select.negentropy import gaussian_enough
from wearlab.stages.select.selector import VARIANCE_FLOOR, checked_count, described
from wearlab.stages.select.wrapper import THRESHOLDS, Folds, best_set, listed_folds

_SELECTIONS = ("wrapper", "mrmr", "negentropy", "random", "all")


class BayesTree(ClassifierMixin, BaseEstimator):
    """A tree of naive Bayes classifiers, each of which selects its own features.

    A class's probability is the product of those of the branches that lead to it.

    Parameters
    ----------
    tree : mapping or list, optional
        Nested mappings and lists, with classes as leaves. By default it is built from the training data.
    selection : {"wrapper", "mrmr", "negentropy", "random", "all"}, default="wrapper"
        How each node selects features. "random" draws as many as "wrapper" would keep.
    max_features : int, default=14
        Maximum number of features at a node, unless `selection` is "all".
    thresholds : sequence of float or None, default=(0.25, 1.0, None)
        Negentropy thresholds that the wrapper tries. None is no limit.
    variance_floor : float, default=0.01
        Fraction of a feature's variance at the node that is added to each class's variance.
    cv, random_state, feature_names, channels : optional
        Filled in by the runner.

    Attributes
    ----------
    classes_ : ndarray
        The class labels.
    chosen_ : list of dict
        The `node`, `rank`, `feature` and `sensor` of each selected feature.
    """

    def __init__(
        self,
        tree: Any = None,
        selection: str = "wrapper",
        max_features: int = 14,
        thresholds: Sequence[float | None] = THRESHOLDS,
        variance_floor: float = VARIANCE_FLOOR,
        cv: Any = None,
        random_state: int | None = None,
        feature_names: Sequence[str] | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.tree = tree
        self.selection = selection
        self.max_features = max_features
        self.thresholds = thresholds
        self.variance_floor = variance_floor
        self.cv = cv
        self.random_state = random_state
        self.feature_names = feature_names
        self.channels = channels

    def fit(self, X: Features, y: Labels) -> Self:
        if self.selection not in _SELECTIONS:
            raise unknown_name("selection", self.selection, _SELECTIONS)
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, classes = np.unique(y, return_inverse=True)
        labels = [str(label) for label in self.classes_]
        forks = built_forks(X, classes, labels) if self.tree is None else given_forks(self.tree, labels)
        folds, rng = listed_folds(self.cv, classes), check_random_state(self.random_state)
        self.nodes_: list[dict[str, Any]] = []
        self.chosen_: list[dict[str, Any]] = []
        for name, branches in forks:
            members = np.concatenate(branches)
            branch_of_class = np.repeat(np.arange(len(branches)), [len(branch) for branch in branches])
            windows, local_classes = np.nonzero(classes[:, None] == members)
            choice = Choice(X[windows], local_classes, branch_of_class, self.variance_floor)
            columns = self._columns(choice, _restrict_folds(windows, folds), rng)
            node = {"classes": members, "branch_of_class": branch_of_class, "columns": columns}
            self.nodes_.append(node | {"densities": choice.densities(columns)})
            rows = described(columns, self.feature_names, self.channels)
            self.chosen_ += [{"node": name, **row} for row in rows]
        return self

    def _columns(self, choice: Choice, folds: Folds, rng: np.random.RandomState) -> Indices:
        most, n_features = checked_count(self.max_features, "max_features"), choice.features.shape[1]
        if self.selection == "all":
            return np.arange(n_features)
        if self.selection == "negentropy":
            return gaussian_enough(choice, None)[:most]
        if self.selection == "mrmr":
            return most_informative(choice, most)
        best = best_set(choice, folds, most, self.thresholds)
        return best if self.selection == "wrapper" else rng.permutation(n_features)[: len(best)]

    def predict_proba(self, X: Features) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        probabilities = np.ones((len(self.classes_), len(X)))
        for node in self.nodes_:
            log_prior, mean, variance = node["densities"]
            log_joint = np.tile(log_prior[:, None], len(X))
            for index, column in enumerate(node["columns"]):  # one at a time keeps memory small
                log_joint += log_likelihoods(X[:, [column]], mean[:, [index]], variance[:, [index]])[..., 0]
            branches = branch_probabilities(log_joint, node["branch_of_class"])
            probabilities[node["classes"]] *= branches[node["branch_of_class"]]
        return probabilities.T

    def predict(self, X: Features) -> Labels:
        return self.predict_with_scores(X)[0]

    def predict_with_scores(self, X: Features) -> tuple[Labels, Array]:
        probabilities = self.predict_proba(X)
        return self.classes_[probabilities.argmax(axis=1)], probabilities


def _restrict_folds(windows: Indices, folds: Folds) -> Folds:
    """Restrict the folds to these windows, renumbered by their position in `windows`."""
    return [(np.flatnonzero(np.isin(windows, a)), np.flatnonzero(np.isin(windows, b))) for a, b in folds]
