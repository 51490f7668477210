"""A sweep's jobs share a cluster, and give what they give one after another."""

import _thread
import os
import signal
import threading
import time
import warnings
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from watched import processes, seeds

from wearlab.datasets.errors import capture_warnings
from wearlab.pipeline.cli import main
from wearlab.pipeline.execution import dask_backend
from wearlab.pipeline.execution.side_by_side import SideBySide, computing, wait_until
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow


def always(n_jobs):
    return True


def test_each_job_keeps_its_own_warnings():
    steps, filters = [], list(warnings.filters)

    def work(name, awaited):
        warnings.warn(f"{name} begins", stacklevel=1)
        steps.append(name)
        wait_until(lambda: awaited in steps)
        warnings.warn(f"{name} ends", stacklevel=1)
        steps.append(f"{name} ended")

    with SideBySide() as together:
        values = [
            together.start(name, partial(capture_warnings, work, name, awaited), always)
            for name, awaited in (("a", "b"), ("b", "a ended"))
        ]
    assert [value()[1] for value in values] == [["a begins", "a ends"], ["b begins", "b ends"]]
    assert warnings.filters == filters


def test_a_job_waits_for_room_and_for_an_entry_that_another_is_computing():
    steps = []

    def work(name, key):
        with computing([key]):
            steps.append(name)
            wait_until(lambda: "c" in steps)
            steps.append(name.upper())

    with SideBySide() as together:
        for name, key in (("a", "x"), ("b", "x"), ("c", "y"), ("d", "z")):
            together.start(name, partial(work, name, key), lambda n_jobs: n_jobs < 3)
    assert "".join(steps) == "acCAbBdD"


def test_an_error_is_raised_after_the_other_jobs_have_ended():
    steps = []
    with pytest.raises(ZeroDivisionError), SideBySide() as together:
        together.start("a", lambda: steps.append(wait_until(lambda: steps)), always)
        together.start("b", lambda: 1 / 0, always)
        steps.append("go")
    assert steps == ["go", None]


@pytest.fixture
def sweep(client, tmp_path):
    """Sweep jobs that have one fold each, so that none can keep two workers busy."""
    seeds(tmp_path / "study")
    (tmp_path / "place").mkdir()

    def run(folder, names, *words, n_expected=2):
        settings = {
            "dataset._target_": "watched.Seeds",
            "dataset.root": "study",
            "+dataset.log": tmp_path / "log",
            "method": "logsum",
            "evaluation": "holdout",
            "segment.window": 50,
            "classify": "naive_bayes",
            "classify._target_": "watched.Meeting",
            "+classify.place": tmp_path / "place",
            "+classify.n_expected": n_expected,
            "+classify.name": names,
            "output_dir": folder,
        }
        return main(["run", "-m", *(f"{key}={value}" for key, value in settings.items()), *words])

    return run


def contents(folder):
    table = pd.read_csv(f"{folder}/sweep.csv").drop(columns="seconds").to_csv()
    results = [Result.read(path.parent) for path in sorted(Path(folder).glob("*/result.json"))]
    files = sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*"))
    return table, files, [(own.warnings, own.fingerprint, own.predictions.to_csv()) for own in results]


@pytest.mark.slow
def test_jobs_meet_on_the_cluster_and_give_what_they_give_in_turn(sweep, tmp_path, capsys):
    names, tracking = "a,refusing,b", f"tracking.uri={tmp_path / 'mlflow.db'}"
    assert sweep("together", names, "compute=dask", tracking) == 1
    readers = processes(tmp_path / "log")
    assert len(readers) == 6 and os.getpid() not in readers
    told = [line[:2] for line in capsys.readouterr().err.splitlines() if "classify.name=" in line]
    assert sorted(told) == ["#0", "#1", "#2"]
    assert sweep("in_turn", names, "tracking=none") == 1
    assert contents("together") == contents("in_turn")
    assert ["This is b." in own[0] for own in contents("together")[2]] == [False, True]

    assert sweep("together", "b,a", "compute=dask", tracking) == 0
    assert capsys.readouterr().err.count("is finished already") == 2
    with quiet_mlflow():
        mlflow, experiment = TrackingStore(tmp_path / "mlflow.db").open("wearlab")
        logged = [
            (run.data.params["classify.name"], run.info.status) for run in mlflow.search_runs([experiment])
        ]
    assert sorted(logged) == [("a", "FINISHED"), ("b", "FINISHED"), ("refusing", "FAILED")]


@pytest.mark.slow
def test_ctrl_c_ends_every_job_and_the_sweep_can_be_repeated(sweep, tmp_path, monkeypatch, request):
    # A shell starts its background commands with Ctrl-C ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(partial(signal.signal, signal.SIGINT, inherited))
    sleep, pressed = time.sleep, []

    def press_when_two_are_fitting(seconds):
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and not pressed and len(list((tmp_path / "place").iterdir())) == 2:
            pressed.append(True)
            _thread.interrupt_main()
        sleep(seconds)

    monkeypatch.setattr(time, "sleep", press_when_two_are_fitting)
    again = partial(sweep, "out", "a,b,c,d", "compute=dask", "tracking=none", n_expected=3)
    assert again() == 130
    assert {path.read_text() for path in Path("out").glob("*/error.txt")} == {"Interrupted.\n"}
    assert Path("out/1/error.txt").exists() and not list(Path("out").glob("3/*"))
    assert not list(Path("out").rglob("lock"))
    (tmp_path / "place/latecomer").touch()
    assert again() == 0
    assert sorted(path.parent.name for path in Path("out").glob("*/result.json")) == list("0123")


@pytest.mark.slow
def test_a_job_that_is_blamed_for_dead_workers_is_tried_alone(sweep, monkeypatch):
    from distributed import KilledWorker

    wait_for, n_others = dask_backend._wait_for, []

    def blame_the_first_fold(client, future):
        values = wait_for(client, future)
        if hasattr(values[0][0], "tables") and not n_others:
            n_others.append(len(dask_backend._batches) - 1)
            raise KilledWorker("a fold", None, 3)
        return values

    monkeypatch.setattr(dask_backend, "_wait_for", blame_the_first_fold)
    assert sweep("out", "a,b", "compute=dask", "tracking=none") == 0
    assert n_others == [1]


@pytest.mark.slow
def test_a_search_waits_for_the_scores_of_jobs_that_ran_together(sweep):
    pytest.importorskip("optuna")
    search = "hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "hydra.sweeper.n_jobs=2", "tracking=none"
    words = *search, "hydra.sweeper.n_startup_trials=2", "seed=0", "segment.hop=range(10,50)"
    assert sweep("together", "a", "compute=dask", *words, n_expected=1) == 0
    assert sweep("in_turn", "a", *words, n_expected=1) == 0
    assert contents("together") == contents("in_turn")
