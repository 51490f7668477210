"""Regress each channel of a window on all the others (Sikder 2017, Algorithm 1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

from wearlab.datasets.errors import WearlabError
from wearlab.stages.protocol import Features, Stateless, Windows

_Array = NDArray[np.float64]

_BATCH_VALUES = 2**17  # a batch stays in the processor's cache
_ROUNDING = 1e-13  # a channel that varies by less than this share of its level is constant
_MAX_INFLATION = 1e6  # beyond this variance inflation, inverting the correlations loses too many digits
_NULL_SINGULAR_VALUE = 1e-10
_NULL_SHARE = 1e-16


class MeanResidual(Stateless):
    """Extract each channel's mean squared error when predicted from the others (eq. 4.7).

    This gives m features for m channels.
    """

    gives = ("vectors", "residuals")

    def transform(self, X: Windows) -> Features:
        return np.concatenate([fit.residuals for fit in _regress(X)])


class Coefficients(Stateless):
    """Extract each channel's intercept and then its slope on every other channel (eq. 4.28).

    This gives m × m features for m channels.
    """

    gives = ("vectors", "coefficients")

    def transform(self, X: Windows) -> Features:
        return np.concatenate([fit.coefficients() for fit in _regress(X)])


class Regression(Stateless):
    """Extract the m features of `MeanResidual`, followed by the m × m of `Coefficients`."""

    gives = ("vectors", "regression")

    def transform(self, X: Windows) -> Features:
        return np.concatenate([np.hstack([fit.residuals, fit.coefficients()]) for fit in _regress(X)])


@dataclass(frozen=True)
class _Fit:
    """All the regressions of a batch of windows.

    `norms` is each centred channel's norm. It is infinite for a constant one, so that dividing gives zero.
    Row i of `relations`, over its entry i, is the mix of standardised channels that is channel i's error.
    """

    means: _Array
    norms: _Array
    relations: _Array
    residuals: _Array

    @classmethod
    def of(cls, windows: Windows) -> Self:
        _, n_channels, n_samples = windows.shape
        means = windows.mean(axis=2)
        if not np.isfinite(means).all():
            raise WearlabError(
                f"Channel {np.nonzero(~np.isfinite(means))[1][0] + 1} of {n_channels} has missing or "
                "infinite samples, so it cannot be regressed.\n"
                "Fill its gaps with a clean stage, or leave it out with dataset.channels."
            )
        centred = windows - means[:, :, None]
        products = centred @ centred.transpose(0, 2, 1)
        squares = np.diagonal(products, axis1=1, axis2=2)
        constant = squares <= n_samples * (_ROUNDING * means) ** 2
        norms = np.where(constant, np.inf, np.sqrt(squares))
        correlations = products / (norms[:, :, None] * norms[:, None, :])
        correlations[:, range(n_channels), range(n_channels)] = 1

        # One inverse gives all the regressions: 1 / inverse[i, i] of channel i is unexplained.
        relations = _inverses(correlations)
        unexplained = 1 / np.diagonal(relations, axis1=1, axis2=2)
        for row in np.flatnonzero(~(unexplained > 1 / _MAX_INFLATION).all(axis=1)):
            relations[row], unexplained[row] = _collinear_relations(centred[row] / norms[row, :, None])
        return cls(means, norms, relations, np.where(constant, 0, unexplained * squares / n_samples))

    def coefficients(self) -> Features:
        n_windows, n_channels = self.means.shape
        own = np.where(np.isinf(self.norms), 0, self.norms) / np.diagonal(self.relations, axis1=1, axis2=2)
        slopes = -self.relations * own[:, :, None] / self.norms[:, None, :]
        others = ~np.eye(n_channels, dtype=bool)
        slopes *= others
        intercepts = self.means[:, :, None] - slopes @ self.means[:, :, None]
        slopes = slopes[:, others].reshape(n_windows, n_channels, n_channels - 1)
        return np.concatenate([intercepts, slopes], axis=2).reshape(n_windows, n_channels**2)


def _regress(windows: Windows) -> Iterator[_Fit]:
    windows = np.asarray(windows)
    if windows.ndim != 3 or windows.shape[1] == 0:
        raise WearlabError(
            f"Regression features got an array of shape {windows.shape}.\n"
            "Give them windows of one length: (n_windows, n_channels, n_samples)."
        )
    n_windows, n_channels, n_samples = windows.shape
    if n_samples <= n_channels:
        raise WearlabError(
            f"A window of {n_samples} samples is too short to regress {n_channels} channels on each other.\n"
            f"Set segment.window to at least {n_channels + 1} samples, or keep fewer with dataset.channels."
        )
    step = max(1, _BATCH_VALUES // (n_channels * n_samples))
    for start in range(0, max(n_windows, 1), step):
        yield _Fit.of(np.ascontiguousarray(windows[start : start + step], dtype=np.float64))


def _inverses(correlations: _Array) -> _Array:
    """Invert each matrix, giving NaN for a singular one, where NumPy would fail for the whole batch."""
    roots = np.empty_like(correlations)
    for row, correlation in enumerate(correlations):
        factor, singular = dpotrf(correlation)
        roots[row] = np.nan if singular else dtrtri(factor)[0]
    return roots @ roots.transpose(0, 2, 1)


def _collinear_relations(standardised: _Array) -> tuple[_Array, _Array]:
    """Solve one ill-conditioned window from its samples, which keep twice the digits of its correlations.

    Return its relations, and the fraction of each channel's variance that is unexplained.
    """
    _, strengths, directions = np.linalg.svd(np.linalg.qr(standardised.T, mode="r"))
    null = strengths < _NULL_SINGULAR_VALUE
    exact_relations = directions[null].T @ directions[null]
    weighted = directions[~null] / strengths[~null, None]
    # A channel that takes part in an exact relation is predicted by it, with no error.
    exact = np.diagonal(exact_relations) > _NULL_SHARE
    relations = np.where(exact[:, None], exact_relations, weighted.T @ weighted)
    return relations, np.where(exact, 0, 1 / np.diagonal(relations))
