"""What the terminal shows at the end of a run."""

import shlex
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rich.table import Table
from rich.text import Text

from wearlab.pipeline.config.overrides import spelled
from wearlab.pipeline.metrics.events import LEADING
from wearlab.pipeline.reporting.console import console, print_table
from wearlab.pipeline.reporting.wording import counted, worst_confusions
from wearlab.pipeline.results.result import Result

if TYPE_CHECKING:
    from wearlab.pipeline.tracking.log import Tracked

_MOST_NOTES = 8


def print_summary(result: Result) -> None:
    output = console()
    output.print(result.title, style="bold")
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for title, lines, style in _sections(result):
        for index, line in enumerate(lines):
            grid.add_row("" if index else title, Text(line, style))
    print_table(grid)


def print_tracking(tracked: "Tracked | None") -> None:
    if tracked and tracked.problem:
        console(stderr=True).print(tracked.problem, style="yellow", soft_wrap=True)
    elif tracked:
        console().print(f"\nLogged to MLflow. To compare runs: {_viewer(tracked.uri)}", soft_wrap=True)


def _viewer(uri: str) -> str:
    if uri.startswith(("http://", "https://")):
        return uri
    beside_python = Path(sys.executable).with_name("wearlab")
    if beside_python.is_relative_to(Path.cwd()):
        beside_python = beside_python.relative_to(Path.cwd())
    # After `make demo` the virtual environment is not on the user's PATH.
    words = ["wearlab" if shutil.which("wearlab") or not beside_python.exists() else str(beside_python), "ui"]
    default = f"sqlite:///{Path('outputs/mlflow.db').resolve()}"
    return shlex.join(words if uri == default else [*words, "--uri", uri])


def _sections(result: Result) -> Iterator[tuple[str, list[str], str]]:
    yield "Tested on", [f"{result.question}: {_extent(result)}"], ""
    leading = [name for name in LEADING if name in result.metrics and "scanned" in result.tables]
    found = ", ".join(f"{name} {result.metrics[name]:.3f}" for name in leading)
    yield "Detection", [found] * bool(found), "bold"
    if result.ranked_by:
        yield "Score", [f"{result.ranked_by} {result.score:.3f}"], "bold green"
        yield "95% interval", ["{:.3f} to {:.3f}".format(*result.interval)] if result.interval else [], ""
        yield "By subject", _spread(result, result.ranked_by), ""
    shown = {result.ranked_by, *leading}
    others = [f"{name} {value:.3f}" for name, value in result.metrics.items() if name not in shown]
    yield "Also", [", ".join(others[first : first + 3]) for first in range(0, len(others), 3)], ""
    if "predictions" in result.tables:
        yield "Confused", worst_confusions(result.predictions), ""
    tuned = Counter(
        " ".join(f"{k}={spelled(v)}" for k, v in fold.get("tuned", {}).items()) for fold in result.folds
    )
    yield "Tuned", [f"{text}: {n} of {tuned.total()} folds" for text, n in tuned.most_common(4) if text], ""
    tuned_by = {fold["tuned_by"] for fold in result.folds if "tuned_by" in fold}
    yield (
        "Tuned by",
        [f"{name}, as the values do not score the same windows" for name in sorted(tuned_by)],
        "",
    )
    if len(curve := result.tables.get("learning_curve", pd.DataFrame())) and result.ranked_by in curve:
        points = curve[[curve.columns[0], result.ranked_by]].itertuples(index=False)
        yield f"By {curve.columns[0]}", [", ".join(f"{size:g}: {score:.3f}" for size, score in points)], ""
    yield "Chosen", ["features by fold, in chosen.csv"] * ("chosen" in result.tables), ""
    yield "Published", [f"{result.published} (context, not this run)"] if result.published else [], ""
    yield "Left out", _shortened(result.left_out) or ["nothing"], "yellow" if result.left_out else ""
    yield "Warnings", _shortened(result.warnings), "yellow"
    yield "Files", [str(result.output_dir)], ""


def _extent(result: Result) -> str:
    counts = {"subject": len(result.subjects), "fold": len(result.folds)}
    if "predictions" in result.tables:
        counts["prediction"] = len(result.predictions)
    if "events" in result.tables:
        counts["event"] = len(result.events)
    parts = [counted(count, noun) for noun, count in counts.items()]
    return f"{', '.join(parts)}, in {result.seconds:.1f} s"


def _spread(result: Result, metric: str) -> list[str]:
    scores = {name: metrics[metric] for name, metrics in result.subjects.items() if metric in metrics}
    if len(scores) < 2:
        return []
    values, ranked = list(scores.values()), sorted(scores, key=scores.__getitem__)
    return [
        f"mean {np.mean(values):.3f} ± {np.std(values, ddof=1):.3f} (SD), "
        f"from {min(values):.3f} ({ranked[0]}) to {max(values):.3f} ({ranked[-1]})"
    ]


def _shortened(notes: list[str]) -> list[str]:
    extra = len(notes) - _MOST_NOTES
    return notes if extra <= 1 else [*notes[:_MOST_NOTES], f"and {extra} more, in result.json"]
