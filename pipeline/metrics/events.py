"""Scores of detected events, against timed labels and against trials that have one label."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from wearlab.datasets.formats.naming import match_key
from wearlab.pipeline.metrics import classification
from wearlab.pipeline.metrics.classification import Metrics

# The kinds of label that a scanned segment can have.
TIMED, EVENT_TRIAL, NORMAL_TRIAL, UNLABELLED = "timed", "event", "normal", "unlabelled"

MEANINGS = classification.MEANINGS | {
    "sensitivity": "The share of true events that were found",
    "specificity": "The share of normal trials without an alarm",
    "precision": "The share of alarms that were true",
    "event_accuracy": "Events found, as a share of those found, missed and falsely reported",
    "false_alarms_per_hour": "Alarms without a true event, in an hour of labelled signal",
    "events_per_hour": "Detections, right or wrong, in an hour of signal",
    "onset_error_s": "The median error in an event's start, in seconds",
    "first_channel_accuracy": "The share of found events placed in the right first channel",
}

_TOUCH_S = 1e-6  # lets a label with no length be matched
_CURVE_POINTS = 25


def matched_rows(
    found: pd.DataFrame, truth: pd.DataFrame, same: tuple[str, ...] = ("subject", "recording")
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Match found events to true ones, one to one, and return the row numbers of the pairs in each table.

    The matching has the most overlapping pairs and, among such, the greatest intersection over union.
    """
    pairs = [np.empty((2, 0), np.intp)]
    true_rows = truth.groupby(list(same)).indices
    ours, theirs = (table[["start_s", "end_s"]].to_numpy(float) for table in (found, truth))
    for key, rows in found.groupby(list(same)).indices.items():
        if key in true_rows:
            for own, true in _clusters(rows, true_rows[key], ours, theirs):
                (start, end), (true_start, true_end) = ours[own].T[:, :, None], theirs[true].T[:, None, :]
                true_end = np.maximum(true_end, true_start + 2 * _TOUCH_S)
                shared = np.minimum(end, true_end) - np.maximum(start, true_start)
                fit = shared / (np.maximum(end, true_end) - np.minimum(start, true_start))
                worth = np.where(shared > _TOUCH_S, len(own) + fit, 0)
                left, right = linear_sum_assignment(worth, maximize=True)
                pairs.append(np.array([own[left], true[right]])[:, worth[left, right] > 0])
    found_rows, truth_rows = np.hstack(pairs)
    return found_rows, truth_rows


def _clusters(
    own: NDArray[np.intp], true: NDArray[np.intp], ours: NDArray[np.float64], theirs: NDArray[np.float64]
) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Split the events into groups that do not overlap, so that a day's events never make a huge matrix."""
    spans = np.vstack([ours[own], theirs[true]])
    order = spans[:, 0].argsort()
    breaks = np.flatnonzero(spans[order[1:], 0] > np.maximum.accumulate(spans[order[:-1], 1])) + 1
    groups = np.split(order, breaks[99::100])
    return [(own[group[group < len(own)]], true[group[group >= len(own)] - len(own)]) for group in groups]


def detection_metrics(
    scanned: pd.DataFrame, candidates: pd.DataFrame, truth: pd.DataFrame, least_margin: float = 0.0
) -> Metrics:
    """Compute the metrics that the labels allow. One whose denominator is zero is left out."""
    found = candidates[candidates["margin"] >= least_margin]
    timed = found[found["labels"] == TIMED]
    found_rows, truth_rows = matched_rows(timed, truth)
    alarmed = scanned["margin"] >= least_margin
    is_event, is_normal = (scanned["labels"] == kind for kind in (EVENT_TRIAL, NORMAL_TRIAL))
    hours = scanned.groupby("labels")["seconds"].sum() / 3600

    hits = len(found_rows) + (alarmed & is_event).sum()
    n_true = len(truth) + is_event.sum()
    unmatched = len(timed) - len(found_rows)
    false_alarms = unmatched + (found["labels"] == NORMAL_TRIAL).sum()
    can_err_both_ways = bool(n_true and (TIMED in hours or NORMAL_TRIAL in hours))
    ratios = {
        "sensitivity": (hits, n_true),
        "specificity": ((~alarmed & is_normal).sum(), is_normal.sum()),
        "precision": (hits, (hits + unmatched + (alarmed & is_normal).sum()) * can_err_both_ways),
        "event_accuracy": (hits, (n_true + false_alarms) * bool(n_true and TIMED in hours)),
        "false_alarms_per_hour": (false_alarms, hours.get(TIMED, 0) + hours.get(NORMAL_TRIAL, 0)),
        "events_per_hour": (len(found), hours.sum()),
    }
    metrics = {name: float(part / whole) for name, (part, whole) in ratios.items() if whole}
    return metrics | _match_metrics(timed.iloc[found_rows], truth.iloc[truth_rows])


def _match_metrics(found: pd.DataFrame, truth: pd.DataFrame) -> Metrics:
    if found.empty:
        return {}
    errors_s = found["start_s"].to_numpy(float) - truth["start_s"].to_numpy(float)
    metrics = {"onset_error_s": float(np.median(np.abs(errors_s)))}
    named = [pair for pair in zip(found["first_channel"], truth["first_channel"], strict=True) if pair[1]]
    if any(ours for ours, _ in named):
        right = [match_key(ours) == match_key(theirs) for ours, theirs in named]
        metrics["first_channel_accuracy"] = float(np.mean(right))
    return metrics


def threshold_curve(scanned: pd.DataFrame, candidates: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Return sensitivity, false alarms and precision as the threshold moves by `shift`.

    The table is empty unless the labels allow both sensitivity and false alarms to be measured.
    """
    margins = np.concatenate([candidates["margin"].to_numpy(float), [0.0]])
    # Half of the steps are among the trials' own margins, where sensitivity changes.
    deciding = np.concatenate([scanned["margin"].dropna().to_numpy(float), [0.0]])
    levels = np.linspace(0, 1, _CURVE_POINTS)
    shifts = np.unique([0.0, *np.quantile(margins, levels), *np.quantile(deciding, levels)])
    rows = [{"shift": shift} | detection_metrics(scanned, candidates, truth, shift) for shift in shifts]
    needed = ["shift", "sensitivity", "false_alarms_per_hour"]
    return pd.DataFrame(rows).reindex(columns=[*needed, "precision"]).dropna(subset=needed)
