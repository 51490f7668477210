"""Wilcoxon's signed-rank test, and Holm's correction for making it many times."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import rankdata

_MOST_EXACT = 200  # counting takes cubic time, and beyond this the normal curve is as good


def signed_rank_p(differences: ArrayLike) -> float:
    """Two-sided. Zeros are dropped, and ties share their ranks.

    SciPy's own test turns to the normal curve at 14 subjects once there are ties, as scores often have.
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
    """The p of a run that wins on every subject."""
    return min(1.0, 2.0 ** (1 - n_subjects))


def holm(p_values: Sequence[float]) -> list[float]:
    """Corrected p values, in the order given."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, float(each)) for each in corrected]
