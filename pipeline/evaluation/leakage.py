"""Check for leakage between the training side and the test side of a fold."""

from collections.abc import Callable, Sequence

import pandas as pd

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.duplicates import Copy, find_copies
from wearlab.pipeline.folds import Fold
from wearlab.pipeline.inner_folds import overlapping


def refuse_shared_samples(fold: Fold) -> None:
    """Raise if a sample is on both sides, as overlapping labels or a user's own evaluation can cause."""
    shared = overlapping(_time_spans(fold.test), _time_spans(fold.train))
    if shared.any():
        part = fold.test[int(shared.argmax())]
        raise WearlabError(
            f"Fold {fold.name} would train and test on the same samples of {part.name}, between "
            f"{part.offset_s:g} s and {part.end_s:g} s.\n"
            "Make sure that its labelled intervals do not overlap."
        )


def check_for_leaks(
    folds: Sequence[Fold],
    recordings: Sequence[Recording],
    search: Callable[[Sequence[Recording]], list[Copy]] = find_copies,
) -> list[str]:
    """Refuse shared samples, and warn if a recording on one side of a fold repeats one on the other."""
    trained = [fold for fold in folds if fold.train]
    if not trained:
        return []
    for fold in trained:
        refuse_shared_samples(fold)
    sides = [
        [{(part.subject, part.name) for part in side} for side in (fold.train, fold.test)] for fold in trained
    ]

    def leaks(copy: Copy) -> bool:
        one, other = ((recording.subject, recording.name) for recording in (copy.first, copy.second))
        return any(
            (one in train and other in test) or (other in train and one in test) for train, test in sides
        )

    found = [str(copy) for copy in search(recordings) if leaks(copy)]
    advice = "The score is too high until the duplicates are removed."
    return [f"Copies leak across the split: {some(found)}. {advice}"] if found else []


def _time_spans(parts: Sequence[Recording]) -> pd.DataFrame:
    rows = [(part.subject, part.name, part.offset_s, part.end_s) for part in parts]
    return pd.DataFrame(rows, columns=["subject", "recording", "start_s", "end_s"])
