"""Measure how large a sensor's values are, in ways that depend little on what its wearer did."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.gravity import gravity_in, is_about, unit_of_gravity
from wearlab.datasets.signal.profile import Profile
from wearlab.datasets.signal.sensors import SensorRows, sensors_of

_LEAST_RATIO = {"acc": 5.0, "gyro": 20.0, "gon": 20.0, "mag": 30.0, "emg": 100.0}
"""Between what people and devices differ by, and the smallest factor between the kind's usual units."""
_MOVING_G = 0.1
_LEAST_COUNTS_PER_G = 50
_LEAST_MOVING_FRAMES = 3


@dataclass(frozen=True, eq=False)
class Size:
    """One sensor's values in one file. A frame's level is the length of its mean, and its motion its SD."""

    subject: str
    name: str
    level: float
    """The median level of the calmer half of the frames: for an accelerometer, gravity."""
    rms: float
    """The median RMS of those frames."""
    is_steady: bool
    """Whether the level stands out from the motion, and changes little."""
    motion: dict[str, tuple[float, float]]
    """The quiet and the active motion (10th and 90th percentile) under each label. "" is unlabelled."""
    turn: float | None
    """A gyroscope's median motion for each g of its accelerometer's, while that moves."""

    @classmethod
    def of(cls, file: Sequence[Profile], sensor: SensorRows) -> "Size | None":
        """Measure the sensor in the segments of one file. Return None if it never varies."""
        levels, motions = np.hstack([_levels_and_motions(profile, sensor) for profile in file])
        usable = np.isfinite(levels + motions) & (motions > 1e-9 * levels)
        if not (usable := usable & np.hstack([profile.is_full for profile in file])).any():
            return None
        turn = None
        if sensor.kind == "gyro":
            motions_g = np.hstack([_motion_g(profile, sensor) for profile in file])
            if (moving := usable & (motions_g > _MOVING_G)).sum() >= _LEAST_MOVING_FRAMES:
                (turn,) = quantiles(motions[moving] / motions_g[moving], 0.5)
        labels = np.hstack([profile.labels for profile in file])[usable]
        levels, motions = levels[usable], motions[usable]
        calm = np.argsort(motions)[: (len(motions) + 1) // 2]
        low, level, high = quantiles(levels[calm], 0.25, 0.5, 0.75)
        (rms,) = quantiles(np.hypot(levels, motions)[calm], 0.5)
        motion = {}
        for label in dict.fromkeys(labels.tolist()):
            quiet, active = quantiles(motions[labels == label], 0.1, 0.9)
            motion[label] = quiet, active
        is_steady = high - low < 0.25 * level and level > 0.5 * rms
        return cls(file[0].recording.subject, file[0].recording.name, level, rms, is_steady, motion, turn)

    def could_be_gravity(self, sensor: SensorRows) -> bool:
        in_counts = sensor.kind == "acc" and self.level >= _LEAST_COUNTS_PER_G
        return sensor.may_feel_gravity and self.is_steady and (in_counts or bool(unit_of_gravity(self.level)))

    def against_gravity(self, gravity: float) -> float | None:
        """Return how many times `gravity` this is, or None if a moving accelerometer could read so."""
        # Swinging a sensor adds to its level, and turning it takes away from the level but not from the RMS.
        is_still = self.is_steady and self.level > 0.95 * self.rms
        if self.level > gravity * (1.8 if is_still else 4):
            return self.level / gravity
        if self.rms < gravity / 1.8:
            return (self.level if self.is_steady else self.rms) / gravity
        return None


def sizes_of(files: Sequence[Sequence[Profile]], sensor: SensorRows) -> list[Size]:
    return [size for file in files if (size := Size.of(file, sensor))]


def usual_gravity(sizes: Sequence[Size], sensor: SensorRows) -> float | None:
    """Return what gravity reads for most subjects, or None if the sensor does not seem to feel it."""
    feeling = sorted((size for size in sizes if size.could_be_gravity(sensor)), key=lambda size: size.level)
    if 3 * len(feeling) < len(sizes) or not feeling:
        return None
    groups = [[feeling[0]]]
    for size in feeling[1:]:
        if not is_about(size.level, groups[-1][0].level, 1.5):
            groups.append([])
        groups[-1].append(size)
    largest = max(groups, key=lambda group: (len({size.subject for size in group}), len(group)))
    return largest[len(largest) // 2].level


def least_ratio(sensor: SensorRows) -> float:
    """Return by how much a sensor's motion must differ, in the same activity, to suggest another unit."""
    unknown = 200.0 if sensor.is_lone_unknown else 6.0 if sensor.has_axes else 30.0
    return _LEAST_RATIO.get(sensor.kind, unknown)


def against_stated_unit(size: Size, sensor: SensorRows) -> float | None:
    """Return how many times 1 g the level is, if it is 1 g in another unit than the sensor's."""
    stated = gravity_in(sensor.channels[0].unit)
    if not (stated and size.could_be_gravity(sensor)):
        return None
    # In mg, a level of 1 or 10 may be the bias that remains when gravity is removed.
    is_bias = size.level < 0.05 * stated and size.level < 0.99 * size.rms
    return None if is_bias else size.against_gravity(stated)


def is_moving(profile: Profile, beside: SensorRows) -> NDArray[np.bool_]:
    """Return, for each frame, whether the accelerometer at the sensor's site shows movement."""
    return _motion_g(profile, beside) > _MOVING_G


def quantiles(values: Samples | Sequence[float], *shares: float) -> list[float]:
    """Return the values nearest to these quantiles. NumPy's function is slow on many small arrays."""
    ordered = np.sort(values)
    return [float(ordered[math.ceil(share * (len(ordered) - 1) - 0.5)]) for share in shares]


def _levels_and_motions(profile: Profile, sensor: SensorRows) -> Samples:
    rows = list(sensor.rows)
    with np.errstate(over="ignore"):
        return np.sqrt([np.square(profile.means[rows]).sum(axis=0), profile.variances[rows].sum(axis=0)])


def _motion_g(profile: Profile, beside: SensorRows) -> Samples:
    """Return each frame's motion of the only accelerometer at that site, in g, or zeros if it is unknown."""
    site, sensors = beside.channels[0].site, sensors_of(profile.recording.channels)
    found = [s for s in sensors if s.kind == "acc" and s.may_feel_gravity and s.channels[0].site == site]
    if len(found) == 1:
        levels, motions = _levels_and_motions(profile, found[0])
        if (known := np.isfinite(levels + motions) & (levels > 0)).any():
            (level,), (motion,) = quantiles(levels[known], 0.5), quantiles(motions[known], 0.5)
            if level > 0.5 * motion and (level >= _LEAST_COUNTS_PER_G or unit_of_gravity(level)):
                return np.asarray(np.nan_to_num(motions) / level)
    return np.zeros(len(profile.intervals))
