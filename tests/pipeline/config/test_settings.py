from pathlib import Path

import pytest
from generated import run

from wearlab.pipeline.config.settings import affects_result
from wearlab.pipeline.results.compare import compare


@pytest.mark.parametrize(
    "word",
    ["jobs", "cache=false", "+tracking.uri=a/b", "~compute", "hydra/launcher=joblib", "output_dir=x.y"],
)
def test_what_changes_no_result(word):
    assert not affects_result(word)


@pytest.mark.parametrize("word", ["seed=1", "classify.n_jobs=2", "dataset.root=cache", "cached=1"])
def test_what_may_change_one(word):
    assert affects_result(word)


def test_compare_does_not_tell_runs_apart_by_how_they_were_run():
    run("output_dir=runs/a")
    run("output_dir=runs/b", "cache=false", "overwrite=true", "compute=local", "seed=1")
    assert compare([Path("runs")]).rankings[0].swept == ["seed"]
