"""What each subject adds to a pooled metric, so that it can be computed again for any set of subjects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.pipeline.metrics.classification import Metrics
from wearlab.pipeline.metrics.events import Ratios, detection_ratios, trials_of
from wearlab.pipeline.metrics.timeline import timeline_ratios
from wearlab.stages.protocol import UNCLASSIFIED

Floats = NDArray[np.float64]
BY_TIME = "accuracy_by_time"

_ROUNDING = 1e-4  # stored tables have six decimals


@dataclass(frozen=True)
class SubjectCounts:
    """A metric as the sum of `parts` over the sum of `wholes`, averaged over the columns.

    Attributes
    ----------
    parts, wholes : DataFrame
        A row for each subject. There is one column, or one for each class if the metric averages classes.
    kind : {"share", "rate", "mean"}
        A share lies between 0 and 1, and a rate counts events in an hour. A mean is of the subjects' own
        values, and stands in for a metric that does not add up, such as a median.
    size : float, default=1.0
        The mean number of windows or seconds of a subject. Runs that differ in it are scaled to be paired.
    """

    parts: pd.DataFrame
    wholes: pd.DataFrame
    kind: Literal["share", "rate", "mean"] = "share"
    size: float = 1.0

    @property
    def subjects(self) -> list[str]:
        return list(self.parts.index)

    @property
    def value(self) -> float:
        return float(pooled(self.stacked().sum(axis=0)))

    def stacked(self) -> Floats:
        """Return the parts and wholes in the shape `(n_subjects, 2, n_columns)`."""
        return np.stack([self.parts.to_numpy(float), self.wholes.to_numpy(float)], axis=1)

    def renamed(self, rename: Callable[[str], str]) -> "SubjectCounts":
        return replace(self, parts=self.parts.rename(index=rename), wholes=self.wholes.rename(index=rename))


def pooled(sums: Floats) -> Floats:
    """Compute the metric from sums of `SubjectCounts.stacked`, with any leading axes. 0 / 0 is NaN."""
    parts, wholes = sums[..., 0, :], sums[..., 1, :]
    is_counted = wholes > 1e-9  # not 0: a sum less all of its terms leaves rounding error
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(is_counted, parts / wholes, 0).sum(axis=-1) / is_counted.sum(axis=-1)


def subject_counts(
    metric: str, score: float, tables: Mapping[str, pd.DataFrame], by_subject: Mapping[str, Metrics]
) -> SubjectCounts:
    """Count a run's metric from its tables or, if they do not give `score`, take its subjects' values."""
    for count in (_of_labelled_time, _of_predictions, _of_events):
        counts = count(metric, tables)
        if counts and np.isclose(counts.value, score, rtol=_ROUNDING, atol=_ROUNDING):
            return counts
    values = {subject: (own[metric], 1.0) for subject, own in by_subject.items() if metric in own}
    return replace(counts_of(values), kind="mean")


def counts_of(ratios: Mapping[str, Sequence[float]]) -> SubjectCounts:
    """Make the counts of a share from each subject's numerator and denominator."""
    columns = np.array(list(ratios.values()), float).reshape(-1, 2).T
    return SubjectCounts(*(pd.DataFrame({"": column}, index=list(ratios)) for column in columns))


def time_counts(times: pd.DataFrame) -> SubjectCounts:
    """Count `accuracy_by_time` from a table with `subject`, `right_s` and `labelled_s`."""
    sums = times.groupby("subject")[["right_s", "labelled_s"]].sum()
    counts = counts_of(dict(zip(sums.index, sums.to_numpy().tolist(), strict=True)))
    return replace(counts, size=float(sums["labelled_s"].mean()))


def _of_labelled_time(metric: str, tables: Mapping[str, pd.DataFrame]) -> SubjectCounts | None:
    return time_counts(tables["labelled_time"]) if metric == BY_TIME and "labelled_time" in tables else None


def _of_predictions(metric: str, tables: Mapping[str, pd.DataFrame]) -> SubjectCounts | None:
    rows = trials_of(tables["scanned"]) if "scanned" in tables else tables.get("predictions", pd.DataFrame())
    if rows.empty:
        return None
    (subject, subjects), (truth, classes) = pd.factorize(rows["subject"]), pd.factorize(rows["truth"])
    prediction = classes.get_indexer(pd.Index(rows["prediction"]))

    def tally(label: NDArray[np.intp], where: NDArray[np.bool_]) -> pd.DataFrame:
        cells = np.bincount((subject * len(classes) + label)[where], minlength=len(subjects) * len(classes))
        return pd.DataFrame(cells.reshape(len(subjects), -1), subjects, classes)

    true, right = tally(truth, truth >= 0), tally(truth, truth == prediction)
    answered = tally(truth, (rows["prediction"] != UNCLASSIFIED).to_numpy())
    by_class = {
        "balanced_accuracy": (right, true),
        "macro_f1": (2 * right, true + tally(prediction, prediction >= 0)),
    }
    overall = {
        "accuracy": (right, true),
        "wrong": (answered - right, true),
        "unclassified": (true - answered, true),
        "coverage": (answered, true),
        "error_when_answered": (answered - right, answered),
    }
    if metric in overall:
        parts, wholes = (table.sum(axis=1).to_frame("") for table in overall[metric])
    elif metric in by_class:
        parts, wholes = by_class[metric]
    else:
        return None
    return SubjectCounts(parts, wholes, size=len(rows) / len(subjects))


def _of_events(metric: str, tables: Mapping[str, pd.DataFrame]) -> SubjectCounts | None:
    """Count a detector's or a decoder's metric, also for the subjects who have no true event."""
    ratios: dict[str, Ratios] = {}
    if "scanned" in tables:
        scanned, candidates, truth = (tables[name] for name in ("scanned", "candidates", "truth"))
        for subject, rows in scanned.groupby("subject"):
            found, true = (table[table["subject"] == subject] for table in (candidates, truth))
            ratios[str(subject)] = detection_ratios(rows, found, true)[0]
    elif "events" in tables and "predictions" in tables:
        ratios = {
            str(name): timeline_ratios(own)[0] for name, own in tables["predictions"].groupby("subject")
        }
    if not any(metric in own for own in ratios.values()):
        return None
    counts = counts_of({subject: own[metric] for subject, own in ratios.items()})
    return replace(counts, kind="rate") if metric.endswith("_per_hour") else counts
