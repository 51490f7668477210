"""The small studies in ../shared/cases, and real studies that are read with settings alone."""

import csv
import json
import re
from pathlib import Path

import pytest

import wearlab.pipeline
from wearlab.datasets.recording import UNKNOWN_SUBJECT
from wearlab.pipeline.cli import main

INDEX = Path(__file__).resolve().parents[4] / "shared/cases/index.tsv"
ROWS = list(csv.DictReader(INDEX.read_text("utf-8").splitlines(), delimiter="\t")) if INDEX.exists() else []
REFUSED = {"window_in_each_row": "each row seems to be a whole window"}
WARNED = {"clocks_go_back": "daylight saving", "one_person_in_other_unit": "P3", "zeros_while_asleep": "90 s"}


def inspect(capsys, root, settings):
    """Return what was found, in the index's terms, and all that was said."""
    exit_code, output = main(["inspect", str(root), *settings, "--json"]), capsys.readouterr()
    if exit_code:
        return None, output.err
    found = json.loads(output.out)
    subjects = "unknown" if found["subjects"] == [UNKNOWN_SUBJECT] else str(len(found["subjects"]))
    counts = subjects, len(found["labels"]), len(found["channels"]), round(found["duration_s"], 2)
    return counts, "\n".join(found["warnings"])


def suggested(capsys, root):
    assert main(["inspect", str(root), "--suggest"]) == 0
    return capsys.readouterr().out.splitlines()


@pytest.mark.parametrize("row", ROWS, ids=[row["case"] for row in ROWS])
@pytest.mark.slow
def test_a_case_reads_as_its_row_says_and_is_never_silently_misread(capsys, row):
    root, settings = INDEX.parent / row["case"], row["settings"].split()
    right = row["subjects"], int(row["classes"]), int(row["channels"]), float(row["seconds"].split()[0])
    rate = [setting for setting in settings if "rate_hz" in setting]
    for words in (settings, rate + suggested(capsys, root)):
        counts, said = inspect(capsys, root, words)
        assert REFUSED[row["case"]] in said if row["case"] in REFUSED else counts == right, said
        assert WARNED.get(row["case"], "") in said
    counts, said = inspect(capsys, root, rate)
    assert (
        counts == right
        or row["case"] in REFUSED
        or re.search(r"dataset\.(pattern|columns|labels_file)", said)
    )


@pytest.mark.parametrize(
    ("name", "pattern", "more", "n_classes", "least_accuracy"),
    [
        ("motionsense", "A_DeviceMotion_data/{label}_*/sub_{subject}.csv", ["dataset.rate_hz=50"], 6, 0.8),
        (
            "weda_fall",
            "dataset/50Hz/{label}/{subject}_*_{sensor}.csv",
            ["dataset.channels=[accel,gyro]"],
            19,
            0.3,
        ),
        ("wisdm2019", "wisdm-dataset/raw/watch/{sensor}/data_*_{sensor}_watch.txt", [], 18, 0.4),
    ],
)
def test_a_real_study_runs_with_the_suggested_settings(
    real_data, capsys, name, pattern, more, n_classes, least_accuracy
):
    settings = suggested(capsys, root := real_data(name))
    assert settings[0] == f"dataset.pattern={pattern}"
    method = "method=forest", "classify.n_estimators=20", "segment.window=3s", "segment.hop=3s"
    result = wearlab.pipeline.run(
        "dataset=folder", f"dataset.root={root}", *settings, *more, *method, "tracking=none"
    )
    assert result.question == "a new person" and result.score > least_accuracy
    assert result.predictions["truth"].nunique() == n_classes
