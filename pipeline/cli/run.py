"""`wearlab run`: score a method on a dataset, or sweep several."""

import atexit
import gc
from typing import TYPE_CHECKING

from wearlab.datasets.errors import Mistyped
from wearlab.pipeline.cli import is_for_the_user, print_error
from wearlab.pipeline.cli.correction import with_command

if TYPE_CHECKING:
    from wearlab.pipeline.execution.job import Job

_HELP = """\
usage: wearlab run [-m] [SETTING=VALUE ...]        (or: python run.py ...)

Score a method on a dataset.

examples:
  wearlab run dataset=watch method=forest evaluation=loso
  wearlab run method=forest classify=svm classify.C=30 segment.window=4s
  wearlab run -m dataset=dsads method=logsum,kl,forest segment.window=125,250
  wearlab run experiment=sikder2017_ward

settings:
  dataset, method, evaluation, experiment       names: see `wearlab list`
  clean, segment, features, classify, ...       swap a stage; classify.C=30 sets it
  dataset.root                                  the data's folder or archive
  dataset.subjects, .labels, .channels          lists that narrow it: [acc,gyro]
  segment.window, segment.hop                   450 is samples; 9s and 50ms are time
  test_dataset                                  train on dataset, and test on this one
  tune.SETTING=[A,B]                            choose by nested cross-validation
  abstain=0.05, adapt=true, balance=true        for classifiers
  learning_curve                                seconds or subjects
  seed, jobs, cache=false, output_dir, overwrite=true, tracking=none, tracking.uri

flags:
  -m, --multirun      run every combination of comma-separated values
  --config-dir DIR    add your own YAML presets
  --cfg               print all the settings, and run nothing"""


def main(argv: list[str]) -> int:
    if {"-h", "--help"} & set(argv):
        print(_HELP)
        return 0
    _collect_garbage_less_often()
    try:
        return _run(argv)
    except Mistyped as error:
        return print_error(with_command(error, "run", argv, _first_job))


def _run(argv: list[str]) -> int:
    # Imported step by step, so that help and a mistyped name need not wait for the scientific stack.
    from wearlab.pipeline.config.composition import compose_settings
    from wearlab.pipeline.config.misplaced_names import choosing, group_of
    from wearlab.pipeline.config.overrides import parse

    arguments = parse(argv)
    if arguments.multirun and not arguments.show_config:
        from wearlab.pipeline.execution.sweep import run_sweep
        from wearlab.pipeline.experiment import run_experiment

        return run_sweep(arguments, run_experiment)
    settings, overrides = compose_settings(arguments)
    if group := settings["model"] and group_of([settings["model"]], arguments.config_dirs):
        problem = "model= is the file in which `wearlab train` saves, and chooses nothing."
        raise Mistyped.fixed_by(problem, choosing(group, [settings["model"]]), ["model"])

    from wearlab.pipeline.execution.job import Job, run_job, track
    from wearlab.pipeline.experiment import run_experiment
    from wearlab.pipeline.reporting.summary import print_summary, print_tracking
    from wearlab.pipeline.results.run_folder import config_text

    if arguments.show_config:
        print(config_text(settings), end="")
        return 0
    job = Job(settings, overrides)
    try:
        result = run_job(job, run_experiment)
    except BaseException as error:
        if not is_for_the_user(error):
            track(job)
            raise
        print_error(with_command(error, "run", argv, _first_job))  # first: MLflow can take seconds
        track(job)
        return 1
    print_summary(result)
    print_tracking(track(job))
    return 0


def _first_job(words: list[str]) -> "Job":
    from wearlab.pipeline.config.composition import first_job, hydra_session
    from wearlab.pipeline.config.overrides import parse
    from wearlab.pipeline.execution.job import Job

    with hydra_session(arguments := parse(words)):  # it checks all the names of a sweep
        return Job.from_arguments(first_job(arguments))


def _collect_garbage_less_often() -> None:
    # The libraries' objects live until exit, and searching them for cycles costs a fifth of start-up.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
