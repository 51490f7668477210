import json
import sys

import pytest
from generated import run

from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.naming import method_name
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.results.result import Result


def name_of(*words):
    return method_name(*compose_settings(parse(list(words))))


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("classify=forest", "residuals + forest"),
        ("classify.distance=kl", "residuals + kl"),
        ("method=svm classify=svm classify.C=3 clean=lowpass segment=whole", "svm"),
        ("method=forest select=mrmr features=emg", "emg + mrmr + forest"),
        (
            "classify=sklearn classify._target_=sklearn.linear_model.LogisticRegression",
            "residuals + LogisticRegression",
        ),
        ("method=neural detect=softmax detect.network.C=1", "softmax"),
        ("experiment=cheng2013_one_stream", "one_stream + hmm"),
        ("tune.method=[forest,svm]", "best of forest, svm"),
        ("method=svm tune.classify=[knn,svm]", "six_statistics + best of knn, svm"),
    ],
)
def test_the_name_is_that_of_the_stages_that_run(words, name):
    assert name_of(*words.split()) == name


@pytest.mark.slow
def test_every_method_keeps_its_own_name():
    assert [name_of(f"method={name}") for name in presets("method")] == list(presets("method"))


def test_a_users_method_keeps_its_name_until_a_stage_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    (tmp_path / "method").mkdir()
    (tmp_path / "method/mine.yaml").write_text(
        "# @package _global_\ndefaults: [svm, _self_]\nclassify: {_target_: sklearn.svm.NuSVC}\n"
    )
    mine = "--config-dir", str(tmp_path), "method=mine"
    assert (name_of(*mine), name_of(*mine, "features=emg")) == ("mine", "emg + NuSVC")


def test_the_title_and_the_folder_have_it_and_an_older_result_gets_it():
    result = run("classify=naive_bayes")
    assert (result.method, result.title) == ("logsum", "residuals + naive_bayes on watch, within_subject")
    assert result.output_dir.name.endswith("_watch_residuals+naive_bayes")
    path = result.output_dir / "result.json"
    stored = json.loads(path.read_bytes())
    del stored["renamed"], stored["description"]
    path.write_text(json.dumps(stored))
    assert Result.read(result.output_dir).title == result.title
