import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.distance import ResidualDistance


def two_divergences(u, v, distance):
    if distance == "kl":
        u, v = u / sum(u), v / sum(v)
    return sum(a * np.log2(a / b) + b * np.log2(b / a) for a, b in zip(u, v, strict=True))


def residuals(seed=0):
    rng = np.random.default_rng(seed)
    return rng.lognormal(size=(12, 4)) * [1e-3, 1, 10, 1], rng.permutation(list("aaabbbbccccc"))


@given(
    st.sampled_from(["logsum", "kl"]), st.sampled_from(["mean", "nearest"]), st.booleans(), st.integers(0, 99)
)
def test_distances_are_the_equations(distance, template, scale, seed):
    (X, y), (new, _) = residuals(seed), residuals(seed + 1)
    model = ResidualDistance(distance, template, scale).fit(X, y)
    unit = X.mean(axis=0) if scale else 1
    templates = [X[y == k] if template == "nearest" else [X[y == k].mean(axis=0)] for k in "abc"]
    expected = [
        [min(two_divergences(u / unit, v / unit, distance) for v in t) for t in templates] for u in new
    ]
    assert_allclose(model.distances(new), expected, rtol=1e-7)
    assert_array_equal(model.predict(new), np.array(list("abc"))[np.argmin(expected, axis=1)])


def test_worked_example():
    model = ResidualDistance().fit([[1, 4], [4, 4]], ["a", "b"])
    assert_allclose(model.distances([[2, 4], [1, 4]]), [[1, 2], [0, 6]], atol=1e-12)
    assert_allclose(model.predict_proba([[2, 4], [1, 4]]), [[2 / 3, 1 / 3], [1, 0]], atol=1e-12)


def test_a_random_template_is_a_seeded_window_of_its_class():
    X, y = residuals()
    drawn = [ResidualDistance(template="random", random_state=s).fit(X, y).templates_ for s in (0, 0, 1)]
    assert_array_equal(drawn[0], drawn[1])
    assert not np.array_equal(drawn[0], drawn[2])
    assert all(row.tolist() in X[y == k].tolist() for row, k in zip(drawn[0], "abc", strict=True))


@pytest.mark.parametrize("distance", ["logsum", "kl"])
def test_zero_residuals(distance):
    X, y = residuals()
    X[y == "a", 0] = 0
    expected = ResidualDistance(distance, scale=True).fit(X, y).distances(X)
    assert np.isfinite(expected).all()
    with_dead_channel = ResidualDistance(distance, scale=True).fit(np.c_[X, np.zeros(12)], y)
    assert_allclose(with_dead_channel.distances(np.c_[X, np.ones(12)]), expected)


def test_memory_does_not_grow_with_windows_times_templates():
    X = np.random.default_rng(0).lognormal(size=(5000, 3))
    y = np.arange(5000) % 7
    model = ResidualDistance(template="nearest").fit(X, y)
    tracemalloc.start()
    predicted = model.predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000**2 * 8 / 4
    assert_array_equal(predicted, y)


@pytest.mark.parametrize(
    ("settings", "X", "message"),
    [
        ({"distance": "logsun"}, [[1], [2]], "Did you mean logsum"),
        ({"template": "near"}, [[1], [2]], "Did you mean nearest"),
        ({"scale": "no"}, [[1], [2]], "true or false"),
        ({"distance": "kl"}, [[1], [2]], "at least 2"),
        ({}, [[0], [0]], "at least 1"),
        ({}, [[1], [-2]], "features=residuals"),
    ],
)
def test_refusals(settings, X, message):
    with pytest.raises(WearlabError, match=message):
        ResidualDistance(**settings).fit(X, ["a", "b"])
