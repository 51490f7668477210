import re
from itertools import zip_longest

import numpy as np
import pytest
from generated import recording, run
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.instantiate import build
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import SLOTS, presets
from wearlab.pipeline.evaluation.splitters import LeaveOneSubjectOut
from wearlab.pipeline.reporting import stage_phrases
from wearlab.pipeline.reporting.description import describe_signals
from wearlab.pipeline.reporting.stage_phrases import stage_phrase
from wearlab.pipeline.results.result import Result
from wearlab.stages.clean.filters import Butterworth


def test_the_paragraph_has_what_ran_in_order_and_is_stored():
    words = "clean=resample clean.resample.to_hz=25 segment.window=50 features=statistics classify=knn"
    result = run(*words.split(), "features.names=[mean,std]", "balance=true", "seed=4", "evaluation=loso")
    expected = [
        "The data (Generated) were 9 recordings (7 min) of 3 people, with 3 classes (c0, c1 and c2)",
        "3 channels (3 accelerometer; worn at the waist) at 50 Hz",
        "gaps of up to 1 s, then resampling to 25 Hz",
        "windows of 2 s (50 samples) with a hop of 0.2 s (90% overlap)",
        "mean and standard deviation) of each channel and of each sensor's magnitude, 8 in all",
        "standardised",
        "k = 5",
        "undersampled",
        "leave-one-subject-out cross-validation (3 folds)",
        f"{len(result.predictions):,} windows",
        "seed 4",
    ]
    assert re.search(".*".join(map(re.escape, expected)), result.description), result.description
    assert "log-sum" not in result.description
    assert Result.read(result.output_dir).description == result.description


def test_a_tuned_run_describes_what_the_folds_chose_and_not_the_preset():
    words = "method=svm evaluation=holdout segment.window=7s tune.segment.window=[1s] tune.classify=[knn]"
    text = run(*words.split()).description
    assert "windows of 1 s" in text and "nearest neighbours" in text and "nested cross-validation" in text
    assert "7 s" not in text and "support vector" not in text


class Mine(BaseEstimator):
    def __init__(self, depth=2, weights=None):
        self.depth, self.weights = depth, weights


class MyFilter(Butterworth):
    pass


@pytest.mark.parametrize(
    ("stage", "phrase"),
    [
        (Mine(weights=np.ones(3)), "Mine (depth=2, weights=ndarray)"),
        (
            GridSearchCV(SVC(), {"C": [3, 10]}),
            "scikit-learn's GridSearchCV (estimator=a support vector machine with an RBF kernel and "
            "C = tuned (scikit-learn's SVC), param_grid={C: [3, 10]})",
        ),
        (MyFilter(high_hz=3), "MyFilter (high_hz=3, order=4, zero_phase=True)"),
        (
            Butterworth(low_hz=1, zero_phase=False, kinds=["emg"]),
            "a causal Butterworth high-pass filter at 1 Hz (order 4) of the emg channels",
        ),
        (
            make_pipeline(FunctionTransformer(np.log1p), SelectKBest(k=3), SVC(kernel="poly", degree=2)),
            "a pipeline of scikit-learn's FunctionTransformer (func=log1p), followed by "
            "selection of up to 3 features by "
            "the ANOVA F value (scikit-learn's SelectKBest), followed by a support vector machine with a "
            "poly kernel and C = 1 (scikit-learn's SVC, degree=2)",
        ),
    ],
)
def test_a_stage_is_described_by_its_own_class_and_settings(stage, phrase):
    assert stage_phrase(stage, 50, seed=0) == phrase


def test_a_protocol_that_splits_in_its_own_way_does_not_take_its_parents_name():
    class Reversed(LeaveOneSubjectOut):
        def split(self, recordings, cutting, seed):
            return []

    assert Reversed().protocol == "the protocol Reversed, with no subject on both sides"


def test_parts_of_one_file_are_one_recording_and_unknown_people_are_not_counted():
    whole = recording(n_samples=5000)
    text = describe_signals([whole.cut(0, 1000), whole.cut(3000, 5000)], are_people=False)
    assert text.startswith("1 recording (60 s) whose people are not known, with no labels")


@pytest.mark.slow
def test_every_preset_has_words_and_no_words_are_left_over(monkeypatch):
    described, phrase = set(), stage_phrases._Phraser.phrase
    monkeypatch.setattr(
        stage_phrases._Phraser,
        "phrase",
        lambda self, stage: described.add(type(stage).__name__) or phrase(self, stage),
    )
    for names in zip_longest(*(presets(slot).keys() - {"none"} for slot in SLOTS)):
        chosen = {slot: name for slot, name in zip(SLOTS, names, strict=True) if name}
        settings, _ = compose_settings(parse([f"{slot}={name}" for slot, name in chosen.items()]))
        for slot in chosen:
            settings[slot].pop("standardize", None)
            built = build(settings[slot], slot)
            for stage in built.values() if slot == "clean" else [built]:
                assert not re.search(r"[{}|]|None|0x", stage_phrase(stage, 1000, 0)), chosen[slot]
    assert stage_phrases._OURS.keys() <= described
