"""Scores of a table of predictions, as fractions pooled over its rows."""

import numpy as np
import pandas as pd

from wearlab.datasets.selection import natural_order
from wearlab.stages.protocol import UNCLASSIFIED

Metrics = dict[str, float]

MEANINGS = {
    "accuracy": "The share of predictions that were right",
    "wrong": "The share of predictions that named a wrong class",
    "unclassified": "The share of predictions that named no class",
    "balanced_accuracy": "The share of each class that was recognised, averaged over the classes",
    "macro_f1": "Each class's balance of recall and precision (F1), averaged over the classes",
    "coverage": "The share of predictions that named a class, right or wrong",
    "error_when_answered": "The share that were wrong, among the predictions that named a class",
    "accuracy_by_time": "The share of the labelled time that was predicted right; time with no window is not",
}


def confusion(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the confusion matrix. Rows are the true classes, and the columns begin with the same classes."""
    truths = sorted(predictions["truth"].unique(), key=natural_order)
    others = sorted(
        set(predictions["prediction"].unique()) - set(truths), key=lambda x: (x == UNCLASSIFIED, x)
    )
    rows, columns = pd.Index(truths, name="truth"), pd.Index(truths + others)
    counts = np.zeros((len(rows), len(columns)), np.int64)
    np.add.at(
        counts, (rows.get_indexer(predictions["truth"]), columns.get_indexer(predictions["prediction"])), 1
    )
    return pd.DataFrame(counts, rows, columns)


def accuracy_by_time(labelled_time: pd.DataFrame) -> float:
    """Return the share of the labelled seconds that were predicted right."""
    return float(labelled_time["right_s"].sum() / labelled_time["labelled_s"].sum())


def classification_metrics(predictions: pd.DataFrame) -> Metrics:
    """Score the predictions. An unclassified one counts as neither right nor wrong.

    Balanced accuracy and macro F1 are means over the classes that were tested.
    """
    table = confusion(predictions)
    counts = table.to_numpy()
    right, true, predicted = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)[: len(counts)]
    rejected = table[UNCLASSIFIED].sum() if UNCLASSIFIED in table else 0
    return {
        "accuracy": float(right.sum() / true.sum()),
        "wrong": float((true.sum() - right.sum() - rejected) / true.sum()),
        "unclassified": float(rejected / true.sum()),
        "balanced_accuracy": float(np.mean(right / true)),
        "macro_f1": float(np.mean(2 * right / (true + predicted))),
    }
