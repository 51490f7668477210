"""Parse the lengths in users' settings: `450` is a number of samples, and `9s` and `50ms` are times."""

import re

import numpy as np

from wearlab.datasets.errors import WearlabError

Length = int | str

_SECONDS_PER_UNIT = {"ms": 0.001, "s": 1.0, "min": 60.0}


def to_samples(length: Length, rate_hz: float | None, setting: str) -> int:
    """Convert a length to a positive number of samples. `setting` names it in the error."""
    text = str(length).strip()
    timed = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(ms|s|min)", text)
    if isinstance(length, int | np.integer | str) and re.fullmatch(r"-?\d+", text):
        samples = int(text)
    elif not timed:
        raise WearlabError(
            f"{setting}={length} is not a length.\n"
            "Write a whole number of samples (450), or a time with its unit (2.5s, 50ms)."
        )
    elif rate_hz is None:
        raise WearlabError(f"{setting}={length} is a time, so the stage needs rate_hz.")
    else:
        samples = round(float(timed[1]) * _SECONDS_PER_UNIT[timed[2]] * rate_hz)
    if samples < 1:
        at_rate = f" at {rate_hz:g} Hz" if timed else ""
        raise WearlabError(f"{setting}={length} is less than one sample{at_rate}. Make it longer.")
    return samples
