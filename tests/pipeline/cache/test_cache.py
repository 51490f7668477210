import importlib
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from generated import Generated

import wearlab.pipeline
from wearlab.datasets.folder import Folder, reading
from wearlab.pipeline.cache.disk import default_cache
from wearlab.pipeline.cli import main
from wearlab.pipeline.execution.parallel import Compute
from wearlab.pipeline.runner import Runner
from wearlab.pipeline.tasks import classification


@pytest.fixture(autouse=True)
def study(tmp_path):
    for recording in Generated(n_subjects=2, n_classes=2, n_samples=600, contrast=0.2).load().recordings:
        (tmp_path / "study" / recording.name).mkdir(parents=True)
        table = pd.DataFrame(recording.read().T.round(3), columns=["ax", "ay", "az"])
        table.to_csv(tmp_path / "study" / recording.name / "1.csv", index=False)


@pytest.fixture
def work(monkeypatch):
    """The calls that really parsed a file or extracted features."""
    done = []
    for module, name in ((reading, "read_subjects"), (classification, "make_windows")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, real=real: done.append(real.__name__) or real(*a))
    return done


def predictions(*settings):
    base = (
        "dataset=folder",
        "dataset.root=study",
        "dataset.rate_hz=50",
        "segment.window=50",
        "tracking=none",
    )
    return wearlab.pipeline.run(*base, *settings).predictions


def test_a_warm_cache_saves_the_work_and_changes_nothing(work):
    cold = predictions()
    assert sorted(work) == ["make_windows"] * 4 + ["read_subjects"] * 4
    work.clear()
    assert predictions().equals(cold)
    assert not predictions("classify.template=nearest").equals(cold)
    assert work == []
    assert predictions("cache=false").equals(cold)


@pytest.mark.slow
def test_an_edited_file_or_setting_counts_as_without_the_cache(work):
    first, path = predictions(), Path("study/S0/c0/1.csv")
    before = path.stat()
    path.write_text(path.read_text().replace("1", "7"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # the same size and time
    work.clear()
    edited = predictions()
    assert sorted(work) == ["make_windows", "read_subjects"]
    assert not edited.equals(first)
    assert edited.equals(predictions("cache=false"))
    for setting in ("dataset.rate_hz=20", "clean=lowpass"):
        assert predictions(setting).equals(predictions(setting, "cache=false"))


def test_a_users_edited_stage_is_run_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("my_stage.py").write_text(
        "import my_helper\nfrom wearlab.stages.protocol import Stateless\n"
        "class Mine(Stateless):\n    def transform(self, w): return my_helper.extract(w)\n"
    )
    results = []
    for measure in ("std", "max"):
        Path("my_helper.py").write_text(f"def extract(w): return w.{measure}(axis=2)\n")
        importlib.invalidate_caches()
        importlib.reload(importlib.import_module("my_helper"))
        results.append(predictions("classify=svm", "features._target_=my_stage.Mine"))
    assert not results[0].equals(results[1])


def test_damaged_entries_are_computed_again(work):
    cold = predictions()
    for number, (_, size, path) in enumerate(default_cache().entries()):
        content = bytearray(path.read_bytes())
        content[size // 3] ^= 1
        path.write_bytes(content[: size // 2] if number % 2 else content)
    work.clear()
    assert predictions().equals(cold)
    assert len(work) == 8


def test_recordings_outlive_a_cache_that_is_cleared_under_them(capsys):
    dataset = Folder(root="study", rate_hz=50)
    stored = Runner(Compute(), default_cache()).load(dataset)[0]
    assert not isinstance(stored.signal, np.ndarray)
    (default_cache().folder / "mine.txt").write_text("not an entry")
    assert main(["cache"]) == main(["cache", "clear"]) == 0
    assert [line.split()[1] for line in capsys.readouterr().out.splitlines() if "recordings " in line] == [
        "4",
        "0",
    ]
    assert [path.name for path in default_cache().folder.iterdir()] == ["mine.txt"]
    np.testing.assert_array_equal(stored.read(5, 9), dataset.load().recordings[0].read(5, 9))


def test_the_cache_keeps_to_its_limit_and_may_be_unwritable(monkeypatch):
    monkeypatch.setenv("WEARLAB_CACHE_GB", "0.00003")
    limited = predictions()
    assert 0 < sum(size for _, size, _ in default_cache().entries()) <= 30_000
    monkeypatch.setenv("WEARLAB_CACHE", "study/S0/c0/1.csv/cache")
    assert predictions().equals(limited)
