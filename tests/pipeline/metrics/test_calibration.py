"""Simulated studies with a known truth. `pytest -s` prints the figures of docs/compare.md."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit

from wearlab.pipeline.metrics.counts import counts_of
from wearlab.pipeline.metrics.interval import confidence_interval
from wearlab.pipeline.metrics.significance import LEVEL, paired_tests

pytestmark = pytest.mark.slow
N_STUDIES = 1000


def classifier(rng, n_subjects, n_runs, skill=1.5, spread=0.7):
    """Right windows, and all windows. Subjects differ in size and ease, and each suits some runs better."""
    windows = rng.integers(100, 600, n_subjects)
    ease = rng.normal(0, 0.8, n_subjects) + rng.normal(0, 0.6, (n_runs, n_subjects))
    return rng.binomial(windows, expit(skill + spread * ease)), np.tile(windows, (n_runs, 1))


def near_perfect_classifier(rng, n_subjects, n_runs):
    return classifier(rng, n_subjects, n_runs, skill=3, spread=1)


def detector(rng, n_subjects, n_runs):
    """Found events, and those plus misses and false alarms. Of the subjects, 40% have no event."""
    events = rng.poisson(5, n_subjects) * (rng.random(n_subjects) > 0.4)
    found = rng.binomial(events, expit(rng.normal(2, 0.8, (n_runs, n_subjects))))
    return found, events + false_alarms(rng, n_subjects, n_runs)[0]


def false_alarms(rng, n_subjects, n_runs):
    """False alarms, and hours. Some subjects raise many more than others."""
    hours = rng.uniform(1, 3, n_subjects)
    rates = rng.exponential(2, n_subjects) * rng.gamma(4, 1 / 4, (n_runs, n_subjects))
    return rng.poisson(rates * hours), np.tile(hours, (n_runs, 1))


def study(simulate, rng, n_subjects, n_runs=1):
    runs = np.stack(simulate(rng, n_subjects, n_runs), axis=-1)
    kind = "rate" if simulate is false_alarms else "share"
    return [replace(counts_of({f"S{n}": own for n, own in enumerate(run)}), kind=kind) for run in runs]


@pytest.mark.parametrize("n_subjects", [6, 10, 30])
@pytest.mark.parametrize(
    ("simulate", "least"),
    [(classifier, 0.925), (near_perfect_classifier, 0.9), (detector, 0.925), (false_alarms, 0.925)],
)
def test_intervals_cover_the_truth(simulate, least, n_subjects):
    rng = np.random.default_rng(0)
    parts, wholes = simulate(rng, 500_000, 1)
    truth = parts.sum() / wholes.sum()
    runs = (study(simulate, rng, n_subjects)[0] for _ in range(N_STUDIES))
    low, high = np.transpose([confidence_interval(run, run.value) for run in runs])
    covered = np.mean((low <= truth) & (truth <= high))
    print(f"\n{simulate.__name__} ({truth:.2f}), {n_subjects} subjects: {covered:.1%} covered")
    assert least <= covered <= 0.985


@pytest.mark.parametrize(("n_subjects", "n_runs"), [(6, 2), (10, 2), (30, 2), (10, 8)])
@pytest.mark.parametrize("simulate", [classifier, detector])
def test_equal_methods_are_seldom_called_different(simulate, n_subjects, n_runs):
    rng, n_called, n_studies = np.random.default_rng(0), 0, N_STUDIES if n_runs == 2 else N_STUDIES // 2
    for _ in range(n_studies):
        runs = sorted(study(simulate, rng, n_subjects, n_runs), key=lambda run: -run.value)
        tests = paired_tests(runs, list(combinations(range(n_runs), 2)))
        n_called += any(test.corrected_p <= LEVEL for (first, _), test in tests.items() if first == 0)
    print(
        f"\n{simulate.__name__}, {n_subjects} subjects, {n_runs} runs: {n_called / n_studies:.1%} different"
    )
    # With six subjects, p is 0.031 or at least 0.062, and a subject who ties leaves too few.
    assert (0.02 if n_subjects > 6 else 0.005) <= n_called / n_studies <= 0.07
