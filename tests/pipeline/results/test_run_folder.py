import errno
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from folders import write
from generated import GENERATED, run

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tasks.classification import Classification
from wearlab.pipeline.tracking.backend import TrackingStore, quiet_mlflow


@pytest.fixture
def fitted(monkeypatch):
    """The folds that were really run. One named in `stop_at` is interrupted."""
    names, run_fold = [], Classification.run_fold

    def spy(self, name, train, test):
        if name == os.environ.get("stop_at"):  # noqa: SIM112
            raise KeyboardInterrupt
        names.append(name)
        return run_fold(self, name, train, test)

    monkeypatch.setattr(Classification, "run_fold", spy)
    return names


def test_finished_folds_and_runs_are_not_done_again(fitted, monkeypatch):
    settings = ("output_dir=out", "dataset.contrast=0.1")
    monkeypatch.setenv("stop_at", "S2")
    assert main(["run", *GENERATED, *settings]) == 130
    assert not Path("out/result.json").exists()
    monkeypatch.delenv("stop_at")
    resumed, again = run(*settings), run(*settings, "cache=false")
    assert fitted == ["S0", "S1", "S2"]
    assert again.metrics == resumed.metrics
    assert resumed.predictions.equals(run(settings[1]).predictions)
    assert not list(Path("out").glob(".*")) and not Path("out/error.txt").exists()


def test_other_settings_overwrite_only_when_asked():
    run("output_dir=out", "evaluation=loso", "abstain=0.1")
    Path("out/notes.txt").write_text("mine")
    before = Path("out/result.json").read_bytes()
    with pytest.raises(WearlabError, match=r"other settings \(abstain, seed\)"):
        run("output_dir=out", "evaluation=loso", "seed=1")
    with pytest.raises(WearlabError, match="No window fits"):
        run("output_dir=out", "overwrite=true", "segment.window=99999")
    assert Path("out/result.json").read_bytes() == before
    run("output_dir=out", "overwrite=true")
    assert not Path("out/coverage.png").exists()
    assert Path("out/notes.txt").exists()


def test_a_full_disk_leaves_nothing_that_looks_whole(monkeypatch):
    def full(self):
        (self.output_dir / "predictions.csv").write_text("subject,rec")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Result, "write", full)
    with pytest.raises(WearlabError, match="No space left"):
        run("output_dir=out")
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == ["config.yaml", "error.txt"]


@pytest.mark.slow
def test_a_killed_sweep_ends_as_one_left_alone_and_is_logged_once(tmp_path):
    sweep = ["run", "-m", GENERATED[0], "dataset.contrast=0.1", "segment.window=100,200,300,400"]
    code = "import sys; from wearlab.pipeline.cli import main; main(sys.argv[1:])"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    process = subprocess.Popen([sys.executable, "-c", code, *sweep, "output_dir=killed"], env=environment)
    while not Path("killed/1").exists() and process.poll() is None:
        time.sleep(0.02)
    time.sleep(random.Random(0).uniform(0, 1))
    process.kill()
    process.wait()
    assert main([*sweep, "output_dir=killed"]) == main([*sweep, "output_dir=alone", "tracking=none"]) == 0
    for job in "0123":
        assert (
            Path(f"killed/{job}/predictions.csv").read_text()
            == Path(f"alone/{job}/predictions.csv").read_text()
        )
    with quiet_mlflow():
        client, experiment = TrackingStore.at(None).open("wearlab")
        assert [logged.info.status for logged in client.search_runs([experiment])] == ["FINISHED"] * 4


def forget(*names):
    """Make the stored run look as if its release had lacked these settings."""
    path = Path("out/config.yaml")
    stored = yaml.safe_load(path.read_text())
    for name in names:
        section, _, key = name.rpartition(".")
        del (stored[section] if section else stored)[key]
    path.write_text(yaml.safe_dump(stored))


def test_a_run_from_before_a_setting_existed_is_done_again_in_its_folder(fitted):
    run("output_dir=out", "method=svm")
    forget("classify.gamma", "dataset.on_error", "balance")
    run("method=svm", "output_dir=out", "cache=false")
    assert len(fitted) == 6
    assert yaml.safe_load(Path("out/config.yaml").read_text())["classify"]["gamma"] == "scale"


@pytest.mark.parametrize(
    ("added", "name"),
    [("classify.tol=0.1", "classify.tol"), ("select=k_best", "select"), ("clean=median", "median")],
)
def test_a_setting_that_the_user_adds_is_another_run(added, name):
    run("output_dir=out", "method=svm")
    with pytest.raises(WearlabError, match=rf"other settings \(.*{name}\)"):
        run("output_dir=out", "method=svm", added)


@pytest.mark.parametrize("name", ["my_svm", "lab/my_svm"])
def test_a_setting_added_to_the_users_preset_is_another_run(monkeypatch, name):
    monkeypatch.setattr(sys, "path", list(sys.path))
    preset = write(Path(f"mine/classify/{name}.yaml"), "# @package classify\n_target_: sklearn.svm.SVC\n")
    settings = ("--config-dir=mine", "output_dir=out", "method=svm", f"classify={name}")
    run(*settings)
    write(preset, preset.read_text() + "C: 3\n")
    with pytest.raises(WearlabError, match=r"other settings \(classify.C\)"):
        run(*settings)
