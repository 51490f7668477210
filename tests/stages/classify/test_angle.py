import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.angle import CoefficientAngle
from wearlab.stages.protocol import UNCLASSIFIED


def algorithm_2(window, template):
    pairs = zip(window.reshape(4, 4), template.reshape(4, 4), strict=True)
    return [np.arccos(u @ v / norm(u) / norm(v)) for u, v in pairs]


@given(st.sampled_from(["mean", "nearest"]), st.integers(0, 99))
def test_both_rules_are_the_papers(template, seed):
    X, new = np.random.default_rng(seed).normal(size=(2, 9, 16))
    y = np.array(list("abc") * 3)
    templates = [X[y == k] if template == "nearest" else [X[y == k].mean(axis=0)] for k in "abc"]
    by_sum, by_vote = [], []
    for window in new:
        angles = np.array([[algorithm_2(window, t) for t in of_class] for of_class in templates])
        by_sum.append("abc"[angles.sum(axis=2).min(axis=1).argmin()])
        votes = np.bincount(angles.min(axis=1).argmin(axis=0))
        by_vote.append("abc"[votes.argmax()] if votes.max() >= 3 else UNCLASSIFIED)
    assert CoefficientAngle("sum", template).fit(X, y).predict(new).tolist() == by_sum
    assert CoefficientAngle("vote", template).fit(X, y).predict(new).tolist() == by_vote


def test_dead_channels_do_not_vote():
    X = np.zeros((2, 3, 3))
    X[:, 0] = [[1, 0, 0], [-1, 0, 0]]
    X[:, 1, 0] = 9.81
    model = CoefficientAngle("vote").fit(X.reshape(2, 9), ["a", "b"])
    assert model.predict_proba(X.reshape(2, 9)).tolist() == [[1, 0], [0, 1]]
    assert model.predict(np.zeros((1, 9))).tolist() == [UNCLASSIFIED]


@pytest.mark.parametrize(("rule", "message"), [("sum", "features=coefficients"), ("votes", "mean vote")])
def test_refusals(rule, message):
    with pytest.raises(WearlabError, match=message):
        CoefficientAngle(rule).fit(np.ones((2, 5)), ["a", "b"])
