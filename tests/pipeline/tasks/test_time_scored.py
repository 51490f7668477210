from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from generated import recording
from timed import run

from wearlab.pipeline.method import Method
from wearlab.pipeline.results.labelled_time import same_windows
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tasks.time_scored import labelled_time
from wearlab.pipeline.tasks.windows import make_windows
from wearlab.stages.segment.sliding import SlidingWindows

TWO = [(0, 5, "a"), (5, 10, "b")]


def seconds(source, predictions, **settings):
    windows = make_windows(source, Method({"segment": SlidingWindows(**settings)}))
    table = labelled_time([windows], np.array(list(predictions), object), is_grid=True)
    assert len(windows) == len(predictions)
    return {label: own for _, label, *own in table.round(6).itertuples(index=False)}


@pytest.mark.parametrize(
    ("settings", "predictions", "expected"),
    [
        ({"window": "2s", "hop": "2s"}, "aaba", {"a": [5, 4, 4], "b": [5, 4, 2]}),
        ({"window": "4s", "hop": "1s"}, "abbb", {"a": [5, 5, 2.5], "b": [5, 5, 5]}),
        ({"window": "1s", "hop": "3s"}, "aabb", {"a": [5, 2, 2], "b": [5, 2, 2]}),
        ({"window": "6s"}, "", {"a": [5, 0, 0], "b": [5, 0, 0]}),
        ({"window": "3s", "hop": "3s", "boundary": "majority"}, "aab", {"a": [5, 5, 5], "b": [5, 4, 3]}),
    ],
)
def test_each_second_is_shared_among_the_windows_that_cover_it(settings, predictions, expected):
    assert seconds(recording(n_samples=500, intervals=TWO), predictions, **settings) == expected


def test_a_trials_last_window_speaks_for_its_remainder_but_not_for_missing_samples():
    trial = recording(n_samples=500).labelled("a")
    assert seconds(trial, "aa", window="4s", hop="4s") == {"a": [10, 10, 10]}
    assert seconds(trial, "a", window="1s", hop="20s") == {"a": [10, 1, 1]}
    trial.signal[0, 300] = np.nan
    assert seconds(trial, "a", window="4s", hop="4s") == {"a": [10, 4, 4]}


@pytest.mark.parametrize("evaluation", ["evaluation=loso", "evaluation=kfold evaluation.folds=2"])
def test_a_subject_with_no_window_counts_in_the_labelled_time(evaluation):
    result = run("segment.window=8s", "dataset.n_subjects=4", "dataset.hurried=3", *evaluation.split())
    table = pd.read_csv(result.output_dir / "labelled_time.csv")
    assert list(table) == ["subject", "label", "labelled_s", "scored_s", "right_s"] and len(table) == 16
    assert table.groupby("subject")["labelled_s"].sum().tolist() == [80, 80, 80, 20]
    assert result.score == 1 and result.metrics["accuracy_by_time"] == pytest.approx(3 * 64 / 260)
    assert {name: own["accuracy_by_time"] for name, own in result.subjects.items()} == dict.fromkeys(
        ["S0", "S1", "S2"], 0.8
    )
    assert "1 subjects have no score: S3" in result.left_out


def test_time_that_is_tested_twice_counts_twice_whatever_the_rate():
    resampled = "clean=resample", "clean.resample.to_hz=20"
    result = run("segment.window=8s", "evaluation.train_on=one", *resampled)
    assert result.tables["labelled_time"]["labelled_s"].sum() == 2 * 3 * 80
    assert result.metrics["accuracy_by_time"] == pytest.approx(0.8, abs=0.02)


@pytest.mark.slow
def test_same_windows_tells_new_and_older_results_apart():
    first, other_classifier, longer, whole = (
        Result.read(run(*words.split()).output_dir)
        for words in (
            "segment.window=2s",
            "segment.window=2s classify=knn",
            "segment.window=8s",
            "segment=whole",
        )
    )
    older = replace(first, tables={"predictions": first.predictions})
    for one in (first, older):
        assert same_windows([one, other_classifier])
        assert not same_windows([one, longer])
        assert not same_windows([one, whole])  # the same time, but each clip weighs the same
