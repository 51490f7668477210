"""A bar for each subject's value of a metric, the weakest first. It is drawn by the page's own styles."""

from dataclasses import dataclass

import numpy as np

from wearlab.pipeline.metrics.events import FALSE_ALARMS
from wearlab.pipeline.results.result import Result

_MOST_BARS = 30
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Bar:
    """Its `start` and `length` are percentages of the axis."""

    subject: str
    value: float
    start: float
    length: float


@dataclass(frozen=True)
class SubjectChart:
    metric: str
    bars: list[Bar]
    columns: list[Bar]
    """All the subjects, or evenly spaced ranks of them, if they are too many for a named bar each."""
    n_subjects: int
    pooled: float
    pooled_at: float
    limits: tuple[float, float]


def subject_chart(result: Result, metric: str) -> SubjectChart | None:
    """Return the chart, or None if fewer than two subjects have the metric."""
    values = {subject: own[metric] for subject, own in result.subjects.items() if metric in own}
    if len(values) < 2 or metric not in result.metrics:
        return None
    pooled = result.metrics[metric]
    low, high = min(0.0, pooled, *values.values()), max(1.0, pooled, *values.values())

    def place(value: float) -> float:
        return round(100 * (value - low) / (high - low), 2)

    def bar(subject: str, value: float) -> Bar:
        start, end = sorted((place(0), place(value)))
        return Bar(subject, value, start, round(end - start, 2))

    ranked = sorted(values.items(), key=lambda item: item[1], reverse=metric == FALSE_ALARMS)
    ranks = np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_COLUMNS)).round().astype(int)
    is_crowded = len(ranked) > _MOST_BARS
    bars = [bar(*item) for item in ranked[: _MOST_BARS // 3 if is_crowded else None]]
    columns = [bar(*ranked[rank]) for rank in ranks] if is_crowded else []
    return SubjectChart(metric, bars, columns, len(ranked), pooled, place(pooled), (low, high))
