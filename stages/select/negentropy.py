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
    """Eq. 4.2 for each feature within each class, averaged over the classes."""
    blocks = (Block(choice.features[choice.classes == each].T[None]) for each in np.unique(choice.classes))
    values = [STATISTICS["skew"](each) ** 2 / 12 + STATISTICS["kurtosis"](each) ** 2 / 48 for each in blocks]
    return np.concatenate(values).mean(axis=0)


def gaussian_enough(choice: Choice, threshold: float | None) -> Indices:
    """The columns that vary and pass, most Gaussian first. If none does, the nearest one."""
    if threshold is not None and not (isinstance(threshold, int | float) and threshold >= 0):
        raise WearlabError(f"A negentropy threshold is {threshold!r}.\nGive 0 or more, or null for no limit.")
    varies = np.ptp(choice.features, axis=0) > 0
    values = np.where(varies, negentropy(choice), np.inf)
    passed = varies if threshold is None else varies & (values <= threshold)
    return np.argsort(values, kind="stable")[: max(1, passed.sum())]


class NegentropyFilter(Selector):
    """Keeps the features whose negentropy within a class is at most `threshold` on average."""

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
