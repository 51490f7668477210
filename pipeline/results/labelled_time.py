"""Tell whether scores are for the same time, so that they can be compared.

A classifier's or decoder's run has the table `labelled_time`, with a row for each subject and label of
its test sides. A subject who got no window has rows there, though no metrics.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearlab.pipeline.results.result import Result, Tables

KEYS = ["subject", "label"]
SECONDS = ["labelled_s", "scored_s", "right_s"]
CUT_BY_LABELS = "The true labels decide where the segments begin and end"
"""How a run's warning of such segments begins. Stored results are known by it, so it must not change."""

_SECONDS_TOLERANCE = 0.001  # of the total: resampling rounds the ends of intervals
_WEIGHTS_TOLERANCE = 0.02  # summed over the rows, so weights alone move an accuracy by 0.01 at most


def same_windows(results: Sequence[Result]) -> bool:
    """Return whether the runs scored the same time with the same weights, so that their own scores compare.

    Runs that have no predictions, as of timed events, score all their time and are passed over.
    """
    runs = [result.tables for result in results if len(result.tables.get("predictions", ()))]
    if not all("labelled_time" in tables for tables in runs):  # an older result, or a clustering
        return scored_alike([from_predictions(tables["predictions"]) for tables in runs])
    return scored_alike([time_and_windows(tables) for tables in runs])


def is_cut_by_labels(result: Result) -> bool:
    """Return whether the true labels shaped segments of unequal length, which can give the class away."""
    return any(warning.startswith(CUT_BY_LABELS) for warning in result.warnings)


def time_and_windows(tables: Tables) -> pd.DataFrame:
    """Return `labelled_time`, indexed by subject and label, with each row's number of `windows`."""
    table = tables["labelled_time"].groupby(KEYS).sum()
    counts = tables["predictions"].groupby(["subject", "truth"]).size().rename_axis(KEYS)
    return table.assign(windows=counts.reindex(table.index, fill_value=0))


def scored_alike(tables: Sequence[pd.DataFrame]) -> bool:
    """Return whether tables from `time_and_windows` have the same scored seconds and shares of windows."""
    scored = [table[table["windows"] > 0] for table in tables]
    return all(
        table.index.equals(scored[0].index)
        and same_seconds(table["scored_s"], scored[0]["scored_s"])
        and (_shares(table) - _shares(scored[0])).abs().sum() <= _WEIGHTS_TOLERANCE
        for table in scored[1:]
    )


def same_seconds(ours: pd.Series, theirs: pd.Series) -> bool:
    """Return whether two columns of seconds agree, but for rounding. A row that one lacks counts as 0."""
    return bool(ours.sub(theirs, fill_value=0).abs().sum() <= _SECONDS_TOLERANCE * theirs.sum())


def _shares(table: pd.DataFrame) -> pd.Series:
    return table["windows"] / table["windows"].sum()


def from_predictions(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the seconds that the windows of each subject and label cover, and their number."""
    rows = predictions.rename(columns={"truth": "label"}).sort_values("start_s")
    series = [rows[name] for name in (*KEYS, "recording", "fold")]
    reached_s = rows["end_s"].groupby(series).cummax().groupby(series).shift()
    new_s = (rows["end_s"] - np.fmax(rows["start_s"], reached_s)).clip(lower=0)
    return rows[KEYS].assign(scored_s=new_s, windows=1).groupby(KEYS).sum()
