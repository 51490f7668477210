import importlib
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from folders import write
from generated import run

from wearlab.datasets.sequences import JoinedSequences
from wearlab.pipeline.cache.code_hash import code_digest

STAGE = """
{top}
from wearlab.stages.protocol import Stateless

class Mine(Stateless):
    def transform(self, windows):
        {inside}
        return windows[:, {row} : {row} + 1].std(axis=2)
"""
IMPORTS = {
    "from": ("from lab.values import ROW", "", "ROW"),
    "renamed": ("from lab.values import ROW as WHICH", "", "WHICH"),
    "star": ("from lab.values import *", "", "ROW"),
    "relative": ("from .values import ROW", "", "ROW"),
    "dotted": ("import lab.values", "", "lab.values.ROW"),
    "passed on": ("from lab.between import ROW", "", "ROW"),
    "late": ("", "from lab import values", "values.ROW"),
    "late and passed on": ("", "from .between import ROW", "ROW"),
    "by name": ("import importlib", "", "importlib.import_module('lab.values').ROW"),
    "by computed name": ("import importlib", "", "importlib.import_module(__package__ + '.values').ROW"),
    "by path": ("import runpy", "", "runpy.run_path('lab/values.py')['ROW']"),
}


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write(Path("lab/between.py"), "from lab.values import ROW\n")
    yield
    forget_lab()


def forget_lab():
    for name in [name for name in sys.modules if name.partition(".")[0] == "lab"]:
        del sys.modules[name]
    importlib.invalidate_caches()


def stage_with(way, values):
    """The stage as a new process would import it."""
    write(
        Path("lab/stage.py"), STAGE.format(**dict(zip(("top", "inside", "row"), IMPORTS[way], strict=True)))
    )
    write(Path("lab/values.py"), values)
    forget_lab()
    return importlib.import_module("lab.stage").Mine()


@pytest.mark.parametrize("way", IMPORTS)
def test_an_imported_constant_counts(way):
    first, again, edited = (code_digest(stage_with(way, f"ROW = {row}")) for row in (0, 0, 1))
    assert first == again != edited


@pytest.mark.slow
def test_an_edited_constant_gives_neither_old_features_nor_the_old_run():
    settings = ("classify=svm", "features._target_=lab.stage.Mine", "output_dir=out")
    stage_with("from", "ROW = 0")
    before = run(*settings).predictions
    stage_with("from", "ROW = 1")
    assert not run(*settings).predictions["prediction"].equals(before["prediction"])


@pytest.mark.parametrize("way", ["from", "dotted"])
def test_the_value_in_memory_counts(way, monkeypatch):
    digests = set()
    for row in "01":
        monkeypatch.setenv("ROW", row)
        digests.add(code_digest(stage_with(way, "import os\nROW = int(os.environ['ROW'])")))
    assert len(digests) == 2


def test_code_inside_a_dataset_or_a_partial_counts():

    source = "from generated import Generated\nfrom lab.values import ROW\nclass Own(Generated): pass\n"
    write(Path("lab/data.py"), source)
    digests = []
    for row in (0, 1):
        stage_with("from", f"ROW = {row}")
        own = importlib.import_module("lab.data").Own()
        digests.append({code_digest(JoinedSequences(clips=own)), code_digest(partial(print, own.sources))})
    assert digests[0].isdisjoint(digests[1])


@pytest.mark.slow
def test_the_digest_is_the_same_in_every_process_and_after_use():
    stage_with("late", "ROW = 0")
    Path("lab/stage.py").write_text(
        Path("lab/stage.py").read_text()
        + "    names = {'a', 'b', 'c'}\n    token = object()\n"
        + "    other = lambda self, x: x in {'d', 'e', 'f'}\n"
    )
    code = (
        "import numpy, pickle, lab.stage; from wearlab.pipeline.cache.code_hash import code_digest as d; "
        "s = lab.stage.Mine(); print(d(s)); pickle.dumps(s); s.transform(numpy.ones((2, 2, 2))); print(d(s))"
    )
    printed = [
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    ]
    assert len(set(b"".join(printed).split())) == 1
