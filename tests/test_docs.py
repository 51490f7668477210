"""The manual's commands work, its links lead somewhere, and it names all that wearlab has."""

import io
import re
import shutil
import sys
from argparse import ArgumentParser
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from folders import noise, signal_file, write
from hydra.core.override_parser.overrides_parser import OverridesParser
from manual import PAGES, ROOT, anchors_of, commands_of, files_of, links_of, scripts_of, text_of

import wearlab.pipeline
from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.cli import main
from wearlab.pipeline.config.instantiate import build_section
from wearlab.pipeline.config.overrides import parse
from wearlab.pipeline.config.presets import presets
from wearlab.pipeline.evaluation.tuning import candidates_of
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.execution.optuna_sweeper import search_available
from wearlab.pipeline.method import Method
from wearlab.pipeline.tasks.registry import task_kind

WITH_COMMANDS = [page for page in PAGES if commands_of(page)]
RUN_WHOLE = ["docs/tutorial.md"]  # by tests of their own
WITH_CODE = [page for page in PAGES if (commands_of(page) or scripts_of(page)) and page not in RUN_WHOLE]
NEEDS_A_SERVER = ("ui", "--scheduler", "compute", "hydra/launcher", "log_model")
FEW = {
    "watch": ["dataset.subjects=[1,2,3]", "dataset.labels=[pen,abd]"],
    "simulated_emg": ["dataset.n_subjects=1", "dataset.minutes=1"],
    "simulated_field": ["design.n_runs=200"],
    "simulated_waves": ["dataset.modes=[30,20,40]"],
}
CHANNELS_YAML = """\
"acc_*": {kind: acc, site: waist, unit: g}
acc_x: {points: forward}
acc_y: {points: up}
acc_z: {points: right}
"""


@pytest.fixture
def page(request, monkeypatch):
    """A page, read in a folder that has the files which it shows and the repository's examples."""
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path.cwd())])
    for name, text in files_of(request.param).items():
        write(Path(name), text)
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", "examples")
    return request.param


def values_of(override):
    """Every listed value of a swept setting, or the ends of its range."""
    parsed = OverridesParser.create().parse_override(override)
    if parsed.is_interval_sweep():
        values = [parsed.value().start, parsed.value().end]
    elif parsed.is_sweep_override():
        values = list(parsed.sweep_string_iterator())
        values = [values[0], values[-1]] if parsed.is_range_sweep() else values
    else:
        return [override]
    return [f"{parsed.get_key_element()}={value}" for value in values]


def jobs_of(words):
    """Enough jobs for each value to be in one."""
    arguments = parse(words)
    choices = [values_of(each) for each in arguments.overrides]
    with search_available():
        for index in range(max(map(len, choices), default=1)):
            yield Job.from_arguments(
                replace(arguments, overrides=[each[index % len(each)] for each in choices])
            )


def build_all(words):
    for job in jobs_of(words):
        candidates_of(job, task_kind(Method.from_settings(job.settings)))
        for key in ("dataset", "test_dataset", "evaluation"):
            if job.settings[key]:
                build_section(job.settings[key], key)


class Parsed(Exception):
    pass


def stop_after(parse_words):
    def parse_only(parser, words):
        parse_words(parser, words)
        raise Parsed

    return parse_only


@pytest.mark.parametrize("page", WITH_COMMANDS, indirect=True)
def test_commands_have_real_names_and_settings(page, monkeypatch):
    for name in ("parse_args", "parse_intermixed_args"):
        monkeypatch.setattr(ArgumentParser, name, stop_after(getattr(ArgumentParser, name)))
    for command, *rest in commands_of(page):
        if command in ("run", "train"):
            build_all(rest[1:] if command == "train" and "=" not in rest[0] else rest)  # less a run's folder
        else:
            with suppress(Parsed):
                assert main([command, *rest]) == 0, f"wearlab {command} {rest}"


@pytest.mark.parametrize(
    "mistake", ["-m method=forest,forrest", "method=svm classify.c=1", "dataset.rot=x", "tune.segment.w=[1]"]
)
def test_a_mistake_in_a_command_would_be_found(mistake):
    with pytest.raises(WearlabError):
        build_all(mistake.split())


PATHS = {
    "named": ["{}-{}-trial1.csv"],
    "worn": ["{}/{}/wrist.csv", "{}/{}/ankle.csv"],
    "diary": ["{}/{}.csv"],
}


def write_motion(folder):
    """Three people who walk and stumble, at the waist, in the layout that the manual shows for this root."""
    rows, labels = [], ["file,start_s,end_s,label\n"]
    times_s = np.arange(4000) / 50
    for seed, (subject, label) in enumerate(np.ndindex(3, 2)):
        values = 0.03 * noise(seed, len(times_s)) + [0, 1, 0]
        values += 0.3 * np.sin(2 * np.pi * (1 + label) * times_s)[:, None]
        who, what = f"S0{subject + 1}", ("walk", "stumble")[label]
        if folder.suffix:
            rows += [
                f"{who},{what},{20 * (label * len(values) + n)},{x},{y},{z}\n"
                for n, (x, y, z) in enumerate(values)
            ]
            continue
        for path in PATHS.get(folder.name, ["{}/{}/trial1.csv"]):
            signal_file(folder / path.format(who, what), values)
        labels.append(f"{who}/{what}.csv,0,80,{what}\n")
    if folder.name == "diary":
        write(folder / "labels.csv", "".join(labels))
    write(*((folder, "".join(rows)) if folder.suffix else (folder / "channels.yaml", CHANNELS_YAML)))


def write_emg(folder):
    signal_file(folder / "S01/night.csv", noise(0, 20_000, 2), ("soleus", "tibialis"), 1000)


def write_arrays(folder):
    folder.mkdir(exist_ok=True)
    for seed, name in enumerate(["S1_sit", "S1_walk", "S2_sit", "S2_walk"]):
        np.save(folder / name, noise(seed, 1000))


def write_input(path, model_path):
    """A new recording with the channels that the model expects."""
    model = wearlab.pipeline.load_model(model_path)
    return signal_file(path, noise(9, 500, len(model.channels)), [each.name for each in model.channels])


STAND_INS = {"folder": write_motion, "clinic": write_motion, "emg": write_emg, "my_lab": write_arrays}


def two_jobs(words):
    """A sweep of the first swept setting's first and last values, with the last value of the others."""
    shorter, sweeps = [], False
    for word in words:
        if listed := re.fullmatch(r"([\w.]+)=(\w+),(?:\w+,)*(\w+)", word):
            key, first, last = listed.groups()
            word, sweeps = f"{key}={last}" if sweeps else f"{key}={first},{last}", True
        shorter.append(re.sub(r"n_trials=\d+", "n_trials=2", word))
    return shorter


def small_run(words):
    """The command on little data, with a stand-in for the user's own. None if it needs a download."""
    settings = next(jobs_of(words[1:])).settings
    name, root = settings["names"]["dataset"], settings["dataset"]["root"]
    if name in STAND_INS:
        assert Path(root).expanduser().resolve().is_relative_to(Path.cwd()), "stand-ins need a relative root"
        STAND_INS[name](Path(root))
    elif name in presets("dataset").keys() - FEW.keys():
        return None
    return [*two_jobs(words), *FEW.get(name, ()), "tracking=none"]


def provide_inputs(text):
    """Make the models, files and folders that a command or script names, unless an earlier one did."""
    for model in re.findall(r"\w+\.wearlab\b", text):
        if not Path(model).exists():
            assert main(["train", "method=forest", f"model={model}", *FEW["watch"]]) == 0
        shutil.copy(write_input(Path("FILE"), model), "monday.csv")
        if " cohort" in text:
            write_input(Path("cohort/P01_wrist.csv"), model)
    if "DIR" in text and not Path("DIR").exists():
        write_motion(Path("DIR"))


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_CODE, indirect=True)
def test_code_that_needs_no_download_or_server_runs(page, monkeypatch):
    for words in commands_of(page):
        if any(word.startswith(NEEDS_A_SERVER) for word in words):
            continue
        if words[0] in ("run", "train"):
            words = small_run(words)
        else:
            provide_inputs(" ".join(words))
        if words and words[0] == "stream":
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("FILE").read_bytes())))
        assert not words or main(words) == 0, words

    whole_run = wearlab.pipeline.run
    monkeypatch.setattr(wearlab.pipeline, "run", lambda *words: whole_run(*small_run(["run", *words])[1:]))
    names = {}
    for script in scripts_of(page):
        provide_inputs(script)
        exec(compile(script, page, "exec"), names)


@pytest.mark.parametrize("name", PAGES)
def test_links_resolve(name):
    for target, anchor in links_of(name):
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


def test_every_page_is_within_two_links_of_the_readme():
    near = {target for target, _ in links_of("README.md")}
    near |= {target for name in PAGES if ROOT / name in near for target, _ in links_of(name)}
    assert [name for name in PAGES[1:] if ROOT / name not in near] == []


def test_make_has_the_targets_that_are_shown():
    shown = re.findall(r"(?:^|`)make ([\w-]+)", "\n".join(map(text_of, PAGES)), re.MULTILINE)
    assert {"demo", "test"} <= set(shown) <= set(re.findall(r"^([\w-]+):", text_of("Makefile"), re.MULTILINE))


@pytest.mark.parametrize(
    "group, names",
    [
        ("method", ["docs/choosing.md"]),
        ("dataset", ["docs/datasets.md"]),
        ("evaluation", ["docs/evaluation.md"]),
        ("experiment", PAGES),
    ],
)
def test_every_preset_is_named(group, names):
    named = set(re.findall(r"[`=](\w+)", "\n".join(map(text_of, names))))
    assert presets(group).keys() - named == set()
