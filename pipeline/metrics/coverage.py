"""The trade between answering more cases and erring less."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_NEVER = 2.0  # above any confidence


def error_by_coverage(confidences: NDArray[np.float64], wrong: NDArray[np.bool_]) -> pd.DataFrame:
    """For each `threshold`, falling: the share of cases at or above it, and the error among those."""
    order = np.argsort(-confidences, kind="stable")
    falling, n_answered = confidences[order], np.arange(1, len(order) + 1)
    table = {
        "threshold": falling,
        "coverage": n_answered / len(order),
        "error": wrong[order].cumsum() / n_answered,
    }
    return pd.DataFrame(table).drop_duplicates("threshold", keep="last")


def least_confidence(confidences: NDArray[np.float64], wrong: NDArray[np.bool_], most_error: float) -> float:
    """The threshold that answers the most cases within this error. Zero if all can be answered."""
    curve = error_by_coverage(confidences, wrong)
    within = curve[curve["error"] <= most_error]
    if within.empty:
        return _NEVER
    return 0.0 if within["coverage"].iloc[-1] == 1 else float(within["threshold"].iloc[-1])
