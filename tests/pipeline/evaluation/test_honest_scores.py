"""A nearest neighbour scores far above chance on noise as soon as one sample leaks."""

import pandas as pd
import pytest
from generated import run
from sklearn.base import BaseEstimator, TransformerMixin

from wearlab.datasets.errors import WearlabError

NOISE = (
    "dataset.contrast=0",
    "dataset.n_subjects=6",
    "dataset.n_samples=4000",
    "method=forest",
    "features=statistics",
    "classify=knn",
    "classify.n_neighbors=1",
    "segment.window=100",
    "segment.hop=10",
)
CHANCE = 1 / 3


@pytest.mark.parametrize(
    "evaluation",
    [
        "evaluation=loso",
        "evaluation=kfold",
        "evaluation=kfold evaluation.subjects_apart=false",
        "evaluation=holdout",
        "evaluation=within_subject",
        "evaluation=within_subject evaluation.folds=8",
        "evaluation=within_subject evaluation.pooled=true",
    ],
)
def test_noise_scores_at_chance(evaluation):
    assert run(*NOISE, *evaluation.split()).metrics["accuracy"] == pytest.approx(CHANCE, abs=0.06)


def test_the_same_check_catches_the_papers_leak():
    result = run(*NOISE, "experiment=sikder2017_ward", "dataset=watch")
    assert result.metrics["accuracy"] > 0.9
    assert "leaks" in result.warnings[0]


def test_a_leaky_protocol_needs_its_experiment():
    with pytest.raises(WearlabError, match="only under its paper's experiment"):
        run("evaluation=paper/same_series")


def test_labels_shuffled_for_each_subject_score_at_chance_on_new_people():
    shuffled = (
        "dataset.shuffled=true",
        "dataset.n_subjects=60",
        "dataset.n_samples=1000",
        "method=logsum_nearest",
    )
    assert run(*shuffled, "evaluation=within_subject").metrics["accuracy"] > 0.95
    assert run(*shuffled, "evaluation=loso").metrics["accuracy"] == pytest.approx(CHANCE, abs=0.12)


def test_copies_are_warned_of_where_they_cross_the_split():
    assert "S1/c1 repeats S0/c1" in run("dataset.fault=copied", "evaluation=loso").warnings[0]
    assert run("dataset.fault=copied", "evaluation=within_subject").warnings == []


class Remembering(TransformerMixin, BaseEstimator):
    """Features that learn: they fail if a window that they are asked about was among those fitted."""

    def fit_transform(self, windows, labels=None):
        self.seen_ = set(windows[:, 0].ravel())
        return windows.std(axis=2)

    def transform(self, windows):
        assert not self.seen_ & set(windows[:, 0].ravel())
        return windows.std(axis=2)


def test_features_that_learn_see_only_the_training_side(monkeypatch):
    monkeypatch.setattr("generated.Remembering", Remembering, raising=False)
    features = ("~features", "+features={_target_:generated.Remembering}")
    assert run("classify=knn", *features).metrics["accuracy"] == 1


def test_the_result_depends_on_the_seed_and_not_on_jobs():
    settings = ("method=forest", "classify.n_estimators=5", "dataset.contrast=0.1", "evaluation=kfold")
    first = run(*settings).predictions
    pd.testing.assert_frame_equal(first, run(*settings, "jobs=2").predictions, check_exact=True)
    assert not first.equals(run(*settings, "seed=1").predictions)
