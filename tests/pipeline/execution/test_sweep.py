import errno
import os
import sys

import pandas as pd
import pytest
from folders import write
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


def jobs_by_seed(folder):
    return pd.read_csv(folder / "sweep.csv").set_index("seed")["job"].to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_a_changed_sweep_reuses_its_jobs_and_numbers_the_new_ones(launcher, tmp_path, monkeypatch, capsys):
    if launcher != "basic":
        pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    assert run_sweep(tmp_path, "seed=0,1,2") == 0
    earlier = {path: path.stat().st_mtime_ns for path in tmp_path.glob("[012]/*")}
    assert run_sweep(tmp_path, "seed=2,7,8,0", f"hydra/launcher={launcher}") == 0
    jobs = jobs_by_seed(tmp_path)
    assert (jobs[0], jobs[2], {jobs[7], jobs[8]}) == (0, 2, {3, 4})
    assert {path: path.stat().st_mtime_ns for path in earlier} == earlier
    assert "earlier sweep (1)" in capsys.readouterr().out
    assert not list(tmp_path.rglob("*.pkl"))


def test_a_sweep_leaves_the_users_files_alone(tmp_path, capsys):
    write(tmp_path / "0/predictions.csv", "mine")
    write(tmp_path / "sweep.csv", "mine")
    assert run_sweep(tmp_path, "seed=0,1") == 1
    assert "sweep.csv, which wearlab did not write" in capsys.readouterr().err
    (tmp_path / "sweep.csv").rename(tmp_path / "mine.csv")
    assert run_sweep(tmp_path, "seed=0,1") == 0
    assert jobs_by_seed(tmp_path) == {0: 1, 1: 2}
    assert [path.read_text() for path in (tmp_path / "0").iterdir()] == ["mine"]


def test_a_value_of_the_wrong_type_fails_only_its_job(tmp_path, capsys):
    assert run_sweep(tmp_path, "balance=no,perhaps") == 1
    assert "Job 1 failed. balance=perhaps cannot work" in capsys.readouterr().err
    assert (tmp_path / "0/result.json").exists()


@pytest.mark.parametrize("step", ["run_job", "write_text"])
def test_a_full_disk_is_told_plainly(step, tmp_path, capsys, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sweep, step, full)
    assert run_sweep(tmp_path, "seed=0") == 1
    told = capsys.readouterr().err
    assert f"{tmp_path}" in told and "No space left on device" in told
    assert "Errno" not in told and "Traceback" not in told
