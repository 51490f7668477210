"""Tell whether a person's windows have the mix of activities that `adapt=true` needs.

Standardising puts a person's classes where the training subjects' were only if the mix is alike. Otherwise
their windows land far from every class. That distance needs no labels, and ignores a sensor's gain.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.pipeline.learner import standardise_by_subject

_TIMES_TYPICAL = 3.0


@dataclass(frozen=True)
class ClassCentres:
    """Where the training classes lie after adapting, as plain JSON values."""

    columns: list[int]
    """The features that separate the classes best."""
    centres: list[list[float]]
    """Each class's mean in those features."""
    limit: float
    """The mean squared distance to the nearest centre beyond which a person's mix is unlike the training."""
    n_recordings: int
    """How many a typical training subject had."""

    @property
    def is_telling(self) -> bool:
        """Whether the classes lie so far apart that one activity alone exceeds the limit."""
        return self.limit < 1

    @classmethod
    def of(cls, features: NDArray[Any], windows: pd.DataFrame) -> Self:
        """Measure the training data. `windows` has the origin and truth of each row of `features`."""
        subjects = windows["subject"].to_numpy()
        adapted = np.nan_to_num(standardise_by_subject(features, subjects))
        by_class = pd.DataFrame(adapted).groupby(windows["truth"].to_numpy())
        centres = by_class.mean().to_numpy()
        explained = by_class.size().to_numpy() @ centres**2
        columns = np.argsort(-explained, kind="stable")[: max(1, len(explained) // 3)]
        columns = columns[explained[columns] >= explained.max() / 2]
        distances = [
            _distance(adapted[subjects == subject][:, columns], centres[:, columns])
            for subject in set(subjects)
        ]
        # One activity alone lies at 1 or more, so weakly separated classes need a limit below three times.
        typical = float(np.median(distances))
        least = 0.25 + 0.5 / len(distances)  # few subjects understate how much people differ
        limit = max(min(_TIMES_TYPICAL * typical, max(1.0, 1.5 * typical)), 1.1 * max(distances), least)
        n_recordings = int(windows.groupby("subject")["recording"].nunique().median())
        return cls(columns.tolist(), centres[:, columns].tolist(), limit, n_recordings)

    def suits(self, features: NDArray[Any]) -> bool:
        """Return whether the `columns` of one person's windows lie near the classes, once adapted."""
        adapted = standardise_by_subject(features, np.zeros(len(features), object))
        return _distance(np.nan_to_num(adapted), np.array(self.centres)) <= self.limit


def _distance(adapted: NDArray[Any], centres: NDArray[Any]) -> float:
    return float(np.min([((adapted - centre) ** 2).mean(axis=1) for centre in centres], axis=0).mean())
