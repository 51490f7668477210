"""Features drawn at random: the baseline that a selector must beat."""

from collections.abc import Sequence

from sklearn.utils import check_random_state

from wearlab.datasets.recording import Channel
from wearlab.stages.select.naive_bayes import Choice, Indices
from wearlab.stages.select.selector import Selector, checked_count


class RandomFeatures(Selector):
    """Keep features drawn at random, whatever the labels.

    Parameters
    ----------
    k : int, default=30
        Number of features to keep.
    random_state : int, optional
        Filled in by the runner.
    """

    def __init__(
        self,
        k: int = 30,
        random_state: int | None = None,
        feature_names: Sequence[str] | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.k = k
        self.random_state = random_state
        self.feature_names = feature_names
        self.channels = channels

    def _pick(self, choice: Choice) -> Indices:
        order = check_random_state(self.random_state).permutation(choice.features.shape[1])
        return order[: checked_count(self.k, "k")]
