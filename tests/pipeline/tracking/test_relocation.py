import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from folders import write
from generated import GENERATED

import wearlab.pipeline
from wearlab.pipeline.cli import ui
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow

RELEASE = Path(__file__).parents[2] / "fixtures/releases/a3ce70f"


@pytest.fixture
def project(tmp_path):
    """A folder with a store that the release wrote there."""
    folder = tmp_path / "old é"
    shutil.copytree(RELEASE / "outputs", folder / "outputs")
    dump = (folder / "outputs/mlflow.sql").read_text("utf-8").replace("file:///study", folder.as_uri())
    with closing(sqlite3.connect(folder / "outputs/mlflow.db")) as database:
        database.executescript(f"PRAGMA synchronous = OFF; {dump}")
    return folder


def locations(file):
    queries = (
        "artifact_uri FROM runs",
        "artifact_location FROM experiments",
        "artifact_location FROM logged_models",
    )
    with closing(sqlite3.connect(file)) as database:
        return [[uri for (uri,) in database.execute(f"SELECT {query}")] for query in queries]


@pytest.mark.slow
@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_artifacts_follow_the_project_and_hold_none_of_the_users_files(project, move, monkeypatch):
    new = project.with_name("new 100%")
    move(project, new)
    left_behind = set(project.rglob("*"))
    monkeypatch.chdir(new)
    write(Path("out/patients.csv"), "private")
    wearlab.pipeline.run(GENERATED[0], "output_dir=out")
    assert set(project.rglob("*")) == left_behind
    assert all(uri.startswith(new.as_uri()) for own in locations("outputs/mlflow.db") for uri in own)
    with quiet_mlflow():
        client, experiment = TrackingStore.at(None).open("wearlab")
        scored = client.search_runs([experiment], "metrics.accuracy > 0")
        assert len(scored) == 5
        for run in scored:
            names = {item.path for item in client.list_artifacts(run.info.run_id)}
            listed = json.loads(Path(client.download_artifacts(run.info.run_id, "result.json")).read_bytes())
            assert names == {*listed["files"], "result.json", "folds_table.json", "confusion_table.json"}


def test_the_ui_follows_a_move_before_it_serves(project, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    new = project.rename(project.with_name("new"))
    monkeypatch.setattr(ui, "_require_free", lambda port: None)
    monkeypatch.setattr(ui, "_server", stop)
    assert ui.main(["--uri", str(new / "outputs/mlflow.db")]) == 0
    assert all(uri.startswith(new.as_uri()) for own in locations(new / "outputs/mlflow.db") for uri in own)


def test_files_that_stayed_behind_and_a_users_own_location_are_kept(project, tmp_path):
    file = (project / "outputs/mlflow.db").rename(tmp_path / "mlflow.db")
    own = (tmp_path / "server/mlflow-artifacts").as_uri()
    with quiet_mlflow():
        TrackingStore(file).open("wearlab")[0].create_experiment("own", own)
        TrackingStore(file).open("wearlab")
    runs, experiments, _ = locations(file)
    assert sum(uri.startswith(project.as_uri()) for uri in runs) >= 4
    assert experiments[1:] == [(tmp_path / "mlflow-artifacts").as_uri(), own]
