"""The inclination of the trunk and the thigh (Cheng, Chen and Shen 2013, eq. 2)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Samples
from wearlab.stages.body import angles_deg, required_on
from wearlab.stages.protocol import Features, Labels, Stateless, Windows

ANGLES = ("X1", "Y1", "Z1", "X2", "Y2", "Z2")


def paper_angles_deg(means_g: Samples) -> Features:
    """Return one sensor's X, Y and Z of Table I, from mean accelerations `(3, n_windows)` in body axes.

    X is 0 when lying on the right side, Y is 0 when standing, and Z is 0 when lying on the back.
    """
    up, forward, right = angles_deg(means_g)
    return np.column_stack([180 - right, up, forward])


class BodyAngles(Stateless):
    """Extract the six `ANGLES` of each window, in degrees. 1 stands for the trunk and 2 for the thigh.

    Parameters
    ----------
    trunk_site, thigh_site : str, optional
        Sites of the two accelerometers. By default they are found by the names in `body.SITES`.
    channels, rate_hz : optional
        Filled in by the runner.
    """

    gives = ("vectors", "body angles")
    needs_kinds = ("acc",)

    def __init__(
        self,
        trunk_site: str | None = None,
        thigh_site: str | None = None,
        channels: Sequence[Channel] | None = None,
        rate_hz: float | None = None,
    ) -> None:
        self.trunk_site = trunk_site
        self.thigh_site = thigh_site
        self.channels = channels
        self.rate_hz = rate_hz

    def transform(self, windows: Windows) -> Features:
        if self.channels is None:
            raise WearlabError("BodyAngles must know the sensors.\nGive it channels=recording.channels.")
        angles = []
        for part, site, axes in (
            ("trunk", self.trunk_site, ("up", "forward")),
            ("thigh", self.thigh_site, ("up", "right")),
        ):
            sensor = required_on(part, self.channels, site)[0]
            acceleration_g = sensor.in_g(np.asarray(windows, np.float64), axes)
            sensor.check_gravity(acceleration_g, self.rate_hz or 1)
            angles.append(paper_angles_deg(acceleration_g.mean(axis=2).T))
        return np.hstack(angles)

    def get_feature_names_out(self, input_features: Any = None) -> Labels:
        return np.array(ANGLES, object)
