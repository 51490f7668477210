"""Any scikit-learn estimator is a method, wherever its class was defined."""

import json
import pickle
import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import pytest
from generated import Generated, run
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import ExtraTreesClassifier, StackingClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import wearlab
from wearlab import WearlabError
from wearlab.pipeline.cli import main
from wearlab.stages.forms import form_taken

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")


class Loudest(ClassifierMixin, BaseEstimator):
    """Takes windows, and does not say so."""

    def fit(self, X, y):
        assert X.shape[1:] == (3, 50)
        self.inner_ = GaussianNB().fit(X.std(axis=2), y)
        self.classes_ = self.inner_.classes_
        return self

    def predict(self, X):
        return self.inner_.predict(X.std(axis=2))


class LikeAeon(Loudest):
    _tags: ClassVar = {"X_inner_type": "numpy3D", "capability:multivariate": True}


@pytest.fixture(scope="module")
def data():
    return wearlab.load(Generated(contrast=0.2, n_samples=600), cache=False)


def confidences(model, data):
    return list(model.predict(data[0])["confidence"])


def test_an_estimator_is_seeded_as_a_preset_is_and_left_unchanged(data):
    forest, settings = ExtraTreesClassifier(5, min_samples_leaf=3), {"n_estimators": 5, "min_samples_leaf": 3}
    before = pickle.dumps(forest)
    own, other = (confidences(wearlab.train(forest, data, seed=seed), data) for seed in (1, 2))
    assert own == confidences(wearlab.train("forest", data, seed=1, classify=settings), data) != other
    assert pickle.dumps(forest) == before


@pytest.mark.slow
def test_windows_reach_an_estimator_that_takes_them(data):
    by_lambda = make_pipeline(FunctionTransformer(lambda X: X.std(axis=2)), GaussianNB())
    expected = wearlab.evaluate(by_lambda, data, window=50, features="none").metrics
    assert wearlab.evaluate(LikeAeon(), data, window=50).metrics == expected
    own_class = (
        "evaluation=loso",
        "method=forest",
        "classify=sklearn",
        f"classify._target_={__name__}.LikeAeon",
    )
    typed = run(*own_class, "segment.window=50", "dataset.contrast=0.2", "dataset.n_samples=600")
    assert (typed.metrics, typed.method_name) == (expected, "LikeAeon")
    with pytest.raises(WearlabError, match="cannot use the features"):
        wearlab.evaluate(LikeAeon(), data, features="spectrum")


def test_wrappers_take_what_their_first_estimator_takes():
    assert form_taken(GridSearchCV(make_pipeline(LikeAeon()), {})) == "windows"
    assert form_taken(make_pipeline(StandardScaler(), LikeAeon())) == "vectors"
    assert form_taken(Loudest()) is None


def test_a_stack_is_a_classifier_before_it_is_fitted(data):
    stack = StackingClassifier([("bayes", GaussianNB())])
    assert not hasattr(stack, "predict")
    assert set(wearlab.train(stack, data).predict(data[0])["prediction"]) <= set(data.labels)


def test_a_search_in_a_pipeline_keeps_subjects_apart(data):
    search = make_pipeline(StandardScaler(), GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 3]}))
    _, _, groups = data.windows()
    folds = wearlab.train(search, data).fitted.classifier[-1].cv
    assert len(folds) == 3 and all(set(groups[one]).isdisjoint(groups[other]) for one, other in folds)


@pytest.mark.slow
def test_tuning_an_estimator_equals_tuning_its_preset(data):
    pipeline = make_pipeline(StandardScaler(), KNeighborsClassifier())
    own = wearlab.train(pipeline, data, tune={"kneighborsclassifier__n_neighbors": [1, 9]})
    preset = wearlab.train("forest", data, classify="knn", tune={"classify": {"n_neighbors": [1, 9]}})
    scores = [[row["score"] for row in model.about["inner_scores"]] for model in (own, preset)]
    assert scores[0] == scores[1] and len(set(scores[0])) == 2


@pytest.mark.slow
def test_the_folder_of_a_pipelines_run_can_be_trained():
    data = wearlab.load("watch", subjects=[1, 2], labels=["pen", "abd"])
    pipeline = make_pipeline(StandardScaler(), KNeighborsClassifier(60))
    wearlab.evaluate(pipeline, data, "loso", features="six_statistics", output_dir="run")
    assert "KNeighborsClassifier(n_neighbors=60)" in Path("run/report.html").read_text()
    assert main(["train", "run", "model=m.wearlab"]) == 0
    assert wearlab.load_model("m.wearlab").fitted.classifier[-1].n_neighbors == 60


def test_a_model_with_an_own_class_says_how_to_trust_it(data, monkeypatch):
    model = wearlab.train(Loudest(), data, window=50, features="none")
    model.save("own.wearlab")
    with pytest.raises(WearlabError, match=rf"pass trusted=\['{__name__}.Loudest'\] to load_model"):
        wearlab.load_model("own.wearlab")
    assert wearlab.load_model("own.wearlab", trusted=Loudest).predict(data[0]).equals(model.predict(data[0]))
    monkeypatch.delattr(sys.modules[__name__], "Loudest")
    with pytest.raises(WearlabError, match="not defined here"):
        wearlab.load_model("own.wearlab", trusted=f"{__name__}.Loudest")
    with pytest.raises(WearlabError, match="no lambdas"):
        wearlab.train(GaussianNB(), data, features=lambda X: X.std(axis=2)).save("other.wearlab")


SCRIPT = '''
import importlib, json, sys, warnings
from pathlib import Path
import numpy as np, wearlab
from sklearn.naive_bayes import GaussianNB

warnings.simplefilter("ignore")
sys.dont_write_bytecode = True
CELL = """
from wearlab.stages.protocol import Stateless
class Own(Stateless):
    def transform(self, X):
        return {}
"""
data, scores = wearlab.load("watch", subjects=[1, 2], labels=["ir", "er", "row"]), []
windows, y, groups = data.windows()
for cleaning, features, jobs in (("X", "X.min(2)", 2), ("-X", "X.min(2)", 1), ("-X", "X.std(2)", 2)):
    exec(CELL.format(cleaning))
    Path("own.py").write_text(CELL.format(features))
    module = importlib.reload(importlib.import_module("own"))
    X, sides = module.Own().transform(Own().transform(windows)), (groups == "1", groups == "2")
    right = [GaussianNB().fit(X[~side], y[~side]).predict(X[side]) == y[side] for side in sides]
    result = wearlab.evaluate(GaussianNB(), data, "loso", clean=Own(), features=module.Own(), jobs=jobs)
    scores.append([np.concatenate(right).mean(), result.score])
print(json.dumps(scores))
'''


@pytest.mark.slow
def test_an_edited_class_of_a_script_or_module_is_used_by_the_workers():
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected, scored = zip(*json.loads(done.stdout), strict=True)
    assert scored == pytest.approx(expected) and len(set(expected)) == 3
