"""`wearlab train`: fit a method to all of a dataset, and save the model."""

import shlex
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some

_HELP = """\
usage: wearlab train model=PATH [SETTING=VALUE ...]

Fit a method to all of a dataset, and save it for `wearlab predict` and `wearlab stream`.
It takes the settings of `wearlab run`. Nothing is tested: score the method with `wearlab run` first.

examples:
  wearlab train dataset=watch method=forest model=shoulder.wearlab
  wearlab train dataset=folder dataset.root=my_study method=auto model=study.wearlab log_model=true

log_model=true also logs the model to MLflow, for `mlflow models serve`."""


def main(argv: list[str]) -> int:
    if {"-h", "--help"} & set(argv):
        print(_HELP)
        return 0
    from wearlab.pipeline.config.composition import compose_settings
    from wearlab.pipeline.config.overrides import parse

    arguments = parse(argv)
    if arguments.multirun or arguments.show_config:
        raise WearlabError("`wearlab train` makes one model, and takes neither -m nor --cfg.")
    settings, overrides = compose_settings(arguments)
    path = Path(settings["model"] or "").expanduser()
    if not settings["model"] or path.is_dir():
        raise WearlabError(
            "The model needs a file to go in.\nAdd model=PATH, such as model=my_model.wearlab."
        )

    from wearlab.pipeline.execution.job import Job
    from wearlab.pipeline.models.storage import check_destination, save
    from wearlab.pipeline.models.training import train
    from wearlab.pipeline.reporting.console import console

    check_destination(path)
    model, output = train(Job(settings, overrides)), console()
    save(model, path)
    about = model.about
    data = about["dataset"] + " (a simulation)" * about["simulated"]
    lines = [
        f"Saved {about['method']}, trained on {len(about['subjects'])} subjects of {data}, in {path}",
        f"It expects {some([channel.name for channel in model.channels], 12)} at {model.rate_hz:g} Hz.",
        *(f"Tuned: {key}={value}" for key, value in about.get("tuned", {}).items()),
        *(f"Left out: {text}" for text in about["left_out"]),
        *(f"Warning: {text}" for text in about["warnings"]),
        f"Use it: {shlex.join(['wearlab', 'predict', str(path), 'FILE'])}",
    ]
    output.print("\n".join(lines), soft_wrap=True)
    if settings["log_model"]:
        from wearlab.pipeline.models.serving import log_model

        tracking = settings["tracking"]
        address = log_model(path, uri=tracking["uri"], experiment=tracking["experiment"])
        output.print(f"Logged to MLflow as {address}", soft_wrap=True)
    return 0
