"""Loggers' files in a study, in `inspect` and in a model's hands."""

import csv
import gzip
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import saved_models
from folders import load, names_of, signal_file, write
from logger_files import LOGGERS

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.naming import describe, match_key
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.harmonize import conform
from wearlab.pipeline.cli import main
from wearlab.pipeline.models import storage

CWA, GT3X, _, BIN = LOGGERS
LABELS = """start,end,label
2024-02-29 23:59:50,2024-03-01 00:00:02,rest
2024-03-01 00:00:02,2024-03-01 00:00:14,shake
"""
AXES = tuple(
    Channel(f"{kind}_{axis}", kind, unit, is_unnamed_axis=True)
    for kind, unit in (("acc", "g"), ("gyro", "deg/s"))
    for axis in "xyz"
)


def rest_then_shake(seed):
    """24 s in counts of 1/256 g, with gravity on z."""
    noise = np.random.default_rng(seed).normal(0, 1, (2400, 3)) * np.repeat([4, 80], 1200)[:, None]
    return np.rint(noise + np.array([0, 0, 256])).astype(int)


def logger_file(path, logger, seed):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(logger.file(logger.blocks(rest_then_shake(seed))))
    return path


def trained(root):
    settings = ("segment.window=2s", "segment.hop=2s", f"dataset.root={root}")
    return saved_models.trained("method=forest", *settings, dataset="dataset=folder")


def assert_predicts(model, path):
    table = model.predict(path)
    assert table["prediction"].tolist() == ["rest"] * 6 + ["shake"] * 6
    return table


def test_a_study_of_every_format_with_labels_in_clock_time(tmp_path):
    for seed, logger in enumerate(LOGGERS):
        logger_file(tmp_path / f"S{seed}" / f"day.{logger.name[:4].strip('-')}", logger, seed)
        write(tmp_path / f"S{seed}" / "day.labels.csv", LABELS)
    labels = ["rest"] * 1200 + ["shake"] * 1200
    signal_file(tmp_path / "S4" / "day.csv", rest_then_shake(4) / 256, tuple("xyz"), 100, label=labels)
    loaded = load(tmp_path)
    assert names_of(loaded) == ["acc_x", "acc_y", "acc_z"]
    assert [recording.subject for recording in loaded.recordings] == ["S0", "S1", "S2", "S3", "S4"]
    for seed, recording in enumerate(loaded.recordings):
        np.testing.assert_array_equal(recording.read().T, rest_then_shake(seed) / 256)
        assert [recording.span(interval) for interval in recording.intervals] == [(0, 1200), (1200, 2400)]


@pytest.mark.parametrize("logger", LOGGERS, ids=repr)
def test_in_a_zip_or_gz(tmp_path, logger):
    content = logger_file(tmp_path / "day", logger, 0).read_bytes()
    with zipfile.ZipFile(tmp_path / "study.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("S1/walk/day.bin", content)
        archive.writestr("S2/walk/day.cwa.gz", gzip.compress(content))
    first, second = load(tmp_path / "study.zip").recordings
    np.testing.assert_array_equal([first.read().T, second.read().T], [rest_then_shake(0) / 256] * 2)


def test_light_and_temperature_are_read_only_if_they_are_named(tmp_path):
    logger_file(tmp_path / "S1" / "walk" / "wrist.bin", BIN, 0)
    assert names_of(load(tmp_path, channels=["acc", "temperature"])) == [
        "acc_x",
        "acc_y",
        "acc_z",
        "temperature",
    ]
    by_sensor = load(tmp_path, pattern="{subject}/{label}/{sensor}.bin", channels=["wrist"])
    assert names_of(by_sensor) == ["wrist acc_x", "wrist acc_y", "wrist acc_z"]


@pytest.mark.parametrize(
    "names",
    ["x,y,z", "X (g),Y (g),Z (g)", "ax,ay,az", "Accelerometer X,Accelerometer Y,Accelerometer Z",
     "Accel-X (g),Accel-Y (g),Accel-Z (g)", "x_acc,y_acc,z_acc", "x-axis (g),y-axis (g),z-axis (g)",
     "column2,column3,column4", "Accel-X (g),Accel-Y (g),Accel-Z (g),Gyro-X,Gyro-Y,Gyro-Z"],
)  # fmt: skip
def test_plain_names_match_a_loggers_axes_both_ways(names):
    table, values = tuple(map(describe, names.split(","))), np.arange(12.0).reshape(6, 2)
    logged = conform(Recording("", "", AXES, 100, values), table, 100)
    exported = conform(Recording("", "", table, 100, values[: len(table)]), AXES[: len(table)][::-1], 100)
    np.testing.assert_array_equal([logged.read(), exported.read()[::-1]], [values[: len(table)]] * 2)
    assert bool(logged.warnings) == bool(exported.warnings) == names.startswith("column")


@pytest.mark.parametrize(
    "names",
    [
        "lin_acc_x,lin_acc_y,lin_acc_z",
        "ankle acc x,ankle acc y,ankle acc z",
        "gx,gy,gz",
        "x (mm),y (mm),z (mm)",
    ],
)
def test_names_that_say_more_do_not(names):
    with pytest.raises(WearlabError):
        conform(
            Recording("", "", AXES[:3], 100, np.ones((3, 2))), tuple(map(describe, names.split(","))), 100
        )


@pytest.mark.slow
def test_a_model_of_tables_takes_each_logger(tmp_path):
    for seed in range(2):
        labels = ["rest"] * 1200 + ["shake"] * 1200
        signal_file(
            Path(f"study/S{seed}/day.csv"), rest_then_shake(seed) / 256, tuple("xyz"), 100, label=labels
        )
    model = trained("study")
    starts = [assert_predicts(model, logger_file(Path("new"), own, 9))["start_time"][6] for own in (CWA, BIN)]
    assert starts == ["2024-03-01T00:00:02.000", "2024-03-01T00:00:02.000+01:00"]


@pytest.mark.slow
def test_a_saved_model_of_a_logger_takes_a_table(tmp_path):
    for seed in range(2):
        logger_file(Path(f"study/S{seed}/day.bin"), BIN, seed)
        write(Path(f"study/S{seed}/day.labels.csv"), LABELS)
    storage.save(trained("study"), Path("model.wearlab"))
    model, names = storage.load(Path("model.wearlab")), [f"Accelerometer {axis} (m/s^2)" for axis in "ZYX"]
    assert_predicts(model, signal_file(Path("new.csv"), rest_then_shake(9)[:, ::-1] / 256 * 9.81, names, 100))
    assert_predicts(model, logger_file(Path("new.gt3x"), GT3X, 9))


@pytest.mark.slow
def test_a_model_of_geneactivs_export_gets_its_light_and_temperature(tmp_path):
    names = ("x", "y", "z", "light", "button", "temperature")
    for seed in range(2):
        values = np.hstack(
            [rest_then_shake(seed) / 256, np.random.default_rng(seed).normal([9, 0, 25], 1, (2400, 3))]
        )
        signal_file(
            Path(f"study/S{seed}/day.csv"), values, names, 100, label=["rest"] * 1200 + ["shake"] * 1200
        )
    with warnings.catch_warnings(action="ignore"):  # of the flat channels
        model = trained("study")
        assert len(model.channels) == 6
        assert_predicts(model, logger_file(Path("new.bin"), BIN, 9))


@pytest.mark.parametrize("name", ["ax3.cwa", "ax6.cwa", "actigraph.gt3x", "geneactiv.bin"])
def test_real_files_are_inspected_as_their_index_says(shared, name, capsys):
    folder = shared / "data/loggers"
    index = csv.DictReader((folder / "index.tsv").read_text("utf-8").splitlines(), delimiter="\t")
    entry = next(entry for entry in index if entry["file"] == name)
    main(["inspect", str(folder / name), "--json"])
    channels = json.loads(capsys.readouterr().out)["channels"]
    (probe,) = (own for own in channels if match_key(own["name"]) == match_key(entry["probe_channel"]))
    assert (probe["rate_hz"], probe["samples"]) == (float(entry["rate_hz"]), int(entry["samples"]))
    assert (probe["first"], probe["unit"]) == (
        pytest.approx(float(entry["first_value"]), rel=1e-6),
        entry["unit"],
    )


def test_packing_a_file_whose_rate_drifts_changes_no_sample(tmp_path):
    content = CWA.file(CWA.blocks(rest_then_shake(0), np.arange(30) * 0.81))
    for name, stored in (("S1/walk/a.cwa", content), ("S2/walk/a.cwa.gz", gzip.compress(content))):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_bytes(stored)
    plain, packed = load(tmp_path).recordings
    assert plain.n_samples == 2430
    np.testing.assert_array_equal(packed.read(), plain.read())
