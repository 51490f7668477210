"""The sections from which a task builds its part of `report.html`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from wearlab.pipeline.metrics.classification import confusion
from wearlab.pipeline.metrics.events import EVENT_TRIAL, MISS
from wearlab.pipeline.reporting.colours import Colours, run_colours
from wearlab.pipeline.reporting.html import timelines
from wearlab.pipeline.reporting.html.figures import figures_in
from wearlab.pipeline.reporting.html.page import render
from wearlab.pipeline.reporting.html.subject_chart import subject_chart
from wearlab.pipeline.reporting.wording import counted, listed, short_names, worst_confusions
from wearlab.pipeline.results.result import Result

_MOST_MATRIX_COLUMNS = 40
_NAME_LETTERS = 22
_FIRST_FAILURES, _MOST_FAILURES = 10, 200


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
    meanings: Mapping[str, str] = field(default_factory=dict)
    leading: dict[str, str] = field(default_factory=dict)
    """The metrics to show before the score, each with the counts behind it."""
    scoring: list[str] = field(default_factory=list)
    """Sentences on how the metrics were counted, for the methods paragraph."""
    subject_noun: str = "subject"


def prediction_content(
    result: Result,
    unit: str,
    meanings: Mapping[str, str],
    in_time: bool = True,
    charted: Sequence[str] = (),
    subject_noun: str = "subject",
) -> ReportContent:
    """Render the metrics, and the classes and errors of any predictions, each of which is for one `unit`.

    `in_time` says whether they follow each other in time, so that their errors can be drawn along it.
    `charted` has the metrics to draw for each subject, by default the score.
    """
    charts = (subject_chart(result, name) for name in charted or filter(None, [result.ranked_by]))
    values = {"result": result, "meanings": meanings}
    sections = [
        _section("subjects.html", **values, noun=subject_noun, charts=list(filter(None, charts))),
        _section("metrics.html", **values),
    ]
    content = ReportContent(sections, meanings=meanings, subject_noun=subject_noun)
    predictions = result.tables.get("predictions", pd.DataFrame())
    if predictions.empty:
        return content
    counts, colours = confusion(predictions), run_colours(result.tables)
    classes = _section(
        "classes.html",
        unit=unit,
        counts=counts,
        short=short_names(list(counts.columns), _NAME_LETTERS),
        show_matrix=counts.shape[1] <= _MOST_MATRIX_COLUMNS,
        confusions=worst_confusions(predictions) if len(counts) > 2 else [],
        classes=list(_class_rows(counts)),
        colours=colours,
    )
    drawn = timelines.of_predictions(predictions, colours, unit) if in_time else []
    shown = f"; {len(drawn)} of {len(result.subjects)} are shown" * (len(drawn) < len(result.subjects))
    errors = timelines_section(
        "Where the errors fall",
        f"Each subject's {unit}s in order of time, one recording after another. Red marks the errors, and "
        f"is taller where they are denser. The weakest subject comes first{shown}.",
        drawn,
        {name: colours[name] for name in counts.columns[:_MOST_MATRIX_COLUMNS]},
    )
    tested = f"{counted(len(predictions), unit)} of {counted(len(counts), 'class', 'classes')}"
    return replace(
        content,
        sections=[classes, *sections, errors],
        opening=[f"It was scored on {tested}."],
        scoring=[f"Metrics were pooled over {tested}, from {counted(len(result.subjects), subject_noun)}."],
        chance=_chance(result.ranked_by, counts),
    )


def failures_section(result: Result, n_scored: int) -> Markup:
    """Name the recordings in which a detector erred, the worst first, and draw a miss and a false alarm."""
    failures = result.tables["failures"]
    by_recording = failures.groupby(["subject", "recording"], sort=False).indices
    times_s, is_miss = failures["start_s"].to_numpy(float), (failures["error"] == MISS).to_numpy()
    trials = result.tables["scanned"][result.tables["scanned"]["labels"] == EVENT_TRIAL]
    untimed = set(zip(trials["subject"], trials["recording"], strict=True))
    worst = sorted(by_recording.items(), key=lambda item: (-len(item[1]), -is_miss[item[1]].sum()))
    rows = [
        {
            "subject": failures["subject"].iloc[own[0]],
            "recording": failures["recording"].iloc[own[0]],
            "missed": is_miss[own].sum(),
            "false_alarms": (~is_miss[own]).sum(),
            "when": ""
            if key in untimed
            else listed((f"{at_s:,.0f}\N{NO-BREAK SPACE}s" for at_s in times_s[own]), 3),
        }
        for key, own in worst[:_MOST_FAILURES]
    ]
    figures = figures_in(result.output_dir, ["miss", "false_alarm"])
    counts = {"n_failed": len(worst), "n_scored": n_scored, "n_first": _FIRST_FAILURES}
    return _section("failures.html", rows=rows, figures=figures, **counts)


def reported_events(result: Result) -> str:
    return f"It reported {counted(len(result.events), 'event')}."


def timelines_section(
    title: str, explanation: str, drawn: Sequence[timelines.Timeline], colours: Colours | None = None
) -> Markup:
    return _section(
        "timelines.html",
        title=title,
        explanation=explanation,
        timelines=drawn,
        colours=colours,
        width=timelines.WIDTH,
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
