from collections import Counter

import numpy as np
import pytest
from generated import run
from scipy import stats

from wearlab.datasets.errors import WearlabError
from wearlab.stages.classify.bayes_tree import BayesTree

TREE = {"still": ["sit", "stand"], "active": {"slow": "walk", "fast": ["run", "jump"]}}


def problem(seed=0):
    """Column 0 parts still from active, 1 sit from stand and 2 walk from run; the rest is noise."""
    y = np.tile(["sit", "stand", "walk", "run"], 20)
    X = np.random.default_rng(seed).standard_normal((80, 60))
    X[:, :3] += np.c_[12 * np.isin(y, ["walk", "run"]), 8 * (y == "sit"), 8 * (y == "run")]
    return X, y


def firsts(model):
    return {row["node"]: row["feature"] for row in model.chosen_ if row["rank"] == 1}


def test_each_node_finds_its_own_feature_and_absent_classes_are_pruned():
    model = BayesTree(TREE, cv=3).fit(*problem())
    assert firsts(model) == {"root": "x0", "root/still": "x1", "root/active": "x2"}


def test_probabilities_are_those_of_the_slow_way():
    X, y = problem()
    X, y = X[3:, 3:6], y[3:]

    def joint(label, among):
        scale = np.sqrt(X[y == label].var(axis=0) + 0.01 * X[np.isin(y, among)].var(axis=0))
        return (y == label).sum() * stats.t.pdf(X, 4, X[y == label].mean(axis=0), scale).prod(axis=1)

    still, every = ["sit", "stand"], np.unique(y)
    first = sum(joint(label, every) for label in still) / sum(joint(label, every) for label in every)
    second = joint("sit", still) / sum(joint(label, still) for label in still)
    found = BayesTree(TREE, selection="all").fit(X, y).predict_proba(X)
    assert found[:, 1] == pytest.approx(first * second)
    assert found.sum(axis=1) == pytest.approx(1)


def test_chosen_features_beat_as_many_random_ones():
    chosen, drawn = (BayesTree(TREE, how, 4, random_state=0).fit(*problem()) for how in ("wrapper", "random"))
    assert Counter(row["node"] for row in chosen.chosen_) == Counter(row["node"] for row in drawn.chosen_)
    assert chosen.score(*problem(1)) > 0.95 > 0.6 > drawn.score(*problem(1))


def test_a_built_tree_joins_the_classes_that_are_alike():
    X, y = problem()
    model = BayesTree().fit(X[:, [0, 0, 0, 1, 2]], y)
    assert set(model.chosen_[0]["node"].split(" | ")) == {"run, walk", "sit, stand"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tree": {"still": ["sit", "stand"], "active": "walk"}}, "no place for run"),
        ({"tree": {**TREE, "again": "sit"}}, "sit more than once"),
        ({"selection": "wraper"}, "Did you mean wrapper"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(WearlabError, match=message):
        BayesTree(**settings).fit(*problem())


def test_the_preset_runs_without_a_tree(tmp_path):
    assert run("method=bayes_tree", f"output_dir={tmp_path}").metrics["accuracy"] > 0.95
