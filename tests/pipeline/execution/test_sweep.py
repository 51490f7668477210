import errno
import os
import sys

import pandas as pd
import pytest
from generated import GENERATED

from wearlab.pipeline.cli import main
from wearlab.pipeline.execution import sweep


def run_sweep(folder, *words):
    return main(["run", "-m", *GENERATED, f"output_dir={folder}", *words])


@pytest.mark.slow
def test_submitit_runs_a_sweep(tmp_path, monkeypatch):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    assert run_sweep(tmp_path, "seed=0,1", "hydra/launcher=submitit_local") == 0
    assert sorted(pd.read_csv(tmp_path / "sweep.csv")["seed"]) == [0, 1]
    assert len(list(tmp_path.glob("*/result.json"))) == 2


def test_a_sweep_of_other_settings_leaves_the_earlier_one_alone(tmp_path, capsys):
    assert run_sweep(tmp_path, "seed=0,1") == 0
    earlier = {name: (tmp_path / name).read_bytes() for name in ("sweep.csv", "multirun.yaml")}
    assert run_sweep(tmp_path, "seed=0,2") == 1
    assert "Job 1 failed" in capsys.readouterr().err
    assert {name: (tmp_path / name).read_bytes() for name in earlier} == earlier


@pytest.mark.parametrize("step", ["run_job", "write_text"])
def test_a_full_disk_is_told_plainly(step, tmp_path, capsys, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sweep, step, full)
    assert run_sweep(tmp_path, "seed=0") == 1
    told = capsys.readouterr().err
    assert f"{tmp_path}" in told and "No space left on device" in told
    assert "Errno" not in told and "Traceback" not in told
