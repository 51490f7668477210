"""`import wearlab`: the same runner as the commands, with the same numbers."""

import inspect
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from generated import GENERATED, Generated, recording
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import wearlab
from wearlab import WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.python_calls import in_python
from wearlab.pipeline.reporting.html.compare import comparison_page
from wearlab.pipeline.results.result import Result

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")

EXAMPLE = """
import wearlab

data = wearlab.load("hapt", subjects=[1, 3, 5])      # a dataset's name, or a path; keywords are dataset.* settings
data = wearlab.from_frame(frame, rate_hz=50, subject="user", label="activity")
X, y, groups = data.windows("3s", hop="1.5s")        # for scikit-learn's own tools

result = wearlab.evaluate("forest", data, evaluation="loso", window="3s", hop="1.5s", jobs=2)
other = wearlab.evaluate(make_pipeline(StandardScaler(), LogisticRegression()), data, evaluation="loso", window="3s")
result.metrics, result.predictions, wearlab.compare(result, other)

model = wearlab.train("forest", data, window="3s")
model.save("walk.wearlab")
wearlab.load_model("walk.wearlab").predict(data)     # or a path, a DataFrame or an array
wearlab.run("dataset=watch", "method=logsum")        # as on the command line
"""  # noqa: E501
WEAK = {"contrast": 0.12, "n_samples": 900}
"""Data on which methods make mistakes, so that equal scores say something."""


@pytest.fixture(scope="module")
def data():
    return wearlab.load(Generated(), cache=False, **WEAK)


@pytest.fixture(scope="module")
def result(data):
    return wearlab.evaluate("svm", data, window="1s", classify__C=3, seed=4)


def command(name, *words):
    assert main([name, *GENERATED, *(f"dataset.{key}={own}" for key, own in WEAK.items()), *words]) == 0


def test_the_example_runs_as_written_with_the_commands_scores(real_data, monkeypatch):
    monkeypatch.setenv("WEARLAB_DATA", str(real_data("hapt").parent))
    tables = []
    for own in (whole.cut(0, 4000) for whole in wearlab.load("hapt", subjects=[1, 3, 5])[::2]):
        table = pd.DataFrame(own.read().T, columns=[channel.name for channel in own.channels])
        table["user"], table["activity"] = own.subject, None
        for interval in own.intervals:
            table.iloc[slice(*own.span(interval)), -1] = interval.label
        tables.append(table)
    frame = pd.concat(tables, ignore_index=True)
    names = {"frame": frame, "make_pipeline": make_pipeline}
    exec(
        EXAMPLE, names := names | {"StandardScaler": StandardScaler, "LogisticRegression": LogisticRegression}
    )

    frame.to_csv("study.csv", index=False)
    same = [
        "dataset=folder",
        "dataset.root=study.csv",
        "dataset.rate_hz=50",
        "method=forest",
        "tracking=none",
    ]
    linear = ["classify=sklearn", "classify._target_=sklearn.linear_model.LogisticRegression"]
    for name, words in {"result": ["segment.hop=1.5s"], "other": linear}.items():
        assert main(["run", *same, *words, f"output_dir={name}"]) == 0
        assert names[name].metrics == Result.read(Path(name)).metrics
    assert names["X"].shape == (len(names["result"].predictions), 6, 150)


@pytest.mark.slow
def test_importing_loads_no_heavy_library():
    code = "import sys; from wearlab import evaluate, load_model, WearlabError; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "wearlab._functions" in loaded.split()
    assert not {"numpy", "pandas", "sklearn", "hydra"} & set(loaded.split())


def test_every_name_exists_and_keeps_its_signature():
    assert all(getattr(wearlab, name) for name in dir(wearlab))
    assert list(inspect.signature(wearlab.evaluate).parameters)[:3] == ["method", "data", "evaluation"]


def test_an_unwritten_result_has_the_commands_numbers_and_files(result):
    command(
        "run", "method=svm", "evaluation=loso", "segment.window=1s", "classify.C=3", "seed=4", "output_dir=a"
    )
    written = Result.read(Path("a"))
    assert 0.4 < result.score < 0.95
    assert (result.metrics, result.interval) == (written.metrics, written.interval)
    assert result.output_dir is None and result.file_names() == written.file_names()
    kept = pickle.loads(pickle.dumps(result))
    assert kept.read_file("predictions.csv") == written.read_file("predictions.csv")


@pytest.mark.slow
def test_a_model_is_the_commands_and_nothing_is_left(data):
    model = wearlab.train("forest", data, window=50, classify={"n_estimators": 5}, cache=False)
    wearlab.evaluate(GaussianNB(), data, "holdout", features="six_statistics", cache=False)
    assert list(Path().iterdir()) == []
    command("train", "method=forest", "segment.window=50", "classify.n_estimators=5", "model=m.wearlab")
    new = recording(seed=77)
    expected = wearlab.load_model("m.wearlab").predict(new)
    pd.testing.assert_frame_equal(model.predict(new), expected)
    for array in (new.read(), new.read().T):
        assert model.predict(array)["confidence"].equals(expected["confidence"])
    windows, _, _ = data.windows(50)
    assert model.predict(windows)["confidence"].equals(model.predict(data)["confidence"])
    with pytest.raises(WearlabError, match=r"shape \(n_samples, 3\)"):
        model.predict(np.zeros((500, 4)))


@pytest.mark.slow
def test_windows_give_scikit_learn_the_runs_predictions(data):
    X, y, groups = data.windows("1s", features="six_statistics")
    theirs = cross_val_predict(GaussianNB(), X, y, groups=groups, cv=LeaveOneGroupOut())
    ours = wearlab.evaluate(GaussianNB(), data, window="1s", features="six_statistics").predictions
    assert list(ours["prediction"]) == list(theirs) != list(y)
    np.testing.assert_array_equal(data.windows(40, hop=10)[0][3], data[0].read(30, 70))


@pytest.mark.slow
def test_compare_takes_results_and_folders_with_the_commands_statistics(data, result, capsys):
    wearlab.evaluate("svm", data, window="1s", classify__C=3, seed=4, output_dir="a")
    other = wearlab.evaluate(GaussianNB(), data, window="1s", output_dir=Path("b"))
    assert not Path("outputs").exists()
    assert main(["compare", "a", "b", "--json", "--baseline", "a"]) == 0
    expected = json.loads(capsys.readouterr().out)
    assert wearlab.compare("a", "b", baseline="a").as_json() == expected
    comparison = wearlab.compare([result, other], "b", baseline=result)
    (pair,), (wanted,) = comparison.as_json()["pairs"], expected["pairs"]
    assert (pair["difference"], pair["p"]) == (wanted["difference"], wanted["p"])
    assert "GaussianNB" in comparison_page(comparison)


@pytest.mark.slow
def test_tracking_logs_a_run_and_a_model(data, tmp_path):
    from mlflow import MlflowClient

    uri = f"sqlite:///{tmp_path}/store.db"
    scored = wearlab.evaluate(GaussianNB(), data, tracking=uri)
    wearlab.train(GaussianNB(), data, tracking={"uri": uri, "experiment": "wearlab"})
    client = MlflowClient(uri)
    runs = client.search_runs([client.get_experiment_by_name("wearlab").experiment_id])
    assert [run.data.metrics.get("accuracy") for run in runs] == [None, scored.score]


@pytest.mark.parametrize(
    ("call", "fix"),
    [
        (lambda data: wearlab.load("wach"), "Did you mean watch"),
        (lambda data: wearlab.load("no/such"), "no such folder"),
        (lambda data: wearlab.load("watch", subject=[1]), "Did you mean subjects"),
        (lambda data: wearlab.load(3), "a dataset's name, a path"),
        (lambda data: wearlab.evaluate("forest"), r"Call it as evaluate\(method, data"),
        (lambda data: wearlab.evaluate(data, "forest"), "first"),
        (lambda data: wearlab.evaluate("forrest", data), "Did you mean forest"),
        (lambda data: wearlab.evaluate("forest", data, windw="2s"), "Did you mean window"),
        (lambda data: wearlab.evaluate("knn", data), 'method="forest", classify="knn"'),
        (lambda data: wearlab.evaluate("forest", data, n_estimators=5), "as in classify__n_estimators"),
        (lambda data: wearlab.evaluate("forest", data, output_dir=True), "Give a path"),
        (lambda data: wearlab.evaluate("forest", data, n_jobs=2), "called jobs"),
        (lambda data: wearlab.evaluate("forest", data, jobs="many"), "a whole number"),
        (lambda data: wearlab.evaluate("forest", data, window=2.5), r"(?<!\.)window=2.5 is not a length"),
        (lambda data: wearlab.evaluate("svm", data, classify__c=1), "Did you mean classify__C"),
        (lambda data: wearlab.evaluate(LogisticRegression(), data, classify__c=1), "classify__C"),
        (lambda data: wearlab.evaluate("forest", data, GroupKFold()), '"loso"'),
        (lambda data: wearlab.evaluate(GaussianNB, data), r"GaussianNB\(\)"),
        (lambda data: wearlab.evaluate(Pipeline([("step", GaussianNB)]), data), "an instance of a class"),
        (lambda data: wearlab.evaluate(StandardScaler(), data), "not a classifier"),
        (lambda data: wearlab.evaluate(GaussianNB(), data, features="none"), "takes vectors"),
        (lambda data: wearlab.evaluate("forest", np.zeros((9, 3))), "from_frame"),
        (lambda data: wearlab.compare(0.9, 0.8), "a result of wearlab.evaluate"),
        (lambda data: wearlab.compare("a", metrc="x"), "Did you mean metric"),
        (lambda data: wearlab.run(method="forest"), r"Call it as run\(\*arguments\)"),
        (lambda data: wearlab.load_model(None), "the path of"),
        (lambda data: data.windows("1s", features=StandardScaler()), "fitted in each fold"),
    ],
)
def test_a_wrong_argument_gets_its_fix(data, call, fix):
    with pytest.raises(WearlabError, match=fix):
        call(data)


@pytest.mark.parametrize(
    ("shell", "python"),
    [
        ("Set dataset.on_error=skip to go on.", 'Set on_error="skip" to go on.'),
        ("Shorten segment.window, as in segment.window=1.5s.", 'Shorten window, as in window="1.5s".'),
        ("tune.classify.C=[1,10]", 'tune={"classify.C": [1, 10]}'),
        ("add dataset.columns.node=sensor (or", 'add columns={"node": "sensor"} (or'),
        ("Try dataset.pattern='{subject}/*.csv'", 'Try pattern="{subject}/*.csv"'),
        ("add overwrite=true.", "add overwrite=True."),
        ("add them: --channel 'a b=x' --channel c=y", "add them: channels={'a b': 'x', 'c': 'y'}"),
        (
            "study/dataset.labels.csv and features.csv: empty",
            "study/dataset.labels.csv and features.csv: empty",
        ),
        ("with: wearlab run method=svm dataset.root=x", "with: wearlab run method=svm dataset.root=x"),
    ],
)
def test_fixes_are_spelled_for_python(shell, python):
    assert in_python(shell) == python
