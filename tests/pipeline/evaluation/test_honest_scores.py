"""A nearest neighbour scores far above chance on noise as soon as one sample leaks."""

import numpy as np
import pandas as pd
import pytest
from generated import run
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import check_cv

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Interval
from wearlab.pipeline.folds import Evaluation, Fold
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.detect.detector import Detector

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
    """Features that learn: they fail if they transform a window that they were fitted to."""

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


class RemembersSamples:
    """Fails if it is asked about a sample that it was fitted to."""

    learns = True

    def fit(self, recordings):
        self.seen_ = {value for recording in recordings for value in recording.read()[0]}
        return self

    def check(self, recording):
        assert self.seen_
        assert not self.seen_ & set(recording.read()[0]), "fitted to test samples"


class RememberingDecoder(RemembersSamples, Decoder):
    def decode(self, recording):
        self.check(recording)
        return [Interval(recording.offset_s, recording.end_s, "c0")]


class RememberingDetector(RemembersSamples, Detector):
    finds = "c0"

    def scan(self, recording):
        self.check(recording)
        return []


@pytest.mark.parametrize("evaluation", ["loso", "within_subject"])
@pytest.mark.parametrize(
    ("method", "slot", "stage"),
    [("hmm_decode", "decode", RememberingDecoder), ("fall_rule", "detect", RememberingDetector)],
)
def test_decoders_and_detectors_are_fitted_to_the_training_side_only(
    monkeypatch, method, slot, stage, evaluation
):
    monkeypatch.setattr("generated.Own", stage, raising=False)
    result = run(
        f"method={method}", f"~{slot}", f"+{slot}={{_target_:generated.Own}}", f"evaluation={evaluation}"
    )
    assert [bool(fold["train_subjects"]) for fold in result.folds] == [True] * 3


class CrossValidating(DummyClassifier):
    """Fails if a fold of its `cv` has a sample on both sides or, if they must be apart, a subject."""

    takes = "windows"

    def __init__(self, cv=None, subjects_apart=False):
        super().__init__()
        self.cv = cv
        self.subjects_apart = subjects_apart

    def fit(self, windows, labels):
        subjects = np.rint(np.log(windows.std(axis=(1, 2))) / np.log(4))  # dataset.fault=gain marks them so
        folds = list(check_cv(self.cv, labels, classifier=True).split(windows, labels))
        assert len(folds) > 1
        for trained, validated in folds:
            assert not np.isin(windows[validated], windows[trained]).any(), "shared samples"
            assert not self.subjects_apart or set(subjects[trained]).isdisjoint(subjects[validated])
        return super().fit(windows, labels)


@pytest.mark.parametrize("cv", ["null", "4"])
@pytest.mark.parametrize(("evaluation", "apart"), [("loso", "true"), ("within_subject", "false")])
def test_a_stages_own_cross_validation_is_replaced_by_one_that_does_not_leak(
    monkeypatch, evaluation, apart, cv
):
    monkeypatch.setattr("generated.Own", CrossValidating, raising=False)
    stage = f"+classify={{_target_:generated.Own,cv:{cv},subjects_apart:{apart}}}"
    data = ("dataset.fault=gain", "dataset.contrast=0", "segment.window=100", "segment.hop=50")
    assert len(run("~features", "~classify", stage, *data, f"evaluation={evaluation}").folds) == 3


class OverlappingHalves(Evaluation):
    def split(self, recordings, cutting, seed):
        first = [recording.cut(0, 1201) for recording in recordings]
        return [Fold("halves", first, [recording.cut(1200, 2400) for recording in recordings])]


def test_a_run_refuses_a_split_that_shares_one_sample(monkeypatch):
    monkeypatch.setattr("generated.Own", OverlappingHalves, raising=False)
    with pytest.raises(WearlabError, match="Fold halves would train and test on the same samples"):
        run("~evaluation", "+evaluation={_target_:generated.Own}")


def test_the_result_depends_on_the_seed_and_not_on_jobs():
    settings = ("method=forest", "classify.n_estimators=5", "dataset.contrast=0.1", "evaluation=kfold")
    first = run(*settings).predictions
    pd.testing.assert_frame_equal(first, run(*settings, "jobs=2").predictions, check_exact=True)
    assert not first.equals(run(*settings, "seed=1").predictions)
