import numpy as np
import pytest
from generated import CHANNELS
from scipy import stats
from sklearn.metrics import mutual_info_score

from wearlab.datasets.errors import WearlabError
from wearlab.stages.select.at_random import RandomFeatures
from wearlab.stages.select.mrmr import Information, Mrmr
from wearlab.stages.select.naive_bayes import Choice
from wearlab.stages.select.negentropy import NegentropyFilter, negentropy
from wearlab.stages.select.selector import described
from wearlab.stages.select.wrapper import Wrapper


def problem(seed=0):
    """Columns 0 and 1 tell the same half of the class, 2 the other half; 3 is skewed and 4 constant."""
    rng = np.random.default_rng(seed)
    y = np.arange(400) % 4
    X = rng.standard_normal((400, 12))
    X[:, 0] += 8 * (y // 2)
    X[:, 1] = X[:, 0] + 0.01 * X[:, 1]
    X[:, 2] += 4 * (y % 2)
    X[:, 3], X[:, 4] = np.exp(2 * X[:, 3]), 0.1
    return X, y


def test_negentropy_is_equation_4_2_and_the_filter_applies_it():
    X, y = problem()
    parts = [X[y == label, :4] for label in range(4)]
    slow = np.mean([stats.skew(part) ** 2 / 12 + stats.kurtosis(part) ** 2 / 48 for part in parts], axis=0)
    assert negentropy(Choice(X, y, np.arange(4), 0.01))[:4] == pytest.approx(slow)
    assert list(np.flatnonzero(~NegentropyFilter().fit(X, y).get_support())) == [3, 4]
    assert NegentropyFilter(threshold=0).fit_transform(X, y).shape == (400, 1)


def test_mutual_information_agrees_with_scikit_learn_and_with_one_bit():
    X, y = problem()
    information = Information(Choice(X[:, :4], y, np.arange(4), 0.01))
    levels = np.digitize(stats.zscore(X[:, :4]), [-0.5, 0.5]).T
    assert information.shared_with(0) == pytest.approx(
        [mutual_info_score(levels[0], column) for column in levels]
    )
    assert information.relevance[0] == pytest.approx(np.log(2), abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_copy_is_relevant_but_redundant(seed):
    X, y = problem(seed)
    assert set(Mrmr(k=2, redundancy=False).fit(X, y).columns_) == {0, 1}
    for selector in (Mrmr(k=2), Wrapper(max_features=2), Wrapper(max_features=2, cv=3)):
        assert set(selector.fit(X, y).columns_) in ({0, 2}, {1, 2})


def test_the_wrapper_stops_where_more_features_do_harm_on_its_folds():
    rng = np.random.default_rng(0)
    y, later = np.arange(200) % 2, np.arange(200) >= 100
    X = rng.standard_normal((200, 2)) + np.c_[5 * y, np.where(later, -1, 6) * y]
    halves = np.flatnonzero(~later), np.flatnonzero(later)
    assert list(Wrapper(cv=[halves, halves[::-1]]).fit(X, y).columns_) == [0]


def test_random_features_follow_the_seed():
    drawn = [list(RandomFeatures(5, seed).fit(*problem()).columns_) for seed in (0, 0, 1)]
    assert drawn[0] == drawn[1] != drawn[2]
    assert len(set(drawn[0])) == 5


def test_a_feature_is_traced_to_its_sensor():
    names = ["acc_x__std", "|acc_x,acc_y,acc_z|__max", "acc_x~acc_y__correlation", "acc_x2__std"]
    assert [row["sensor"] for row in described(np.arange(4), names, CHANNELS)] == [*["waist acc"] * 3, ""]


@pytest.mark.parametrize(
    "selector", [Mrmr(k=0), NegentropyFilter("x"), Wrapper(thresholds=1), Wrapper(variance_floor=0)]
)
def test_bad_settings_are_refused(selector):
    with pytest.raises(WearlabError, match="Give"):
        selector.fit(*problem())
