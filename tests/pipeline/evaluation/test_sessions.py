"""Evaluations of studies that have sessions, or whose people are unknown."""

import pytest
from folders import noise, signal_file

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError


def run(tmp_path, names, *settings):
    for seed, name in enumerate(names):
        signal_file(tmp_path / "study" / f"{name}.csv", noise(seed) * (1 + ("hop" in name)))
    return wearlab.pipeline.run(
        *("dataset=folder", f"dataset.root={tmp_path / 'study'}", "method=forest", "classify.n_estimators=3"),
        *("segment.window=25", "tracking=none", f"output_dir={tmp_path / 'run'}", *settings),
    )


@pytest.mark.parametrize("more", [[], ["dataset.join_trials=true"], ["tune.classify.max_depth=[1,2]"]])
def test_each_session_is_tested_on_that_persons_others(tmp_path, more):
    sessions = {"A": ["mon", "tue", "wed"], "B": ["mon", "tue"], "C": ["mon"]}
    names = [
        f"{who}/{day}/{label}" for who, days in sessions.items() for day in days for label in ("hop", "nod")
    ]
    result = run(
        tmp_path, names, "dataset.pattern={subject}/{session}/{label}.csv", "evaluation=cross_session", *more
    )
    assert [fold["name"] for fold in result.folds] == ["A/mon", "A/tue", "A/wed", "B/mon", "B/tue"]
    assert all(fold["train_subjects"] == fold["test_subjects"] == [fold["name"][0]] for fold in result.folds)
    assert all(row.recording.startswith(row.fold) for row in result.predictions.itertuples())
    assert result.question == "the same person, in another session" and result.warnings[0].endswith(
        "known: C."
    )


def test_a_session_that_differs_is_never_trained_on(tmp_path):
    for day, scales in [("mon", (1, 9)), ("tue", (9, 1))]:
        for seed, (label, scale) in enumerate(zip(("nod", "tap"), scales, strict=True)):
            signal_file(tmp_path / "study" / "A" / label / f"{day}.csv", noise([seed, scale]) * scale)
    assert (
        run(tmp_path, [], "dataset.pattern={subject}/{label}/{session}.csv", "evaluation=cross_session").score
        == 0
    )


def test_without_sessions_it_says_how_to_give_them(tmp_path):
    with pytest.raises(WearlabError, match=r"\{session\} in dataset.pattern"):
        run(tmp_path, ["A/hop/1", "A/nod/1"], "evaluation=cross_session")


@pytest.mark.parametrize("evaluation", ["loso", "kfold", "holdout", "within_subject", "trial_out"])
@pytest.mark.parametrize("pattern", ["*/{label}/*.csv", "null"])
def test_no_score_is_for_a_new_person_when_the_people_are_unknown(tmp_path, evaluation, pattern):
    names = [f"{part}/{label}/{n}" for part in ("train", "test") for label in ("hop", "nod") for n in (1, 2)]
    result = run(tmp_path, names, f"dataset.pattern={pattern}", f"evaluation={evaluation}")
    for name in ("result.json", "report.html"):
        assert "new person" not in (tmp_path / "run" / name).read_text("utf-8")
    assert "person" not in result.question and result.score > 0.7
    if evaluation in ("loso", "kfold"):
        by_recording = result.predictions.groupby("recording")["fold"].nunique()
        assert len(by_recording) == len(names) and by_recording.max() == 1


def test_one_recording_of_each_class_cannot_be_split_by_recording(tmp_path):
    with pytest.raises(WearlabError, match="evaluation=within_subject"):
        run(tmp_path, ["hop", "nod"], "dataset.pattern={label}.csv")
