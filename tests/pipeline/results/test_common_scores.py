import json

import pandas as pd
import pytest
from timed import QUICK, TIMED, run

import wearlab.pipeline
from wearlab.pipeline.cli import main
from wearlab.pipeline.execution import sweep
from wearlab.pipeline.results.common_scores import RunScore, common_scores, time_rows
from wearlab.pipeline.results.compare import compare_results


def scored(accuracy, **right_s):
    """A run with 10 labelled seconds for each `SUBJECT_label`. None stands for no window."""
    rows = [[*key.split("_"), 10.0, *([0, 0, 0] if s is None else [10, s, 5])] for key, s in right_s.items()]
    return RunScore(accuracy, rows)


BOTH = scored(0.7, A_x=10, A_y=4)


@pytest.mark.parametrize(
    ("other", "values", "metric", "note"),
    [
        (scored(0.81, A_x=10, A_y=6), [0.7, 0.81], None, ""),
        (RunScore(None, []), [0.7, None], None, ""),
        (scored(1.0, A_x=10, A_y=None), [0.7, 0.5], "accuracy_by_time", "same windows"),
        (scored(1.0, A_x=10), [0.7, 0.5], "accuracy_by_common_time", "subjects or classes"),
        (scored(0.8, A_x=6, A_y=6, B_x=10, B_y=10), [0.7, 0.6], "accuracy_by_common_time", "tested (1)"),
        (scored(0.9, B_x=9, B_y=9), [0.7, 0.9], None, "does not say which is best"),
        (scored(0.9, A_p=9, A_q=9), [0.7, 0.9], None, "does not say which is best"),
    ],
)
def test_runs_are_put_on_one_scale(other, values, metric, note):
    common = common_scores([BOTH, other])
    assert (common.values, common.metric) == (values, metric)
    assert note in common.note and bool(note) == bool(common.note)


def test_tuning_does_not_choose_the_window_that_drops_the_hard_classes():
    result = run("tune.segment.window=[8s,2s]")
    assert [fold["tuned"] for fold in result.folds] == [{"segment.window": "2s"}] * 3
    assert result.folds[0]["tuned_by"] == "accuracy_by_time" and result.ranked_by == "accuracy"
    assert result.folds[0]["inner_scores"][0]["score"] == pytest.approx(0.8)


@pytest.mark.slow
def test_tuning_keeps_a_long_window_that_leaves_a_remainder_of_each_trial():
    trials = (
        "dataset.as_trials=true",
        "dataset.lengths_s=[11,11]",
        "dataset.gains=[1,1.3]",
        "dataset.repeats=6",
    )
    result = run(*trials, "tune.segment.window=[1s,8s]")
    assert [fold["tuned"] for fold in result.folds] == [{"segment.window": "8s"}] * 3


def test_tuning_among_the_same_windows_goes_by_the_runs_own_score():
    assert not any("tuned_by" in fold for fold in run("tune.classify=[naive_bayes,knn]").folds)


def test_on_hapt_tuning_keeps_the_transitions(real_data):
    data = "dataset=hapt", f"dataset.root={real_data('hapt')}", "evaluation=kfold", "tracking=none"
    result = wearlab.pipeline.run(*data, "evaluation.folds=2", "method=svm", "tune.segment.window=[2s,8s]")
    assert [fold["tuned"] for fold in result.folds] == [{"segment.window": "2s"}] * 2
    assert sum("unlabelled time" in note for note in result.left_out) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("swept", "metric"),
    [
        ("segment.window=8s,2s", "accuracy_by_time"),
        ("dataset.labels=[c0,c1],[c0,c1,c2,c3]", "accuracy_by_common_time"),
    ],
)
def test_a_sweep_ranks_on_the_same_labelled_time(swept, metric, tmp_path, capsys):
    fixed = ["segment.window=2s"] * ("labels" in swept)
    assert main(["run", "-m", *TIMED, *QUICK, *fixed, swept, f"output_dir={tmp_path}"]) == 0
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["job"].tolist() == [1, 0] and table["accuracy"][1] == 1
    assert table[metric][1] == pytest.approx(0.8)
    assert f"ranked by {metric}" in " ".join(capsys.readouterr().out.split())
    assert json.loads((tmp_path / "0/result.json").read_bytes())["ranked_by"] == "accuracy"


@pytest.mark.slow
def test_a_search_climbs_the_labelled_time_and_not_the_accuracy(tmp_path, monkeypatch):
    pytest.importorskip("optuna")
    trials = []

    def run_one(job, *_, **__):
        trials.append(dropped := job.settings["classify"]["C"])
        return RunScore(dropped, [["A", "x", 1.0, 1 - dropped, 1 - dropped, 5]])

    monkeypatch.setattr(sweep, "_run_one", run_one)
    search = "hydra/sweeper=optuna", "hydra.sweeper.n_trials=12", "hydra.sweeper.n_startup_trials=5"
    main(["run", "-m", *TIMED, "method=svm", *search, "classify.C=interval(0,1)", f"output_dir={tmp_path}"])
    assert pd.Series(trials[5:]).median() < pd.Series(trials[:5]).median()


def on_one_scale(*results):
    return common_scores([RunScore(result.score, time_rows(result.tables)) for result in results])


@pytest.mark.slow
def test_a_decoder_and_a_classifier_are_ranked_on_the_same_labelled_time():
    data = *TIMED, "dataset.gains=[1,4,16,64]"
    skipping = wearlab.pipeline.run(*data, *QUICK, "segment.window=8s")
    decoder = wearlab.pipeline.run(*data, "method=hmm_decode")
    common, comparison = on_one_scale(skipping, decoder), compare_results([skipping, decoder])
    assert skipping.score > decoder.score and common.metric == "accuracy_by_time"
    assert common.values == pytest.approx([0.8, decoder.score], abs=0.01)
    assert [own.score for own in comparison.runs] == pytest.approx(common.values[::-1])
    assert "estimated" not in " ".join(comparison.cautions)
    assert "segment.window" not in " ".join(comparison.cautions)


def test_segments_that_the_labels_cut_are_never_better():
    noise = "dataset.n_subjects=7", "dataset.gains=[1,1]", "dataset.lengths_s=[30,2]", "dataset.repeats=4"
    whole, sliding = run(*noise, "segment=whole"), run(*noise, "segment.window=1s")
    comparison = compare_results([whole, sliding])
    assert comparison.rankings[0].pairs[0].verdict == "#1 is higher, on segments that the labels cut"
    assert comparison.as_json()["pairs"][0]["better"] is None
    assert "labels cut" in on_one_scale(whole, sliding).note
    assert not on_one_scale(whole, whole).note


def test_compare_and_a_sweep_agree_on_runs_with_other_classes():
    results = [run("segment.window=2s", *labels) for labels in ([], ["dataset.labels=[c0,c1]"])]
    common, ranking = on_one_scale(*results), compare_results(results).rankings[0]
    assert ranking.metric == common.metric == "accuracy_by_common_time"
    assert [own.score for own in ranking.runs] == pytest.approx(common.values)
