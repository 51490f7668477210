"""`wearlab predict`: apply a saved model to files."""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab.datasets.errors import NotARecording, WearlabError, capture_warnings
from wearlab.pipeline.cli import options

if TYPE_CHECKING:
    from wearlab.datasets.folder.entries import Entry
    from wearlab.pipeline.models.cohort import Cohort
    from wearlab.pipeline.models.model import Model

_EXAMPLES = """\
examples:
  wearlab predict shoulder.wearlab day.csv --output predictions.csv --plot day.png
  wearlab predict wrist.wearlab cohort --jobs 4 --output predictions.csv --daily daily.csv"""


def main(argv: list[str]) -> int:
    chosen = _parser().parse_intermixed_args(argv)
    _check_targets(chosen)

    from wearlab.datasets.notes import collapse
    from wearlab.pipeline.models.inputs import entries_in
    from wearlab.pipeline.models.outputs import Outputs
    from wearlab.pipeline.models.prediction import Predictor
    from wearlab.pipeline.reporting.console import shown_progress

    model, notes = options.load_model(chosen)
    # Wear is always found, so that a later call with --daily can skip the finished files too.
    predictor = Predictor(model, chosen.rate, options.channel_names(chosen), with_wear=True)
    entries, left_out = capture_warnings(entries_in, chosen.files, model.reading, chosen.pattern)
    cohort = _cohort(chosen, model, len(entries))
    problems_by_fix: dict[str, dict[str, None]] = {}  # a hundred files may need the same fix
    targets = chosen.output, chosen.time_spent, chosen.daily, chosen.plot

    def predict(outputs: Outputs) -> None:
        for entry, outcome in zip(entries, predictor.each(entries, cohort.run), strict=True):
            _refuse_to_overwrite(chosen, entry, outcome)
            if not isinstance(outcome, WearlabError):
                outputs.add(outcome, entry.files[0].path.resolve())
            elif isinstance(outcome, NotARecording) and entry.files[0].path not in chosen.files:
                left_out.append(str(outcome).splitlines()[0])
            else:
                problem, _, fix = str(outcome).partition("\n")
                problems_by_fix.setdefault(fix, {})[problem] = None

    with ExitStack() as open_files:
        outputs = Outputs(*targets, model.slot == "detect", chosen.time_zone, open_files, model.labels)
        with shown_progress():
            _, warned = capture_warnings(predict, outputs)
        for fix, problems in problems_by_fix.items():
            print("\n".join([*problems, fix]).rstrip(), file=sys.stderr)
        for note in collapse(notes + left_out + warned + outputs.notes(), (entry.name for entry in entries)):
            print(f"Warning: {note}", file=sys.stderr)
        if cohort.reused and len(entries) > 1:
            print(
                f"Skipped {len(cohort.reused):,} of {outputs.n_files:,} files, which were finished before.",
                file=sys.stderr,
            )
        if outputs.n_files:
            outputs.write(chosen.model.name)
    return 1 if problems_by_fix or not outputs.n_files else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wearlab predict",
        description="Apply a saved model to recordings. The predictions go to stdout as CSV.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("model", type=options.path, metavar="MODEL")
    add("files", type=options.path, nargs="+", metavar="FILE|DIR")
    add("--rate", type=options.rate_hz, metavar="HZ", help="for files that give no rate")
    add("--pattern", help="the paths to take in each DIR, as in '{subject}_*.cwa'")
    add("--output", type=options.path, metavar="CSV", help="write the predictions here")
    add("--plot", type=options.figure_path, metavar="PNG", help="plot their timeline, or a row for each day")
    add("--time-spent", type=options.path, metavar="CSV", help="write each label's total time")
    add("--daily", type=options.path, metavar="CSV", help="write each label's time for each person and day")
    add("--jobs", type=_jobs, default=1, metavar="N", help="predict N files at once; -1 uses every core")
    add("--scheduler", metavar="ADDRESS", help="predict on this Dask cluster, whose workers open the files")
    add("--no-cache", action="store_true", help="neither skip finished files nor remember new ones")
    options.add_model_options(parser)
    return parser


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"'{text}' is no number of processes: give 1 or more, or -1")
    return int(text)


def _cohort(chosen: argparse.Namespace, model: "Model", n_files: int) -> "Cohort":
    from wearlab.datasets.dataset import file_digest
    from wearlab.pipeline.cache.code_hash import code_digest
    from wearlab.pipeline.cache.disk import default_cache, limit_bytes
    from wearlab.pipeline.execution.dask_backend import connect
    from wearlab.pipeline.execution.parallel import Compute
    from wearlab.pipeline.models.cohort import Cohort

    if chosen.scheduler:
        connect(chosen.scheduler)
    compute = Compute(chosen.jobs if n_files > 1 else 1, chosen.scheduler)
    if chosen.no_cache or not limit_bytes():
        return Cohort(compute, None, "")
    identity = f"{file_digest(chosen.model)!r} {code_digest(*model.method.stages.values())}"
    return Cohort(compute, default_cache(), identity)


def _targets(chosen: argparse.Namespace) -> list[Path]:
    return [path for path in (chosen.output, chosen.plot, chosen.time_spent, chosen.daily) if path]


def _check_targets(chosen: argparse.Namespace) -> None:
    """Refuse at once what would otherwise fail after hours of work."""
    places = [target.resolve() for target in _targets(chosen)]
    for target in _targets(chosen):
        _refuse_input(target, [chosen.model, *chosen.files])
        if target.is_dir():
            raise WearlabError(f"{target} is a folder.\nGive the name of a file to write.")
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise WearlabError(
                f"{target} cannot be written: {folder} is no folder that you may write to.\n"
                "Choose another place."
            )
        if places.count(target.resolve()) > 1:
            raise WearlabError(f"{target} is given for two outputs.\nChoose another name for one.")


def _refuse_to_overwrite(chosen: argparse.Namespace, entry: "Entry", outcome: object) -> None:
    if not isinstance(outcome, NotARecording):  # a folder may hold the output of an earlier call
        for target in _targets(chosen):
            _refuse_input(target, entry.paths())


def _refuse_input(target: Path, inputs: list[Path]) -> None:
    if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
        raise WearlabError(f"{target} is an input, and would be overwritten.\nChoose another name.")
