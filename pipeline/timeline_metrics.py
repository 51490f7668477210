"""Scores of a timeline against the true one, over the time that has labels."""

import numpy as np
import pandas as pd

from wearlab.pipeline.event_metrics import matched_rows
from wearlab.pipeline.metrics import Metrics, classification_metrics
from wearlab.stages.protocol import UNCLASSIFIED

_TOUCH_S = 1e-6


def timeline_metrics(frames: pd.DataFrame) -> Metrics:
    """By time and by event, from the labelled frames of `predictions.csv`.

    A change of label is false unless the stretches on both of its sides are matched to true ones.
    """
    found, truth = _stretches(frames, "prediction"), _stretches(frames, "truth")
    found = found[found["label"] != UNCLASSIFIED]
    found_rows, truth_rows = matched_rows(found, truth, same=("subject", "recording", "label"))
    hits, matched = len(found_rows), np.isin(np.arange(len(found)), found_rows)
    false_changes = int((_follows_on(found)[1:] & ~(matched[1:] & matched[:-1])).sum())
    metrics = classification_metrics(frames) | {
        "sensitivity": hits / len(truth),
        "event_accuracy": hits / (len(truth) + len(found) - hits),
        "false_changes": false_changes,
        "false_changes_per_hour": false_changes / hours_in(frames),
    }
    if len(found):
        metrics["precision"] = hits / len(found)
    if hits:
        errors_s = found["start_s"].to_numpy()[found_rows] - truth["start_s"].to_numpy()[truth_rows]
        metrics["onset_error_s"] = float(np.median(np.abs(errors_s)))
    return metrics


def hours_in(rows: pd.DataFrame) -> float:
    return float((rows["end_s"] - rows["start_s"]).sum() / 3600)


def _stretches(frames: pd.DataFrame, column: str) -> pd.DataFrame:
    """The runs of one label. Time with no label ends a run, in the truth and the prediction alike."""
    goes_on = _follows_on(frames) & (frames[column] == frames[column].shift()).to_numpy()
    firsts = np.flatnonzero(~goes_on)
    ends_s = frames["end_s"].to_numpy()[np.append(firsts[1:], len(frames)) - 1]
    stretches = frames.iloc[firsts][["subject", "recording", "start_s", column]]
    return stretches.rename(columns={column: "label"}).assign(end_s=ends_s)


def _follows_on(rows: pd.DataFrame) -> np.ndarray:
    """Whether each row begins where the one before it ends."""
    origin = rows[["subject", "recording"]]
    touches = (rows["start_s"] - rows["end_s"].shift()).abs() < _TOUCH_S
    return (touches & (origin == origin.shift()).all(axis=1)).to_numpy()
