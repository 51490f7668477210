import json
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from generated import run
from sklearn import metrics as reference

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.metrics.classification import classification_metrics
from wearlab.pipeline.results.io import csv_text


def test_a_run_writes_the_contracts_files():
    result = run("method=logsum_threshold", "evaluation=loso", "dataset.contrast=0.1")
    stored = json.loads((result.output_dir / "result.json").read_text())
    assert (stored["format"], stored["method"], stored["evaluation"]) == (1, "logsum_threshold", "loso")
    assert stored["folds"][0]["train_subjects"] == ["S1", "S2"]
    assert stored["folds"][0]["test_subjects"] == ["S0"]
    rows = pd.read_csv(result.output_dir / "predictions.csv")
    assert ",".join(rows) == "subject,recording,start_s,end_s,fold,truth,prediction,confidence"
    assert rows[["start_s", "end_s"]][:2].to_numpy().tolist() == [[0, 9], [0.9, 9.9]]
    assert stored["metrics"]["accuracy"] == (rows.truth == rows.prediction).mean()
    assert rows.confidence.between(0, 1).all()
    assert yaml.safe_load((result.output_dir / "config.yaml").read_text())["segment"]["window"] == 450
    assert (result.output_dir / "confusion.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
def test_metrics_equal_scikit_learns():
    truth = ["a", "a", "a", "b", "b", "c", "c", "c"]
    predicted = ["a", "b", "unclassified", "b", "b", "d", "c", "a"]
    assert classification_metrics(pd.DataFrame({"truth": truth, "prediction": predicted})) == pytest.approx(
        {
            "accuracy": 4 / 8,
            "wrong": 3 / 8,
            "unclassified": 1 / 8,
            "balanced_accuracy": reference.balanced_accuracy_score(truth, predicted),
            "macro_f1": reference.f1_score(truth, predicted, labels=["a", "b", "c"], average="macro"),
        }
    )


def test_formulas_stay_text_in_a_spreadsheet():
    table = pd.DataFrame({"=h": ["=1+1", "@x", "-2", "-a", "walk"], "n": [-1.5] * 5})
    assert csv_text(table).split() == ["'=h,n", "'=1+1,-1.5", "'@x,-1.5", "-2,-1.5", "'-a,-1.5", "walk,-1.5"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("method=logsun", "Did you mean logsum"),
        ("dataset=wach", "Did you mean watch"),
        ("metod=forest", "Did you mean method"),
        ("segment.windw=5", "Did you mean segment.window"),
        ("dataset.subjects=[S7]", "Unknown subject 'S7'"),
        ("dataset.channels=[gyro]", "Unknown channel 'gyro'"),
        ("segment.window=2.5", "not a length"),
        ("segment.window=100000", r"longest labelled interval has 1200 samples"),
        ("segment.window=2", "stage features"),
        ("segment.hop=0", "less than one sample"),
        ("dataset.subjects=[S1] evaluation=loso", "only one subject"),
        ("dataset.labels=[c1]", "at least two classes"),
        ("evaluation=kfold evaluation.folds=4", "only 3 subjects"),
        ("method=forest classify=logsum", "takes residuals"),
        ("classify=svm classify.C=-1", r"Fold S0, stage classify \(SVC\)"),
        ("classify=sklearn classify._target_=sklearn.nothing.Here", "cannot be imported"),
        ("select.k=3", "no such step"),
        ("dataset.fault=empty", "missing samples, in acc_z"),
        ("method=kl,logsum", "Add -m"),
        ("segment=whole", "two or more of each class"),
        ("jobs=0", "jobs=0"),
        ("seed=x", "seed=x"),
    ],
)
def test_a_mistake_gets_a_clear_message(settings, message):
    with pytest.raises(WearlabError, match=message):
        run(*settings.split())


@pytest.mark.parametrize("method", ["logsum", "kl", "forest"])
def test_a_constant_channel_does_no_harm(method):
    assert run(f"method={method}", "dataset.fault=constant", "dataset.n_classes=2").metrics["accuracy"] == 1


def test_what_is_left_out_is_counted():
    lost = "\n".join(run("dataset.fault=empty_once").left_out)
    assert "102 windows have missing samples, in acc_z" in lost
    assert "1 subjects have no score: S0" in lost
    assert "no window at all: c2" in run("dataset.fault=short_class").left_out[-1]


def test_a_failed_run_leaves_its_error_and_no_result(tmp_path):
    with pytest.raises(WearlabError):
        run("output_dir=out", "segment.window=99999")
    assert "No window fits" in (tmp_path / "out/error.txt").read_text()
    assert not (tmp_path / "out/result.json").exists()


@pytest.mark.parametrize(
    "classifier",
    [
        "classify._target_=sklearn.linear_model.LogisticRegression classify.C=3",
        "classify._target_=sklearn.calibration.CalibratedClassifierCV",
        "select=k_best select.k=2",
    ],
)
def test_any_scikit_learn_classifier_fills_the_slot(classifier):
    settings = ("classify=sklearn", "evaluation=loso", *classifier.split())
    assert run(*settings).metrics["accuracy"] > 0.95


def test_cleaning_steps_pass_their_rate_on():
    rows = run("clean=[lowpass,resample]", "clean.resample.to_hz=25", "segment.window=100").predictions
    assert (rows.end_s - rows.start_s).round(6).eq(4).all()


@pytest.mark.slow
def test_the_published_targets_on_dsads(real_data):
    def scores(*settings):
        return wearlab.pipeline.run(
            "dataset=dsads", f"dataset.root={real_data('dsads')}", "tracking=none", *settings
        ).metrics

    personal = ("evaluation=within_subject", "segment.window=450", "segment.hop=45")
    plain = scores("method=logsum", *personal)
    assert plain["accuracy"] >= 0.78
    assert scores("method=logsum_nearest", *personal)["accuracy"] >= 0.93
    assert scores("method=logsum_threshold", *personal)["wrong"] < plain["wrong"]
    assert scores("method=forest", "segment.window=125", "segment.hop=125")["accuracy"] >= 0.94


@pytest.mark.slow
def test_ward_scores_every_class_for_every_subject(shared, real_data, tmp_path):
    subprocess.run(
        [sys.executable, shared / "data/make_ward.py", real_data("dsads"), tmp_path / "w"], check=True
    )
    result = wearlab.pipeline.run("dataset=ward", "method=logsum", "dataset.root=w", "tracking=none")
    assert result.predictions.groupby("subject").truth.nunique().tolist() == [13] * 6


def test_balancing_undersamples_the_training_side_only():
    settings = ("classify=sklearn", "classify._target_=sklearn.dummy.DummyClassifier", "segment.window=20")
    uneven = run(*settings, "dataset.fault=short_class", "evaluation=loso").predictions
    even = run(*settings, "dataset.fault=short_class", "evaluation=loso", "balance=true").predictions
    assert len(even) == len(uneven)
    assert even.confidence.tolist() == pytest.approx([1 / 3] * len(even))  # the commonest class's share
    assert uneven.confidence.min() > 0.49


def test_a_simulation_is_called_one():
    result = wearlab.pipeline.run("dataset=simulated_emg", "dataset.minutes=0.5", "tracking=none")
    assert result.simulated
    assert "a simulation" in result.title
    assert "a simulation" in result.warnings[0]
