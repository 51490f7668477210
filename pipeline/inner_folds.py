"""The inner folds of nested cross-validation, for `tune`, for `abstain` and for a stage's `cv`.

One rule makes them all. If the outer split keeps subjects apart and there are several, the subjects are
dealt to the folds in turn. Otherwise each fold validates on a consecutive block of each subject's classes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.datasets.recording import Recording
from wearlab.pipeline.folds import Cutting, Evaluation, Fold

N_FOLDS = 3
_SERIES = ["subject", "placement", "truth"]
_ROUNDING_S = 1e-7


def inner_folds(
    windows: pd.DataFrame, subjects_apart: bool, n_folds: int = N_FOLDS
) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Return the rows of `windows` to train and to validate on, in the form of scikit-learn's `cv`.

    A window that overlaps a validation window is not trained on. A fold left with one class is dropped.
    """
    folds = []
    for validated in _validation_masks(windows, subjects_apart, n_folds):
        trained = ~validated & ~overlapping(windows, windows[validated])
        if windows["truth"][trained].nunique() > 1:
            folds.append((np.flatnonzero(trained), np.flatnonzero(validated)))
    return folds


@dataclass
class InnerSplit(Evaluation):
    """Inner folds of recordings, for tuning, where the windows themselves may be what is tuned."""

    subjects_apart: bool = True

    def split(self, recordings: Sequence[Recording], cutting: Cutting, seed: int) -> list[Fold]:
        if _deals_subjects([recording.subject for recording in recordings], self.subjects_apart):
            n_folds, units = N_FOLDS, [((recording.subject, "", ""), [recording]) for recording in recordings]
        else:
            n_folds = 2  # a window must fit inside a block, and long ones do not fit in a third
            parts = cutting.consecutive_parts(recordings, n_folds)
            units = [(series, part) for series, own in parts.items() for part in own]
        table = pd.DataFrame([series for series, _ in units], columns=_SERIES)

        def side(mask: NDArray[np.bool_]) -> list[Recording]:
            return [recording for index in np.flatnonzero(mask) for recording in units[index][1]]

        masks = _validation_masks(table, self.subjects_apart, n_folds)
        return [Fold(f"inner {number}", side(~mask), side(mask)) for number, mask in enumerate(masks, 1)]


def _deals_subjects(subjects: Sequence[str] | pd.Series, subjects_apart: bool) -> bool:
    return subjects_apart and len(set(subjects)) > 1


def _validation_masks(rows: pd.DataFrame, subjects_apart: bool, n_folds: int) -> list[NDArray[np.bool_]]:
    """Apply the rule to rows that are in order of time within each subject's classes."""
    if _deals_subjects(rows["subject"], subjects_apart):
        fold_of_row = pd.factorize(rows["subject"])[0] % n_folds
    else:
        series = rows.groupby(_SERIES)["truth"]
        fold_of_row = (series.cumcount() * n_folds // series.transform("size")).to_numpy()
    return [fold_of_row == number for number in np.unique(fold_of_row)]


def overlapping(rows: pd.DataFrame, others: pd.DataFrame) -> NDArray[np.bool_]:
    """Find which of `rows` share time with one of `others` in the same recording."""
    found = np.zeros(len(rows), bool)
    own_rows = rows.groupby(["subject", "recording"]).indices
    starts, ends = rows["start_s"].to_numpy(), rows["end_s"].to_numpy()
    other_spans = others[["start_s", "end_s"]].to_numpy()
    for key, other_rows in others.groupby(["subject", "recording"]).indices.items():
        if key in own_rows:
            own, spans = own_rows[key], other_spans[other_rows]
            spans = spans[spans[:, 0].argsort()]
            n_begun = np.searchsorted(spans[:, 0], ends[own] - _ROUNDING_S)
            latest_end = np.concatenate([[-np.inf], np.maximum.accumulate(spans[:, 1])])[n_begun]
            found[own] = latest_end > starts[own] + _ROUNDING_S
    return found
