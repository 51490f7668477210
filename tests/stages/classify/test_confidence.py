"""One pass gives exactly what `predict` and the classifier's scores give in two."""

from itertools import permutations

import numpy as np
import pytest
from manual import text_of
from scipy.special import expit, softmax
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, NuSVC
from sklearn.tree import ExtraTreeClassifier
from sklearn.utils import all_estimators
from yaml import safe_load

from wearlab.datasets.recording import Channel
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.learner import Learner
from wearlab.stages.classify import confidence
from wearlab.stages.classify.auto import AutoClassifier
from wearlab.stages.classify.confidence import predict_with_confidence
from wearlab.stages.classify.distance import ResidualDistance
from wearlab.stages.classify.hmm import HMMClassifier
from wearlab.stages.protocol import fill_in

pytestmark = pytest.mark.filterwarnings("ignore")
NAMES = np.array(["fall", "lie", "sit", "walk"])


def in_two_calls(classifier, X):
    labels = classifier.predict(X)
    if hasattr(classifier, "predict_proba"):
        return labels, classifier.predict_proba(X).max(axis=1)
    if isinstance(classifier, SVC | NuSVC) and (n := len(classifier.classes_)) > 2:
        classifier.set_params(decision_function_shape="ovo")
        pairs = iter(classifier.decision_function(X).T)
        classifier.set_params(decision_function_shape="ovr")
        against = np.full((n, n, len(X)), np.inf)
        for i, j in permutations(range(n), 2):
            against[i, j] = next(pairs) if i < j else -against[j, i]
        return labels, expit(against.min(axis=1).max(axis=0))
    if not hasattr(classifier, "decision_function"):
        return labels, np.full(len(X), np.nan)
    scores = classifier.decision_function(X)
    return labels, expit(np.abs(scores)) if scores.ndim == 1 else softmax(scores, axis=1).max(axis=1)


def check(classifier, shape=(4,)):
    """Compare on noise, and on a few values that every class has alike, which makes ties."""
    rng = np.random.default_rng(0)
    fill_in(classifier, random_state=0)
    for n_classes in (2, 4):
        y = np.tile(NAMES[:n_classes], 12)
        tied = rng.integers(1, 4, (12, *shape)).repeat(n_classes, axis=0).astype(float)
        noise = rng.uniform(1, 3, tied.shape)
        for X in [noise] if isinstance(classifier, NuSVC) else [noise, tied]:  # it cannot fit equal classes
            fitted, new = clone(classifier).fit(X, y), np.vstack([X, rng.uniform(1, 3, (150, *shape))])
            found, expected = predict_with_confidence(fitted, new), in_two_calls(fitted, new)
            assert found[0].tolist() == expected[0].tolist()
            np.testing.assert_array_equal(found[1], expected[1])


@pytest.mark.parametrize("name", presets("classify"))
def test_every_preset(name):
    section = safe_load(text_of(f"conf/classify/{name}.yaml"))
    if base := section.pop("defaults", None):
        section = safe_load(text_of(f"conf/classify/{base[0]}.yaml")) | section
    plain = {key: value for key, value in section.items() if key != "standardize" and "${" not in str(value)}
    lighter = {
        "n_estimators": 4,
        "n_trees": 4,
        "max_iter": 10,
        "n_passes": 0,
        "n_states": 2,
        "max_features": 2,
    }
    classifier = build_section(plain | {key: lighter[key] for key in lighter if key in plain}, "classify")
    fill_in(classifier, channels=(Channel("emg", "emg"), Channel("x", "acc")))
    shapes = {"regression": (6,), "body angles": (6,), "sequences": (6, 2), "two streams": (6, 7)}
    check(classifier, shapes.get(getattr(classifier, "takes", ""), (4,)))


@pytest.mark.parametrize("name", [*confidence._FIRST_OF_HIGHEST, *confidence._HIGHEST_UNLESS_TIED])
def test_every_class_with_a_short_cut(name):
    classifier = dict(all_estimators("classifier"))[name]()
    check(classifier.set_params(**dict.fromkeys({"n_estimators", "max_iter"} & vars(classifier).keys(), 4)))


class CautiousForest(RandomForestClassifier):
    def predict(self, X):
        return np.where(self.predict_proba(X).max(axis=1) > 0.7, super().predict(X), "unsure")


class Farthest(ResidualDistance):
    def predict(self, X):
        return self.classes_[self.distances(X).argmax(axis=1)]


class Flat(ResidualDistance):
    def predict_proba(self, X):
        return np.full((len(X), len(self.classes_)), 1 / len(self.classes_))


@pytest.mark.parametrize(
    "classifier",
    [
        SVC(probability=True),
        SVC(break_ties=True),
        SVC(kernel="linear"),
        NuSVC(),
        KNeighborsClassifier(4, algorithm="brute"),
        KNeighborsClassifier(4, algorithm="kd_tree"),
        KNeighborsClassifier(4, weights="distance"),
        NearestCentroid(metric="manhattan"),
        CautiousForest(4),
        Farthest(),
        Flat(),
        make_pipeline(StandardScaler(), SVC()),
        make_pipeline(StandardScaler(), CautiousForest(4)),
        Pipeline([("none", "passthrough"), ("inner", make_pipeline(StandardScaler(), LogisticRegression()))]),
    ],
    ids=lambda classifier: "".join(repr(classifier).split()),
)
def test_those_whose_labels_may_not_follow_their_scores(classifier):
    check(classifier)


@pytest.mark.parametrize(
    ("classifier", "owner", "work", "shape"),
    [
        (ExtraTreesClassifier(1), ExtraTreeClassifier, "predict_proba", (4,)),
        (AutoClassifier(n_trees=1), ExtraTreeClassifier, "predict_proba", (4,)),
        (make_pipeline(StandardScaler(), SVC()), StandardScaler, "transform", (4,)),
        (SVC(), SVC, "_validate_for_predict", (4,)),
        (LogisticRegression(), LogisticRegression, "decision_function", (4,)),
        (ResidualDistance(), ResidualDistance, "distances", (4,)),
        (HMMClassifier(2, 1, 0), HMMClassifier, "log_likelihoods", (6, 2)),
    ],
    ids=["forest", "auto", "pipeline", "svm", "softmax", "logsum", "hmm"],
)
def test_a_learner_does_the_work_once(monkeypatch, classifier, owner, work, shape):
    X, y = np.random.default_rng(0).uniform(1, 3, (40, *shape)), np.tile(NAMES, 10)
    learner, calls, original = Learner({}, classifier.fit(X, y)), [], getattr(owner, work)
    monkeypatch.setattr(owner, work, lambda *given, **named: calls.append(1) or original(*given, **named))
    learner.classify(X, y)
    assert len(calls) == 1
