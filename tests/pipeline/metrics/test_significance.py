from itertools import product

import numpy as np
import pytest
from scipy.stats import wilcoxon

from wearlab.pipeline.metrics.significance import holm, signed_rank_p, smallest_p


def by_trying_every_sign(differences):
    kept = [difference for difference in differences if difference]
    ranks = [sum(abs(b) < abs(a) for b in kept) + (sum(abs(b) == abs(a) for b in kept) + 1) / 2 for a in kept]
    seen = abs(np.dot(np.sign(kept), ranks))
    return np.mean([abs(np.dot(signs, ranks)) >= seen for signs in product((1, -1), repeat=len(kept))])


def test_p_equals_the_slow_count_with_ties_and_zeros():
    rng = np.random.default_rng(0)
    for n_subjects in [*range(1, 11)] * 4:
        differences = rng.integers(-3, 6, n_subjects) / 8
        assert signed_rank_p(differences) == pytest.approx(by_trying_every_sign(differences))


@pytest.mark.parametrize(("n_subjects", "method"), [(30, "exact"), (300, "approx")])
def test_p_equals_scipys(n_subjects, method):
    differences = np.random.default_rng(1).normal(0.1, 1, n_subjects)
    assert signed_rank_p(differences) == pytest.approx(wilcoxon(differences, method=method).pvalue)


def test_rounding_error_breaks_no_tie():
    assert signed_rank_p([0.3 - 0.2, -0.1, 0.1, 0.5, 0.1 + 0.2 - 0.3]) == signed_rank_p([1, -1, 1, 5, 0])


@pytest.mark.parametrize("n_subjects", [0, 1, 5, 6])
def test_smallest_p_is_that_of_winning_everywhere(n_subjects):
    assert smallest_p(n_subjects) == by_trying_every_sign(range(1, n_subjects + 1))


def test_holm_on_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]) == [1, 1]
    assert holm([]) == []
