"""Scores of a timeline against the true one, over the time that has labels."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.pipeline.metrics import classification
from wearlab.pipeline.metrics.classification import Metrics, classification_metrics
from wearlab.pipeline.metrics.events import Ratios, matched_rows, median_onset_error, quotients
from wearlab.stages.protocol import UNCLASSIFIED

_TOUCH_S = 1e-6
_JITTER_SHARE = 0.2
_MOVING_SHARE = 0.1
TIMELINE = ["subject", "recording", "fold"]
"""The columns that tell one decoded timeline from another."""

MEANINGS = classification.MEANINGS | {
    "sensitivity": "The share of true intervals that a decoded one of the same class overlaps",
    "precision": "The share of decoded intervals that match a true one",
    "event_accuracy": "Matched intervals, as a share of those matched, missed and falsely reported",
    "false_changes": "Changes of class that do not lie between two matched intervals",
    "false_changes_per_hour": "False changes of class, in an hour of labelled signal",
    "cumulative_misclassification": "The share of time that was wrong, or in an interval under 20% right",
    "peak_moving_misclassification": "The share of time that was wrong in a timeline's worst tenth",
    "onset_error_s": "The median error in a matched interval's start, in seconds",
    "events_per_hour": "Decoded intervals, right or wrong, in an hour of timeline",
}


def timeline_metrics(frames: pd.DataFrame) -> Metrics:
    """Score a timeline by time and by event, from the labelled frames of `predictions.csv`."""
    ratios, onset_errors_s = timeline_ratios(frames)
    total = {"false_changes": ratios["false_changes_per_hour"][0]}
    return classification_metrics(frames) | quotients(ratios) | total | median_onset_error(onset_errors_s)


def timeline_ratios(frames: pd.DataFrame) -> tuple[Ratios, NDArray[np.float64]]:
    """Return what each metric of intervals counts, and the onset errors of the matched intervals.

    A change of label is false unless the intervals on both of its sides are matched to true ones.
    """
    # Several models may each decode the same time, and one's intervals must not match another's truth.
    frames = frames.assign(turn=frames.groupby(["subject", "recording", "start_s"]).cumcount().to_numpy())
    found, truth = _intervals(frames, "prediction"), _intervals(frames, "truth")
    found = found[found["label"] != UNCLASSIFIED]
    found_rows, truth_rows = matched_rows(found, truth, same=("subject", "recording", "turn", "label"))
    hits, matched = len(found_rows), np.isin(np.arange(len(found)), found_rows)
    false_changes = int((_follows_on(found)[1:] & ~(matched[1:] & matched[:-1])).sum())
    ratios: Ratios = {
        "sensitivity": (hits, len(truth)),
        "precision": (hits, len(found)),
        "event_accuracy": (hits, len(truth) + len(found) - hits),
        "false_changes_per_hour": (false_changes, hours_in(frames)),
    }
    errors_s = found["start_s"].to_numpy(float)[found_rows] - truth["start_s"].to_numpy(float)[truth_rows]
    return ratios | _misclassification_ratios(misclassification(frames)), errors_s


def misclassification(frames: pd.DataFrame) -> pd.DataFrame:
    """Compute Varkey's two ratios (2010, 4.3) at the end of each frame, over a timeline's labelled time.

    `cumulative` is the share misclassified so far. `moving_average` is that share in the last tenth of the
    timeline's length, and NaN until so much has passed. A true interval under 20% right is wholly wrong.
    """
    seconds = (frames["end_s"] - frames["start_s"]).to_numpy()
    right_s = seconds * (frames["truth"] == frames["prediction"]).to_numpy()
    interval = np.cumsum(~_continues_label(frames, "truth"))
    jitter = np.bincount(interval, right_s) < _JITTER_SHARE * np.bincount(interval, seconds) - _TOUCH_S
    wrong_s = np.where(jitter[interval], seconds, seconds - right_s)
    labelled_s, cumulative, moving = np.empty((3, len(frames)))
    for rows in frames.groupby(TIMELINE, sort=False).indices.values():
        passed_s, lost_s = np.cumsum(seconds[rows]), np.cumsum(wrong_s[rows])
        window_s = _MOVING_SHARE * passed_s[-1]
        earlier_s = np.interp(passed_s - window_s, np.append(0, passed_s), np.append(0, lost_s))
        labelled_s[rows], cumulative[rows] = passed_s, lost_s / passed_s
        moving[rows] = np.where(passed_s > window_s - _TOUCH_S, (lost_s - earlier_s) / window_s, np.nan)
    ratios = {"labelled_s": labelled_s, "cumulative": cumulative, "moving_average": moving.clip(0, 1)}
    return frames[[*TIMELINE, "end_s"]].assign(**ratios)


def _misclassification_ratios(curves: pd.DataFrame) -> Ratios:
    timelines = curves.groupby(TIMELINE, sort=False)
    seconds = timelines["labelled_s"].last()
    by_metric = {
        "cumulative_misclassification": timelines["cumulative"].last(),
        "peak_moving_misclassification": timelines["moving_average"].max(),
    }
    return {name: ((shares * seconds).sum(), seconds.sum()) for name, shares in by_metric.items()}


def hours_in(rows: pd.DataFrame) -> float:
    return float((rows["end_s"] - rows["start_s"]).sum() / 3600)


def _intervals(frames: pd.DataFrame, column: str) -> pd.DataFrame:
    """Merge frames into intervals of one label. Unlabelled time ends one, in truth and prediction alike."""
    firsts = np.flatnonzero(~_continues_label(frames, column))
    ends_s = frames["end_s"].to_numpy()[np.append(firsts[1:], len(frames)) - 1]
    intervals = frames.iloc[firsts][["subject", "recording", "turn", "start_s", column]]
    return intervals.rename(columns={column: "label"}).assign(end_s=ends_s)


def _continues_label(frames: pd.DataFrame, column: str) -> np.ndarray:
    return _follows_on(frames) & (frames[column] == frames[column].shift()).to_numpy()


def _follows_on(rows: pd.DataFrame) -> np.ndarray:
    """Return whether each row begins where the one before it ends."""
    origin = rows[["subject", "recording"]]
    touches = (rows["start_s"] - rows["end_s"].shift()).abs() < _TOUCH_S
    return (touches & (origin == origin.shift()).all(axis=1)).to_numpy()
