from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hydra import compose, initialize_config_module
from light_settings import lightened
from omegaconf import OmegaConf
from sklearn.base import BaseEstimator, ClassifierMixin

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import BAND, Channel, Interval
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.presets import SLOTS, presets
from wearlab.stages.conformance import check_settings, check_stage
from wearlab.stages.conformance.rehearsal import rehearsal_recordings
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.detect.detector import Detector, Event
from wearlab.stages.protocol import Stateless
from wearlab.stages.segment.segmenter import Segmenter


@cache
def stages_of(slot, name):
    with initialize_config_module("wearlab.conf", version_base="1.3"):
        config = OmegaConf.merge({"class_tree": None, "seed": 0}, compose(f"{slot}/{name}"))
    section = OmegaConf.to_container(config, resolve=True).get(slot) or {}
    section.pop("standardize", None)
    steps = section.values() if slot == "clean" else [section] * bool(section)
    return [build_section(lightened(step), slot) for step in steps]


rehearsal = cache(rehearsal_recordings)


def recordings_for(slot, stage):
    """As few samples as will do."""
    kinds = getattr(stage, "needs_kinds", ())
    if BAND in kinds:  # 2 s at this rate are 9 x 9 pixels
        bands = tuple(Channel(name, BAND) for name in ("nir", "red", "green"))
        return [
            replace(recording, channels=bands, signal=recording.read()[:3] % 1)
            for recording in rehearsal(40.5)
        ]
    if slot == "clean":
        return [recording.cut(10_000, 16_000) for recording in rehearsal(1000)[1:]]
    return rehearsal(500 if kinds == ("emg",) else 50)


def features_for(stage):
    if (takes := getattr(stage, "takes", "vectors")) in ("vectors", "windows"):
        return None
    stages = (step for name in presets("features") for step in stages_of("features", name))
    return next(step for step in stages if takes in getattr(step, "gives", ()))


@pytest.mark.parametrize(("slot", "name"), [(slot, name) for slot in SLOTS for name in presets(slot)])
def test_every_preset_conforms(slot, name):
    stages = stages_of(slot, name)
    assert stages or name == "none"
    for stage in stages[-1:]:  # a cleaner's earlier steps are presets too
        if slot == "design" or (slot == "segment" and not isinstance(stage, Segmenter)):  # fields, images
            check_settings(stage)
        else:
            check_stage(stage, slot, features=features_for(stage), recordings=recordings_for(slot, stage))


class Means(Stateless):
    def transform(self, windows):
        return windows.mean(axis=2)


class RenamesItsSetting(Means):
    def __init__(self, size=1):
        self.n = size


class HoldsALambda(Means):
    def fit(self, X, y):
        self.reduce_ = lambda x: x
        return self


class LearnsIntoASetting(Means):
    def __init__(self, size=None):
        self.size = size

    def fit(self, X, y):
        self.size = len(X)
        return self


class SecretlyLearns(Stateless):
    centre_ = 0

    def fit(self, X, y):
        self.centre_ = X.mean()
        return self

    def transform(self, windows):
        return windows.mean(axis=2) - self.centre_


class Computes(Stateless):
    def __init__(self, formula):
        self.formula = formula

    def transform(self, windows):
        return FORMULAS[self.formula](windows)


FORMULAS = {
    "writes to its input": lambda x: np.abs(x, out=x).mean(axis=2),
    "same seed": lambda x: x.mean(axis=2) + np.random.default_rng().random(),
    "others in its batch": lambda x: x.mean(axis=2) - x.mean(),
    "constant channel, its output holds NaN": lambda x: x.mean(axis=2) / x.std(axis=2),
    "Computes: its output holds NaN": lambda x: np.log(x.min(axis=2)),
    "not .n_windows, n_features": lambda x: x,
    "9 outputs for": lambda x: x.mean(axis=0),
    "fails with IndexError": lambda x: x[:, 99],
}


class PredictsIndices(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.zeros(len(X), int)


class ForgetsTheClock(Detector):
    def scan(self, recording):
        return [Event(1, 2, "fall")]


class Overlaps(Decoder):
    def decode(self, recording):
        return [Interval(recording.offset_s, recording.end_s, label) for label in "ab"]


class RunsOver(Segmenter):
    def spans(self, recording):
        return np.array([[0, recording.n_samples + 1]])


@pytest.mark.parametrize(
    ("stage", "complaint"),
    [
        (object(), "not a scikit-learn estimator"),
        (RenamesItsSetting(), "cloning fails"),
        (HoldsALambda(), "pickling fails"),
        (LearnsIntoASetting(), "changes its settings"),
        (SecretlyLearns(), "learns nothing, but"),
        (PredictsIndices(), "known label"),
        (ForgetsTheClock(), "Add recording.offset_s"),
        (Overlaps(), "overlap"),
        (RunsOver(), "inside the recording"),
        *((Computes(complaint), complaint) for complaint in FORMULAS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_stage_is_caught(stage, complaint):
    with pytest.raises(WearlabError, match=complaint):
        check_stage(stage, recordings=rehearsal(50))


def test_the_slot_decides_what_is_right():
    check_stage(Means())
    with pytest.raises(WearlabError, match="Keep the channels"):
        check_stage(Computes("9 outputs for"), "clean")
