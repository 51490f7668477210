import sys

import pandas as pd
import pytest
from generated import GENERATED

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution import sweep
from wearlab.pipeline.experiment import run_experiment

pytest.importorskip("optuna")
SEARCH = "hydra/sweeper=optuna"


def run_sweep(folder, *words):
    return sweep.run_sweep(
        parse(["-m", *GENERATED, "method=svm", f"output_dir={folder}", *words]), run_experiment
    )


@pytest.fixture
def search(monkeypatch, tmp_path):
    """Search with a formula in place of the experiment, and give each trial's `classify` settings."""

    def run(score, n_trials, *words):
        trials = []

        def run_one(job, experiment, number, *_, **__):
            assert number == len(trials)
            trials.append(job.settings["classify"])
            return score(trials[-1])

        monkeypatch.setattr(sweep, "_run_one", run_one)
        run_sweep(tmp_path, SEARCH, f"hydra.sweeper.n_trials={n_trials}", *words)
        return trials

    return run


def test_a_search_outlives_failed_trials_and_ends_with_the_table(tmp_path):
    words = "hydra.sweeper.n_trials=4", "classify.C=-1,1", "dataset.n_subjects=2", "dataset.n_classes=2"
    assert run_sweep(tmp_path, SEARCH, *words) == 1
    table = pd.read_csv(tmp_path / "sweep.csv").sort_values("job")
    assert list(table["job"]) == [0, 1, 2, 3]
    assert list(table["error"].notna()) == list(table["classify.C"] == -1)
    assert table["error"][:-1].notna().any() and table["error"].isna().any()


def test_values_follow_the_space_and_the_seed(search):
    space = "classify.C=tag(log,interval(1e-9,1))", "classify.a=int(interval(1,9))"
    space += "classify.b=range(10,0,-4)", "classify.c=choice([1,2],'x y')"
    words = *space, "hydra.sweeper.n_startup_trials=2", "hydra.sweeper.n_jobs=2"
    trials = search(lambda trial: trial["a"], 5, *words)
    assert len(trials) == 5 and min(trial["C"] for trial in trials) < 1e-3
    for trial in trials:
        assert 1e-9 <= trial["C"] <= 1 and trial["b"] in (10, 6, 2) and trial["c"] in ([1, 2], "x y")
        assert isinstance(trial["a"], int) and 1 <= trial["a"] <= 9
    assert search(lambda trial: trial["a"], 5, *words) == trials
    assert search(lambda trial: trial["a"], 1, *words, "seed=1") != trials[:1]


def test_the_search_climbs(search):
    words = "classify.C=interval(0,1)", "hydra.sweeper.n_startup_trials=4"
    up, down = (search(lambda trial, sign=sign: sign * trial["C"], 7, *words) for sign in (1, -1))
    assert up[:4] == down[:4]
    assert sum(trial["C"] for trial in up[4:]) > sum(trial["C"] for trial in down[4:])


def test_a_crash_is_raised_after_the_last_trial(search):
    calls = []
    with pytest.raises(ZeroDivisionError):
        search(lambda trial: calls.append(trial) or 1 / (len(calls) - 1), 2, "classify.C=1,2")
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["classify.C=interval(1,2)"], "Add hydra/sweeper=optuna"),
        ([SEARCH], "nothing to search"),
        ([SEARCH, "classify.C=tag(log,interval(0,1))"], "above 0"),
        ([SEARCH, "classify.C=tag(lgo,interval(1,2))"], "only tag is log"),
        ([SEARCH, "segment.window=interval(1s,4s)"], "plain numbers"),
        ([SEARCH, "method=svm,svn"], "svn"),
    ],
)
def test_mistakes_are_explained(tmp_path, words, message):
    with pytest.raises(WearlabError, match=message):
        run_sweep(tmp_path, *words)


def test_a_search_needs_its_extra_and_the_multirun_flag(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(WearlabError, match=r"\.\[optuna\]"):
        run_sweep(tmp_path, SEARCH, "classify.C=1,2")
    with pytest.raises(WearlabError, match="Add -m"):
        parse([SEARCH])
