"""Rank features by minimum redundancy and maximum relevance, mRMR (Hajj Chehade 2012, eq. 4.3).

scikit-learn has no mRMR: its `mutual_info_classif` scores each feature alone, and ignores redundancy.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import entr

from wearlab.datasets.recording import Channel
from wearlab.stages.select.naive_bayes import Array, Choice, Indices, branch_probabilities, log_likelihoods
from wearlab.stages.select.selector import Selector, checked_count

_VALUES_PER_BLOCK = 2**18


class Information:
    """The mutual information terms for one `Choice`, in nats. Each is computed once, on first use."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        self._shared: dict[int, Array] = {}

    @cached_property
    def relevance(self) -> Array:
        """I(branch; f) = H(branch) - H(branch | f), the latter under naive Bayes on f alone."""
        choice = self.choice
        n_windows, n_features = choice.features.shape
        n_blocks = 1 + choice.features.size * len(choice.branch_of_class) // _VALUES_PER_BLOCK
        conditional_entropy = []
        for columns in np.array_split(np.arange(n_features), min(n_blocks, n_features)):
            log_prior, mean, variance = choice.densities(columns)
            log_joint = (
                log_likelihoods(choice.features[:, columns], mean, variance) + log_prior[:, None, None]
            )
            right = branch_probabilities(log_joint, choice.branch_of_class)[
                choice.branches, np.arange(n_windows)
            ]
            conditional_entropy.append(-np.log(right + np.finfo(float).tiny).mean(axis=0))
        return entr(np.bincount(choice.branches) / n_windows).sum() - np.concatenate(conditional_entropy)

    @cached_property
    def _levels(self) -> Array:
        """Whether each value is low, middling or high, as `(3, n_windows, n_features)`."""
        centred = self.choice.features - self.choice.features.mean(axis=0)
        edge = centred.std(axis=0) / 2
        return np.stack([centred < -edge, np.abs(centred) <= edge, centred > edge]).astype(float)

    def shared_with(self, column: int) -> Array:
        """Return I(column; f) for every feature f, with both quantised to three levels."""
        if column not in self._shared:
            joint = self._levels[:, :, column] @ self._levels / len(self.choice.features)
            apart = entr(joint.sum(axis=0)).sum(axis=0) + entr(joint.sum(axis=1)).sum(axis=0)
            self._shared[column] = apart - entr(joint).sum(axis=(0, 1))
        return self._shared[column]

    def ranked(self, columns: Indices, k: int, redundancy: bool) -> Indices:
        """Return the best `k` of these columns, by both terms of eq. 4.3 or by relevance alone."""
        relevance, shared = self.relevance[columns], np.zeros(len(columns))
        order: list[int] = []
        for _ in range(min(k, len(columns))):
            if redundancy and order:
                shared += self.shared_with(int(columns[order[-1]]))[columns]
            merit = relevance - shared / max(1, len(order))
            merit[order] = -np.inf
            order.append(int(merit.argmax()))
        return columns[order]


def most_informative(choice: Choice, k: int, redundancy: bool = True) -> Indices:
    varies = np.ptp(choice.features, axis=0) > 0  # a constant has no redundancy, so it would rank too high
    return Information(choice).ranked(np.flatnonzero(varies | ~varies.any()), k, redundancy)


class Mrmr(Selector):
    """Keep the features with minimum redundancy and maximum relevance, by mutual information.

    Parameters
    ----------
    k : int, default=30
        Number of features to keep.
    redundancy : bool, default=True
        Penalise the information shared with features already chosen. If False, rank by relevance alone.
    """

    def __init__(
        self,
        k: int = 30,
        redundancy: bool = True,
        feature_names: Sequence[str] | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.k = k
        self.redundancy = redundancy
        self.feature_names = feature_names
        self.channels = channels

    def _pick(self, choice: Choice) -> Indices:
        return most_informative(choice, checked_count(self.k, "k"), self.redundancy)
