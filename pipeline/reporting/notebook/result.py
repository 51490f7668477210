"""The view of a run's result."""

import io
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.metrics.classification import confusion
from wearlab.pipeline.reporting.notebook.view import View, as_text, drawn
from wearlab.pipeline.reporting.tables import TextTable
from wearlab.pipeline.reporting.wording import counted, metric_words
from wearlab.pipeline.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAIN_PLOTS = ("curve", "confusion")  # only a detector has a curve


def view_of(result: Result) -> View:
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "metrics": lambda: pd.Series(result.metrics, dtype=float).rename_axis("metric").to_frame("value"),
        "subjects": lambda: _by("subject", result.subjects),
        "folds": lambda: _by("fold", {fold["name"]: fold["metrics"] for fold in result.folds}),
    }
    if "predictions" in result.tables:
        tables["confusion"] = lambda: confusion(result.predictions).rename_axis(columns="prediction")
    tables |= {name: partial(result.tables.__getitem__, name) for name in result.tables if name not in tables}

    def shown_tables() -> list[TextTable]:
        return [as_text("Metrics", tables["metrics"]()), as_text("By subject", tables["subjects"]())]

    return View(
        "Result",
        result.title,
        _headline(result),
        result.simulated,
        result.warnings,
        result.left_out,
        tables,
        partial(_plots, result),
        shown_tables=shown_tables,
        shown_png=partial(_main_png, result),
        remarks={"What was done": result.description, "Sources to cite": "; ".join(result.citations)},
    )


def _headline(result: Result) -> str:
    if not result.ranked_by:
        return f"no score, from {counted(len(result.subjects), 'subject')}"
    text = f"{metric_words(result.ranked_by)} {result.score:.3f}"
    if result.interval:
        text += " (95% interval {:.3f} to {:.3f})".format(*result.interval)
    if (alarms := result.metrics.get("false_alarms_per_hour")) is not None:
        found = (
            f"sensitivity {result.metrics['sensitivity']:.3f} with "
            if "sensitivity" in result.metrics
            else ""
        )
        text = f"{found}{alarms:.2f} false alarms an hour; {text}"
    return f"{text}, tested on {result.question}"


def _by(index: str, metrics: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(list(metrics.values()), pd.Index(list(metrics), name=index), dtype=float)


def _stored_plots(result: Result) -> list[str]:
    with suppress(OSError):  # the folder may be gone
        names = [Path(name).stem for name in result.file_names() if name.endswith(".png")]
        return sorted(names, key=lambda name: (*_MAIN_PLOTS, name).index(name))
    return []


def _main_png(result: Result) -> bytes | None:
    with suppress(OSError, IndexError):
        return result.read_file(f"{_stored_plots(result)[0]}.png")
    return None


def _plots(result: Result) -> dict[str, Callable[[], "Figure"]]:
    """A run in this process kept its figures. From a folder, a plot is drawn again or is the stored image."""
    plots: dict[str, Callable[[], Figure]] = {
        name: partial(_stored_image, result, name) for name in _stored_plots(result)
    }
    plots |= {name: partial(result.drawn.__getitem__, name) for name in result.drawn}
    if "predictions" in result.tables and len(result.predictions):
        plots["confusion"] = partial(_confusion, result)
    if any(result.ranked_by in metrics for metrics in result.subjects.values()):
        plots["subjects"] = partial(_subjects, result)
    return plots


def _confusion(result: Result) -> "Figure":
    from wearlab.pipeline.reporting.plots.confusion import draw_confusion

    return drawn(lambda path: draw_confusion(confusion(result.predictions), path, result.title))


def _subjects(result: Result) -> "Figure":
    from wearlab.pipeline.reporting.plots.subjects import draw_subject_scores

    scores = _by("subject", result.subjects)[str(result.ranked_by)].dropna()
    return drawn(lambda path: draw_subject_scores(scores, result.score, result.interval, path, result.title))


def _stored_image(result: Result, name: str) -> "Figure":
    from matplotlib.image import imread

    from wearlab.pipeline.reporting.plots.canvas import image_figure

    try:
        return image_figure(imread(io.BytesIO(result.read_file(f"{name}.png"))))
    except (OSError, SyntaxError, ValueError) as error:
        raise WearlabError(f"{name}.png in {result.output_dir} cannot be read.\nRepeat the run.") from error
