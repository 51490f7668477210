"""Guards against a sample standing on both sides of a fold."""

from collections.abc import Sequence

import pandas as pd

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.duplicates import Copy, find_copies
from wearlab.pipeline.folds import Fold
from wearlab.pipeline.inner_folds import overlapping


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


def _times(pieces: Sequence[Recording]) -> pd.DataFrame:
    rows = [(each.subject, each.name, each.offset_s, each.end_s) for each in pieces]
    return pd.DataFrame(rows, columns=["subject", "recording", "start_s", "end_s"])
