"""The base class of feature selectors, and the report of the features that they chose."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel
from wearlab.stages.features.sensors import sensor_axes
from wearlab.stages.protocol import Features, Labels
from wearlab.stages.select.naive_bayes import Choice, Indices

VARIANCE_FLOOR = 0.01


class Selector(SelectorMixin, BaseEstimator):
    """Base class of feature selectors. A subclass returns the columns to keep from `_pick`.

    Parameters
    ----------
    feature_names, channels : optional
        Filled in by the runner. They name the features and sensors in `chosen_`.

    Attributes
    ----------
    columns_ : ndarray of int
        Indices of the kept features, best first.
    chosen_ : list of dict
        The `rank`, `feature` and `sensor` of each kept feature, best first.
    """

    feature_names: Sequence[str] | None
    channels: Sequence[Channel] | None
    variance_floor = VARIANCE_FLOOR

    def _pick(self, choice: Choice) -> Indices:
        raise NotImplementedError

    def fit(self, X: Features, y: Labels) -> Self:
        X, y = validate_data(self, X, y, dtype=np.float64)
        labels, classes = np.unique(y, return_inverse=True)
        self.columns_ = self._pick(Choice(X, classes, np.arange(len(labels)), self.variance_floor))
        self.chosen_ = described(self.columns_, self.feature_names, self.channels)
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.columns_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def checked_count(value: Any, setting: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise WearlabError(f"{setting} is {value!r}.\nGive a whole number of features, 1 or more.")
    return int(value)


def described(
    columns: Indices, feature_names: Sequence[str] | None, channels: Sequence[Channel] | None
) -> list[dict[str, Any]]:
    """List each column's rank, its name, and the sensors whose channels that name mentions."""
    sensors = _sensors(channels or [])
    longest_first = "|".join(re.escape(name) for name in sorted(sensors, key=len, reverse=True))
    mention = re.compile(rf"(?<![^|,~])({longest_first})(?=[|,~]|__|$)")
    rows = []
    for rank, column in enumerate(columns, start=1):
        name = f"x{column}" if feature_names is None else str(feature_names[column])
        used = dict.fromkeys(sensors[channel] for channel in mention.findall(name) if channel)
        rows.append({"rank": rank, "feature": name, "sensor": ", ".join(used)})
    return rows


def _sensors(channels: Sequence[Channel]) -> dict[str, str]:
    """Name each channel's sensor: by its site and kind where these are unique, or else by its channels."""
    sensors = {channel.name: channel.name for channel in channels}
    groups = [[channels[row] for row in axes] for axes in sensor_axes(channels)]
    titles = [f"{axes[0].site} {axes[0].kind}" for axes in groups]
    for axes, title in zip(groups, titles, strict=True):
        names = [channel.name for channel in axes]
        sensors |= dict.fromkeys(
            names, title if axes[0].site and titles.count(title) == 1 else "+".join(names)
        )
    return sensors
