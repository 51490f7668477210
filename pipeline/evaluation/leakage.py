"""Guards against a sample standing on both sides of a split, outer or inner."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.duplicates import Copy, find_copies
from wearlab.pipeline.evaluation.splitters import Fold

InnerFolds = list[tuple[NDArray[np.intp], NDArray[np.intp]]]

_ROUNDING_S = 1e-7


def overlapping(cases: pd.DataFrame, others: pd.DataFrame) -> NDArray[np.bool_]:
    """Which of `cases` share time with one of `others` in the same recording."""
    found = np.zeros(len(cases), bool)
    own_rows = cases.groupby(["subject", "recording"]).indices
    starts, ends = cases["start_s"].to_numpy(), cases["end_s"].to_numpy()
    other_spans = others[["start_s", "end_s"]].to_numpy()
    for key, other_rows in others.groupby(["subject", "recording"]).indices.items():
        if key in own_rows:
            rows, spans = own_rows[key], other_spans[other_rows]
            spans = spans[spans[:, 0].argsort()]
            n_begun = np.searchsorted(spans[:, 0], ends[rows] - _ROUNDING_S)
            latest_end = np.concatenate([[-np.inf], np.maximum.accumulate(spans[:, 1])])[n_begun]
            found[rows] = latest_end > starts[rows] + _ROUNDING_S
    return found


def refuse_shared_samples(fold: Fold) -> None:
    """Overlapping labels, or a user's own evaluation, could put one stretch on both sides."""
    shared = overlapping(_times(fold.test), _times(fold.train))
    if shared.any():
        piece = fold.test[int(shared.argmax())]
        raise WearlabError(
            f"Fold {fold.name} would train and test on the same samples of {piece.name}, between "
            f"{piece.offset_s:g} s and {piece.end_s:g} s.\n"
            "Make sure that its labelled stretches do not overlap."
        )


def check_for_leaks(folds: Sequence[Fold], recordings: Sequence[Recording]) -> list[str]:
    """Refuse shared samples, and warn if a recording on one side of a fold repeats one on the other."""
    trained = [fold for fold in folds if fold.train]
    if not trained:
        return []
    for fold in trained:
        refuse_shared_samples(fold)
    sides = [[{(each.subject, each.name) for each in side} for side in (f.train, f.test)] for f in trained]

    def leaks(copy: Copy) -> bool:
        one, other = ((each.subject, each.name) for each in (copy.first, copy.second))
        return any(
            (one in train and other in test) or (other in train and one in test) for train, test in sides
        )

    found = [str(copy) for copy in find_copies(recordings) if leaks(copy)]
    advice = "The score is too high until the duplicates are removed."
    return [f"Copies leak across the split: {some(found)}. {advice}"] if found else []


def inner_folds(cases: pd.DataFrame, subjects_apart: bool, n_folds: int = 3) -> InnerFolds:
    """Folds of the training cases that ask the outer split's question, as far as the cases allow.

    They keep subjects apart if the outer split does and there are several. Otherwise they are
    consecutive blocks of each class, less the training cases that overlap a validation case.
    """
    subject, subjects = pd.factorize(cases["subject"])
    if subjects_apart and len(subjects) > 1:
        block = subject % n_folds
    else:
        series = cases.groupby(["subject", "placement", "truth"])["truth"]
        block = (series.cumcount() * n_folds // series.transform("size")).to_numpy()
    folds = []
    for validated in (block == index for index in np.unique(block)):
        trained = ~validated & ~overlapping(cases, cases[validated])
        if cases["truth"][trained].nunique() > 1:
            folds.append((np.flatnonzero(trained), np.flatnonzero(validated)))
    return folds


def _times(pieces: Sequence[Recording]) -> pd.DataFrame:
    rows = [(each.subject, each.name, each.offset_s, each.end_s) for each in pieces]
    return pd.DataFrame(rows, columns=["subject", "recording", "start_s", "end_s"])
