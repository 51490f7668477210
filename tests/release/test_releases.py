"""What users stored or wrote with a release still works. `pin.py` made the files, from simulated data."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from zipfile import ZipFile

import pandas as pd
import pytest
from simulated_day import day

import wearlab.pipeline
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.composition import settings_from_hydra
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow

RELEASES = Path(__file__).parents[1] / "fixtures" / "releases"
MODELS = sorted(RELEASES.glob("*/models/*.wearlab"))

pytestmark = pytest.mark.filterwarnings("ignore::wearlab.datasets.errors.WearlabWarning")


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def record(release):
    return json.loads((release / "release.json").read_text(encoding="utf-8"))


@pytest.fixture
def outputs(release, record, tmp_path):
    """The release's `outputs` folder, as if the user had worked here."""
    folder = shutil.copytree(release / "outputs", tmp_path / "outputs")
    dump = (folder / "mlflow.sql").read_text(encoding="utf-8").replace(record["home"], tmp_path.as_posix())
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        database.executescript(f"PRAGMA synchronous = OFF; {dump}")
    return folder


def assert_predicted_as_pinned(table, path):
    pinned = pd.read_csv(path, keep_default_na=False, na_values={"confidence": ""})
    assert len(pinned)
    pd.testing.assert_frame_equal(table[pinned.columns], pinned, check_dtype=False, rtol=1e-5)


@pytest.mark.pinned_model
@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_a_saved_model_keeps_its_predictions(path):
    table = wearlab.pipeline.load_model(path).predict(day(9, stumbles=True))
    assert_predicted_as_pinned(table, path.with_suffix(".csv"))


def test_every_classifier_detector_and_decoder_is_pinned(release, record):
    stored = b"".join(map(schema_of, release.glob("models/*.wearlab"))).decode()
    slots = ("wearlab.stages.classify.", "wearlab.stages.detect.", "wearlab.stages.decode.")
    classes = [name.rpartition(".")[2] for name in record["targets"] if name.startswith(slots)]
    assert len(classes) > 15
    assert [name for name in classes if f'"{name}"' not in stored] == []


def schema_of(path):
    with ZipFile(path) as model, ZipFile(model.open("stages.skops")) as stages:
        return stages.read("schema.json")


def test_a_sweep_opens_and_compares(outputs, capsys):
    for job in pd.read_csv(outputs / "sweep/sweep.csv").itertuples():
        result = Result.read(outputs / "sweep" / str(job.job))
        right = result.predictions["truth"] == result.predictions["prediction"]
        assert result.score == right.mean() == pytest.approx(job.accuracy, abs=1e-6)
    assert main(["compare", "outputs/sweep"]) == 0
    printed = capsys.readouterr().out
    assert all(f"#{job}" in printed for job in range(4))
    assert "Not ranked" not in printed


@pytest.mark.pinned_model
@pytest.mark.parametrize("added", [{}, {"later_setting": 0.5}], ids=["today", "with a later setting"])
@pytest.mark.slow
def test_a_sweep_is_repeated_in_its_old_folder(release, record, outputs, added, monkeypatch):
    def compose_with_added(*arguments):
        settings, overrides = settings_from_hydra(*arguments)
        return settings | added, overrides

    monkeypatch.setattr("wearlab.pipeline.execution.sweep.settings_from_hydra", compose_with_added)
    assert main(["run", *record["sweep"].split(), "tracking=none"]) == 0
    for old in (path.parent for path in release.glob("outputs/sweep/*/result.json")):
        before, now = Result.read(old), Result.read(outputs / "sweep" / old.name)
        pd.testing.assert_frame_equal(now.predictions[before.predictions.columns], before.predictions)


def test_an_mlflow_store_opens_and_takes_new_runs(outputs):
    wearlab.pipeline.run("dataset=simulated_waves", "method=svm", "evaluation=within_subject")
    with quiet_mlflow():
        client, experiment = TrackingStore.at(None).open("wearlab")
        old = client.search_runs([experiment], "tags.sweep = 'sweep'")
        assert (len(old), len(client.search_runs([experiment]))) == (4, 6)
        for run in old:
            stored = Path(client.download_artifacts(run.info.run_id, "result.json", str(outputs)))
            assert json.loads(stored.read_bytes())["metrics"]["accuracy"] == run.data.metrics["accuracy"]


@pytest.mark.pinned_model
def test_a_logged_model_keeps_its_predictions(release, outputs, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", TrackingStore.at(None).uri)
    recording = day(9, stumbles=True)
    samples = pd.DataFrame(recording.read().T, columns=[channel.name for channel in recording.channels])
    with quiet_mlflow():
        import mlflow.pyfunc

        (logged,) = outputs.glob("mlflow-artifacts/models/*")
        table = mlflow.pyfunc.load_model(f"models:/{logged.name}").predict(samples)
    table = table.assign(subject=recording.subject, recording=recording.name)
    assert_predicted_as_pinned(table, release / "models/svm.csv")


def test_a_users_presets_give_the_same_scores(release, record, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    flags = "--config-dir", str(release / "presets"), "tracking=none"
    for words, metrics in record["preset_scores"].items():
        now = wearlab.pipeline.run(*flags, *words.split()).metrics
        assert {name: now[name] for name in metrics} == pytest.approx(metrics)
    del sys.modules["lab"]


def test_every_module_and_target_is_still_found(record):
    for name in record["modules"]:
        import_module(name)
    for target in record["targets"]:
        assert resolve_name(target).__name__ == target.rpartition(".")[2]


def test_a_result_opens_after_a_field_is_added(release):
    @dataclass(kw_only=True)
    class LaterResult(Result):
        interval: list | None = None

    result = LaterResult.read(release / "outputs/sweep/0")
    assert result.interval is None
    assert result.score == Result.read(release / "outputs/sweep/0").score
