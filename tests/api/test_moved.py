import pickle
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name

import pytest

from wearlab._moved import MOVED, current_path


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_is_the_very_thing_at_the_new_one(old):
    assert resolve_name(f"wearlab.{old}") == resolve_name(f"wearlab.{MOVED[old]}")


@pytest.mark.slow
def test_each_form_of_import_works_in_a_process_that_knows_no_new_path():
    code = """
import wearlab.pipeline.splits
from wearlab.datasets import download
from wearlab.datasets.own import matching
from wearlab.pipeline.config import Job, compose, presets
from wearlab.pipeline.metrics import confusion
from wearlab.pipeline.trial_split import *

assert wearlab.pipeline.splits.LeaveOneTrialOut is LeaveOneTrialOut
assert download.__spec__.name == "wearlab.datasets.fetch.download"
assert callable(matching.conform) and presets.SLOTS
"""
    modules = (f"wearlab.{old}".rpartition(".") for old in MOVED if ":" not in old)
    code += "\n".join(f"from {package} import {name}" for package, _, name in modules)
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_pickle_may_name_an_old_path():
    assert pickle.loads(b"cwearlab.pipeline.splits\nKFold\n.").__module__.endswith("evaluation.splitters")


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("wearlab.pipeline.splitz")
    with pytest.raises(ImportError):
        from wearlab.pipeline.metrics import nothing  # noqa: F401


@pytest.mark.parametrize(
    ("target", "current"),
    [
        ("wearlab.pipeline.blocks.Blocks", "wearlab.pipeline.evaluation.spatial.Blocks"),
        ("wearlab.pipeline.splits.OtherDataset", "wearlab.pipeline.evaluation.cross_dataset.OtherDataset"),
        ("sklearn.svm.SVC", "sklearn.svm.SVC"),
    ],
)
def test_a_target_has_one_current_spelling(target, current):
    assert current_path(target) == current_path(current) == current
