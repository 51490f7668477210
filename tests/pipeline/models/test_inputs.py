"""A model reads new recordings as its study was read."""

import io
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from folders import noise, stamped_file, write

from wearlab.datasets.errors import WearlabWarning
from wearlab.pipeline import load_model
from wearlab.pipeline.cli import main

TIMES_S = np.arange(0, 4, 0.04)
SCALES = {"hop": 4.0, "nod": 1.0}


def train(capsys, *settings):
    method = [
        "method=forest",
        "classify.n_estimators=9",
        "segment.window=1s",
        "segment.hop=1s",
        "model=m.wearlab",
    ]
    assert main(["train", "dataset=folder", "dataset.root=study", *method, *settings]) == 0
    capsys.readouterr()


def predict(capsys, *paths, exit_code=0):
    assert main(["predict", "m.wearlab", *map(str, paths)]) == exit_code
    output = capsys.readouterr()
    return pd.read_csv(io.StringIO(output.out), keep_default_na=False) if output.out else None, output.err


def write_sensors(root, template, subject, label, sensors=("wrist", "hip", "raw_hip")):
    """Only the hip tells the classes apart, so a model is right only if it finds the hip's file."""
    paths = [root / template.format(subject=subject, label=label, sensor=sensor) for sensor in sensors]
    for path, sensor in zip(paths, sensors, strict=True):
        values = noise([*map(ord, subject + label + sensor)], len(TIMES_S))
        stamped_file(path, TIMES_S, values * (SCALES[label] if sensor == "hip" else 2))
    return paths


@pytest.mark.parametrize(
    "template",
    [
        "{subject}/{label}/{sensor}.csv",
        "{subject}-{label}_{sensor}.csv",
        "{sensor}/{subject}_{label}_{sensor}.txt",
    ],
)
def test_sensors_are_joined_as_in_training(tmp_path, capsys, template):
    for subject in "AB":
        for label in SCALES:
            write_sensors(tmp_path / "study", template, subject, label)
    train(capsys, f"dataset.pattern={template}", "dataset.channels=[wrist,hip]")
    wrist, hip, unused = write_sensors(tmp_path / "new", template, "Z", "hop")
    write(unused, "time,x\n0,1\n1,oops\n2,3\n3,4\n")
    write_sensors(tmp_path / "elsewhere", "today {sensor}.csv", "Z", "hop")
    whole, _ = predict(capsys, "new")
    assert set(whole["subject"]) == {"Z"} and set(whole["prediction"]) == {"hop"}
    forms = [[hip, wrist], [wrist], ["elsewhere"], ["elsewhere/today hip.csv"]]
    for paths in forms + [[hip.parent]] * (hip.parent == wrist.parent):
        table, warned = predict(capsys, *paths)
        assert table["confidence"].tolist() == whole["confidence"].tolist() and not warned, paths
    assert (
        load_model("m.wearlab").predict([hip, wrist])["prediction"].tolist() == whole["prediction"].tolist()
    )

    write_sensors(tmp_path / "new", template, "Y", "nod", sensors=["wrist"])
    table, warned = predict(capsys, "new", exit_code=1)
    assert set(table["subject"]) == {"Z"} and "no channel hip x" in warned


def test_columns_and_rate_are_remembered(tmp_path, capsys):
    def table(seed, label):
        values = noise(seed, 100) * [1, 1, SCALES[label]]
        return pd.DataFrame(values, columns=["z", "y", "x"]).assign(label=label, junk=7.5)

    for seed, subject in enumerate("AB"):
        both = pd.concat([table([seed, at], label) for at, label in enumerate(SCALES)])
        both.to_csv(write(tmp_path / "study" / subject / "1.csv", ""), index=False, header=False)
    train(capsys, "dataset.columns=[z,y,x,label,skip]", "dataset.rate_hz=25")
    new = table(9, "hop")
    new.to_csv("same.csv", index=False, header=False)
    new.drop(columns="label").to_csv("unlabelled.csv", index=False, header=False)
    new[["z", "y", "x"]].to_csv("bare.csv", index=False, header=False)
    new[["x", "y", "z"]].to_csv("headed.csv", index=False)
    rows, warned = predict(capsys, "same.csv", "unlabelled.csv", "bare.csv", "headed.csv")
    assert (
        set(rows["prediction"]) == {"hop"} and rows["end_s"].max() == 4 and "25 Hz, as in training" in warned
    )
    assert len({tuple(own) for _, own in rows.groupby("recording")["confidence"]}) == 1
    assert predict(capsys, "same.csv", "--rate", 50)[0]["end_s"].max() == 2


def test_side_files_in_a_folder_cost_nothing_but_a_named_one_is_an_error(tmp_path, capsys):
    for label in SCALES:
        write_sensors(tmp_path / "study", "{subject}/{label}/1.csv", "A", label, ["hip"])
    train(capsys)
    write(tmp_path / "study/A/empty.csv", "")
    rows, warned = predict(capsys, "study/A")
    assert rows["recording"].nunique() == 2 and "empty.csv" in warned
    assert "empty" in predict(capsys, "study/A/empty.csv", exit_code=1)[1]


@pytest.fixture
def new(tmp_path, capsys):
    """A recording for a model whose files have gyro_z before acc_y and acc_x, and of which acc_y tells."""
    names = ("gyro_z (deg/s)", "acc_y (g)", "spare", "acc_x (g)")

    def table(seed, label):
        return pd.DataFrame(noise(seed, 100, 4) * [1, SCALES[label], 1, 1], columns=names)

    for seed, subject in enumerate("AB"):
        for at, label in enumerate(SCALES):
            table([seed, at], label).to_csv(
                write(tmp_path / f"study/{subject}/{label}/1.csv", ""), index=False
            )
    train(capsys, "dataset.rate_hz=25", "dataset.channels=[acc,gyro]")
    table(9, "hop").to_csv("headed.csv", index=False)
    return table(9, "hop")


def test_a_file_with_no_header_is_read_in_the_training_files_order(new, capsys):
    new.to_csv("all.csv", index=False, header=False)
    new.drop(columns="spare").to_csv("used.csv", index=False, header=False)
    rows, warned = predict(capsys, "headed.csv", "all.csv", "used.csv")
    assert set(rows["prediction"]) == {"hop"} and "gyro_z (deg/s), acc_y (g), acc_x (g)" in warned
    assert len({tuple(own) for _, own in rows.groupby("recording")["confidence"]}) == 1

    model = load_model("m.wearlab")
    del model.reading["order"]  # an older model keeps the order that it had
    with pytest.warns(WearlabWarning) as caught:
        older = model.predict(new.iloc[:, [3, 1, 0]].set_axis(range(3), axis=1), 25)
    assert "model's order" in str(caught[0].message)
    assert older["confidence"].tolist() == pytest.approx(rows["confidence"][:4].tolist(), abs=1e-5)


def test_the_error_for_other_names_gives_the_flags_that_map_them(new, capsys, monkeypatch):
    expected = predict(capsys, "headed.csv")[0]["confidence"].tolist()
    theirs = (new * [1, 9.80665, 1, 9.80665]).set_axis(
        ["Rot Z", "Lin Y (m/s^2)", "t2", "Lin X (m/s^2)"], axis=1
    )
    theirs.drop(columns="t2").to_csv("theirs.csv", index=False)
    flags = shlex.split(predict(capsys, "theirs.csv", exit_code=1)[1].split("add them: ")[1].splitlines()[0])
    assert predict(capsys, "theirs.csv", *flags)[0]["confidence"].tolist() == expected
    monkeypatch.setattr("sys.stdin", SimpleNamespace(buffer=io.BytesIO(Path("theirs.csv").read_bytes())))
    assert main(["stream", "m.wearlab", *flags]) == 0
    streamed = pd.read_json(io.StringIO(capsys.readouterr().out), lines=True)
    assert streamed["confidence"].tolist() == pytest.approx(expected, abs=1e-5)

    new.rename(columns={"acc_x (g)": "acc_y", "acc_y (g)": "acc_x"}).to_csv("swapped.csv", index=False)
    swap = ["--channel", "acc_x=acc_y", "--channel=acc_y=acc_x"]
    assert predict(capsys, "swapped.csv", *swap)[0]["confidence"].tolist() == expected
    new.assign(better=new["acc_y (g)"], **{"acc_y (g)": new["spare"]}).to_csv("both.csv", index=False)
    assert predict(capsys, "both.csv", "--channel", "better=acc_y")[0]["confidence"].tolist() == expected
    assert "no column beter" in predict(capsys, "both.csv", "--channel", "beter=acc_y")[1]
    assert "comes second" in predict(capsys, "both.csv", "--channel", "acc_y=better", exit_code=1)[1]


def test_a_sensors_file_with_no_header_is_read_in_that_sensors_order(tmp_path, capsys):
    def write_both(folder, seed, label, header=True):
        for at, (sensor, names) in enumerate({"hip": "zxy", "wrist": "xyz"}.items()):
            table = pd.DataFrame(noise([*seed, at], 100) * [SCALES[label], 1, 1], columns=list(names))
            table.to_csv(write(tmp_path / folder / f"{sensor}.csv", ""), index=False, header=header)

    for seed, subject in enumerate("AB"):
        for at, label in enumerate(SCALES):
            write_both(f"study/{subject}/{label}", [seed, at], label)
    train(capsys, "dataset.pattern={subject}/{label}/{sensor}.csv", "dataset.rate_hz=25")
    write_both("headed", [9], "hop")
    write_both("bare", [9], "hop", header=False)
    rows, warned = predict(capsys, "headed", "bare")
    assert rows["confidence"][:4].tolist() == rows["confidence"][4:].tolist() and "hip z, hip x" in warned


def test_a_folders_recording_is_never_overwritten_but_an_earlier_output_is(tmp_path, capsys):
    paths = [write_sensors(tmp_path / "study", "A/{label}/1.csv", "A", label, ["hip"])[0] for label in SCALES]
    train(capsys)
    assert "would be overwritten" in predict(capsys, "study", "--output", paths[0], exit_code=1)[1]
    for _ in range(2):
        predict(capsys, "study", "--output", "study/out.csv")
    assert pd.read_csv("study/out.csv")["recording"].nunique() == 2


@pytest.mark.parametrize("template", ["{subject}/{label}/{sensor}.csv", "{subject}/{label}/1_{sensor}.csv"])
def test_a_model_of_one_sensors_files_takes_no_others_unnoticed(tmp_path, capsys, template):
    for subject in "AB":
        for label in SCALES:
            hip, wrist, *_ = write_sensors(
                tmp_path / "study", template, subject, label, ("hip", "wrist", "acc", "gyro")
            )
    train(capsys, "dataset.pattern=" + template.replace("{sensor}", "hip"))
    for folder, n_files in ((hip.parent, 1), (hip.parent.parent, 2)):
        rows, warned = predict(capsys, folder)
        assert rows["recording"].nunique() == n_files and rows["recording"].str.endswith("hip.csv").all()
        assert "not matched" in warned
    assert "files named for hip" in predict(capsys, wrist)[1]
    assert not predict(capsys, hip.rename("monday.csv"))[1]
