import csv
import json
import re

import numpy as np
import pandas as pd
import pytest

from wearlab.pipeline.cli import main


def write(path, seed=0, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    signal = np.random.default_rng(seed).standard_normal(500).round(4)
    table = pd.DataFrame({"time (s)": np.arange(500) / 50, "Acc X (m/s^2)": signal, **columns})
    table.drop(index=range(100, 110)).to_csv(path, index=False)
    return signal


def inspect(capsys, *words):
    assert main(["inspect", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_file_is_shown_as_stored(tmp_path, capsys):
    signal = write(tmp_path / "a.csv", spare=3.7, label=["$sit$"] * 250 + ["[b]walk"] * 250)
    found = inspect(capsys, "a.csv", "--plot", "a.png")
    assert found["duration_s"] == pytest.approx(10)
    keys = ("name", "kind", "unit", "rate_hz", "samples", "first")
    assert [found["channels"][0][key] for key in keys] == [
        "Acc X (m/s^2)",
        "acc",
        "m/s^2",
        50,
        490,
        signal[0],
    ]
    assert "1 gap(s) in time; the longest is 0.2 s, at 2.00 s" in found["warnings"]
    assert any(text.startswith("flat") and "spare" in text for text in found["warnings"])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert main(["inspect", "a.csv"]) == 0
    assert "[b]walk" in capsys.readouterr().out


def test_a_rate_is_never_guessed(tmp_path, capsys):
    np.savetxt(tmp_path / "bare.txt", np.random.default_rng(0).standard_normal((100, 3)))
    found = inspect(capsys, "bare.txt", "--plot", "bare.png")
    assert (found["duration_s"], found["channels"][0]["rate_hz"]) == (None, None)
    assert any("--rate" in text for text in found["warnings"])
    assert inspect(capsys, "bare.txt", "--rate", 20)["duration_s"] == 5


def test_a_folder_shows_its_faults(tmp_path, capsys):
    for seed, name in [(0, "A/walk"), (1, "A/jump"), (0, "B/walk")]:
        write(tmp_path / "study" / name / "1.csv", seed)
    (tmp_path / "study/B/walk/2.csv").write_text("time (s),Acc X (g)\n0,1\n0.02,2\n0.04,oops\n0.06,3\n")
    found = inspect(capsys, "study", "--plot", "study.png")
    assert found["subjects"] == ["A", "B"]
    assert {label["name"]: label["subjects"] for label in found["labels"]} == {"jump": 1, "walk": 2}
    warnings = "\n".join(found["warnings"])
    for expected in (
        "2.csv, line 4",
        "A run stops here",
        "B/walk/1.csv repeats A/walk/1.csv",
        "(A) has the class 'jump'",
    ):
        assert expected in warnings


def test_every_device_file_is_shown_as_its_index_says(shared, capsys):
    folder = shared / "data/devices"
    for row in csv.DictReader((folder / "index.tsv").read_text("utf-8").splitlines(), delimiter="\t"):
        probe = {c["name"]: c for c in inspect(capsys, folder / row["file"])["channels"]}[
            row["probe_channel"]
        ]
        assert probe["samples"] == int(row["samples"]), row["file"]
        assert probe["first"] == pytest.approx(float(row["first_value"]), rel=1e-4), row["file"]
        assert probe["rate_hz"] == pytest.approx(float(row["rate_hz"]), rel=0.05), row["file"]
        assert not row["unit"] or probe["unit"] == row["unit"], row["file"]


def test_it_takes_a_runs_settings_and_shows_what_each_path_was_given(tmp_path, capsys):
    for seed, name in enumerate(
        f"{who}_{what}_{site}" for who in "AB" for what in ("hop", "nod") for site in "ab"
    ):
        write(tmp_path / "study" / f"{name}.csv", seed)
    words = ["study", "dataset.pattern={subject}_{label}_{sensor}.csv", "dataset=folder", "method=forest"]
    found = inspect(capsys, *words)
    given = {"name": "A_hop_b.csv", "subject": ["A"], "session": [], "label": ["hop"], "sensor": ["b"]}
    assert found["files"][1] == given and len(found["recordings"]) == 4
    assert main(["inspect", *words]) == 0
    assert re.search(r"A_hop_b.csv +A +hop +b\n(.*\n){4}and 2 more", capsys.readouterr().out)
    assert inspect(capsys, *words, "dataset.subjects=[B]")["subjects"] == ["B"]
    assert main(["inspect", "study", "dataset.patern=x"]) == 1
    assert "Did you mean dataset.pattern" in capsys.readouterr().err


def test_a_table_of_several_subjects_is_shown_as_a_study(tmp_path, capsys):
    write(tmp_path / "all.csv", who=["A"] * 250 + ["B"] * 250)
    assert inspect(capsys, "all.csv", "dataset.columns.who=subject")["subjects"] == ["A", "B"]


def test_suggested_settings_are_unquoted_and_read_the_study(tmp_path, capsys):
    for seed, (who, site) in enumerate((who, site) for who in (31, 32, 45) for site in ("acc", "gyro")):
        table = pd.DataFrame(np.random.default_rng(seed).standard_normal((200, 3)).round(3))
        table.insert(0, "us", 7_000_000 + 25_000 * np.arange(200))
        table.insert(0, "doing", ["K"] * 120 + ["M"] * 80)
        table.insert(0, "who", who)
        (tmp_path / "my study" / site).mkdir(parents=True, exist_ok=True)
        table.to_csv(tmp_path / "my study" / site / f"log {who}.txt", header=False, index=False)
    assert main(["inspect", "my study", "--suggest"]) == 0
    output = capsys.readouterr()
    settings = output.out.splitlines()
    assert settings == ["dataset.pattern={sensor}/log *.txt", "dataset.columns=[subject,label,time_us,x,y,z]"]
    assert "about 40 Hz" in output.err
    found = inspect(capsys, "my study", *settings)
    assert (found["subjects"], len(found["channels"]), found["duration_s"]) == (["31", "32", "45"], 6, 15)
    assert main(["inspect", "my study", *settings, "--suggest"]) == 0
    assert capsys.readouterr().out == ""


def test_a_run_that_is_refused_for_a_misreading_prints_the_setting(tmp_path, capsys):
    for seed, name in enumerate(["U1-sit", "U1-run", "U2-sit", "U2-run"]):
        write(tmp_path / "study" / f"{name}.csv", seed)
    assert main(["run", "dataset=folder", "dataset.root=study", "method=forest", "tracking=none"]) == 1
    assert "dataset.pattern='{subject}-{label}.csv'" in capsys.readouterr().err


def test_a_file_shows_when_its_sensor_was_asleep(tmp_path, capsys):
    values = np.random.default_rng(0).standard_normal((500, 3)) * (np.arange(500) >= 150)[:, None]
    pd.DataFrame(values, columns=["acc_x", "acc_y", "acc_z"]).to_csv(tmp_path / "a.csv", index=False)
    assert any(
        text.startswith("3 s are missing") for text in inspect(capsys, "a.csv", "--rate", 50)["warnings"]
    )
