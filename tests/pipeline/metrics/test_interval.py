import json

import numpy as np
import pytest
from generated import run
from scipy.stats import binomtest, ttest_1samp

import wearlab.pipeline
from wearlab.pipeline.metrics.counts import counts_of, subject_counts
from wearlab.pipeline.metrics.interval import confidence_interval
from wearlab.pipeline.results.compare import compare
from wearlab.pipeline.results.result import Result


@pytest.mark.parametrize("found", [0, 1])
def test_subjects_who_all_score_alike_get_the_exact_binomial_interval(found):
    interval = confidence_interval(counts_of({str(n): (found, 1) for n in range(300)}), found)
    assert interval == pytest.approx(binomtest(300 * found, 300).proportion_ci(), abs=2e-4)


def test_a_mean_of_subjects_gets_students_interval():
    values = [-1.0, 2.0, 4.0, 7.0]
    counts = subject_counts("gain_db", 3, {}, {str(value): {"gain_db": value} for value in values})
    assert confidence_interval(counts, 3) == pytest.approx(ttest_1samp(values, 0).confidence_interval())


def test_an_interval_holds_its_score_and_stays_in_range():
    rng = np.random.default_rng(0)
    for n_subjects in [2, 3, 6] * 50:
        wholes = rng.integers(0, 3, n_subjects) * rng.choice([1, 1000], n_subjects) + np.eye(n_subjects)[0]
        parts = np.floor(wholes * rng.choice([0, 0.5, 1], n_subjects))
        counts = counts_of({str(n): pair for n, pair in enumerate(zip(parts, wholes, strict=True))})
        low, high = confidence_interval(counts, counts.value)
        assert 0 <= low <= counts.value <= high <= 1 and low < high


def test_a_run_stores_its_interval_unless_it_has_one_subject():
    result = run("dataset.contrast=0.05", "dataset.n_samples=900")
    low, high = json.loads((result.output_dir / "result.json").read_text())["interval"]
    assert low < result.score < high
    assert f"{low:.3f} to {high:.3f}" in (result.output_dir / "report.html").read_text(encoding="utf-8")
    assert run("dataset.n_subjects=1", "evaluation=within_subject").interval is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "dataset._target_=generated.Generated dataset.contrast=0.1 method=svm abstain=0.2",
        "dataset._target_=generated.Generated dataset.contrast=0.1 method=hmm_decode",
        "dataset=simulated_emg dataset.n_subjects=2 dataset.minutes=2 method=spasm",
        "dataset=simulated_waves dataset.n_subjects=2 dataset.snr=1 method=mean_wave",
    ],
)
def test_the_stored_tables_give_every_metric_that_adds_up(words):
    result = Result.read(wearlab.pipeline.run(*words.split(), "tracking=none").output_dir)
    assert result.interval[0] <= result.score <= result.interval[1]
    for metric, value in result.metrics.items():
        counts = subject_counts(metric, value, result.tables, result.subjects)
        is_mean = metric in ("onset_error_s", "false_changes", "adjusted_rand")
        assert (counts.kind == "mean") == (
            is_mean or (metric, result.method) == ("events_per_hour", "hmm_decode")
        )
        low, high = compare([result.output_dir], metric=metric).runs[0].scored.interval
        assert low <= value <= high


@pytest.mark.slow
def test_fields_are_not_people():
    result = wearlab.pipeline.run("experiment=hajjchehade2012_design", "design.n_runs=300", "tracking=none")
    assert result.score and result.interval is None
    assert compare([result.output_dir]).runs[0].scored.interval is None
