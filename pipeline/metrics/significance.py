"""Wilcoxon's signed-rank test, and Holm's correction for multiple comparisons."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import rankdata

_MOST_EXACT = 200  # the exact test takes cubic time, and beyond this the normal approximation is as good


def signed_rank_p(differences: ArrayLike) -> float:
    """Return the two-sided p-value of the signed-rank test. Zeros are dropped, and ties share their ranks.

    SciPy's test uses the normal approximation from 14 subjects on if there are ties, as scores often have.
    """
    signed = np.round(np.asarray(differences, dtype=float), 12)  # 0.3 - 0.2 must tie with 0.2 - 0.1
    signed = signed[signed != 0]
    ranks = np.rint(2 * rankdata(np.abs(signed))).astype(np.int64)  # doubled, so shared ranks are whole
    smaller = int(min(ranks[signed > 0].sum(), ranks[signed < 0].sum()))
    if len(ranks) > _MOST_EXACT:
        return float(2 * ndtr((2 * smaller - ranks.sum()) / np.linalg.norm(ranks)))
    chance_of_sum = np.zeros(smaller + 1)
    chance_of_sum[0] = 1
    for rank in ranks:
        chance_of_sum[rank:] += chance_of_sum[:-rank].copy()
        chance_of_sum /= 2
    return min(1.0, 2 * float(chance_of_sum.sum()))


def smallest_p(n_subjects: int) -> float:
    """Return the p-value of a run that wins on every subject."""
    return min(1.0, 2.0 ** (1 - n_subjects))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values with Holm's correction, in the order given."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in corrected]
