import json
import logging
import os
import socket
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.tracking import backend, log
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow
from wearlab.pipeline.tracking.log import log_failure, log_run

CONFIG = {
    "names": {"dataset": "watch", "method": "logsum", "evaluation": "loso", "experiment": None},
    "dataset": {"url": "https://ann:s3cret@127.0.0.1/data.zip", "subjects": [1, 2]},
    "segment": {"window": "2s"},
    "clean": [{"cutoff_hz": 5}],
    "odd": {"a(b)": 1, "a[b]": 2, "e\u0301" * 300: 3, "long": "x" * 9000},
}
RESULT = {
    "metrics": {"accuracy": 0.75, "none": None, "nan": float("nan"), "f1 (walk+run)": 0.5},
    "folds": [{"name": "S1", "metrics": {"accuracy": 0.5}}, {"name": "S2", "metrics": {"accuracy": 1.0}}],
    "overrides": ["method=logsum", "segment.window=2s", "tracking.uri=http://ann:s3cret@127.0.0.1"],
    "started": "2024-01-01T00:00:00+00:00",
    "seconds": 2.5,
    "fingerprint": "abc",
    "versions": {"numpy": "2.0"},
    "simulated": True,
    "warnings": [],
}
WORKER = """
import sys, pathlib
from wearlab.pipeline.tracking.log import log_run
sys.exit(log_run(pathlib.Path(sys.argv[1]), uri=sys.argv[2], experiment="first").problem)
"""


def write_run(folder):
    folder.mkdir(parents=True)
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG))
    (folder / "result.json").write_text(json.dumps(RESULT))
    (folder / "confusion.csv").write_text("truth,01,NA\n01,3,1\nNA,0,4\n")
    return folder


@pytest.fixture
def folder(tmp_path):
    return write_run(tmp_path / "3")


@pytest.fixture(scope="module")
def created(tmp_path_factory):
    """One store at an awkward path, which two processes create at once; and what each of them said."""
    base = tmp_path_factory.mktemp("store")
    uri = f"sqlite:///{base}/é 100%41 a?b=c&d's #1/runs.db"
    (base / "sweep").mkdir()
    commands = [[sys.executable, "-c", WORKER, write_run(base / "sweep" / job), uri] for job in "01"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    workers = [subprocess.Popen(command, cwd=base, text=True, **pipes) for command in commands]
    return uri, [(worker.communicate()[0], worker.returncode) for worker in workers]


@pytest.fixture
def uri(created):
    return created[0]


@pytest.fixture
def client(uri):
    with quiet_mlflow():
        return TrackingStore.at(uri).open("first")[0]


def artifacts(uri, run_id):
    return Path(uri.removeprefix("sqlite:///")).with_name("runs-artifacts") / run_id / "artifacts"


@pytest.mark.slow
def test_parallel_processes_share_a_new_store_in_silence(created, uri, client):
    assert created[1] == [("", 0), ("", 0)]
    runs = client.search_runs([client.get_experiment_by_name("first").experiment_id])
    assert [run.info.status for run in runs] == ["FINISHED"] * 2
    base = Path(uri.removeprefix("sqlite:///")).parents[1]
    assert len(list(base.iterdir())) == 2  # the run and the store's folder: no mlruns, no misread path


def test_a_run_is_logged_whole(folder, uri, client):
    tracked = log_run(folder, uri=uri, experiment="whole", sweep="noon")
    assert (tracked.uri, tracked.problem) == (uri, None)
    run = client.get_run(tracked.run_id)
    assert run.info.run_name == "logsum segment.window=2s watch loso #3"
    assert (run.info.start_time, run.info.end_time) == (1704067200000, 1704067202500)
    assert run.data.tags["sweep"] == "noon"
    assert run.data.metrics == {"accuracy": 0.75, "f1 _walk_run_": 0.5, "fold/accuracy": 1.0}
    history = client.get_metric_history(tracked.run_id, "fold/accuracy")
    assert sorted((point.step, point.value) for point in history) == [(0, 0.5), (1, 1.0)]
    wanted = {"method": "logsum", "segment.window": "2s", "clean.0.cutoff_hz": "5", "odd.a_b__2": "2"}
    assert wanted.items() <= run.data.params.items()

    files = {path.name: path.read_text() for path in artifacts(uri, tracked.run_id).iterdir()}
    assert set(files) == {path.name for path in folder.iterdir()} | {
        "confusion_table.json",
        "folds_table.json",
    }
    assert json.loads(files["confusion_table.json"])["data"] == [["01", 3, 1], ["NA", 0, 4]]
    assert json.loads(files["folds_table.json"])["data"] == [[0, "S1", 0.5], [1, "S2", 1.0]]
    assert "s3cret" not in f"{files} {run.data.params} {run.data.tags}"


def test_a_failed_run_is_marked_with_its_error(tmp_path, uri, client):
    (tmp_path / "error.txt").write_text("Traceback\n" * 2000 + "No window fits.")
    run = client.get_run(log_failure(tmp_path, uri=uri, experiment="failing").run_id)
    assert run.info.status == "FAILED"
    assert run.data.tags["error"].endswith("No window fits.")


def test_a_deleted_experiment_stays_deleted_and_logging_goes_on(folder, uri, client):
    client.delete_experiment(client.create_experiment("gone"))
    (folder / "confusion.csv").unlink()
    run = client.get_run(log_run(folder, uri=uri, experiment="gone").run_id)
    assert client.get_experiment(run.info.experiment_id).name == "gone-2"
    assert client.get_experiment_by_name("gone").lifecycle_stage == "deleted"


def test_global_state_is_left_alone(folder, uri, client):
    import mlflow

    def state():
        return dict(os.environ), mlflow.get_tracking_uri(), mlflow.active_run(), logging.root.manager.disable

    before = state()
    assert log_run(folder, uri=uri, experiment="state").problem is None
    assert state() == before


@pytest.mark.parametrize(("listens", "reason"), [(False, "cannot be reached"), (True, "did not answer")])
def test_a_dead_or_silent_server_is_reported(folder, monkeypatch, capfd, listens, reason):
    monkeypatch.setitem(backend._ENVIRONMENT, "MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        tracked = log_run(
            folder, uri=f"http://ann:s3cret@127.0.0.1:{server.getsockname()[1]}", experiment="x"
        )
    assert tracked.run_id is None
    assert reason in tracked.problem and str(folder) in tracked.problem
    assert "s3cret" not in repr(tracked)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("uri", ["3/config.yaml/runs.db", "some/folder", "notes.db"])
def test_an_unusable_store_is_reported(folder, uri):
    Path("notes.db").write_text("not a database" * 20)
    assert "Could not log this run" in log_run(folder, uri=uri, experiment="x").problem
    assert Path("notes.db").read_text() == "not a database" * 20


def test_which_store_a_uri_means(tmp_path, monkeypatch):
    assert TrackingStore.at(None).file == tmp_path / "outputs/mlflow.db"
    assert (
        TrackingStore.at("sqlite:///a.db?timeout=9").file
        == TrackingStore.at("a.db").file
        == tmp_path / "a.db"
    )
    (tmp_path / "a b.db").touch()
    assert TrackingStore.at("sqlite:///a%20b.db").file == tmp_path / "a b.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "from_environment.db")
    assert TrackingStore.at(None).file == tmp_path / "from_environment.db"


@pytest.mark.parametrize(
    ("text", "hidden"),
    [
        ("postgresql://ann:p@s/s@db/runs", "postgresql://ann:***@db/runs"),
        ("mysql://db/runs?password=abc&x=1", "mysql://db/runs?password=***&x=1"),
        ("http://db:5000 of ann@lab", "http://db:5000 of ann@lab"),
    ],
)
def test_passwords_are_hidden(text, hidden):
    assert hide_passwords(text) == hidden


@given(st.lists(st.lists(st.sampled_from("a2./_ (%é歩\u0301\n")).map("".join), unique=True))
def test_any_names_become_distinct_ones_that_mlflow_accepts(keys):
    with quiet_mlflow():
        from mlflow.utils.validation import _validate_param_name

    names = set(log._acceptable_names(keys).values())
    assert len(names) == len(keys)
    for name in names:
        _validate_param_name(name)


@pytest.mark.slow
def test_the_ui_serves_the_latest_run_and_leaves_no_server_behind(folder, uri, client):
    """Here, and not with the command's other tests, because a store is slow to make."""
    (folder / "result.json").write_text(json.dumps({**RESULT, "started": datetime.now().isoformat()}))
    run_id = log_run(folder, uri=uri, experiment="shown").run_id
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    script = "import sys; from wearlab.pipeline.cli.ui import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-c", script, "--uri", uri, "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ui:
        try:
            opened = next(line for line in ui.stdout if line.startswith("Open"))
            with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
                connection.request("GET", f"/get-artifact?run_uuid={run_id}&path=confusion.csv")
                served = connection.getresponse().read()
        finally:
            ui.terminate()
    assert f"127.0.0.1:{port}/#/experiments/{client.get_run(run_id).info.experiment_id}/runs" in opened
    assert served == (folder / "confusion.csv").read_bytes()
    assert ui.returncode == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
