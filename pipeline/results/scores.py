"""The scores by which runs are compared, each with the counts of its subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from wearlab.pipeline.metrics.counts import BY_TIME, SubjectCounts, pooled, subject_counts, time_counts
from wearlab.pipeline.metrics.events import FALSE_ALARMS
from wearlab.pipeline.metrics.interval import confidence_interval
from wearlab.pipeline.results.common_scores import BY_COMMON_TIME, common_time
from wearlab.pipeline.results.labelled_time import KEYS, from_predictions, same_windows
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.results.tested import Tested, person

_LOWER_IS_BETTER = ("wrong", "unclassified", "false_", "error", "misclassification", "time_in_alarm")


@dataclass(frozen=True, eq=False)
class Score:
    """One run's `value` of a metric."""

    result: Result
    metric: str
    value: float
    counts: SubjectCounts

    @classmethod
    def of(cls, result: Result, metric: str) -> "Score":
        value = result.metrics[metric]
        counts = subject_counts(metric, value, result.tables, result.subjects)
        return cls(result, metric, value, counts.renamed(person))

    @property
    def by_subject(self) -> pd.Series:
        """Each subject's own value, which is NaN if there was nothing to count."""
        return pd.Series(pooled(self.counts.stacked()), self.counts.subjects)

    @cached_property
    def tested(self) -> Tested:
        return Tested.of(self.result)

    @cached_property
    def interval(self) -> list[float] | None:
        result = self.result
        if result.interval and self.metric == result.ranked_by:
            return result.interval
        # An older result does not say whether its subjects are people, but its tables tell fields and images.
        is_other = "gains" in result.tables or "row" in result.tables.get("predictions", ())
        if is_other or not result.subjects_are_people:
            return None
        return confidence_interval(self.counts, self.value)


def own_metric(result: Result) -> str | None:
    """Return the metric that ranks a run. An older run with no true event names specificity, or none."""
    if result.ranked_by in (None, "specificity") and FALSE_ALARMS in result.metrics:
        return FALSE_ALARMS
    return result.ranked_by


def direction(metric: str) -> int:
    """Return 1 if a higher value is better, -1 if a lower one is, and 0 if neither."""
    return 0 if metric == "events_per_hour" else -1 if any(w in metric for w in _LOWER_IS_BETTER) else 1


def like_runs(scores: Sequence[Score]) -> list[list[Score]]:
    """Group the runs that were asked about the same labelled time."""
    groups: list[list[Score]] = []
    for score in scores:
        if group := next((own for own in groups if own[0].tested.is_like(score.tested)), None):
            group.append(score)
        else:
            groups.append([score])
    return groups


def windows_differ(scores: Sequence[Score]) -> bool:
    """Tell whether some runs were asked about the same labelled time, and scored different parts of it."""
    if not all(len(score.result.tables.get("predictions", ())) for score in scores):
        return False
    if any("scanned" in score.result.tables for score in scores):  # a detector scans everything
        return False
    return not all(same_windows([score.result for score in group]) for group in like_runs(scores))


def by_time(scores: Sequence[Score]) -> list[Score]:
    """Return the runs' `accuracy_by_time`, in the same order.

    If a run lacks it, it is estimated for all the like runs, so that the estimate's small bias favours none.
    """
    found: dict[Score, Score] = {}
    for group in like_runs(scores):
        if all(BY_TIME in score.result.metrics for score in group):
            found |= {score: Score.of(score.result, BY_TIME) for score in group}
            continue
        times = [_estimated_times(score.result) for score in group]
        labelled_s = pd.concat([own["labelled_s"] for own in times], axis=1).max(axis=1)
        for score, own in zip(group, times, strict=True):
            counts = time_counts(own.reindex(labelled_s.index).assign(labelled_s=labelled_s).reset_index())
            found[score] = Score(score.result, BY_TIME, counts.value, counts)
    return [found[score] for score in scores]


def by_common_time(scores: Sequence[Score]) -> list[Score] | None:
    """Return the runs' `accuracy_by_common_time`, if they tested the same subjects on different classes."""
    if not all("labelled_time" in score.result.tables for score in scores):
        return None
    tables = [score.result.tables["labelled_time"].groupby(KEYS).sum() for score in scores]
    n_ways = {key: len({frozenset(table.index.get_level_values(key)) for table in tables}) for key in KEYS}
    if n_ways["subject"] > 1 or n_ways["label"] == 1 or (labelled_s := common_time(tables)) is None:
        return None
    if not all(scores[0].tested.has_same_people(score.tested) for score in scores):
        return None
    times = (table.reindex(labelled_s.index).assign(labelled_s=labelled_s).reset_index() for table in tables)
    counts = (time_counts(own).renamed(person) for own in times)
    return [Score(s.result, BY_COMMON_TIME, own.value, own) for s, own in zip(scores, counts, strict=True)]


def _estimated_times(result: Result) -> pd.DataFrame:
    """Return `right_s` by subject and label, and `labelled_s` as far as the run knows it."""
    rows = result.predictions
    labelled_s = scored_s = from_predictions(rows)["scored_s"]
    if "labelled_time" in result.tables:
        labelled_s = result.tables["labelled_time"].groupby(KEYS)["labelled_s"].sum()
    recall = (rows["truth"] == rows["prediction"]).groupby([rows["subject"], rows["truth"]]).mean()
    table = pd.DataFrame({"labelled_s": labelled_s, "right_s": scored_s * recall.rename_axis(KEYS)})
    return table.rename(index=person, level="subject")
