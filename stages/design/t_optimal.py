"""Measure next where two fitted models differ most (Hajj Chehade 2012, sections 6.4 and 6.5)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from wearlab.datasets.errors import WearlabError
from wearlab.stages.design.regression import Floats, Places, RunningFits, basis_of, d_optimal

CRITERIA = ("likelihood", "aic", "bic")


@dataclass(frozen=True)
class Survey:
    """The record of many runs. A step is the state after the starting design, or after one more measurement.

    Attributes
    ----------
    places : ndarray of shape (n_measurements, n_runs)
        Indices of the measured positions, the starting design first.
    counts : ndarray of shape (n_steps,)
        Number of measurements at each step.
    squared_errors : ndarray of shape (n_steps, 2, n_runs)
        Residual sum of squares of both models.
    n_terms : pair of int
        Number of terms in each model.
    """

    places: Places
    counts: Places
    squared_errors: Floats
    n_terms: tuple[int, int]

    def choices(self, criterion: str, noise_sd: float) -> Places:
        """Return the model, 0 or 1, that eq. 6.13 picks, as `(n_steps, n_runs)`."""
        per_term: dict[str, float | Floats] = {"likelihood": 0, "aic": 2, "bic": np.log(self.counts)[:, None]}
        better_fit = (self.squared_errors[:, 0] - self.squared_errors[:, 1]) / noise_sd**2
        return (better_fit > per_term[criterion] * (self.n_terms[1] - self.n_terms[0])).astype(np.intp)


class TOptimal(BaseEstimator):
    """A sequential T-optimal design, which measures next where two fitted linear models differ most.

    The first three parameters define the design. The others say how it is compared with random sampling.

    Parameters
    ----------
    first_model : sequence of str, default=("constant", "linear")
        Terms among "constant", "linear", "square", "cube", "exp", "exp_minus", "sin" and "cos".
    second_model : sequence of str, default=("constant", "exp", "exp_minus")
        Terms of the rival model.
    n_measurements : int, default=20
        Number of measurements in each run, the starting design included.
    n_runs : int, default=10000
        Number of simulated runs for each point of an error curve.
    dpnr_db : sequence of float, default=(-10, -8, -6, -4, -2, 0, 2)
        Noise levels to try, as the difference power to noise ratio (DPNR) in dB.
    target_error : float, default=0.01
        Error rate at which the gain over random sampling is read.
    travel_costs : sequence of float, default=(0, 0.1, 1)
        Costs per squared distance moved, to try in path planning (eq. 6.18).
    path_dpnr_db : float, default=1.8
        DPNR for path planning, in dB.
    """

    def __init__(
        self,
        first_model: Sequence[str] = ("constant", "linear"),
        second_model: Sequence[str] = ("constant", "exp", "exp_minus"),
        n_measurements: int = 20,
        n_runs: int = 10_000,
        dpnr_db: Sequence[float] = (-10, -8, -6, -4, -2, 0, 2),
        target_error: float = 0.01,
        travel_costs: Sequence[float] = (0, 0.1, 1),
        path_dpnr_db: float = 1.8,
    ) -> None:
        self.first_model = first_model
        self.second_model = second_model
        self.n_measurements = n_measurements
        self.n_runs = n_runs
        self.dpnr_db = dpnr_db
        self.target_error = target_error
        self.travel_costs = travel_costs
        self.path_dpnr_db = path_dpnr_db

    def check(self) -> None:
        def need(name: str, works: Callable[[Any], bool], fix: str) -> None:
            if not works(value := getattr(self, name)):
                raise WearlabError(f"design.{name}={value} cannot work.\nGive {fix}.")

        for name in ("first_model", "second_model"):
            need(name, lambda v: _list_of(v, lambda t: isinstance(t, str)), "terms, as in [constant,linear]")
        fewest = len({*self.first_model, *self.second_model}) + 1
        need("n_measurements", _whole(fewest, 1000), f"a whole number from {fewest} to 1000")
        need("n_runs", _whole(1, 10**6), "a whole number from 1 to 1000000")
        level = _number(-100, 100)
        need("dpnr_db", lambda v: _list_of(v, level) and len(set(v)) > 1, "two levels or more, as in [-6,0]")
        need("path_dpnr_db", level, "a level from -100 to 100 dB")
        need("target_error", lambda v: _number(0, 1)(v) and 0 < v < 1, "a share, such as 0.01")
        need("travel_costs", lambda v: _list_of(v, _number(0, np.inf)), "costs of 0 or more, as in [0,0.1]")

    def bases(self, positions: Floats) -> tuple[Floats, Floats]:
        return basis_of(self.first_model, positions), basis_of(self.second_model, positions)

    def survey(
        self,
        positions: Floats,
        measure: Callable[[Places], Floats],
        n_runs: int,
        *,
        travel_cost: float = 0.0,
        at_random: np.random.Generator | None = None,
    ) -> Survey:
        """Run Algorithm 1 with the travel cost of eq. 6.18. `measure` gives a value at each run's position.

        With `at_random`, the positions after the starting design are drawn from that generator instead.
        """
        first, second = bases = self.bases(positions)
        start = d_optimal(basis_of(list(dict.fromkeys([*self.first_model, *self.second_model])), positions))
        places = [np.full(n_runs, place) for place in start]
        values = np.stack([measure(run_places) for run_places in places])
        fits = [RunningFits(basis, start, values) for basis in bases]
        errors = [[fit.squared_errors for fit in fits]]
        difference = np.hstack([first, -second]).T
        costs = travel_cost * (positions[:, None] - positions) ** 2
        while len(places) < self.n_measurements:
            if at_random is not None:
                following = at_random.integers(len(positions), size=n_runs)
            else:
                worth = np.vstack([fit.coefficients for fit in fits]).T @ difference
                worth *= worth
                if travel_cost and len(places) > len(start):  # the mobile sensor may be set down anywhere
                    worth -= costs[places[-1]]
                following = worth.argmax(axis=1)
            measured = measure(following)
            for fit in fits:
                fit.add(following, measured)
            places.append(following)
            errors.append([fit.squared_errors for fit in fits])
        counts = np.arange(len(start), len(places) + 1)
        return Survey(np.array(places), counts, np.array(errors), (first.shape[1], second.shape[1]))


def _whole(least: int, most: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and least <= value <= most


def _number(least: float, most: float) -> Callable[[Any], bool]:
    return lambda value: type(value) in (int, float) and isfinite(value) and least <= value <= most


def _list_of(value: Any, works: Callable[[Any], bool]) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(works(item) for item in value)
