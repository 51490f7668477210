from functools import partial
from pathlib import Path

import pytest
from generated import GENERATED, run

from wearlab.datasets.signal import duplicates
from wearlab.pipeline.cli import main
from wearlab.pipeline.results.result import Result


@pytest.fixture
def searches(monkeypatch):
    done, search = [], duplicates.find_copies
    monkeypatch.setattr(duplicates, "find_copies", lambda given: done.append(len(given)) or search(given))
    return done


def leaks(result):
    return [text for text in result.warnings if "leak across" in text]


@pytest.mark.slow
def test_a_sweep_searches_each_dataset_once_even_without_the_cache(searches):
    swept = "dataset.fault=copied,gain", "evaluation=loso,within_subject"
    assert main(["run", "-m", *GENERATED, *swept, "cache=false", "output_dir=out"]) == 0
    assert searches == [9, 9]
    found = [leaks(Result.read(Path("out", str(number)))) for number in range(4)]
    assert "S1/c1 repeats S0/c1" in found[0][0] and found[2] == []
    assert found[1] == leaks(run("dataset.fault=copied", "evaluation=within_subject", "cache=false"))


def test_a_later_run_finds_the_copies_in_the_cache(searches):
    copied = partial(run, "dataset.fault=copied", "evaluation=loso")
    assert leaks(copied()) == leaks(copied("seed=1")) != []
    assert "S2/c1 repeats S1/c1" in leaks(copied("dataset.subjects=[S1,S2]"))[0]
    assert searches == [9, 6]
