from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import permutation_test

from wearlab.pipeline.metrics.counts import counts_of
from wearlab.pipeline.metrics.significance import paired_tests


def counted(parts, wholes):
    return counts_of({f"S{n}": pair for n, pair in enumerate(zip(parts, wholes, strict=True))})


@pytest.mark.parametrize("n_subjects", [2, 5, 9])
def test_p_equals_scipys_exact_test_of_the_pooled_scores(n_subjects):
    rng = np.random.default_rng(n_subjects)
    parts = rng.integers(0, 9, (2, n_subjects))
    wholes = parts + rng.integers(1, 9, parts.shape)

    def difference(ours, theirs):
        first, second = (parts.flat[rows].sum() / wholes.flat[rows].sum() for rows in (ours, theirs))
        return first - second

    rows = np.arange(parts.size).reshape(parts.shape)
    expected = permutation_test(rows, difference, permutation_type="samples", vectorized=False)
    test = paired_tests(list(map(counted, parts, wholes)), [(0, 1)])[0, 1]
    assert (test.difference, test.p, test.corrected_p) == pytest.approx(
        (expected.statistic, expected.pvalue, expected.pvalue)
    )


def test_the_correction_lies_between_none_and_bonferronis_and_repeats():
    rng = np.random.default_rng(0)
    runs = [counted(rng.binomial(100, 0.5 + n / 50, 20), [100] * 20) for n in range(4)]
    pairs = list(combinations(range(4), 2))
    tests = paired_tests(runs, pairs)
    assert tests == paired_tests(runs, pairs)
    assert all(test.p <= test.corrected_p <= 6 * test.p + 0.01 for test in tests.values())
    assert any(test.p < test.corrected_p for test in tests.values())


def test_only_shared_subjects_count():
    ours, theirs = counts_of({"a": (1, 2), "b": (0, 9)}), counts_of({"c": (9, 9), "a": (1, 4)})
    tests = paired_tests([ours, theirs, counts_of({"d": (1, 1)})], [(0, 1), (0, 2)])
    assert list(tests) == [(0, 1)] and (tests[0, 1].difference, tests[0, 1].signs) == (0.25, [1])


def test_a_smaller_hop_is_no_difference():
    right = np.arange(10, 90, 10)
    dense = replace(counted(10 * right, [1000] * 8), size=1000)
    test = paired_tests([replace(counted(right, [100] * 8), size=100), dense], [(0, 1)])[0, 1]
    assert (test.p, test.signs) == (1, [0] * 8)
