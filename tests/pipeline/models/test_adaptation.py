"""With adapt=true, `predict` adapts to each person as the run did."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from folders import noise, signal_file, write

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.pipeline import load_model
from wearlab.pipeline.cli import main
from wearlab.pipeline.learner import Learner
from wearlab.pipeline.models import adaptation
from wearlab.pipeline.models.adaptation import FeatureSummary
from wearlab.pipeline.models.variety import ClassCentres

LABELS = ("hop", "nod", "run")


def person(template, gain, labels=LABELS, **columns):
    """Each class has one louder channel, and each person a gain that only adapting undoes."""
    paths = []
    for label in labels:
        values = noise([int(gain * 100), *label.encode()], 500) * gain
        values[:, LABELS.index(label)] *= 3
        paths.append(str(signal_file(Path(template.format(label=label)), values, **columns)))
    return paths


@pytest.fixture(autouse=True)
def model(isolated, capsys):
    for subject, gain in zip("ABC", (1, 2, 4), strict=True):
        person(f"study/{subject}/{{label}}/1.csv", gain)
    words = "dataset=folder dataset.root=study method=svm adapt=true segment.window=1s model=m"
    assert main(["train", *words.split()]) == 0
    capsys.readouterr()


@pytest.fixture
def predict(capsys):
    def predict(*paths, exit_code=0):
        assert main(["predict", "m", *paths]) == exit_code
        printed = capsys.readouterr()
        return pd.read_csv(io.StringIO(printed.out), keep_default_na=False), printed.err

    return predict


def accuracy(rows):
    return (rows["recording"].str.extract(f"({'|'.join(LABELS)})")[0] == rows["prediction"]).mean()


def test_the_files_of_a_call_are_one_person_and_a_bad_one_costs_nothing(predict):
    paths = person("new/{label}.csv", 3)
    rows, warned = predict(*paths)
    assert accuracy(rows) == 1 and not warned
    for data in (paths, "new", [pd.read_csv(path) for path in paths]):
        assert load_model("m").predict(data)["prediction"].tolist() == rows["prediction"].tolist()

    write(Path("cut.csv"), "time_s,acc_x,acc_y,acc_z\n0,1,2,3\n0.02,1,oops,3\n0.04,1,2,3\n")
    signal_file(Path("short.csv"), noise(0, 10))
    others, warned = predict("cut.csv", paths[0], "absent.csv", "short.csv", *paths[1:], exit_code=1)
    pd.testing.assert_frame_equal(others, rows)
    assert all(name in warned for name in ("cut.csv", "absent.csv", "short.csv"))
    with pytest.warns(WearlabWarning, match="Not predicted: short.csv"):
        assert len(load_model("m").predict([*paths, "short.csv"])) == len(rows)


@pytest.mark.slow
def test_people_who_are_named_are_adapted_apart(predict):
    named = [*person("x_{label}.csv", 1.5, subject="X"), *person("y_{label}.csv", 5, subject="Y")]
    in_folders = [*person("new/X/{label}/1.csv", 1.5), *person("new/Y/{label}/1.csv", 5)]
    for paths in (named, in_folders, ["new"]):
        rows, warned = predict(*paths)
        assert accuracy(rows) == 1 and set(rows["subject"]) == {"X", "Y"} and "adapt" not in warned
    table = pd.concat([pd.read_csv(path).drop(columns="time_s") for path in named])
    assert set(load_model("m").predict(table, 50)["subject"]) == {"X", "Y"}
    unnamed = [*person("x/{label}.csv", 1.5), *person("y/{label}.csv", 5)]
    assert "took them as one person's" in predict(*unnamed)[1]


def test_too_little_variety_is_told(predict):
    one_class = [*person("a_{label}.csv", 3, ["hop"]), *person("b_{label}.csv", 3.1, ["hop"])]
    assert predict(*one_class)[1].count("too little variety") == 1
    model = load_model("m")
    with pytest.raises(WearlabError, match=r"too little variety.*1 window"):
        model.predict(signal_file(Path("short.csv"), noise(0, 60)))
    with pytest.warns(WearlabWarning, match="may be too little variety"):
        replace(model, centres=None).predict(one_class)  # as an older model


def test_a_study_with_labels_in_its_files_names_people_by_their_folders(predict, capsys):
    for subject, gain in zip("ABC", (1, 2, 5), strict=True):
        for label in LABELS:
            person(f"flat/{subject}/{label}.csv", gain, [label], label=label)
    words = "dataset=folder dataset.root=flat method=svm adapt=true segment.window=1s model=m"
    assert main(["train", *words.split()]) == 0
    capsys.readouterr()
    rows, warned = predict("flat")
    assert set(rows["subject"]) == set("ABC") and accuracy(rows) == 1 and not warned
    rows, _ = predict(*person("new/{label}/1.csv", 3))
    assert set(rows["subject"]) == {""} and accuracy(rows) == 1


def test_a_summary_in_parts_adapts_as_all_the_windows_do(monkeypatch):
    monkeypatch.setattr(adaptation, "_MOST_SAMPLED", 100)
    features = np.random.default_rng(0).normal([0, 1e6, 0.1, 5], [1, 3, 0, 2], (1000, 4)).cumsum(axis=0)
    features[:, 2], features[:400, 3] = 0.1, np.nan
    centres = ClassCentres([1], [[0.0]], 1.0, 1)
    parts = [FeatureSummary.of(part, "file", centres) for part in np.split(features, [1, 300, 310, 900])]
    summary, learner = sum(parts[1:], parts[0]), Learner({}, None)
    ours, whole = (
        own.transformers["adapt"] for own in (summary.moments.adapt(learner), learner.adapted_to(features))
    )
    np.testing.assert_allclose(ours.transform(features), whole.transform(features), atol=1e-9)
    assert summary.n_windows == 1000 and 50 <= len(summary.sample) <= 110
    assert summary.sample.mean() == pytest.approx(features[:, 1].mean(), rel=0.05)
