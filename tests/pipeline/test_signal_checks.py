"""The checks of the signal, from files on disk through `run`, `train`, `predict` and `stream`."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from folders import load
from studies import ACC, GYRO, people, save, worn

from wearlab.datasets.errors import capture_warnings
from wearlab.pipeline import run
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.models import storage
from wearlab.pipeline.models.streaming.stream import stream
from wearlab.pipeline.models.training import train

QUICK = ["method=forest", "classify=svm", "features=statistics", "segment.window=1s", "segment.hop=1s"]
WAIST = ["dataset.channel_info={acc: {site: waist, unit: g}, acc_z: {points: up}}"]


def settings(study, root):
    for recording in study:
        save(recording, root)
    return ["dataset=folder", f"dataset.root={root}", "tracking=none"]


def trained(study, root, *more):
    return train(Job.from_arguments(parse([*settings(study, root), *QUICK, *more])))


def asleep(recording, rows=slice(3)):
    """Zeros from 17 s to 21 s."""
    recording.signal[rows, 544:672] = 0
    return recording


def streamed(model, path):
    notes = []
    rows = [row for batch in stream(model, path.read_bytes().splitlines(True), notes.append) for row in batch]
    return [row["prediction"] for row in rows], notes


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    root, names = tmp_path_factory.mktemp("study"), [f"{name} (g)" for name in ACC] + list(GYRO)
    storage.save(trained(people(names), root / "in", "clean.fill_gaps.max_gap=9s"), root / "model")
    return storage.load(root / "model")


@pytest.mark.parametrize(
    ("rows", "factor", "hint"),
    [
        (slice(3), 1, None),
        (slice(3), 9.81, "m/s^2 in place of g"),
        (slice(3, 6), 57.3, "deg/s in place of rad/s"),
        (slice(3, 6), 1 / 57.3, "rad/s in place of deg/s"),
    ],
)
def test_a_model_remembers_its_scale(model, tmp_path, rows, factor, hint):
    new = worn(ACC + GYRO, ["stroll"], "eve")
    new.signal[rows] *= factor
    path = save(new, tmp_path)
    for notes in (capture_warnings(model.predict, path)[1], streamed(model, path)[1]):
        assert [hint in note for note in notes] == [True] * bool(hint)


def test_a_model_with_no_scale_still_knows_gravity(model, tmp_path):
    old, new = replace(model, scale=None), worn(ACC + GYRO, subject="eve")
    assert not capture_warnings(old.predict, save(new, tmp_path))[1]
    (note,) = capture_warnings(old.predict, save(replace(new, signal=new.signal * 9.81), tmp_path))[1]
    assert "m/s^2 in place of g" in note
    (note,) = capture_warnings(old.predict, save(worn(ACC + GYRO, gravity=0), tmp_path))[1]
    assert "The unit of acc_x" in note


def test_predict_warns_of_a_flat_channel_and_keeps_it(model, tmp_path):
    new = worn(ACC + GYRO, subject="eve")
    new.signal[5] = 0
    (note,) = capture_warnings(model.predict, save(new, tmp_path))[1]
    assert note.endswith("flat (one value throughout): gyro_z")


@pytest.mark.parametrize("keep_dead", [False, True])
def test_dead_time_is_unclassified_and_never_filled(model, tmp_path, keep_dead):
    model = replace(model, reading={"keep_dead": keep_dead})
    path = save(asleep(worn(ACC + GYRO, subject="eve")), tmp_path)
    rows, notes = capture_warnings(model.predict, path)
    assert rows.start_s[rows.prediction == "unclassified"].tolist() == [17, 18, 19, 20] * (not keep_dead)
    assert any("4 s are missing" in note for note in notes) != keep_dead
    assert streamed(model, path)[0] == rows.prediction.tolist()


def test_a_run_counts_dead_and_unlabelled_time(tmp_path):
    study = [replace(asleep(part), intervals=part.intervals[1:]) for part in people()]
    result = run(*settings(study, tmp_path / "in"), *QUICK, "clean.fill_gaps.max_gap=9s")
    assert result.left_out[0].startswith("56 s of unlabelled time (33.3% ")
    assert "(4 files, 16 s in all)" in result.left_out[1]
    assert len(result.predictions) == 4 * 24
    assert trained(study, tmp_path / "in").about["left_out"][:2] == result.left_out[:2]
    assert not load(tmp_path / "in", keep_dead=True).left_out


def test_a_detector_watches_unlabelled_time_but_not_dead_time(tmp_path):
    study = [asleep(part) for part in people()]
    fall = replace(study[0].intervals[0], start_s=18, end_s=19, label="fall")
    study = [replace(part, intervals=(fall,)) for part in study]
    study[0].signal[:] = 0
    result = run(*settings(study, tmp_path / "in"), "method=fall_rule", *WAIST)
    assert result.tables["scanned"]["seconds"].tolist() == [38] * 3
    assert "sensitivity" not in result.metrics and "unlabelled" not in str(result.left_out)


def test_a_decoder_gives_dead_time_no_class_and_no_score(tmp_path):
    study = [asleep(part) for part in people((*ACC, "emg"), ("ann", "bob"))]
    for part in study:
        part.signal[3] = 0  # an unused input, which is left out along with its dead time
    result = run(*settings(study, tmp_path / "in"), "method=hmm_decode")
    assert len(result.predictions) == 2 * 38 * 4
    assert not ((result.events.start_s < 21) & (result.events.end_s > 17)).any()


def test_a_test_dataset_keeps_what_training_has_and_is_compared_with_it(tmp_path):
    other = people((*ACC, "load"), ("eve", "fay"), gravity=9.81)
    for part in other:
        part.signal[3] = 2
        save(part, tmp_path / "other")
    tested = ["test_dataset=folder", f"test_dataset.root={tmp_path / 'other'}"]
    result = run(*settings(people((*ACC, "load")), tmp_path / "in"), *QUICK, *tested)
    assert not result.left_out and "times the training data's" in str(result.warnings)


def test_actigraphs_idle_sleep_is_missing(shared, tmp_path):
    (tmp_path / "raw.csv").write_bytes(
        gzip.decompress((shared / "data/loggers/actigraph.csv.gz").read_bytes())
    )
    (recording,) = load(tmp_path / "raw.csv").recordings
    assert np.isnan(recording.read()).sum(axis=1).tolist() == [207_004] * 3
