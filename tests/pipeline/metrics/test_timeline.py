import numpy as np
import pandas as pd
import pytest

from wearlab.pipeline.metrics.timeline import misclassification, timeline_metrics
from wearlab.pipeline.tasks.base import PREDICTION_COLUMNS


def frames(truth, prediction, fold="f"):
    """A letter is a second."""
    rows = [
        ("S", "r", n, n + 1, fold, *pair, 1) for n, pair in enumerate(zip(truth, prediction, strict=True))
    ]
    return pd.DataFrame(rows, columns=PREDICTION_COLUMNS)


def test_both_ratios_match_plain_means():
    wrong = np.random.default_rng(0).random(50) < 0.3
    curves = misclassification(frames("a" * 50, np.where(wrong, "b", "a")))
    assert list(curves["cumulative"]) == pytest.approx([wrong[:n].mean() for n in range(1, 51)])
    expected = [np.nan] * 4 + [wrong[n - 5 : n].mean() for n in range(5, 51)]
    assert list(curves["moving_average"]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("n_right", "expected"), [(1, 0.5), (2, 0.4)])
def test_a_movement_that_is_under_a_fifth_right_is_wholly_wrong(n_right, expected):
    metrics = timeline_metrics(frames("a" * 10 + "b" * 10, "a" * n_right + "b" * (20 - n_right)))
    assert metrics["cumulative_misclassification"] == pytest.approx(expected)
    assert metrics["peak_moving_misclassification"] == 1


def test_two_models_of_one_recording_are_scored_apart():
    metrics = timeline_metrics(pd.concat([frames("aaaa", "abba", "one"), frames("aaaa", "cccc", "two")]))
    assert metrics["sensitivity"] == 0.5
    assert metrics["cumulative_misclassification"] == 0.75
