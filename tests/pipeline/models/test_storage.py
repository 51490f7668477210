import json
import subprocess
import sys
import zipfile
from copy import deepcopy

import numpy as np
import pytest
import saved_models
import yaml
from generated import recording
from saved_models import FORMAT_1, answers_of, trained
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import GradientBoostingClassifier, HistGradientBoostingClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.models import storage
from wearlab.pipeline.models.trusted import is_trusted

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")

X, Y = np.random.default_rng(0).normal(size=(90, 4)), np.arange(90) % 3


class Own(GaussianNB):
    pass


@pytest.fixture(scope="module")
def forest():
    return trained("method=forest", "classify.n_estimators=3")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new" / "model.wearlab"


@pytest.fixture
def saved(forest, path):
    storage.save(forest, path)
    return path


def holding(model, classifier):
    model = deepcopy(model)
    model.fitted.classifier = classifier
    return model


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, stages=None, **changes):
    old = members(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("wearlab-model.json", json.dumps(json.loads(old["wearlab-model.json"]) | changes))
        archive.writestr("stages.skops", stages or old["stages.skops"])


@pytest.mark.slow
def test_every_method_predicts_alike_in_a_new_process(tmp_path):
    before = {}
    for name, preset in presets("method").items():
        slots = str(yaml.safe_load(preset.read_text()).get("defaults"))
        if "patches" in slots:  # it takes images, and these are signals
            continue
        if "/cluster" not in slots and "/design" not in slots:  # they keep nothing to save
            model = trained(f"method={name}", dataset="dataset._target_=simulated_day.Days")
            before[name] = answers_of(model)
            storage.save(model, tmp_path / f"{name}.wearlab")
    subprocess.run([sys.executable, saved_models.__file__, tmp_path], check=True)
    assert {"forest", "fall_rule", "hmm_decode"} <= set(before)
    assert [name for name, text in before.items() if len(text.splitlines()) < 2] == []
    assert {name: (tmp_path / f"{name}.csv").read_text() for name in before} == before


def test_a_kept_file_of_format_1_opens():
    model = storage.load(FORMAT_1)
    assert (model.rate_hz, model.labels) == (50, ["c0", "c1", "c2"])
    loud_y = recording(seed=5)
    loud_y.signal[1] *= 3
    assert set(model.predict(loud_y)["prediction"]) == {"c1"}


def test_the_description_is_kept(forest, saved):
    loaded = storage.load(saved)
    assert (loaded.channels, loaded.labels) == (tuple(forest.channels), forest.labels)
    assert loaded.about == json.loads(json.dumps(forest.about))


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "classifier",
    [
        GradientBoostingClassifier(n_estimators=2),
        HistGradientBoostingClassifier(max_iter=2),
        KNeighborsClassifier(algorithm="kd_tree"),
        KNeighborsClassifier(algorithm="ball_tree", p=1),
        CalibratedClassifierCV(SVC(), cv=2),
        CalibratedClassifierCV(SVC(), cv=2, method="isotonic"),
    ],
    ids=lambda classifier: type(classifier).__name__,
)
def test_common_estimators_need_no_trust(forest, path, classifier, n_classes):
    storage.save(holding(forest, classifier.fit(X, Y % n_classes)), path)
    assert np.array_equal(storage.load(path).fitted.classifier.predict_proba(X), classifier.predict_proba(X))


def test_inner_folds_are_left_out(forest, path):
    folds = [(np.arange(45), np.arange(45, 90))]
    model = holding(forest, CalibratedClassifierCV(SVC(), cv=folds).fit(X, Y))
    storage.save(model, path)
    assert storage.load(path).fitted.classifier.cv is None
    assert model.fitted.classifier.cv is folds


def test_a_users_class_loads_only_when_named(forest, path):
    storage.save(holding(forest, Own().fit(X, Y)), path)
    with pytest.raises(WearlabError, match=f"--trust {__name__}.Own"):
        storage.load(path)
    for trusted in ([f"{__name__}.Own"], [Own]):
        assert isinstance(storage.load(path, trusted).fitted.classifier, Own)


def test_an_untrusted_module_is_not_imported(forest, path, tmp_path, monkeypatch):
    (tmp_path / "my_stage.py").write_text("class Mine:\n    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    storage.save(holding(forest, __import__("my_stage").Mine()), path)
    del sys.modules["my_stage"]
    with pytest.raises(WearlabError, match="--trust my_stage"):
        storage.load(path)
    assert "my_stage" not in sys.modules


def test_what_a_stage_module_imports_is_not_ours():
    assert is_trusted("wearlab.stages.markov", "LeftToRightHMM")
    assert not is_trusted("wearlab.stages.markov", "GMMHMM")


@pytest.mark.parametrize(
    ("array", "index"), [("children_left", 10**6), ("children_right", 0), ("feature", -3)]
)
def test_a_tree_that_points_outside_itself_is_refused(forest, saved, array, index):
    broken = deepcopy(forest)
    getattr(broken.fitted.classifier.estimators_[1].tree_, array)[0] = index
    rewrite(saved, storage._dump_stages(broken))
    with pytest.raises(WearlabError, match="points outside"):
        storage.load(saved)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.999])
def test_a_cut_file(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(WearlabError, match="cut short"):
        storage.load(saved)


def test_a_foreign_file_is_neither_loaded_nor_overwritten(forest, tmp_path):
    (path := tmp_path / "walk.csv").write_text("x,y\n1,2\n")
    with pytest.raises(WearlabError, match="not a wearlab model"):
        storage.load(path)
    with pytest.raises(WearlabError, match="not a wearlab model"):
        storage.save(forest, path)
    assert path.read_text() == "x,y\n1,2\n"


def test_a_failed_save_keeps_the_older_model(forest, saved):
    before = saved.read_bytes()
    with pytest.raises(WearlabError, match="cannot be saved"):
        storage.save(holding(forest, lambda: 0), saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_a_newer_format(saved):
    rewrite(saved, format=2)
    with pytest.raises(WearlabError, match="Upgrade wearlab"):
        storage.load(saved)


def test_an_oversized_file(saved, monkeypatch):
    monkeypatch.setattr(storage, "_MAX_BYTES", 1000)
    with pytest.raises(WearlabError, match="too large"):
        storage.load(saved)


def test_another_scikit_learn_warns_once(saved, monkeypatch):
    monkeypatch.setattr("sklearn.base.__version__", "0.1")
    rewrite(saved, versions={"scikit-learn": "0.1"})
    with pytest.warns(WearlabWarning, match="scikit-learn '0.1'") as caught:
        storage.load(saved)
    assert len(caught) == 1
