from itertools import combinations

import numpy as np
import pytest
from scipy.stats import norm

from wearlab.datasets.errors import WearlabError
from wearlab.stages.design.regression import basis_of, d_optimal
from wearlab.stages.design.t_optimal import TOptimal

X = np.linspace(-1.5, 1.5, 30) + 0.01 * np.sin(np.arange(30))  # uneven, so that no two places tie
FIELD = 4.5 - 0.6 * np.exp(X) - 1.3 * np.exp(-X)
MODELS = np.c_[X**0, X], np.c_[X**0, np.exp(X), np.exp(-X)]
NOISE_SD = 2.0


def surveyed(n_runs=20, **options):
    noise, measured = np.random.default_rng(0), []

    def measure(places):
        measured.append(FIELD[places] + noise.normal(0, NOISE_SD, len(places)))
        return measured[-1]

    return TOptimal(n_measurements=12).survey(X, measure, n_runs, **options), np.array(measured)


def fitted(places, values):
    return [model @ np.linalg.lstsq(model[places], values, rcond=None)[0] for model in MODELS]


@pytest.mark.parametrize("cost", [0, 0.3])
def test_each_place_follows_equation_6_18(cost):
    survey, measured = surveyed(travel_cost=cost)
    for places, values in zip(survey.places.T, measured.T, strict=True):
        for count in survey.counts[:-1]:
            first, second = fitted(places[:count], values[:count])
            penalty = cost * (X - X[places[count - 1]]) ** 2 if count > survey.counts[0] else 0
            assert places[count] == np.argmax((first - second) ** 2 - penalty)


@pytest.mark.parametrize("criterion", ["likelihood", "aic", "bic"])
def test_each_choice_follows_equation_6_13(criterion):
    survey, measured = surveyed(at_random=np.random.default_rng(1))
    choices = survey.choices(criterion, NOISE_SD)
    assert set(choices.ravel()) == {0, 1}
    for (step, run), choice in np.ndenumerate(choices):
        count = survey.counts[step]
        places, values = survey.places[:count, run], measured[:count, run]
        per_term = {"likelihood": 0, "aic": 2, "bic": np.log(count)}[criterion]
        scores = [
            -2 * norm.logpdf(values, fit[places], NOISE_SD).sum() + per_term * n_terms
            for fit, n_terms in zip(fitted(places, values), (2, 3), strict=True)
        ]
        assert choice == np.argmin(scores)


def test_random_places_are_spread_evenly():
    survey, _ = surveyed(3000, at_random=np.random.default_rng(1))
    assert np.bincount(survey.places[4:].ravel(), minlength=30) == pytest.approx([800] * 30, rel=0.15)


def test_the_start_for_a_cubic_is_the_known_d_optimal_design():
    positions = np.linspace(-1, 1, 401)
    places = d_optimal(basis_of(["constant", "linear", "square", "cube"], positions))
    assert positions[places] == pytest.approx([-1, -(5**-0.5), 5**-0.5, 1], abs=0.006)


def test_the_start_equals_a_search_of_all_designs():
    basis = basis_of(["constant", "linear", "exp", "exp_minus"], X)
    designs = np.array(list(combinations(range(len(X)), 4)))
    assert list(d_optimal(basis)) == list(designs[np.abs(np.linalg.det(basis[designs])).argmax()])


@pytest.mark.parametrize(
    "setting",
    [
        {"first_model": "linear"},
        {"second_model": []},
        {"n_measurements": 4},
        {"n_runs": 0.5},
        {"dpnr_db": [1, 1]},
        {"path_dpnr_db": float("nan")},
        {"target_error": 1},
        {"travel_costs": [-1]},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(WearlabError, match=f"design.{next(iter(setting))}="):
        TOptimal(**setting).check()
