"""One study, written in random layouts, gives the same predictions from each."""

import gzip
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import wearlab.pipeline

SUBJECTS, LABELS, SENSORS = ("P1", "P2", "P3"), ("hop", "nod"), ("acc", "gyro")
RATE_HZ, N_SAMPLES = 25, 100
PATHS = [
    "{subject}/{label}/t1",
    "{label}/{subject}/t1",
    "raw/{subject}-{label}-01",
    "{label}_x/sub {subject}",
]


def trial(number, label):
    rng = np.random.default_rng([number, LABELS.index(label)])
    values = rng.standard_normal((N_SAMPLES, 6)) * (1 + 0.25 * (label == "hop"))
    table = pd.DataFrame(
        values.round(3), columns=[f"{sensor}_{axis}" for sensor in SENSORS for axis in "xyz"]
    )
    start_ms = 1_640_000_000_000 + 60_000 * (2 * number + LABELS.index(label))
    return table, start_ms + 1000 // RATE_HZ * np.arange(N_SAMPLES)


def write_study(root, rng):
    """Write the study in a layout that `rng` draws, and return the settings that read it."""
    pick = lambda *choices: choices[rng.integers(len(choices))]  # noqa: E731
    path, sensors = pick(*PATHS), pick("columns", "files", "folders", "rows", "blocks")
    labels, clock = pick("path", "column", "sidecar", "table"), pick("unix", "date", "seconds", "none")
    has_header, packing, separator = pick(True, False), pick("", "gz", "zip"), pick(",", ";", "\t")
    path = {"files": path + "_{sensor}", "folders": "{sensor}/" + path}.get(sensors, path) + ".csv"
    rows = []
    for number, subject in enumerate(SUBJECTS):
        for label in LABELS:
            values, times_ms = trial(number, label)
            times = {
                "unix": {"time_ms": times_ms},
                "date": {"time_s": pd.to_datetime(times_ms, unit="ms").strftime("%d.%m.%Y %H:%M:%S.%f")},
                "seconds": {"time_s": (times_ms - times_ms[0]) / 1000},
            }.get(clock, {})
            tables = {
                sensor: values.filter(like=sensor).set_axis(list("xyz"), axis=1).assign(**times)
                for sensor in SENSORS
            }
            if sensors == "columns":
                tables = {"": values.assign(**times)}
            elif sensors in ("rows", "blocks"):
                long = pd.concat(table.assign(sensor=sensor) for sensor, table in tables.items())
                tables = {"": long.sort_index(kind="stable") if sensors == "rows" else long}
            for sensor, table in tables.items():
                table = table.assign(label=label) if labels == "column" else table
                columns = list(np.random.default_rng(len(path)).permutation(table.columns))
                name = path.format(subject=subject, label=label, sensor=sensor)
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                text = table[columns].to_csv(index=False, header=has_header, sep=separator).encode()
                (root / (name + ".gz" * (packing == "gz"))).write_bytes(
                    gzip.compress(text) if packing == "gz" else text
                )
            ends = (
                (times_ms[0], times_ms[-1] + 1000 // RATE_HZ) if clock == "unix" else (0, N_SAMPLES / RATE_HZ)
            )
            rows.append(f"{name},{ends[0]},{ends[1]},{label}\n")
            if labels == "sidecar":
                (root / name).with_suffix(".labels.csv").write_text(
                    f"start,end,label\n{ends[0]},{ends[1]},{label}\n"
                )
    settings = {"pattern": path if labels == "path" else path.replace("{label}", "*"), "root": root}
    if labels == "table":
        (root / "what happened.csv").write_text("file,start,end,label\n" + "".join(rows))
        settings["labels_file"] = "what happened.csv"
    if not has_header:
        settings["columns"] = f"[{','.join(columns)}]"
    elif "sensor" in columns:
        settings["columns.sensor"] = "sensor"
    if clock == "none":
        settings["rate_hz"] = RATE_HZ
    if packing == "zip":
        settings["root"] = root.with_suffix(".zip")
        with zipfile.ZipFile(settings["root"], "w") as archive:
            for file in root.rglob("*.csv"):
                archive.write(file, file.relative_to(root))
        shutil.rmtree(root)
    return [f"dataset.{name}={value}" for name, value in settings.items()]


def predictions(folder, settings):
    method = ["method=forest", "classify.n_estimators=3", "segment.window=1s", "tracking=none"]
    result = wearlab.pipeline.run("dataset=folder", *settings, *method, f"output_dir={folder / 'run'}")
    assert not result.left_out and not result.warnings, settings
    table = result.predictions.drop(columns="recording")
    return table.sort_values(["subject", "truth", "start_s"], ignore_index=True)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    for number, subject in enumerate(SUBJECTS):
        for label in LABELS:
            (folder / "study" / subject / label).mkdir(parents=True)
            trial(number, label)[0].to_csv(folder / "study" / subject / label / "1.csv", index=False)
    table = predictions(folder, [f"dataset.root={folder / 'study'}", f"dataset.rate_hz={RATE_HZ}"])
    assert 0.3 < (table["truth"] == table["prediction"]).mean() < 1  # so that any change of a sample may show
    return table


@pytest.mark.parametrize("seed", range(20))
def test_every_layout_gives_the_same_predictions(tmp_path, plain, seed):
    settings = write_study(tmp_path / "study", np.random.default_rng(seed))
    pd.testing.assert_frame_equal(predictions(tmp_path, settings), plain, obj=str(settings))
