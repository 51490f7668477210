import numpy as np
import pytest
from generated import run
from sklearn.linear_model import Ridge
from sklearn.preprocessing import scale

from wearlab.stages.classify.auto import AutoClassifier, ClippedRidge


@pytest.mark.parametrize("shape", [(20, 50), (5000, 8)])
def test_ridge_agrees_with_scikit_learn(shape):
    rng = np.random.default_rng(0)
    X, targets = rng.uniform(5, 9, shape), rng.random((shape[0], 3))
    expected = Ridge(0.2 * shape[1]).fit(scale(X), targets).predict(scale(X))
    np.testing.assert_allclose(ClippedRidge(0.2).fit(X, targets).predict(X), expected, atol=1e-5)


def test_one_wild_feature_does_not_outvote_the_rest():
    y = np.arange(60) % 2
    X = y[:, None] + np.random.default_rng(0).normal(0, 0.3, (60, 30))
    model = AutoClassifier(n_trees=5, random_state=0).fit(X, y)
    X[:, 0] = 1e6 * (1 - 2 * y)
    assert (model.predict(X) == y).all()


@pytest.mark.parametrize("n_kernels", [0, 1, 1536])
def test_two_windows_and_a_constant_column_are_enough(n_kernels):
    X, y = np.array([[0.0, 0.1, 1], [1, 0.1, 0]]), ["sit", "walk"]
    model = AutoClassifier(n_kernels, n_trees=5, random_state=0).fit(X, y)
    assert list(model.predict(X)) == y
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)


@pytest.mark.parametrize(("contrast", "least", "most"), [(2, 0.95, 1), (0, 0.2, 0.47)])
def test_auto_finds_a_signal_and_nothing_in_noise(tmp_path, contrast, least, most):
    result = run("method=auto", "evaluation=loso", f"+dataset.contrast={contrast}", f"output_dir={tmp_path}")
    assert least <= result.metrics["accuracy"] <= most
