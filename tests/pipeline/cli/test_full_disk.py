"""A full disk is named, with the place and a way past it. A limit on the size of files stands in for one."""

import errno
import os
import re
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from folders import noise, signal_file
from generated import GENERATED

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder
from wearlab.datasets.full_disk import lack_of_space
from wearlab.datasets.public.hapt import Hapt
from wearlab.pipeline.cache.disk import default_cache
from wearlab.pipeline.cli import main
from wearlab.pipeline.execution.parallel import Compute, map_calls
from wearlab.pipeline.models import outputs

resource = pytest.importorskip("resource")
SMALL = [*GENERATED, "method=svm", "dataset.n_subjects=2"]


@contextmanager
def room_for(n_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture
def told(capsys):
    def told(n_bytes, *words, exit_code=1):
        capsys.readouterr()
        with room_for(n_bytes):
            assert main(list(words)) == exit_code
        printed = capsys.readouterr()
        text = " ".join((printed.err + printed.out).split())
        assert "disk is full" in text and "Free some space" in text
        assert "Errno" not in text and "Traceback" not in text
        return text

    return told


def left_behind():
    return list(Path().rglob("*.part*"))


@pytest.mark.parametrize("n_bytes", [0, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_runs_folder(n_bytes, told):
    words = "run", *SMALL, "output_dir=out", "cache=false"
    assert re.search("Cannot write to out: .* set output_dir", told(n_bytes, *words))
    assert not Path("out/result.json").exists() and not left_behind()
    assert main(list(words)) == 0
    assert "set TMPDIR" in told(n_bytes, "compare", "out")


def test_a_model_and_the_cache(told):
    default_cache().put("large", bytes(3_000_000))
    assert main(["train", *SMALL, "model=m", "cache=false"]) == 0
    before = Path("m").read_bytes()
    text = told(500, "train", *SMALL, "model=m")
    assert text.count("set WEARLAB_CACHE to") == 1 and "goes on without it" in text
    assert "Cannot write to m:" in text and "`wearlab cache clear` frees 3 MB" in text
    assert Path("m").read_bytes() == before and not left_behind()


@pytest.mark.slow
def test_the_outputs_of_predict(told, monkeypatch, capsys):
    assert main(["train", *SMALL, "model=m"]) == 0
    predict = "predict", "m", str(signal_file(Path("a.csv"), noise(n_samples=2000))), "--no-cache"
    for flag, name in {
        "--output": "p.csv",
        "--daily": "d.csv",
        "--time-spent": "t.csv",
        "--plot": "p.png",
    }.items():
        Path(name).write_text("earlier")
        assert f"Cannot write to {name}:" in told(10, *predict, flag, name)
        assert Path(name).read_text() == "earlier" and not left_behind()
    with monkeypatch.context() as patch:
        assert "Cannot write to i.png" in told(10, "inspect", "a.csv", "--plot", "i.png")
        patch.setattr(outputs, "_MOST_BYTES_IN_MEMORY", 1)
        assert "set TMPDIR" in told(10, *predict)
    with Path("redirected.csv").open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        assert "Cannot write to the output" in told(10, *predict)


@pytest.mark.slow
def test_mlflows_store_costs_no_result_and_no_model(told):
    tracked = [word for word in SMALL if word != "tracking=none"]
    assert "set tracking.uri" in told(300_000, "run", *tracked, "output_dir=out", exit_code=0)
    assert "set tracking.uri" in told(300_000, "train", *tracked, "model=m", "log_model=true")
    assert Path("out/result.json").exists() and Path("m").exists()
    assert main(["run", *tracked, "output_dir=out"]) == 0 and Path("outputs/mlflow.db").exists()


@pytest.mark.slow
def test_the_temporary_files_of_workers():
    calls = [("a", (np.zeros(10**6),))]
    with room_for(10**5), pytest.raises(WearlabError, match="JOBLIB_TEMP_FOLDER"):
        list(map_calls(np.sum, calls, Compute(2)))


def test_a_sound_archive_is_not_called_damaged():
    with zipfile.ZipFile("hapt.zip", "w") as archive:
        archive.writestr("RawData/acc_exp01_user01.txt", "0 0 1\n" * 1000)
    with room_for(100), pytest.raises(WearlabError, match="set WEARLAB_DATA") as caught:
        Hapt(root="hapt.zip").load()
    assert "Remove it" not in str(caught.value)


def test_a_sound_file_is_not_skipped():
    with zipfile.ZipFile("study.zip", "w") as archive:
        for name, n_samples in (("S1/sit.csv", 10), ("S1/run.csv", 1000)):
            archive.write(signal_file(Path(name), noise(n_samples=n_samples)))
    with room_for(2000), pytest.raises(WearlabError, match="set TMPDIR"):
        Folder(root="study.zip", on_error="skip").load()


def test_only_a_lack_of_space_counts():
    assert lack_of_space(OSError(errno.EDQUOT, os.strerror(errno.EDQUOT)))
    assert lack_of_space(RuntimeError("(sqlite3.OperationalError) database or disk is full"))
    assert not lack_of_space(PermissionError(errno.EACCES, os.strerror(errno.EACCES)))
