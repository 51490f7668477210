"""Put runs on one scale before choosing among them: for `tune`, a search and a sweep's table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from wearlab.pipeline.metrics.events import EVENT_TRIAL, FALSE_ALARMS
from wearlab.pipeline.results.labelled_time import KEYS, SECONDS, same_seconds, scored_alike, time_and_windows
from wearlab.pipeline.results.result import Tables

TimeRows = list[list[Any]]
"""What a run was scored on, as plain JSON values, which can pass between processes.

These are the rows of `time_and_windows`, and a row of one word for each of the marks below that applies.
"""
_CUT_MARK, _NO_EVENT_MARK = ["cut_by_labels"], ["no_true_event"]

BY_TIME = "accuracy_by_time"
BY_COMMON_TIME = "accuracy_by_common_time"

_OTHER_WINDOWS = (
    f"The jobs did not score the same windows, so they are ranked by {BY_TIME}: the share of the labelled "
    "time that was predicted right. Time that got no window is not right."
)
_OTHER_PARTS = (
    f"The jobs did not test the same subjects or classes, so they are ranked by {BY_COMMON_TIME}: the share "
    "of the labelled time that was predicted right, for the subjects that all of them tested ({}). A class "
    "that a job leaves out, and time that got no window, are not right."
)
_OTHER_DATA = "The jobs were not tested on the same labelled time, so their order does not say which is best."
_SOME_CUT = (
    "The true labels cut the segments of only some jobs, as with segment=whole. Length alone can give the "
    "class away there, so a higher score does not show a better method."
)
_NO_EVENT = f"Jobs that had no true event are ranked by {FALSE_ALARMS}, lowest first."


@dataclass(frozen=True)
class RunScore:
    """A run's own score and what it was scored on."""

    value: float | None
    time: TimeRows


@dataclass(frozen=True)
class CommonScores:
    """A value for each run, of which the highest is best. False alarms are negated.

    `metric` names the values of the runs that have `time`, and is None if each keeps its own score.
    `note` says why, for a sweep.
    """

    values: list[float | None]
    metric: str | None = None
    note: str = ""


def time_rows(tables: Tables) -> TimeRows:
    """Return what a run was scored on, as far as `common_scores` needs to know it."""
    if "scanned" in tables:
        has_event = len(tables["truth"]) or (tables["scanned"]["labels"] == EVENT_TRIAL).any()
        return [] if has_event else [_NO_EVENT_MARK]
    if "labelled_time" not in tables:
        return []
    table = time_and_windows(tables)[[*SECONDS, "windows"]].reset_index()
    return table.to_numpy(object).tolist() + [_CUT_MARK] * ("cut_by_labels" in tables)


def common_scores(runs: Sequence[RunScore]) -> CommonScores:
    """Keep the runs' own scores if they scored the same windows, and else score the same labelled time."""
    common = _on_same_time([replace(run, time=[row for row in run.time if len(row) > 1]) for run in runs])
    notes = [common.note]
    if len({_CUT_MARK in run.time for run in runs if run.time and _NO_EVENT_MARK not in run.time}) > 1:
        notes.append(_SOME_CUT)
    values, metric = list(common.values), common.metric
    for index, run in enumerate(runs):
        if _NO_EVENT_MARK in run.time and run.value is not None:
            values[index], metric = 0.0 - run.value, None
            notes.append(_NO_EVENT)
    return CommonScores(values, metric, " ".join(filter(None, dict.fromkeys(notes))))


def _on_same_time(runs: Sequence[RunScore]) -> CommonScores:
    tables = _distinct_tables(runs)
    groups = _by_labelled_time(tables)
    if len(groups) > 1 and (common := common_time([group[0] for group in groups])) is not None:
        subjects = set(common.index.get_level_values("subject"))
        values = [_right_s(run, subjects) / common.sum() if run.time else run.value for run in runs]
        return CommonScores(values, BY_COMMON_TIME, _OTHER_PARTS.format(len(subjects)))
    notes = [_OTHER_DATA] * (len(groups) > 1)
    if all(map(scored_alike, groups)):
        return CommonScores([run.value for run in runs], None, " ".join(notes))
    values = [_by_own_time(run) if run.time else run.value for run in runs]
    return CommonScores(values, BY_TIME, " ".join([_OTHER_WINDOWS, *notes]))


def _distinct_tables(runs: Sequence[RunScore]) -> list[pd.DataFrame]:
    """Return a table for each way in which the runs were scored. A long search has only a few."""
    distinct = {tuple((*row[:4], row[5]) for row in run.time): run.time for run in runs if run.time}
    columns = [*KEYS, *SECONDS, "windows"]
    return [pd.DataFrame(rows, columns=columns).set_index(KEYS) for rows in distinct.values()]


def _by_labelled_time(tables: Sequence[pd.DataFrame]) -> list[list[pd.DataFrame]]:
    groups: list[list[pd.DataFrame]] = []
    for table in tables:
        for group in groups:
            if table.index.equals(group[0].index) and same_seconds(
                table["labelled_s"], group[0]["labelled_s"]
            ):
                group.append(table)
                break
        else:
            groups.append([table])
    return groups


def common_time(tables: Sequence[pd.DataFrame]) -> pd.Series | None:
    """Return the labelled seconds of the subjects that all runs tested, in the classes that any did.

    Return None unless the runs test parts of one set of labelled time: another dataset or split has none.
    """
    subjects = set.intersection(*(set(table.index.get_level_values("subject")) for table in tables))
    parts = [table.loc[table.index.isin(subjects, "subject"), "labelled_s"] for table in tables]
    whole = pd.concat(parts).groupby(KEYS).max()
    # Rows that agree show that the subjects are the same people, and that the labels mean the same.
    widest = max(parts, key=len)
    linked = all(part.index.isin(widest.index).any() for part in parts)
    return whole if linked and all(same_seconds(part, whole[part.index]) for part in parts) else None


def _right_s(run: RunScore, subjects: set[str]) -> float:
    return float(sum(right_s for subject, _, _, _, right_s, _ in run.time if subject in subjects))


def _by_own_time(run: RunScore) -> float:
    labelled_s, _, right_s, _ = map(sum, zip(*(row[2:] for row in run.time), strict=True))
    return float(right_s / labelled_s)
