import numpy as np
import pytest
from generated import run
from hypothesis import given
from hypothesis import strategies as st

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.metrics.coverage import least_confidence
from wearlab.pipeline.tasks.classification import Classification

QUICK = ("method=forest", "features=statistics", "classify=naive_bayes", "evaluation=loso")


def test_nested_tuning_with_selection_scores_at_chance_on_noise():
    noise = ("dataset.contrast=0", "dataset.n_subjects=6", "segment.window=50", "segment.hop=5")
    grid = ("select=k_best", "tune.select.k=[1,5,30]", "tune.classify.n_neighbors=[1,5]")
    result = run(*QUICK[:2], "classify=knn", "evaluation=within_subject", *noise, *grid)
    assert result.metrics["accuracy"] == pytest.approx(1 / 3, abs=0.05)
    assert all(len(fold["inner_scores"]) == 6 for fold in result.folds)


def test_each_fold_chooses_without_its_test_subject(monkeypatch):
    seen, run_fold = {}, Classification.run_fold

    def spy(self, name, train, test):
        seen[name] = [{windows.subject for windows in side} for side in (train, test)]
        return run_fold(self, name, train, test)

    monkeypatch.setattr(Classification, "run_fold", spy)
    result = run(*QUICK, "dataset.contrast=0.3", "tune.segment.window=[8,4s,99999]")
    assert [fold["tuned"] for fold in result.folds] == [{"segment.window": "4s"}] * 3
    assert (result.predictions.end_s - result.predictions.start_s).round(6).eq(4).all()
    assert "segment.window=99999 was not tried" in result.warnings[0]
    inner = {name: sides for name, sides in seen.items() if "inner" in name}
    assert len(inner) == 6
    assert not any(train & test or name[:2] in train | test for name, (train, test) in inner.items())


def test_channels_and_presets_can_be_tuned():
    result = run(*QUICK, "tune.dataset.channels=[[acc_x],[acc]]", "tune.classify=[naive_bayes,knn]")
    assert result.folds[0]["tuned"] == {"dataset.channels": ["acc"], "classify": "naive_bayes"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("tune.classify.C=3", "not a list"),
        ("tune.seed=[1,2]", "sweep them"),
        ("tune.segment.windw=[1,2]", "Did you mean segment.window"),
        ("abstain=5", "0.05 for 5%"),
        ("adapt=true", "takes residuals"),
        ("learning_curve=subjects", "several subjects"),
    ],
)
def test_mistakes(settings, message):
    with pytest.raises(WearlabError, match=message):
        run(*settings.split())


@given(
    st.lists(st.tuples(st.sampled_from([0.2, 0.4, 0.6, 0.9]), st.booleans()), min_size=1), st.floats(0, 0.9)
)
def test_the_threshold_keeps_the_most_predictions_within_the_error(predictions, most_error):
    confidences, wrong = map(np.array, zip(*predictions, strict=True))
    counts = [(confidences >= t).sum() for t in confidences if wrong[confidences >= t].mean() <= most_error]
    assert (confidences >= least_confidence(confidences, wrong, most_error)).sum() == max(counts, default=0)


@pytest.mark.parametrize("classifier", ["naive_bayes", "svm"])
@pytest.mark.slow
def test_abstaining_keeps_the_accepted_error_on_new_people(classifier):
    hard = (
        *QUICK,
        f"classify={classifier}",
        "dataset.contrast=0.25",
        "dataset.n_subjects=6",
        "segment.window=30",
        "segment.hop=30",
    )
    assert run(*hard).metrics["wrong"] > 0.15
    result = run(*hard, "abstain=0.08")
    assert result.metrics["error_when_answered"] == pytest.approx(0.08, abs=0.03)
    assert 0.2 < result.metrics["coverage"] < 0.9
    assert result.tables["coverage"].coverage.iloc[-1] == 1
    assert (result.output_dir / "coverage.png").exists()


def test_adapting_undoes_each_subjects_gain_and_says_so():
    uneven = (*QUICK, "dataset.fault=gain", "dataset.contrast=0.6")
    adapted = run(*uneven, "adapt=true")
    assert run(*uneven).metrics["accuracy"] < 0.7 < 0.95 < adapted.metrics["accuracy"]
    assert "adapt=true" in adapted.warnings[0]


@pytest.mark.parametrize(("against", "sizes"), [("seconds", [3, 6, 12, 24, 48]), ("subjects", [1, 2, 3])])
def test_a_learning_curve_rises_to_the_runs_score(against, sizes):
    hard = ("dataset.contrast=0.2", "dataset.n_subjects=4", "segment.window=2s")
    result = run(*QUICK, *hard, f"learning_curve={against}")
    curve = result.tables["learning_curve"]
    assert curve[against].tolist() == sizes
    assert curve.accuracy.iloc[0] < curve.accuracy.iloc[-1] == result.metrics["accuracy"]


def test_training_on_one_subject():
    fold = run(*QUICK, "evaluation.train_on=one").folds[0]
    assert (fold["train_subjects"], fold["test_subjects"]) == (["S0"], ["S1", "S2"])
