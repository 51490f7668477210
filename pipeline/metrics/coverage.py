"""The trade-off between coverage and error, for a classifier that abstains when it is unsure."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_NEVER = 2.0  # above any confidence


def error_by_coverage(confidences: NDArray[np.float64], wrong: NDArray[np.bool_]) -> pd.DataFrame:
    """Return, for each threshold from high to low, the share of windows that reach it and their error."""
    order = np.argsort(-confidences, kind="stable")
    falling, n_classified = confidences[order], np.arange(1, len(order) + 1)
    table = {
        "threshold": falling,
        "coverage": n_classified / len(order),
        "error": wrong[order].cumsum() / n_classified,
    }
    return pd.DataFrame(table).drop_duplicates("threshold", keep="last")


def least_confidence(confidences: NDArray[np.float64], wrong: NDArray[np.bool_], most_error: float) -> float:
    """Return the threshold that classifies the most windows within this error, or zero if that is all."""
    curve = error_by_coverage(confidences, wrong)
    within = curve[curve["error"] <= most_error]
    if within.empty:
        return _NEVER
    return 0.0 if within["coverage"].iloc[-1] == 1 else float(within["threshold"].iloc[-1])
