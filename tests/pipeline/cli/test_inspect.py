import csv
import json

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
    for expected in ("2.csv, line 4", "B/walk/1.csv repeats A/walk/1.csv", "(A) has the class 'jump'"):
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
