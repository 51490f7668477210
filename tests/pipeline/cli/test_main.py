import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from generated import GENERATED

from wearlab.pipeline.cli import main

ROOT = Path(__file__).resolve().parents[3]


def test_run_py_scores_the_default_dataset(tmp_path):
    command = [sys.executable, ROOT / "run.py", "tracking=none", "output_dir=a=b (1) & ü"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    stored = json.loads((tmp_path / "a=b (1) & ü/result.json").read_bytes())
    assert (stored["dataset"], stored["method"], stored["evaluation"]) == (
        "watch",
        "logsum",
        "within_subject",
    )
    for expected in (
        f"accuracy {stored['metrics']['accuracy']:.3f}",
        "the same person, later",
        "Confused",
        "SD",
    ):
        assert expected in done.stdout


def test_run_py_says_when_the_package_is_not_installed():
    done = subprocess.run([sys.executable, "-S", ROOT / "run.py"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "pip install -e ." in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "dataset=ward", "tracking=none"], "dataset=watch"),
        (["run", "-m", "method=kl,lgsum"], "Did you mean logsum"),
        (["run", "--multirnu"], "--multirun"),
        (["run", "forest"], "name=value"),
        (["run", "--config-dir", "nowhere"], "'nowhere' is not one"),
        (["rnu"], "Did you mean run"),
        (["list", "method"], "Did you mean methods"),
    ],
)
def test_a_mistake_is_one_message_on_stderr(words, message, capsys):
    assert main(words) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert "Traceback" not in printed.err
    assert not printed.out


@pytest.mark.parametrize("words", [[], ["run", "--help"]])
def test_help_is_short_and_has_examples(words, capsys):
    assert main(words) == 0
    printed = capsys.readouterr().out
    assert "wearlab run dataset=watch" in printed
    assert len(printed.splitlines()) < 35


def test_list_describes_each_name(capsys):
    assert main(["list", "methods"]) == 0
    assert "Extra trees" in next(line for line in capsys.readouterr().out.splitlines() if " forest " in line)


@pytest.mark.parametrize("launcher", ["basic", pytest.param("joblib", marks=pytest.mark.slow)])
def test_a_sweep_ranks_its_jobs_and_survives_a_failure(launcher, tmp_path, capsys):
    if launcher == "joblib":
        pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    sweep = ["segment.window=10,99999,450", "-m", "output_dir=my sweep (1)", f"hydra/launcher={launcher}"]
    assert main(["run", *GENERATED, "dataset.contrast=0.5", *sweep]) == 1
    folder, printed = tmp_path / "my sweep (1)", capsys.readouterr()
    assert [(folder / str(job) / "result.json").exists() for job in range(3)] == [True, False, True]
    assert pd.read_csv(folder / "sweep.csv")["segment.window"].tolist() == [450, 10, 99999]
    assert [line.split()[0] for line in printed.out.strip().splitlines()[:4]] == ["job", "2", "0", "1"]
    assert "Job 1 failed. No window fits" in printed.err


def test_a_users_own_presets(tmp_path, capsys):
    methods = tmp_path / "mine/method"
    methods.mkdir(parents=True)
    (methods / "tree.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /segment: sliding\n  - override /features: statistics\n"
        "classify:\n  _target_: sklearn.tree.DecisionTreeClassifier\n"
    )
    assert main(["run", *GENERATED, "--config-dir", "mine", "method=tree"]) == 0
    assert "tree on" in capsys.readouterr().out
    (methods / "tree.yaml").rename(methods / "forest.yaml")
    assert main(["run", "--config-dir", "mine", "method=forest"]) == 1
    assert "name of a built-in preset" in capsys.readouterr().err
