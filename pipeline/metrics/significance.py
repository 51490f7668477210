"""Paired permutation tests of a pooled metric, with Westfall and Young's step-down max-T correction.

If two runs are equally good, it is chance which of a subject's two results belongs to which run. So the
test swaps them for some subjects, and computes both pooled scores again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearlab.pipeline.metrics.counts import Floats, SubjectCounts, pooled

LEVEL = 0.05
LEAST_SUBJECTS = 6
"""With fewer, even a win on every subject has a p above `LEVEL`."""

_MOST_SWAPS = 4096  # all that there are, for up to 13 subjects
_TIE = 1e-9


@dataclass(frozen=True)
class PairedTest:
    """The test of two runs, on the subjects that both have.

    Attributes
    ----------
    difference : float
        The first run's pooled score minus the second's.
    signs : list of int
        For each subject: 1 if their results raise the difference, -1 if they lower it, and else 0.
    p, corrected_p : float
        The two-sided p-value, alone and allowing for all the pairs that were tested together.
    """

    difference: float
    signs: list[int]
    p: float
    corrected_p: float


def paired_tests(
    runs: Sequence[SubjectCounts], pairs: Sequence[tuple[int, int]]
) -> dict[tuple[int, int], PairedTest]:
    """Test these pairs of runs as one family. A pair whose shared subjects give no score is left out.

    Every pair gets the same swaps, so the correction costs little where the tests say the same.
    """
    counts, has_subject = _aligned(runs)
    swaps = _swaps(counts.shape[1])

    def differences(pair: tuple[int, int], swapped: Floats) -> Floats:
        shared = has_subject[list(pair)].all(axis=0)
        ours, theirs = counts[list(pair)][:, shared]
        moved = np.tensordot(swapped[:, shared], theirs - ours, 1)
        return pooled(ours.sum(axis=0) + moved) - pooled(theirs.sum(axis=0) - moved)

    def statistics(pair: tuple[int, int]) -> Floats:
        """Return the size of the difference under each swap, in standard deviations."""
        sizes = np.abs(np.nan_to_num(differences(pair, swaps)))
        return sizes / np.sqrt(np.mean(sizes**2)) if sizes.max() > _TIE else np.zeros(len(sizes))

    observed = {pair: float(differences(pair, swaps[:1])[0]) for pair in pairs}
    # Statistics are computed twice rather than kept: 200 runs have 20,000 pairs.
    weakest_first = sorted((p for p in pairs if np.isfinite(observed[p])), key=lambda p: statistics(p)[0])
    largest, p_values = np.zeros(len(swaps)), np.empty((len(weakest_first), 2))
    for row, pair in zip(p_values, weakest_first, strict=True):
        own = statistics(pair)
        largest = np.maximum(largest, own)
        row[:] = [np.mean(values >= own[0] - _TIE) for values in (own, largest)]
    p_values[::-1, 1] = np.maximum.accumulate(p_values[::-1, 1])
    tests = {}
    for pair, (p, corrected_p) in zip(weakest_first, p_values.tolist(), strict=True):
        one_swapped = np.eye(counts.shape[1])[has_subject[list(pair)].all(axis=0)]
        effects = np.nan_to_num(observed[pair] - differences(pair, one_swapped))
        tests[pair] = PairedTest(
            observed[pair], np.sign(effects.round(9)).astype(int).tolist(), p, corrected_p
        )
    return tests


def _aligned(runs: Sequence[SubjectCounts]) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the runs' counts on common subjects and columns, and which subjects each run has."""
    subjects = sorted({subject for run in runs for subject in run.subjects})
    columns = sorted({column for run in runs for column in run.parts})
    counts = np.zeros((len(runs), len(subjects), 2, len(columns)))
    for own, run in zip(counts, runs, strict=True):
        for side, table in enumerate((run.parts, run.wholes)):
            own[:, side] = table.reindex(index=subjects, columns=columns, fill_value=0) / run.size
    return counts, np.array([np.isin(subjects, run.subjects) for run in runs])


def _swaps(n_subjects: int) -> Floats:
    """Return rows that hold 1 for each subject who is swapped. The first row swaps none."""
    # Swapping all the others instead only turns the sign, so the last subject can stay.
    if (n_swaps := 2 ** max(n_subjects - 1, 0)) <= _MOST_SWAPS:
        return ((np.arange(n_swaps)[:, None] >> np.arange(n_subjects)) & 1).astype(float)
    drawn = np.random.default_rng(0).integers(2, size=(_MOST_SWAPS - 1, n_subjects))
    return np.vstack([np.zeros(n_subjects), drawn])
