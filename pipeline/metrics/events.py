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
    "time_in_alarm": "The share of the scanned time that lies in a detection, right or wrong",
    "onset_error_s": "The median error in an event's start, in seconds",
    "first_channel_accuracy": "The share of found events placed in the right first channel",
}

Ratios = dict[str, tuple[float, float]]
"""Each metric's numerator and denominator, both of which add up over subjects."""

TOLERANCE = "onset_tolerance_s"
"""The column of the true events that says how far from its onset an alarm may start. Empty means any way."""

FALSE_ALARMS = "false_alarms_per_hour"
"""The score of a detector that was tested on no true event. Lower is better."""

LEADING = ("sensitivity", FALSE_ALARMS)
"""What a detector's report and summary show first."""

MISS, FALSE_ALARM = "miss", "false alarm"

_TOUCH_S = 1e-6  # lets a label with no length be matched
_CURVE_POINTS = 25


def matched_events(found: pd.DataFrame, truth: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Match a detector's alarms to true events within each fold, since several folds may test a recording."""
    has_folds = "fold" in found and "fold" in truth  # the tables of older results have none
    return matched_rows(found, truth, ("subject", "recording", *["fold"] * has_folds))


def matched_rows(
    found: pd.DataFrame, truth: pd.DataFrame, same: tuple[str, ...] = ("subject", "recording")
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Match found events to true ones, one to one, and return the row numbers of the pairs in each table.

    A pair overlaps, and starts within the true event's `TOLERANCE` if it has one. The matching has the most
    pairs and, among such, the greatest intersection over union.
    """
    tolerances_s = truth.reindex(columns=[TOLERANCE])[TOLERANCE].to_numpy(float)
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
                is_mistimed = np.abs(start - true_start) > tolerances_s[true] + _TOUCH_S
                worth = np.where((shared > _TOUCH_S) & ~is_mistimed, len(own) + fit, 0)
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
    ratios, onset_errors_s = detection_ratios(scanned, candidates, truth, least_margin)
    kinds, has_events = set(scanned["labels"]), ratios["sensitivity"][1] > 0
    if not (has_events and TIMED in kinds):
        del ratios["event_accuracy"]
    if not (has_events and kinds & {TIMED, NORMAL_TRIAL}):
        del ratios["precision"]
    return quotients(ratios) | median_onset_error(onset_errors_s)


def detection_ratios(
    scanned: pd.DataFrame, candidates: pd.DataFrame, truth: pd.DataFrame, least_margin: float = 0.0
) -> tuple[Ratios, NDArray[np.float64]]:
    """Return what each metric counts, even without a true event, and the onset errors of the matches."""
    found = candidates[candidates["margin"] >= least_margin]
    timed = found[found["labels"] == TIMED]
    found_rows, truth_rows = matched_events(timed, truth)
    ours, theirs = timed.iloc[found_rows], truth.iloc[truth_rows]
    alarmed = scanned["margin"] >= least_margin
    is_event, is_normal = (scanned["labels"] == kind for kind in (EVENT_TRIAL, NORMAL_TRIAL))
    hours = scanned.groupby("labels")["seconds"].sum() / 3600

    hits = len(found_rows) + (alarmed & is_event).sum()
    n_true = len(truth) + is_event.sum()
    unmatched = len(timed) - len(found_rows)
    false_alarms = unmatched + (found["labels"] == NORMAL_TRIAL).sum()
    ratios = {
        "sensitivity": (hits, n_true),
        "specificity": ((~alarmed & is_normal).sum(), is_normal.sum()),
        "precision": (hits, hits + unmatched + (alarmed & is_normal).sum()),
        "event_accuracy": (hits, n_true + false_alarms),
        "false_alarms_per_hour": (false_alarms, hours.get(TIMED, 0) + hours.get(NORMAL_TRIAL, 0)),
        "events_per_hour": (len(found), hours.sum()),
        "first_channel_accuracy": _right_first_channels(ours, theirs),
    }
    if "alarm_s" in scanned:  # older results lack it
        ratios["time_in_alarm"] = scanned["alarm_s"].sum(), scanned["seconds"].sum()
    return ratios, ours["start_s"].to_numpy(float) - theirs["start_s"].to_numpy(float)


def detection_failures(scanned: pd.DataFrame, candidates: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each miss and each false alarm. A missed trial spans the whole of it."""
    found = candidates[candidates["margin"] >= 0]
    timed = found[found["labels"] == TIMED]
    extra, missed = (
        table[~np.isin(np.arange(len(table)), rows)]
        for table, rows in zip((timed, truth), matched_events(timed, truth), strict=True)
    )
    quiet = scanned[(scanned["labels"] == EVENT_TRIAL) & ~(scanned["margin"] >= 0)]
    parts = [
        missed.assign(error=MISS, margin=np.nan),
        quiet.assign(error=MISS, label=quiet["truth"]),
        extra.assign(error=FALSE_ALARM),
        found[found["labels"] == NORMAL_TRIAL].assign(error=FALSE_ALARM),
    ]
    columns = ["subject", "recording", "start_s", "end_s", "fold", "error", "label", "margin"]
    parts = [part[columns].astype({"margin": float}) for part in parts if len(part)]
    failures = pd.concat(parts) if parts else pd.DataFrame(columns=columns)
    return failures.sort_values(columns[:3], kind="stable", ignore_index=True)


def trials_of(scanned: pd.DataFrame) -> pd.DataFrame:
    """Return the scanned rows that have one label, each with its `truth` and `prediction`."""
    return scanned[scanned["labels"].isin([EVENT_TRIAL, NORMAL_TRIAL])]


def quotients(ratios: Ratios) -> Metrics:
    return {name: float(part / whole) for name, (part, whole) in ratios.items() if whole}


def median_onset_error(errors_s: NDArray[np.float64]) -> Metrics:
    return {"onset_error_s": float(np.median(np.abs(errors_s)))} if len(errors_s) else {}


def _right_first_channels(found: pd.DataFrame, truth: pd.DataFrame) -> tuple[int, int]:
    named = [pair for pair in zip(found["first_channel"], truth["first_channel"], strict=True) if pair[1]]
    if not any(ours for ours, _ in named):
        return 0, 0
    return sum(match_key(ours) == match_key(theirs) for ours, theirs in named), len(named)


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
