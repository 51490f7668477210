"""Seven postures from the angles of trunk and thigh (Cheng, Chen and Shen 2013, III-B and IV-B)."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.stages.features.body_angles import ANGLES
from wearlab.stages.protocol import Features, Labels

POSTURES = ("stand", "sit", "squat", "lie_back", "lie_front", "lie_left", "lie_right")
COARSE_POSTURES = ("upright", "lie")
"""What is predicted where an angle that the tree needs is unknown."""


class PostureTree(ClassifierMixin, BaseEstimator):
    """Predict a posture from `BodyAngles` by the paper's fixed decision tree. It needs no training.

    All thresholds are in degrees, from 0 to 180.

    Parameters
    ----------
    lying_deg : float, default=50
        The person is lying if the trunk is further than this from upright (Y1).
    sitting_deg, squatting_deg : float, default=60 and 95
        An upright person is sitting or squatting if the thigh is further than this from standing (Y2).
    right_side_deg, left_side_deg : float, default=50 and 130
        A lying person is on the right side if X2 is below the first, and on the left if above the second.
    face_down_deg : float, default=100
        A lying person who is on neither side is face down if Z1 is above this, and otherwise on the back.
    names : mapping of str to str, optional
        Labels to predict in place of the postures' own names, as in `{"sit": "SITTING"}`.
    """

    takes = "body angles"

    def __init__(
        self,
        lying_deg: float = 50,
        sitting_deg: float = 60,
        squatting_deg: float = 95,
        right_side_deg: float = 50,
        left_side_deg: float = 130,
        face_down_deg: float = 100,
        names: Mapping[str, str] | None = None,
    ) -> None:
        self.lying_deg = lying_deg
        self.sitting_deg = sitting_deg
        self.squatting_deg = squatting_deg
        self.right_side_deg = right_side_deg
        self.left_side_deg = left_side_deg
        self.face_down_deg = face_down_deg
        self.names = names

    @property
    def classes_(self) -> Labels:
        return np.unique(self._rename(POSTURES))

    def fit(self, X: Any = None, y: Any = None) -> Self:
        return self

    def predict(self, angles_deg: Features) -> Labels:
        """Predict the posture for each row of `ANGLES`, or one of `COARSE_POSTURES` if an angle is NaN."""
        angles_deg = np.asarray(angles_deg, np.float64)
        self._check(angles_deg)
        _, y1, z1, x2, y2, _ = angles_deg.T
        upright = y1 <= self.lying_deg
        first_true_wins = (
            ("stand", upright & (y2 <= self.sitting_deg)),
            ("sit", upright & (y2 <= self.squatting_deg)),
            ("squat", upright & (y2 > self.squatting_deg)),
            ("upright", upright),
            ("lie_right", x2 < self.right_side_deg),
            ("lie_left", x2 > self.left_side_deg),
            ("lie", np.isnan(x2 + z1)),
            ("lie_front", z1 > self.face_down_deg),
            ("lie_back", z1 <= self.face_down_deg),
        )
        postures, holds = zip(*first_true_wins, strict=True)
        return self._rename(postures)[np.argmax(holds, axis=0)]

    def _check(self, angles_deg: Features) -> None:
        for setting, value in self.get_params().items():
            if setting.endswith("_deg") and not (isinstance(value, int | float) and 0 <= value <= 180):
                raise WearlabError(f"{setting}={value} is not an angle.\nGive degrees from 0 to 180.")
        if angles_deg.shape[1:] != (len(ANGLES),) or np.isnan(angles_deg[:, 1]).any():
            raise WearlabError(
                f"A posture needs the angles {', '.join(ANGLES)}, of which Y1 may not be missing.\n"
                "Use features=body_angles, with no selection."
            )

    def _rename(self, postures: tuple[str, ...]) -> Labels:
        names = self.names or {}
        for posture in names:
            if posture not in POSTURES + COARSE_POSTURES:
                raise unknown_name("posture", posture, POSTURES + COARSE_POSTURES)
        return np.array([str(names.get(posture, posture)) for posture in postures], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
