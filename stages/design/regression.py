"""Linear models of a field: their terms, their least-squares fits, and where to measure them first."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, unknown_name

Floats = NDArray[np.float64]
Places = NDArray[np.intp]
"""Indices into a field's positions."""

_TERMS: dict[str, Callable[[Floats], Floats]] = {
    "constant": np.ones_like,
    "linear": lambda x: x,
    "square": lambda x: x**2,
    "cube": lambda x: x**3,
    "exp": np.exp,
    "exp_minus": lambda x: np.exp(-x),
    "sin": np.sin,
    "cos": np.cos,
}


def basis_of(terms: Sequence[str], positions: Floats) -> Floats:
    """Return an orthonormal basis of the terms, `(n_positions, n_terms)`, which keeps the fits well posed."""
    for term in terms:
        if not isinstance(term, str) or term not in _TERMS:
            raise unknown_name("term", str(term), list(_TERMS))
    columns = np.column_stack([_TERMS[term](positions) for term in terms])
    if np.linalg.matrix_rank(columns) < len(terms):
        raise WearlabError(
            f"The terms {', '.join(terms)} cannot be told apart on {len(positions)} positions.\n"
            "Name each term once, or give the field more points."
        )
    return np.linalg.qr(columns)[0]


def d_optimal(basis: Floats) -> Places:
    """Find a D-optimal design, one position for each term, by exchanges that raise the determinant."""
    from scipy.linalg import qr

    places = qr(basis.T, pivoting=True)[2][: basis.shape[1]].astype(np.intp)
    while True:
        growth = np.abs(basis @ np.linalg.inv(basis[places]))  # by Cramer's rule
        if growth.max() <= 1 + 1e-9:
            return np.sort(places)
        better, replaced = np.unravel_index(growth.argmax(), growth.shape)
        places[replaced] = better


class RunningFits:
    """One model's least-squares fits in many runs at once, kept up to date as measurements arrive."""

    def __init__(self, basis: Floats, places: Places, values: Floats) -> None:
        """Fit every run at the same starting `places`. `values` is `(n_places, n_runs)`."""
        self._basis, rows = basis, basis[places]
        inverse = np.linalg.inv(rows.T @ rows)
        self._inverses = np.repeat(inverse[..., None], values.shape[1], axis=2)
        self.coefficients = inverse @ rows.T @ values
        self.squared_errors = ((values - rows @ self.coefficients) ** 2).sum(axis=0)

    def add(self, places: Places, values: Floats) -> None:
        """Add one measurement to each run, by recursive least squares."""
        rows = self._basis.T.take(places, axis=1)
        direction = (self._inverses * rows).sum(axis=1)
        spread = 1 + (direction * rows).sum(axis=0)
        innovation = values - (rows * self.coefficients).sum(axis=0)
        self.coefficients += direction * (innovation / spread)
        self.squared_errors = self.squared_errors + innovation**2 / spread
        self._inverses -= direction[:, None] * (direction / spread)
