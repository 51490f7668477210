"""`wearlab train`: fit a method to a dataset, and save the model."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab.datasets.errors import Mistyped, WearlabError, some
from wearlab.pipeline.cli.correction import with_command

if TYPE_CHECKING:
    from wearlab.pipeline.execution.job import Job
    from wearlab.pipeline.models.model import Model

_HELP = """\
usage: wearlab train [RUN_DIR] model=PATH [SETTING=VALUE ...]

Fit a method to a dataset, and save it for `wearlab predict` and `wearlab stream`. Nothing is tested.
With RUN_DIR it trains what that run scored, with any settings on top. Without, it takes the settings
of `wearlab run`. The test subjects of evaluation=holdout are left out if they are named, or if
RUN_DIR tested them.

examples:
  wearlab train outputs/my_run model=shoulder.wearlab
  wearlab train dataset=watch method=forest model=shoulder.wearlab
  wearlab train dataset=folder dataset.root=my_study method=auto model=study.wearlab log_model=true

log_model=true also logs the model to MLflow, for `mlflow models serve`.

flags:
  --config-dir DIR    add your own YAML presets and stages
  --trust CLASS       let RUN_DIR's settings use this class of your own"""


def main(argv: list[str]) -> int:
    if {"-h", "--help"} & set(argv):
        print(_HELP)
        return 0
    try:
        return _train(argv)
    except Mistyped as error:
        raise with_command(error, "train", argv, lambda words: _read(words)[0]) from error


def _read(argv: list[str]) -> tuple["Job", list[Path]]:
    """Return the job that a command line asks for, and its folders of presets."""
    from wearlab.pipeline.config.composition import compose_settings
    from wearlab.pipeline.config.overrides import parse

    run_dir, trusted, words = _split(argv)
    arguments = parse(words, can_sweep=False)
    if arguments.multirun or arguments.show_config:
        raise WearlabError("`wearlab train` makes one model, and takes neither -m nor --cfg.")
    composed = None if run_dir else compose_settings(arguments)  # a mistyped name need not wait for imports

    from wearlab.pipeline.execution.job import Job
    from wearlab.pipeline.models.stored_run import StoredJob

    job = Job(*composed) if composed else StoredJob.read(Path(run_dir).expanduser(), arguments, trusted)
    if not job.settings["model"] or Path(job.settings["model"]).expanduser().is_dir():
        raise Mistyped.fixed_by("The model needs a file to go in: model=PATH.", ["model=my_model.wearlab"])
    return job, arguments.config_dirs


def _train(argv: list[str]) -> int:
    job, config_dirs = _read(argv)

    from wearlab.pipeline.models.storage import check_destination, description_of, save
    from wearlab.pipeline.models.training import train
    from wearlab.pipeline.reporting.console import console

    path = Path(job.settings["model"]).expanduser()
    check_destination(path)
    model, output = train(job), console()
    save(model, path)
    use = _predict_command(path, list(description_of(path)["own_code"]), config_dirs)
    output.print("\n".join([*_summary(model, path), f"Use it: {use}"]), soft_wrap=True)
    if job.settings["log_model"]:
        from wearlab.pipeline.models.serving import log_model

        tracking = job.settings["tracking"]
        address = log_model(path, uri=tracking["uri"], experiment=tracking["experiment"])
        output.print(f"Logged to MLflow as {address}", soft_wrap=True)
    return 0


def _split(argv: Sequence[str]) -> tuple[str, list[str], list[str]]:
    """Return any RUN_DIR, the classes after --trust, and the words that `wearlab run` takes too."""
    run_dir, trusted, words, rest = "", [], [], list(argv)
    while rest:
        word = rest.pop(0)
        flag, equals, value = word.partition("=")
        if flag == "--trust":
            if not (equals or rest):
                raise WearlabError("--trust needs a class.\nWrite it as in --trust my_stages.MyClassifier.")
            trusted.append(value if equals else rest.pop(0))
        elif word in ("--config-dir", "-cd") and rest:
            words += [word, rest.pop(0)]
        elif not run_dir and (Path(word, "result.json").is_file() or (not equals and _is_path(word, words))):
            run_dir = word
        else:
            words.append(word)
    return run_dir, trusted, words


def _is_path(word: str, before: Sequence[str]) -> bool:
    """Tell a folder from a flag, from `~setting`, which removes a setting, and from a mistyped setting."""
    from wearlab.pipeline.config.misplaced_names import group_of

    previous = before[-1] if before else ""
    if word[:1] in ("-", "~") and not word.startswith("~/"):
        return False
    if re.fullmatch(r"--[^=]+|.*[=,]", previous):  # `--dataset watch`, or a value after a space
        return False
    is_an_item = previous and re.fullmatch(r"[\d.]+|.*[],]", word)
    return Path(word).exists() or not (is_an_item or group_of([word], ()))


def _summary(model: "Model", path: Path) -> list[str]:
    about = model.about
    data, subjects = about["dataset"] + " (a simulation)" * about["simulated"], about["subjects"]
    source = f"trained on {len(subjects)} subject{'s' * (len(subjects) > 1)} of {data}"
    if not about["learned"]:
        source = f"which learns nothing and takes only its channels and rate from {data}"
    return [
        f"Saved {about['method']}, {source}, in {path}",
        *[f"Trained on: {some(subjects, 12)}"] * about["learned"],
        *[f"Kept for the test, and not trained on: {some(about['held_out'], 12)}"] * bool(about["held_out"]),
        f"It expects {some([channel.name for channel in model.channels], 12)} at {model.rate_hz:g} Hz.",
        *(f"Tuned: {key}={value}" for key, value in about.get("tuned", {}).items()),
        *(f"Left out: {text}" for text in about["left_out"]),
        *(f"Warning: {text}" for text in about["warnings"]),
        f"Its score: {about['score']}",
    ]


def _predict_command(path: Path, own_classes: Sequence[str], config_dirs: Sequence[Path]) -> str:
    flags = [word for folder in config_dirs if own_classes for word in ("--config-dir", str(folder))]
    flags += [word for name in own_classes for word in ("--trust", name)]
    return shlex.join(["wearlab", "predict", str(path), "FILE", *flags])
