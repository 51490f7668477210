import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.model_selection import StratifiedKFold

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.stages.classify.threshold import ResidualThreshold
from wearlab.stages.protocol import UNCLASSIFIED


def residuals(seed=0):
    y = np.tile([0, 1, 2], 20)
    return np.exp(np.eye(3)[y] + 0.7 * np.random.default_rng(seed).normal(size=(60, 3))), y


def nearest_and_accepted(X, y, window, alphas):
    """Eq. 4.35 for one window."""
    means = [X[y == k].mean(axis=0) for k in range(3)]
    deltas = [np.sum((window - mean) * np.log2(window / mean)) for mean in means]
    k = int(np.argmin(deltas))
    apart = [np.sum((means[k] - mean) * np.log2(means[k] / mean)) for mean in means]
    return k, np.all([alphas * apart[other] < deltas[other] for other in range(3) if other != k], axis=0)


@given(st.floats(0, 1), st.integers(0, 99))
def test_rejection_is_equation_4_35(alpha, seed):
    X, y = residuals(seed)
    decisions = [nearest_and_accepted(X, y, window, alpha) for window in X[:15]]
    model = ResidualThreshold(alpha=alpha).fit(X, y)
    assert model.predict(X[:15]).tolist() == [k if ok else UNCLASSIFIED for k, ok in decisions]
    assert model.score(X[:15], y[:15]) == np.mean([ok and k == y[i] for i, (k, ok) in enumerate(decisions)])


@pytest.mark.parametrize("gammas", [(3, 1, 2), (5, 1, 4)])
@pytest.mark.parametrize("seed", range(3))
def test_alpha_minimises_equation_4_36_on_held_out_windows(gammas, seed):
    X, y = residuals(seed)
    folds, grid = list(StratifiedKFold(3).split(X, y)), np.linspace(0, 1, 101)
    right, wrong, rejected = np.zeros((3, 3, len(grid)))
    for train, test in folds:
        for i in test:
            k, accepted = nearest_and_accepted(X[train], y[train], X[i], grid)
            (right if k == y[i] else wrong)[k] += accepted
            rejected[k] += ~accepted
    f = gammas[0] * (right[:, :1] - right) + gammas[1] * (wrong[:, :1] - wrong) - gammas[2] * rejected
    alphas = ResidualThreshold("logsum", "mean", False, "tune", *gammas, cv=folds).fit(X, y).alphas_
    assert_array_equal(f[range(3), np.rint(alphas * 100).astype(int)], f.min(axis=1))


def test_default_folds_are_unshuffled_and_stratified():
    X, y = residuals()
    expected = ResidualThreshold(cv=StratifiedKFold(5)).fit(X, y).alphas_
    assert_array_equal(ResidualThreshold().fit(X, y).alphas_, expected)


@pytest.mark.parametrize("cv", [[], [([], [0, 1])], [([0, 1], [])], [([0, 3], [1, 6])]])
def test_without_usable_folds_it_warns_and_rejects_nothing(cv):
    X, y = residuals()
    with pytest.warns(WearlabWarning, match="threshold of 0, 1, 2"):
        model = ResidualThreshold(cv=cv).fit(X, y)
    assert UNCLASSIFIED not in model.predict(X).tolist()


def test_a_class_missing_from_an_inner_training_side_does_not_count_against_the_others():
    X, y = residuals()
    train, test = np.flatnonzero(y[:30] != 0), np.arange(30, 60)
    with pytest.warns(WearlabWarning, match="threshold of 0,"):
        alphas = ResidualThreshold(cv=[(train, test)]).fit(X, y).alphas_
    others = y != 0
    expected = ResidualThreshold(cv=[(np.arange(20), np.arange(20, 40))]).fit(X[others], y[others]).alphas_
    assert_array_equal(alphas, [0, *expected])


@pytest.mark.parametrize("settings", [{"alpha": 2}, {"alpha": "auto"}, {"alpha": None}, {"gamma_wrong": -1}])
def test_refusals(settings):
    with pytest.raises(WearlabError, match=f"classify.{next(iter(settings))}="):
        ResidualThreshold(**settings).fit(*residuals())
