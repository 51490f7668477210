"""Every template classifier, built from its YAML, in a plain scikit-learn Pipeline."""

from importlib.resources import files

import numpy as np
import pytest
from hydra.utils import instantiate
from numpy.testing import assert_allclose, assert_array_equal
from omegaconf import OmegaConf
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

NAMES = [
    "logsum",
    "kl",
    "logsum_threshold",
    "kl_threshold",
    "angle",
    "angle_vote",
    "hybrid",
    "logsum_nearest",
]


def stage(slot, name):
    return instantiate(OmegaConf.create((files("wearlab.conf") / slot / f"{name}.yaml").read_text()))


def simulated(n_classes, seed):
    """Each class mixes four noise sources in its own way. The fifth channel is dead."""
    mixings = np.random.default_rng(0).normal(size=(n_classes, 5, 4))
    mixings[:, 4] = 0
    codes = np.arange(10 * n_classes) % n_classes
    windows = mixings[codes] @ np.random.default_rng(seed).normal(size=(len(codes), 4, 800))
    return windows, np.array(["walk", "sit", "a_rather_long_label"])[codes]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_classes", [1, 2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_in_a_cloned_pipeline(name, n_classes):
    classifier = stage("classify", name)
    features = stage("features", classifier.takes)
    assert classifier.takes in features.gives
    model = clone(make_pipeline(features, classifier)).fit(*simulated(n_classes, seed=1))
    windows, y = simulated(n_classes, seed=2)
    assert model.score(windows, y) >= 0.9
    shares = model.predict_proba(windows)
    assert_allclose(shares.sum(axis=1), 1)
    assert_array_equal(model.classes_[shares.argmax(axis=1)], y)
