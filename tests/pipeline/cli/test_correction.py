"""A mistyped command is answered with one that works."""

import shlex
from pathlib import Path

import pytest
from folders import noise, signal_file

from wearlab.datasets.errors import Mistyped, WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.composition import compose_settings
from wearlab.pipeline.config.misplaced_names import check_names
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.registry import task_for


@pytest.fixture(autouse=True)
def study(tmp_path):
    for seed, (subject, label) in enumerate(
        (s, label) for s in ("S1", "S2", "S3") for label in ("sit", "run")
    ):
        signal_file(tmp_path / f"study/{subject}/{label}/1.csv", noise(seed, 1200) * (1 + seed % 2))
    (tmp_path / "my study").mkdir()


@pytest.fixture
def offered(capsys):
    def offered(line):
        assert main(shlex.split(line)) == 1
        told = capsys.readouterr().err
        assert "Traceback" not in told and "leaves one thing" not in told
        (command,) = (row for row in told.splitlines() if row.startswith("Try: wearlab "))
        return shlex.split(command)[2:]

    return offered


STAGES = [*presets("classify"), *presets("features")]
ISSUES = {
    "--dataset watch": "dataset=watch",
    "dataset=./study": "dataset=folder dataset.root=./study",
    "dataset.root=study": "dataset.root=study dataset=folder",
    "window=2s": "segment.window=2s",
    "method=knn": "method=forest classify=knn",
    "dataset=bbdc2019 segment.window=1s": "dataset=bbdc2019 segment.window=1s segment=sliding",
    "method=svm tune.classify.C=1,10": "method=svm tune.classify.C=[1,10]",
}
OTHERS = {
    "--dataset=watch --method knn --window 2s": "dataset=watch method=forest classify=knn segment.window=2s",
    "--segment-window 2s --output-dir out": "segment.window=2s output_dir=out",
    "--subjects 1 2 --overwrite --no-cache": "dataset.subjects=[1,2] overwrite=true cache=false",
    "--root study": "dataset.root=study dataset=folder",
    "dataset watch forest": "dataset=watch method=forest",
    "seed = 3": "seed=3",
    "study": "dataset=folder dataset.root=study",
    "data=study": "dataset=folder dataset.root=study",
    "dataset=study": "dataset=folder dataset.root=study",
    "dataset=./watch": "dataset=folder dataset.root=./watch",
    "dataset=../a/hapt.zip": "dataset=hapt dataset.root=../a/hapt.zip",
    "'dataset=/a/b (ü)'": "dataset=folder 'dataset.root=/a/b (ü)'",
    "dataset=~/a": "dataset=folder dataset.root=~/a",
    r"'dataset=C:\a\b'": r"dataset=folder 'dataset.root=C:\a\b'",
    "dataset=folder dataset.root=my study": "dataset=folder 'dataset.root=my study'",
    "test_dataset=./study": "test_dataset=folder test_dataset.root=./study",
    "dataset.rate_hz=50": "dataset.rate_hz=50 dataset=folder",
    "'pattern={subject}/{label}.csv'": "dataset=folder 'dataset.pattern={subject}/{label}.csv'",
    "method=svm C=3 kernel=linear": "method=svm classify.C=3 classify.kernel=linear",
    "method=forest C=3": "method=forest classify=svm classify.C=3",
    "windw=2s": "segment.window=2s",
    "method.window=2s": "segment.window=2s",
    "classify.window=2s": "segment.window=2s",
    "dataset=bbdc2019 window=1s": "dataset=bbdc2019 segment=sliding segment.window=1s",
    "clean=lowpass clean.high_hz=5": "clean=lowpass clean.lowpass.high_hz=5",
    "clean.lowpass.high_hz=5": "clean.lowpass.high_hz=5 clean=lowpass",
    "method=svm select.k=3": "method=svm select.k=3 select=k_best",
    "evaluation.test_fraction=0.5": "evaluation.test_fraction=0.5 evaluation=holdout",
    "cv=loso classifier=knn": "evaluation=loso classify=knn",
    "model=knn": "method=forest classify=knn",
    "dataset.subjects=1 2 tracking.urii=a.db": "dataset.subjects=[1,2] tracking.uri=a.db",
    "method=loso": "evaluation=loso",
    "dataset=forest": "method=forest",
    "method=forest features=knn": "method=forest classify=knn",
    "classify=spasm": "method=spasm",
    "method=sklearn.svm.SVC": "method=forest classify=sklearn classify._target_=sklearn.svm.SVC",
    "tune.classify.C=1,10": "tune.classify.C=[1,10] classify=svm",
    "method=svm tune.C=1 tune.C=10": "method=svm tune.classify.C=[1,10]",
    "method=svm 'tune.classify.C=(1,10)'": "method=svm tune.classify.C=[1,10]",
    "tune.window=[1s, 2s]": "tune.segment.window=[1s,2s]",
    "learning_curve_at=10,30": "learning_curve_at=[10,30]",
    "clean=lowpass,notch": "clean=[lowpass,notch]",
    "clean=lowpass clean.lowpass.kinds=acc,gyro": "clean=lowpass clean.lowpass.kinds=[acc,gyro]",
    "window=1s,2s": "segment.window=1s,2s -m",
    "-m method=knn,naive_bayes": "-m method=forest classify=knn,naive_bayes",
    "-m method=svm tune.classify.C=1,10": "-m method=svm tune.classify.C=[1,10]",
}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [*ISSUES.items(), *(pytest.param(*pair, marks=pytest.mark.slow) for pair in OTHERS.items())],
)
def test_run_offers_the_command_that_was_meant(typed, meant, offered):
    assert offered(f"run tracking=none {typed}") == ["run", "tracking=none", *shlex.split(meant)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("typed", "meant"), [*ISSUES.items(), ("method=svm C=1,10", "method=svm tune.classify.C=[1,10]")]
)
def test_train_offers_it_too(typed, meant, offered):
    assert offered(f"train model=m {typed}") == ["train", "model=m", *shlex.split(meant)]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run tracking=none output_dir=out", "train model=out"])
def test_the_command_that_is_offered_runs(command, offered):
    typed = "--dataset ./study segment=whole method=knn window=2s tune.n_neighbors=1,3 --evaluation holdout"
    assert main(offered(f"{command} {typed}")) == 0
    assert Path("out").exists()


@pytest.mark.slow
def test_a_setting_on_top_of_a_run_goes_to_that_runs_stage(offered):
    assert (
        main(shlex.split("run dataset=folder dataset.root=study method=svm tracking=none output_dir=a")) == 0
    )
    assert offered("train a model=m --C 3") == ["train", "a", "model=m", "classify.C=3"]
    assert offered("train a model=m kernel=linear")[-1] == "classify.kernel=linear"


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({*STAGES, "whole", "notch", "k_best"} - {*presets("method"), "none"}))
def test_any_stage_that_is_given_as_a_method_gets_one_that_it_fits(name):
    with pytest.raises(Mistyped) as caught:
        check_names("method", [name], ())
    settings, _ = compose_settings(parse(caught.value.right))
    assert task_for(Method.from_settings(settings))


def test_a_users_own_preset_is_not_taken_for_a_mistake(tmp_path):
    (tmp_path / "mine/dataset").mkdir(parents=True)
    (tmp_path / "mine/dataset/study.yaml").write_text("# @package _global_\ndefaults: [watch]\n")
    assert (
        compose_settings(parse(["--config-dir", "mine", "dataset=study"]))[0]["names"]["dataset"] == "study"
    )


def test_a_detector_is_not_offered_windows():
    with pytest.raises(WearlabError, match=r"Leave segment\.window out, or choose a method"):
        Method.from_settings(compose_settings(parse(["method=fall_rule", "segment.window=2s"]))[0])
    with pytest.raises(WearlabError, match="this method has no segment step"):
        compose_settings(parse(["method=fall_forest", "window=2s"]))


def test_a_tuned_name_does_not_replace_the_runs_method(capsys):
    assert main(["run", "method=svm", "tune.method=[knn,svm]"]) == 1
    told = capsys.readouterr().err
    assert "knn is a classifier" in told and "Try:" not in told


def test_what_cannot_be_corrected_is_said_and_passwords_are_hidden(capsys):
    assert main(["run", "--dataset", "wach", "tracking.uri=postgresql://me:secret@127.0.0.1/db"]) == 1
    told = capsys.readouterr().err
    assert "Did you mean watch" in told and "me:***@" in told and "secret" not in told
