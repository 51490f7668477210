"""The 95% interval of a pooled metric, from how it moves when each subject is left out (the jackknife).

Its variance says how many independent observations the data is worth, and the interval is the exact one
for that many (Korn and Graubard 1998). Unlike a percentile bootstrap, this holds for six subjects, and has
a width when every subject is perfect.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import betaincinv, expit, gammaincinv, logit, ndtri, stdtrit

from wearlab.pipeline.metrics.counts import Floats, SubjectCounts, pooled

_TAIL = 0.025


def confidence_interval(counts: SubjectCounts, score: float) -> list[float] | None:
    """Return `[low, high]` around the score, or None if fewer than two subjects were scored."""
    rows = counts.stacked()
    if len(rows) < 2:
        return None
    sums = rows.sum(axis=0)
    without_each = pooled(sums - rows)
    t = float(stdtrit(len(rows) - 1, 1 - _TAIL))
    if counts.kind == "mean":
        # A total or a median is not the subjects' mean, but its relative error is about the same.
        stretch = score / counts.value if score * counts.value > 0 else 1.0
        half = t * stretch * np.sqrt(_variance(without_each))
        low, high = score - half, score + half
        low = max(low, 0.0) if rows.min() >= 0 else low
    elif counts.kind == "rate":
        low, high = _of_rate(score, without_each, float(sums[1, 0]), t)
    else:
        wholes = sums[1][sums[1] > 0]
        low, high = _of_share(score, without_each, len(wholes) ** 2 / np.sum(1 / wholes), t)
    return [float(min(low, score)), float(max(high, score))]


def difference_interval(first: SubjectCounts, second: SubjectCounts) -> list[float] | None:
    """Return Student's interval for the first pooled score less the second, on the subjects that they share.

    Return None if the difference is the same whoever is left out, which says nothing about its spread.
    """
    shared = first.parts.index.intersection(second.parts.index)
    if len(shared) < 2:
        return None
    ours, theirs = (own.stacked()[own.parts.index.get_indexer(shared)] for own in (first, second))
    difference = pooled(ours.sum(axis=0)) - pooled(theirs.sum(axis=0))
    without_each = pooled(ours.sum(axis=0) - ours) - pooled(theirs.sum(axis=0) - theirs)
    half = stdtrit(len(shared) - 1, 1 - _TAIL) * np.sqrt(_variance(without_each))
    return [float(difference - half), float(difference + half)] if half > 1e-9 else None


def _of_share(share: float, without_each: Floats, n_counted: float, t: float) -> tuple[float, float]:
    n = _effective(n_counted, share * (1 - share), without_each, t)
    low = betaincinv(n * share, n * (1 - share) + 1, _TAIL) if share > 0 else 0.0
    high = betaincinv(n * share + 1, n * (1 - share), 1 - _TAIL) if share < 1 else 1.0
    return _widened(low, high, share, without_each, t, logit, expit)


def _of_rate(rate: float, without_each: Floats, hours: float, t: float) -> tuple[float, float]:
    hours = _effective(hours, rate, without_each, t)
    low = gammaincinv(rate * hours, _TAIL) / hours if rate > 0 else 0.0
    high = gammaincinv(rate * hours + 1, 1 - _TAIL) / hours
    return _widened(low, high, rate, without_each, t, np.log, np.exp)


def _effective(counted: float, unit_variance: float, without_each: Floats, t: float) -> float:
    """Return how much independent data would vary as much: at most what was counted, less for a large t."""
    variance = _variance(without_each)
    worth = min(counted, unit_variance / variance) if variance > 0 and unit_variance > 0 else counted
    return worth * float(ndtri(1 - _TAIL) / t) ** 2


def _widened(
    low: float,
    high: float,
    score: float,
    without_each: Floats,
    t: float,
    to_scale: Callable[[Floats], Floats],
    from_scale: Callable[[Floats], Floats],
) -> tuple[float, float]:
    """Also cover Student's interval on an unbounded scale, which is wider if one subject has most errors."""
    with np.errstate(divide="ignore", invalid="ignore"):
        half = t * np.sqrt(_variance(to_scale(without_each)))
        limits = from_scale(to_scale(np.array(score)) + np.array([-half, half]))
    return min(low, limits[0]), max(high, limits[1])


def _variance(without_each: Floats) -> float:
    finite = without_each[np.isfinite(without_each)]
    return float((len(finite) - 1) * finite.var()) if len(finite) else 0.0
