"""The tutorial shows what its commands print, and the examples of extensions do what the manual says."""

import shlex
import sys
from doctest import ELLIPSIS, NORMALIZE_WHITESPACE, OutputChecker
from pathlib import Path

import pytest
from folders import write
from manual import blocks_of, commands_in, files_of

import wearlab.pipeline
from wearlab.pipeline.cli import main


@pytest.mark.slow
def test_the_tutorial_shows_what_its_commands_print(capsys):
    names, n_checked = {}, 0
    for language, block in blocks_of("docs/tutorial.md"):
        if language == "text":
            printed = capsys.readouterr().out
            assert OutputChecker().check_output(block, printed, ELLIPSIS | NORMALIZE_WHITESPACE), printed
            n_checked += 1
            continue
        capsys.readouterr()
        if language == "python":
            exec(block, names)
        for words in commands_in(block):
            assert words == ["ui"] or main(words) == 0, shlex.join(words)
    assert n_checked >= 4


@pytest.fixture
def run_mine(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in files_of("docs/extending.md").items():
        write(Path(name), text)
    return lambda words: wearlab.pipeline.run("--config-dir", "mine", "tracking=none", *words.split())


@pytest.mark.slow
def test_the_example_detector_finds_spasms_and_voluntary_contractions(run_mine):
    result = run_mine("dataset=simulated_emg dataset.n_subjects=1 method=spasm detect=loud")
    assert result.metrics["sensitivity"] > 0.8 and result.metrics["false_alarms_per_hour"] > 0

    from loud import Loud

    from wearlab.stages.conformance import check_stage

    check_stage(Loud())


@pytest.mark.slow
def test_the_example_evaluation_tests_a_new_persons_other_arm(run_mine):
    result = run_mine("dataset.subjects=[1,2] dataset.labels=[pen,abd] method=svm evaluation=other_arm")
    sides = [(fold["train_subjects"], fold["test_subjects"]) for fold in result.folds]
    assert sides == [(["2"], ["1"]), (["1"], ["2"])]
    assert result.predictions["recording"].str.contains("left").all()
    assert result.question == "a new person, on the other arm"
