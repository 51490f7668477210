"""The view on which MLflow's table opens. The store begins as the one that a release wrote."""

import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import pytest
from browser import opened_on_loopback
from generated import GENERATED

from wearlab.pipeline.cli import main
from wearlab.pipeline.results.compare import compare
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow
from wearlab.pipeline.tracking.identity import dataset_inputs, run_name
from wearlab.pipeline.tracking.view import update_all_views

DUMP = Path(__file__).parents[2] / "fixtures/releases/a3ce70f/outputs/mlflow.sql"
SCORES = "mlflow.sharedViewState.scores"


@pytest.fixture
def client():
    Path("outputs").mkdir()
    with closing(sqlite3.connect("outputs/mlflow.db")) as database:
        dump = DUMP.read_text(encoding="utf-8").replace("file:///study", Path.cwd().as_uri())
        database.executescript(f"PRAGMA synchronous = OFF; {dump}")
    with quiet_mlflow():
        return TrackingStore.at(None).open("wearlab")[0]


def add_run(client, experiment_id, metrics, window="2s"):
    from mlflow.entities import Metric, Param

    tags = {"ranked_by": next(iter(metrics)), "fingerprint": "same", "overrides": f"segment.window={window}"}
    run_id = client.create_run(experiment_id, 2 * 10**12, tags).info.run_id
    client.log_batch(
        run_id, [Metric(*item, 0, 0) for item in metrics.items()], [Param("segment.window", window)]
    )
    client.set_terminated(run_id)


def state_of(client, view):
    return json.loads(client.get_experiment(view.experiment_id).tags[f"mlflow.sharedViewState.{view.key}"])


def rows_of_store():
    with closing(sqlite3.connect("outputs/mlflow.db")) as database:
        return set(database.iterdump())


def test_an_older_store_gets_a_view_and_loses_nothing(client):
    before = rows_of_store()
    (view,) = update_all_views(client)
    state = state_of(client, view)
    assert (state["orderByKey"], state["orderByAsc"]) == ("metrics.`accuracy`", False)
    assert state["selectedColumns"][1:] == ["params.`method`", "params.`dataset`", "params.`evaluation`"]
    (added,) = rows_of_store() ^ before
    assert SCORES in added


def test_each_metric_and_experiment_has_a_view_and_the_latest_comes_first(client):
    add_run(client, "1", {"false_alarms_per_hour": 2.0})
    other = client.create_experiment("windows")
    for window in ("1s", "8s"):
        add_run(client, other, {"accuracy": 0.9, "accuracy_by_time": 0.8}, window)
    states = {(view.experiment, view.metric): state_of(client, view) for view in update_all_views(client)}
    assert {key: state["orderByAsc"] for key, state in states.items()} == {
        ("wearlab", "false_alarms_per_hour"): True,
        ("wearlab", "accuracy"): False,
        ("windows", "accuracy_by_time"): False,
    }
    assert [metric for name, metric in states if name == "wearlab"] == ["false_alarms_per_hour", "accuracy"]
    assert "metrics.`accuracy`" in states["wearlab", "false_alarms_per_hour"]["selectedColumns"]
    assert "params.`segment.window`" in states["windows", "accuracy_by_time"]["selectedColumns"]


def test_a_view_that_the_user_saved_or_changed_is_kept(client):
    (view,) = update_all_views(client)
    changed = json.dumps(state_of(client, view) | {"orderByAsc": True})
    client.set_experiment_tag("1", SCORES, changed)
    client.set_experiment_tag("1", f"{SCORES}-2", "deflate;mine")
    assert [view.key for _ in range(2) for view in update_all_views(client)] == ["scores-3"] * 2
    tags = client.get_experiment("1").tags
    assert (tags[SCORES], tags[f"{SCORES}-2"]) == (changed, "deflate;mine")


def test_what_varies_comes_first_in_a_name():
    presets = {"method": "svm", "dataset": "folder", "evaluation": "loso"}
    words = ["dataset.root=study", "method=svm", "seed=1", "+classify.tol=0.1", "jobs=2"]
    assert run_name(presets, words, []) == "svm seed=1 +classify.tol=0.1 folder loso dataset.root=study"
    assert run_name(presets, words, ["classify.tol", "evaluation"]).startswith("+classify.tol=0.1 loso svm")


def test_training_and_test_data_are_inputs_of_their_own():
    config = {"names": {"dataset": "folder", "test_dataset": "watch"}, "dataset": {"root": "study"}}
    train, test = dataset_inputs(config, "aaaa+bbbb")
    described = [(own.dataset.name, own.dataset.digest, own.tags[0].value) for own in (train, test)]
    assert described == [("folder", "aaaa", "train"), ("watch", "bbbb", "test")]
    assert json.loads(train.dataset.source) == {"uri": str(Path("study").resolve())}


@contextmanager
def address_printed_by_ui():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    script = "import sys; from wearlab.pipeline.cli.ui import main; sys.exit(main(sys.argv[1:]))"
    with subprocess.Popen(
        [sys.executable, "-c", script, f"--port={port}"], stdout=subprocess.PIPE, text=True
    ) as ui:
        try:
            yield next(line for line in ui.stdout if line.startswith("Open")).split()[1]
        finally:
            ui.terminate()


@pytest.mark.slow
def test_an_extended_sweeps_scores_are_on_the_first_page_under_the_same_numbers(client):
    sweep = "run", "-m", GENERATED[0], "dataset.contrast=0.1", "tracking.experiment=new", "output_dir=out"
    assert main([*sweep, "classify=knn,svm"]) == main([*sweep, "classify=naive_bayes,svm,knn"]) == 0
    table = pd.read_csv("out/sweep.csv")
    assert [run.tag for run in compare([Path("out")]).runs] == [f"#{job}" for job in table["job"]]
    assert table["accuracy"].nunique() == 3
    for run in client.search_runs([client.get_experiment_by_name("new").experiment_id]):
        assert [own.dataset.name for own in run.inputs.dataset_inputs] == ["watch"]
    for old in client.search_runs(["1"]):  # the fixture's dates may be later than this machine's clock
        client.delete_run(old.info.run_id)

    with address_printed_by_ui() as address, opened_on_loopback(address, width=1600) as page:
        page.wait_for_selector('[row-index="2"] [col-id="metrics.`accuracy`"]', timeout=120_000)
        for index, job in enumerate(table.itertuples()):
            cells = page.locator(f'[row-index="{index}"] [role="gridcell"]').all()
            in_view = [
                cell for cell in cells if (box := cell.bounding_box()) and box["x"] + box["width"] <= 1600
            ]
            shown = {cell.get_attribute("col-id"): cell.inner_text().strip() for cell in in_view}
            assert float(shown["metrics.`accuracy`"]) == pytest.approx(job.accuracy, abs=1e-3)
            assert (shown["params.`dataset`"], shown["params.`classify`"]) == ("watch", job.classify)
            assert shown["params.`method`"].endswith(job.classify)
            assert shown["tags.`job`"] == f"#{job.job}"
            name = shown["attributes.`Run Name`"].splitlines()[-1]  # after the colour of its dot
            assert name.startswith(f"classify={job.classify}") and name.endswith(f"#{job.job}")
