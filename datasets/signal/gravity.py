"""Recognise gravity in a signal."""

import math

import numpy as np

from wearlab.datasets.recording import Samples
from wearlab.datasets.signal import units

_USUAL_UNITS = ("g", "m/s^2", "mg")
_TOLERANCE = 1.2


def gravity_in(unit: str) -> float | None:
    """Return 1 g in this unit, or None if it is no unit of acceleration."""
    return units.factor("g", unit) if unit else None


def unit_of_gravity(level: float) -> str:
    """Return the usual unit in which gravity reads about `level`, or ""."""
    return next((unit for unit in _USUAL_UNITS if is_about(level, gravity_in(unit) or 0)), "")


def is_about(value: float, expected: float, tolerance: float = _TOLERANCE) -> bool:
    return expected / tolerance <= value <= expected * tolerance


def shows_gravity(levels: Samples) -> bool:
    """Return whether most of these lengths of mean vectors are 1 g, in a usual unit. Zeros do not count."""
    levels = levels[levels > 0]
    if not len(levels) or not unit_of_gravity(middle := float(np.median(levels))):
        return False
    return bool(np.mean(np.abs(np.log(levels / middle)) < math.log(_TOLERANCE)) > 0.5)
