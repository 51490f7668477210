"""Naive Bayes between branches, each of which holds one class or more.

scikit-learn's `GaussianNB` has Gaussian tails, with which one drifting feature can overrule the rest.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.stages.protocol import Features

Indices = NDArray[np.intp]
Array = NDArray[np.float64]

DEGREES_OF_FREEDOM = 4.0
"""Student's t with the usual tails of robust fitting: no one feature can outvote all the others."""


@dataclass(frozen=True)
class Choice:
    """The training data for one decision between branches.

    `classes` is each window's class, and `branch_of_class` each class's branch. Both are numbered from 0.
    """

    features: Features
    classes: Indices
    branch_of_class: Indices
    variance_floor: float

    def __post_init__(self) -> None:
        if not isinstance(self.variance_floor, int | float) or not 0 < self.variance_floor < np.inf:
            raise WearlabError(f"variance_floor is {self.variance_floor!r}.\nGive a number above 0.")

    @property
    def branches(self) -> Indices:
        return self.branch_of_class[self.classes]

    def densities(self, columns: Indices, rows: Indices | slice = slice(None)) -> tuple[Array, Array, Array]:
        """Estimate each class's log prior, and its mean and variance in each column, from these rows."""
        values = self.features[:, columns][rows]
        member = np.equal.outer(np.arange(len(self.branch_of_class)), self.classes[rows]).astype(float)
        counts = member.sum(axis=1)
        average = member / np.maximum(counts, 1)[:, None]
        mean = average @ values
        variance = average @ np.square(values - mean[self.classes[rows]])
        # A few windows of one bout vary less than later ones will, so add some of the total variance.
        variance += self.variance_floor * values.var(axis=0)
        variance[:, np.ptp(values, axis=0) == 0] = 1.0
        with np.errstate(divide="ignore"):
            return np.log(counts / counts.sum()), mean, variance


def log_likelihoods(values: Features, mean: Array, variance: Array) -> Array:
    """Return Student's t log densities, `(n_classes, n_windows, n_columns)`, up to a constant.

    Their sum over the columns is the naive Bayes log-likelihood.
    """
    distance = np.square(values - mean[:, None]) / (DEGREES_OF_FREEDOM * variance[:, None])
    return -0.5 * (np.log(variance)[:, None] + (DEGREES_OF_FREEDOM + 1) * np.log1p(distance))


def branch_probabilities(log_joint: Array, branch_of_class: Indices) -> Array:
    """Turn `(n_classes, ...)` log joints into `(n_branches, ...)` posteriors, summed over classes."""
    joint = np.exp(log_joint - log_joint.max(axis=0))
    summed = np.stack(
        [joint[branch_of_class == branch].sum(axis=0) for branch in range(branch_of_class.max() + 1)]
    )
    return summed / summed.sum(axis=0)
