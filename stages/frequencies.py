"""Validate the frequencies in users' settings."""

import math
from numbers import Real

from wearlab.datasets.errors import WearlabError


def to_hz(value: object, setting: str) -> float:
    """Return `value` as a positive frequency. `setting` names it in the error."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise WearlabError(
            f"{setting}={value} is not a frequency.\nGive a number of hertz above zero, without the unit."
        )
    return float(value)
