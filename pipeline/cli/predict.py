"""`wearlab predict`: apply a saved model to files."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab.datasets.errors import NotARecording, WearlabError
from wearlab.pipeline.cli import options, print_error

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWN = 12


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab predict",
        description="Apply a saved model to recordings. The predictions go to stdout as CSV.",
        epilog="example: wearlab predict shoulder.wearlab day.csv --output predictions.csv --plot day.png",
    )
    parser.add_argument("model", type=options.path, metavar="MODEL")
    parser.add_argument("files", type=options.path, nargs="+", metavar="FILE|DIR")
    parser.add_argument("--rate", type=options.rate_hz, metavar="HZ", help="for files that give no rate")
    parser.add_argument("--output", type=options.path, metavar="CSV", help="write the predictions here")
    parser.add_argument("--plot", type=options.figure_path, metavar="PNG", help="plot their timeline")
    parser.add_argument(
        "--time-spent", type=options.path, metavar="CSV", help="write each label's total time"
    )
    options.add_model_options(parser)
    chosen = parser.parse_intermixed_args(argv)
    targets = [path for path in (chosen.output, chosen.plot, chosen.time_spent) if path and path.exists()]
    _refuse_to_overwrite(targets, [chosen.model, *chosen.files])

    import pandas as pd

    from wearlab.datasets.errors import capture_warnings
    from wearlab.datasets.notes import collapse
    from wearlab.pipeline.models.inputs import entries_in
    from wearlab.pipeline.models.prediction import Predictor
    from wearlab.pipeline.results.io import csv_text

    model, notes = options.load_model(chosen)
    predictor = Predictor(model, chosen.rate, options.channel_names(chosen))
    entries, left_out = capture_warnings(entries_in, chosen.files, model.reading)
    outcomes, warned = capture_warnings(lambda: list(predictor.each(entries)))
    notes += left_out + warned
    # A folder may hold the output of an earlier call, which is no recording.
    read = (entry for entry, own in zip(entries, outcomes, strict=True) if not isinstance(own, NotARecording))
    _refuse_to_overwrite(targets, [path for entry in read for path in entry.paths()])
    tables, predicted, errors = [], [], []
    for entry, outcome in zip(entries, outcomes, strict=True):
        if isinstance(outcome, pd.DataFrame):
            tables.append(outcome)
            predicted.append(entry.name)
        elif isinstance(outcome, NotARecording) and entry.files[0].path not in chosen.files:
            notes.append(str(outcome).splitlines()[0])
        else:
            errors.append(outcome)
    for error in {str(error): error for error in errors}.values():
        print_error(error)
    for note in collapse(notes, (entry.name for entry in entries)):
        print(f"Warning: {note}", file=sys.stderr)
    if not tables:
        return 1
    rows = pd.concat(tables, ignore_index=True)
    if chosen.output:
        _write(chosen.output, rows)
    else:
        sys.stdout.write(csv_text(rows))
    if chosen.time_spent:
        from wearlab.pipeline.models.time_spent import time_spent

        _write(chosen.time_spent, time_spent(rows))
    if chosen.plot:
        _draw(rows, predicted, chosen.plot, chosen.model.name)
    return 1 if errors else 0


def _refuse_to_overwrite(targets: list[Path], inputs: list[Path]) -> None:
    for target in targets:
        if any(source.exists() and target.samefile(source) for source in inputs):
            raise WearlabError(f"{target} is an input, and would be overwritten.\nChoose another name.")


def _write(path: Path, table: "pd.DataFrame") -> None:
    from wearlab.pipeline.results.io import csv_text, write_text

    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, csv_text(table))


def _draw(rows: "pd.DataFrame", names: list[str], path: Path, title: str) -> None:
    from wearlab.datasets.recording import Interval
    from wearlab.pipeline.models.time_spent import stretches
    from wearlab.pipeline.reporting.plots.timeline import draw_timelines

    spans = stretches(rows)
    timelines = {
        name: {"predicted": [Interval(*row[2:]) for row in spans[spans["recording"] == name].itertuples()]}
        for name in names[:_MOST_DRAWN]
    }
    draw_timelines(timelines, path, title + f" (the first {_MOST_DRAWN} files)" * (len(names) > _MOST_DRAWN))
