"""A model with a stage of the user's own: its printed command works, and a change of its code is told."""

import importlib
import io
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from folders import signal_file, write
from generated import GENERATED

from wearlab.pipeline.cli import main
from wearlab.pipeline.models.own_code import source_digest

STAGE = '''
import numpy as np
from own_numbers import POWER
from wearlab.stages.protocol import Stateless

FACTORS = [1.0]
FACTORS.append(2.0)


def spread(windows):
    return np.std(windows, axis=2)


class Spread(Stateless):
    """The spread."""

    def transform(self, windows):
        return FACTORS[-1] * spread(windows) ** POWER  # comment


class Other:
    size = 1
'''


def forget():
    for name in ("own_stage", "own_numbers"):
        sys.modules.pop(name, None)
    sys.path[:] = [place for place in sys.path if not place.endswith(("my code", "moved"))]
    importlib.invalidate_caches()


@pytest.fixture(autouse=True)
def code(isolated, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write(Path("my code/own_stage.py"), STAGE)
    write(Path("my code/own_numbers.py"), "POWER = 2\nUNUSED = 3\n")
    write(Path("my code/features/spread.yaml"), "_target_: own_stage.Spread\n")
    yield
    forget()


def edit(old, new):
    for path in Path("my code").glob("*.py"):
        path.write_text(path.read_text().replace(old, new))


def digest(folder="my code"):
    forget()
    sys.path.append(str(Path(folder).resolve()))
    return source_digest("own_stage.Spread")


def test_the_printed_command_works_and_warns_of_a_change(capsys, monkeypatch):
    words = ["--config-dir", "my code", "method=svm", "features=spread", "dataset.n_samples=400", "model=m"]
    assert main(["train", *GENERATED, *words]) == 0
    _, *command = shlex.split(capsys.readouterr().out.partition("Use it: ")[2])
    signal_file(Path("FILE"), rate_hz=25)
    forget()
    assert main(command) == 0 and "changed" not in capsys.readouterr().err
    edit("POWER = 2", "POWER = 3")
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(Path("FILE").read_bytes())))
    for words in (command, ["stream", "m", *command[3:]]):
        forget()
        assert main(words) == 0 and "own_stage.Spread has changed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("** POWER", "* POWER", True),
        ("np.std", "np.var", True),
        ("append(2.0)", "append(3.0)", True),
        ("POWER = 2", "POWER = 2.5", True),
        ("UNUSED = 3", "UNUSED = 4", False),
        ("size = 1", "size = 2", False),
        ("# comment", "# another", False),
        ("The spread.", "Its spread.", False),
        ("\n", "\r\n", False),
    ],
)
def test_only_what_the_stage_runs_counts(old, new, counts):
    before = digest()
    edit(old, new)
    assert (digest() != before) == counts


def test_the_digest_is_the_same_everywhere():
    shutil.copytree("my code", "moved")
    assert digest("moved") == digest() == "0718f6816b2c968e4508de97"  # saved models hold such values
