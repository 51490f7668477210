"""A typing mistake leaves nothing behind, and a real failure is recorded."""

from pathlib import Path

import pytest
from folders import write
from generated import GENERATED

from wearlab.pipeline.cli import main
from wearlab.pipeline.execution import job

QUICK = GENERATED[0], "dataset.n_samples=600", "method=svm"


@pytest.fixture
def logged(monkeypatch):
    """The names of the folders that were logged as failed."""
    names = []
    monkeypatch.setattr(job, "log_failure", lambda folder, **_: names.append(folder.name))
    monkeypatch.setattr(job, "log_run", lambda *_, **__: None)
    return names


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    "words",
    [
        "segment.windw=2s",
        "segment.window=2sec output_dir=a/b",
        "segment.boundary=insde",
        "classify.kernel=rbff",
        "dataset.subjects=[99]",
        "-m method=svm,forst",
        "-m seed=0,1 segment.overlap=50",
        "-m seed=0,1 dataset.labels=[wlak] output_dir=a/b",
    ],
)
def test_a_typing_mistake_leaves_no_run_and_no_folder(words, logged, capsys):
    before = contents()
    assert main(["run", *QUICK, "cache=false", *words.split()]) == 1
    assert capsys.readouterr().err and not logged and contents() == before


def test_a_wrong_path_is_a_mistake_and_a_damaged_file_is_a_failure(logged):
    study = "run", "dataset=folder", "dataset.rate_hz=50", "output_dir=out"
    assert main([*study, "dataset.root=stdy"]) == 1
    assert not logged and not Path("out").exists()
    write(Path("study/S1/walk/1.csv"), "x,y,z\n" + "1,2,3\n" * 50 + "1,2\n" + "1,2,3\n" * 50)
    assert main([*study, "dataset.root=study"]) == 1
    assert logged == ["out"] and "1.csv" in Path("out/error.txt").read_text()


@pytest.mark.slow
def test_a_sweep_keeps_its_failures_and_a_later_mistake_changes_nothing(logged):
    sweep = "run", "-m", *QUICK, "cache=false", "output_dir=out"
    assert main([*sweep, "segment.window=2sec,99999,2s"]) == 1
    assert logged == ["1"] and sorted(path.name for path in Path("out").glob("[0-9]")) == ["1", "2"]
    before = contents()
    assert main([*sweep, "segment.window=1x,2x"]) == 1
    assert main(["run", *QUICK, "cache=false", "segment.window=1x", "output_dir=out/1"]) == 1
    assert logged == ["1"] and contents() == before
