"""`report.html`: what a run tested, how it scored, and how far to trust it."""

from base64 import b64encode
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from wearlab.pipeline.config.overrides import command_line
from wearlab.pipeline.metrics.classification import confusion
from wearlab.pipeline.reporting.html import timelines as report_timelines
from wearlab.pipeline.reporting.html.page import render
from wearlab.pipeline.results.io import write_text
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.tracking.backend import hide_passwords

_FEW_SUBJECTS = 10
_MOST_MATRIX_COLUMNS = 30
_MOST_ROWS = 200
_MEANINGS = {
    "accuracy": "The share of test cases that were answered rightly",
    "wrong": "The share of test cases that got a wrong answer",
    "unclassified": "The share of test cases that got no answer",
    "balanced_accuracy": "The mean recall of the classes, each counting the same",
    "macro_f1": "The mean F1 of the classes",
    "sensitivity": "The share of true events that were found",
    "specificity": "The share of normal trials without an alarm",
    "precision": "The share of alarms that were true",
    "event_accuracy": "Events found, as a share of those found, missed and falsely reported",
    "false_alarms_per_hour": "Alarms without a true event, in an hour of labelled signal",
    "events_per_hour": "Detections, right or wrong, in an hour of signal",
    "onset_error_s": "The median error in an event's start, in seconds",
    "first_channel_accuracy": "The share of found events placed in the right first channel",
    "adjusted_rand": "Agreement of clusters with labels: 0 by chance, 1 at best",
    "gain_db": "How much more noise power the design bears than random sampling, at the target error rate",
    "likelihood_gain_db": "The gain when the likelier model is picked",
    "aic_gain_db": "The gain when Akaike's information criterion picks the model",
    "bic_gain_db": "The gain when Bayes' information criterion picks the model",
}


def write_report(result: Result) -> None:
    predictions = result.tables.get("predictions", pd.DataFrame())
    counts = confusion(predictions) if len(predictions) else None
    colours = report_timelines.class_colours([] if counts is None else list(counts.columns))
    notes = {"warnings": result.warnings, "left_out": result.left_out}
    page = render(
        "report.html",
        title=result.title,
        result=result,
        meanings=_MEANINGS,
        most_rows=_MOST_ROWS,
        n_cases=len(predictions),
        interval=_interval(result),
        chance=_chance(result, counts),
        cautions=list(_cautions(result)),
        **{name: [hide_passwords(line) for line in lines] for name, lines in notes.items()},
        counts=counts,
        show_matrix=counts is not None and counts.shape[1] <= _MOST_MATRIX_COLUMNS,
        classes=[] if counts is None else list(_class_rows(counts)),
        colours=colours,
        case_timelines=report_timelines.of_cases(predictions, colours),
        event_timelines=report_timelines.of_events(result.tables),
        width=report_timelines.WIDTH,
        pictures=dict(_pictures(result)),
        command=command_line(
            [hide_passwords(word) for word in result.overrides if _key(word) != "output_dir"]
        ),
    )
    write_text(result.output_dir / "report.html", page)


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+")


def _interval(result: Result) -> dict[str, float] | None:
    """Student's 95% interval for the subjects' mean. Cases would overstate it: they are not independent."""
    scores = np.array([own[result.ranked_by] for own in result.subjects.values() if result.ranked_by in own])
    if len(scores) < 2 or "gains" in result.tables:  # a design's fields are chosen, not a sample
        return None
    mean = scores.mean()
    half = stdtrit(len(scores) - 1, 0.975) * scores.std(ddof=1) / np.sqrt(len(scores))
    limits = (0, 1) if scores.min() >= 0 and scores.max() <= 1 else (-np.inf, np.inf)
    low, high = np.clip([mean - half, mean + half], *limits)
    return {"mean": mean, "low": low, "high": high, "n": len(scores)}


def _chance(result: Result, counts: pd.DataFrame | None) -> dict[str, Any] | None:
    """The best score of a method that ignores the signal."""
    if counts is None or result.ranked_by not in ("accuracy", "balanced_accuracy"):
        return None
    sizes = counts.sum(axis=1)
    if result.ranked_by == "accuracy":
        return {"score": sizes.max() / sizes.sum(), "how": "always answering the commonest class"}
    return {"score": 1 / len(sizes), "how": f"guessing among {len(sizes)} classes"}


def _cautions(result: Result) -> Iterator[str]:
    if "gains" in result.tables:
        yield "The fields are simulated: one of the two models is exactly right, and the noise is known."
        yield "The gain depends on the fields, the number of measurements and the target error rate."
        return
    if result.simulated:
        yield "The data are simulated. The result shows that the method runs, not how it does on people."
    if not result.ranked_by:
        yield "This run has no score, so nothing here says whether its answers are right."
        return
    if result.warnings:
        yield "Read the warnings first. If one names a leak between training and test, the score is too high."
    if "same recordings" in result.question:
        yield "This test leaks: it uses the recordings that trained the method, so the score is too high."
    if "same" in result.question:
        yield (
            "The people tested also gave the training data, often in the same wearing of the sensor. "
            "Expect less on another day, and on a new person."
        )
    if (n_subjects := len(result.subjects)) < 2:
        yield "One subject was tested, so there is no interval, and no telling how others would do."
    elif n_subjects < _FEW_SUBJECTS:
        yield f"Only {n_subjects} subjects were tested. The interval is rough, and others may differ widely."
    if "clusters" in result.tables:
        yield "Clusters were named after the true labels, so even random clusters can score above chance."
    if any(fold.get("tuned") for fold in result.folds):
        yield "Settings were tuned inside each fold, on its training side alone, so the score allows for it."
    yield (
        "The score holds for people, sensors and activities like these. If this run is the best of "
        "several on the same data, it is optimistic."
    )


def _class_rows(counts: pd.DataFrame) -> Iterator[dict[str, Any]]:
    answered = counts.to_numpy().sum(axis=0)
    for index, (name, row) in enumerate(zip(counts.index, counts.to_numpy(), strict=True)):
        errors = np.where(np.arange(len(row)) == index, 0, row)
        yield {
            "name": name,
            "counts": row.tolist(),
            "cases": int(row.sum()),
            "recall": row[index] / row.sum(),
            "precision": row[index] / answered[index] if answered[index] else None,
            "f1": 2 * row[index] / (row.sum() + answered[index]),
            "taken_for": counts.columns[errors.argmax()] if errors.any() else "",
            "times": int(errors.max()),
        }


def _pictures(result: Result) -> Iterator[tuple[str, str]]:
    """The run's pictures in base 64."""
    for path in sorted(result.output_dir.glob("*.png")):
        if path.name != "confusion.png":
            yield path.name, b64encode(path.read_bytes()).decode()
