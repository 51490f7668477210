"""The sections from which a task builds its part of `report.html`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from wearlab.pipeline.metrics.classification import confusion
from wearlab.pipeline.reporting.html import timelines
from wearlab.pipeline.reporting.html.page import counted, render
from wearlab.pipeline.results.result import Result

_MOST_MATRIX_COLUMNS = 30


@dataclass(frozen=True)
class Chance:
    """The best score of a method that ignores the signal, and how it is reached."""

    score: float
    how: str


@dataclass
class ReportContent:
    """What a task gives the report."""

    sections: list[Markup]
    opening: list[str] = field(default_factory=list)
    """Sentences on what was scored, for the first paragraph."""
    cautions: list[str] = field(default_factory=list)
    chance: Chance | None = None
    subjects_are_a_sample: bool = True
    """If False, the score gets no confidence interval, and none of the general cautions."""


def prediction_content(
    result: Result, unit: str, meanings: Mapping[str, str], in_time: bool = True
) -> ReportContent:
    """Render the metrics, and the classes and errors of any predictions, each of which is for one `unit`.

    `in_time` says whether they follow each other in time, so that their errors can be drawn along it.
    """
    metrics = metrics_section(result, meanings)
    predictions = result.tables.get("predictions", pd.DataFrame())
    if predictions.empty:
        return ReportContent([metrics])
    counts = confusion(predictions)
    colours = timelines.class_colours(list(counts.columns))
    classes = _section(
        "classes.html",
        unit=unit,
        counts=counts,
        show_matrix=counts.shape[1] <= _MOST_MATRIX_COLUMNS,
        classes=list(_class_rows(counts)),
        colours=colours,
    )
    drawn = timelines.of_predictions(predictions, colours, unit) if in_time else []
    shown = f"; {len(drawn)} of {len(result.subjects)} are shown" * (len(drawn) < len(result.subjects))
    errors = timelines_section(
        "Where the errors fall",
        f"Each subject's {unit}s in order of time, one recording after another, in the colours of the "
        "table by class. Red marks the errors, and is taller where they are denser. The weakest subject "
        f"comes first{shown}.",
        drawn,
    )
    scored = (
        f"It was scored on {counted(len(predictions), unit)} of {counted(len(counts), 'class', 'classes')}."
    )
    return ReportContent([classes, metrics, errors], [scored], chance=_chance(result.ranked_by, counts))


def metrics_section(result: Result, meanings: Mapping[str, str]) -> Markup:
    """Render every metric with its meaning, pooled and for each subject."""
    return _section("metrics.html", result=result, meanings=meanings)


def reported_events(result: Result) -> str:
    return f"It reported {counted(len(result.events), 'event')}."


def timelines_section(title: str, explanation: str, drawn: Sequence[timelines.Timeline]) -> Markup:
    return _section(
        "timelines.html", title=title, explanation=explanation, timelines=drawn, width=timelines.WIDTH
    )


def _section(template: str, **values: Any) -> Markup:
    return Markup(render(template, **values))  # safe: the template has escaped every value


def _chance(metric: str | None, counts: pd.DataFrame) -> Chance | None:
    sizes = counts.sum(axis=1)
    return {
        "accuracy": Chance(sizes.max() / sizes.sum(), "always predicting the commonest class"),
        "balanced_accuracy": Chance(1 / len(sizes), f"guessing among {len(sizes)} classes"),
    }.get(metric or "")


def _class_rows(counts: pd.DataFrame) -> Iterator[dict[str, Any]]:
    predicted = counts.to_numpy().sum(axis=0)
    for index, (name, row) in enumerate(zip(counts.index, counts.to_numpy(), strict=True)):
        errors = np.where(np.arange(len(row)) == index, 0, row)
        yield {
            "name": name,
            "counts": row.tolist(),
            "support": int(row.sum()),
            "recall": row[index] / row.sum(),
            "precision": row[index] / predicted[index] if predicted[index] else None,
            "f1": 2 * row[index] / (row.sum() + predicted[index]),
            "taken_for": counts.columns[errors.argmax()] if errors.any() else "",
            "times": int(errors.max()),
        }
