"""Drop the features that are far from Gaussian (Hajj Chehade 2012, 4.2.4, step 1)."""

from collections.abc import Sequence

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.block import Block
from wearlab.stages.features.statistics import STATISTICS
from wearlab.stages.select.naive_bayes import Array, Choice, Indices
from wearlab.stages.select.selector import Selector


def negentropy(choice: Choice) -> Array:
    """Return each feature's negentropy within a class (eq. 4.2), averaged over the classes."""
    blocks = (Block(choice.features[choice.classes == code].T[None]) for code in np.unique(choice.classes))
    values = [
        STATISTICS["skew"](block) ** 2 / 12 + STATISTICS["kurtosis"](block) ** 2 / 48 for block in blocks
    ]
    return np.concatenate(values).mean(axis=0)


def gaussian_enough(choice: Choice, threshold: float | None) -> Indices:
    """Return the varying columns within `threshold`, most Gaussian first, or the best one if none passes."""
    if threshold is not None and not (isinstance(threshold, int | float) and threshold >= 0):
        raise WearlabError(f"A negentropy threshold is {threshold!r}.\nGive 0 or more, or null for no limit.")
    varies = np.ptp(choice.features, axis=0) > 0
    values = np.where(varies, negentropy(choice), np.inf)
    passed = varies if threshold is None else varies & (values <= threshold)
    return np.argsort(values, kind="stable")[: max(1, passed.sum())]


class NegentropyFilter(Selector):
    """Keep the features that are nearly Gaussian within each class, and always at least one.

    Parameters
    ----------
    threshold : float or None, default=0.5
        Maximum negentropy, averaged over the classes. None keeps every feature that varies.
    """

    def __init__(
        self,
        threshold: float | None = 0.5,
        feature_names: Sequence[str] | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.threshold = threshold
        self.feature_names = feature_names
        self.channels = channels

    def _pick(self, choice: Choice) -> Indices:
        return gaussian_enough(choice, self.threshold)
