from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import Folder
from wearlab.pipeline.config.instantiate import build, build_section
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import BUILT_IN, description
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.registry import task_kind

PRESETS = sorted(str(path.relative_to(BUILT_IN).with_suffix("")) for path in BUILT_IN.glob("*/**/*.yaml"))


@pytest.mark.parametrize("preset", PRESETS)
def test_every_config_composes_and_builds(preset):
    group, name = Path(preset).as_posix().split("/", 1)
    settings = Job.from_arguments(parse([f"{group}={name}"])).settings
    assert description(BUILT_IN / f"{preset}.yaml")
    if group in ("method", "experiment", "dataset"):
        assert task_kind(Method.from_settings(settings))
        dataset = build_section(settings["dataset"], "dataset")
        assert dataset.citation or isinstance(dataset, Folder)  # a user's own recordings have none
    else:
        section = settings.get(group) or {}
        section.pop("standardize", None)
        assert "_target_" not in repr(build(section, group))


@pytest.mark.parametrize(("dataset", "evaluation"), [("watch", "within_subject"), ("dsads", "loso")])
def test_the_dataset_sets_the_evaluation_and_the_user_overrides_it(dataset, evaluation):
    assert Job.from_arguments(parse([f"dataset={dataset}"])).settings["names"]["evaluation"] == evaluation
    assert (
        Job.from_arguments(parse(["evaluation=kfold", f"dataset={dataset}"])).settings["names"]["evaluation"]
        == "kfold"
    )


@given(st.text("aü =&~()[]{}$,'\"\\:#1", min_size=1, max_size=12).map("d{}".format))
@pytest.mark.slow
def test_paths_work_as_typed(path):
    job = Job.from_arguments(parse([f"dataset.root={path}"]))
    assert job.settings["dataset"]["root"] == path


def test_names_in_lists_stay_text():
    typed = ["dataset.labels=[Gehen (schnell),a=b, 007,'x,y',Mat[1][2],null]", "dataset.subjects=1,2"]
    job = Job.from_arguments(parse(typed))
    assert job.settings["dataset"]["labels"] == ["Gehen (schnell)", "a=b", "007", "x,y", "Mat[1][2]", "null"]
    assert job.settings["dataset"]["subjects"] == ["1", "2"]
    assert Job.from_arguments(parse(job.overrides)).settings == job.settings


@pytest.mark.parametrize(
    "word",
    ["method=3", "select=false", "select=null", "clean=[notch,2.5]", "test_dataset=true", "test_dataset=1"],
)
def test_a_group_that_is_given_no_name_lists_its_presets(word):
    with pytest.raises(WearlabError, match=r"(?s)Unknown .*Choose from"):
        Job.from_arguments(parse([word]))


def test_any_other_group_that_is_given_no_name_is_refused():
    with pytest.raises(WearlabError, match="name of one of its presets"):
        Job.from_arguments(parse(["hydra/launcher=3"]))


@pytest.mark.parametrize("word", ["false", "no", "null"])
def test_the_test_dataset_can_be_switched_off(word):
    assert (
        Job.from_arguments(parse([f"test_dataset={word}"])).settings == Job.from_arguments(parse([])).settings
    )
