"""Find recordings that duplicate each other's signal, in whole or in part, even in other units or rounded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.datasets.recording import Recording, Samples

_STEPS = 64  # the length of each hashed pattern of rises and falls
_KEEP_ONE_IN = 16
_MOST_SAMPLES = 2**20  # only the beginning of a longer recording is compared
_MOST_CHANNELS = 4
_ODD = np.uint64(0x9E3779B97F4A7C15)

_PEAK_RADIUS = 12
# The pairs of samples around a peak that are compared: far enough apart that rounding seldom ties them.
_AROUND = np.arange(40) * 37 % 97 - 48
_PAIRS = _AROUND, (_AROUND + 48 + 7 + np.arange(40) * 11 % 29) % 97 - 48
_REACH = 48
_LEAST_BITS = 100  # of detail above the rounding, that two recordings must share

Marks = tuple[NDArray[np.uint64], NDArray[np.intp]]
"""Distinct hashes, and the sample at which each one's first pattern starts."""


@dataclass(frozen=True)
class Copy:
    first: Recording
    second: Recording

    def __str__(self) -> str:
        first, second = (
            recording.name
            if recording.subject in recording.name
            else f"{recording.name} ({recording.subject})"
            for recording in (self.first, self.second)
        )
        return f"{second} repeats {first}"


def find_copies(recordings: Sequence[Recording]) -> list[Copy]:
    """Find duplicates: hashed patterns propose pairs, and the samples confirm them."""
    by_steps, by_peaks = [], []
    for recording in recordings:
        samples = recording.read(0, _MOST_SAMPLES)[:: -(-len(recording.channels) // _MOST_CHANNELS)]
        by_steps.append(_step_marks(samples))
        by_peaks.append(_peak_marks(samples))
    pairs = _confirmed(recordings, _proposed(by_steps, 1), _STEPS + 1, _steps_match)
    pairs |= _confirmed(recordings, _proposed(by_peaks, 2), 2 * _REACH + 1, _match_but_for_rounding)
    return [Copy(recordings[first], recordings[second]) for first, second in sorted(pairs)]


def _proposed(marks: Sequence[Marks], least_shared: int) -> pd.DataFrame:
    """Return the pairs of recordings that share hashes, each with its likeliest shift and where they lie."""
    pattern, at = (np.concatenate(column) for column in zip(*marks, strict=True))
    owner = np.repeat(np.arange(len(marks)), [len(own) for own, _ in marks])
    repeated = np.flatnonzero(pd.Series(pattern).duplicated(keep=False))
    order = repeated[np.argsort(pattern[repeated], kind="stable")]
    pattern, at, owner = pattern[order], at[order], owner[order]
    links = pd.DataFrame({"first": owner[:-1], "second": owner[1:], "shift": np.diff(at), "at": at[:-1]})
    links = links[pattern[:-1] == pattern[1:]]
    shared = links.groupby(["first", "second", "shift"])["at"].agg(["min", "max", "size"]).reset_index()
    shared = shared[shared["size"] >= least_shared].sort_values("size", kind="stable")
    return shared.drop_duplicates(["first", "second"], keep="last")


def _confirmed(
    recordings: Sequence[Recording],
    proposed: pd.DataFrame,
    n_hashed: int,
    match: Callable[[Samples, Samples], bool],
) -> set[tuple[int, int]]:
    pairs = set()
    for first, second, shift, start, last, _ in proposed.itertuples(index=False):
        one, other = recordings[first], recordings[second]
        stop = min(min(last, start + 4096) + n_hashed, one.n_samples, other.n_samples - shift)
        start = max(start, 0, -shift)
        ours, theirs = one.read(start, stop), other.read(start + shift, stop + shift)
        if ours.shape == theirs.shape and match(ours, theirs):
            pairs.add((first, second))
    return pairs


def _step_marks(samples: Samples) -> Marks:
    """Hash the rises and falls. The subset that is kept goes by hash value, so a shifted copy has it too."""
    steps = np.diff(samples, axis=1)
    patterns: NDArray[np.uint64] = np.zeros(steps.shape[1], np.uint64)
    for row in steps:
        patterns = patterns * np.uint64(3) + (row > 0) + (row >= 0)
    for width in 2 ** np.arange(_STEPS.bit_length() - 1):
        mixed = (patterns[:-width] + np.uint64(1)) * _ODD
        patterns = ((mixed ^ (mixed >> np.uint64(29))) + patterns[width:]) * _ODD
    kept = (patterns >> np.uint64(40)) % np.uint64(_KEEP_ONE_IN) == 0
    kept[:1] = True  # so that two short, equal recordings always share a hash
    unique, first = np.unique(patterns[kept], return_index=True)
    return unique, np.flatnonzero(kept)[first]


def _peak_marks(samples: Samples) -> Marks:
    """Hash which samples are higher than which, around each channel's peaks.

    Rounding flattens small steps, but seldom moves a peak or ties samples that lie far apart. Each channel
    is hashed alone, since it may leave nothing of a quiet one.
    """
    n_starts = samples.shape[1]
    # Padded, so that a short trial has peaks too. A missing sample is lower than any other.
    highest = samples = np.pad(np.fmax(samples, -np.inf), ((0, 0), (_REACH, _REACH)), constant_values=-np.inf)
    for width in (1, 2, 4, _PEAK_RADIUS - 8):  # each becomes the highest of _PEAK_RADIUS samples from it on
        highest = np.maximum(highest[:, :-width], highest[:, width:])
    middle = samples[:, _REACH:][:, :n_starts]
    before, after = (highest[:, _REACH + offset :][:, :n_starts] for offset in (-_PEAK_RADIUS, 1))
    rows, starts = np.nonzero((middle > before) & (middle >= after))
    peaks, flat = rows * samples.shape[1] + starts + _REACH, samples.ravel()
    higher = flat[peaks[:, None] + _PAIRS[0]] > flat[peaks[:, None] + _PAIRS[1]]
    patterns = (higher @ 2 ** np.arange(higher.shape[1])) * _MOST_CHANNELS + rows
    unique, first = np.unique(patterns.astype(np.uint64), return_index=True)
    return unique, starts[first] - _REACH


def _match_but_for_rounding(first: Samples, second: Samples) -> bool:
    """Return whether each channel is the other's, scaled and rounded, and enough of them is left to tell."""
    bits = 0.0
    for ours, theirs in zip(first, second, strict=True):
        known = np.isfinite(ours) & np.isfinite(theirs)
        if known.sum() < 2:
            continue
        both = ours[known], theirs[known]
        found = [detail for pair in (both, both[::-1]) if (detail := _bits_if_rounded(*pair)) is not None]
        if not found:
            return False
        bits += min(found)
    return bits >= _LEAST_BITS


def _bits_if_rounded(rounded: Samples, source: Samples) -> float | None:
    """Return how much detail `rounded` has, or None if it is over half a level off the scaled `source`."""
    if not (gaps := np.diff(np.unique(rounded))).size:
        return 0.0
    level, source = gaps.min(), source - source.mean()
    slope = rounded @ source / (source @ source) if source.any() else 0.0
    if np.std(rounded - slope * source) > level / 2:
        return None
    # Only changes of slope count, since slow drifts and single steps look alike in any recording.
    return float(np.log2(np.maximum(np.abs(np.diff(rounded, 2)) / (2 * level), 1)).sum())


def _steps_match(first: Samples, second: Samples) -> bool:
    ours, theirs = (np.nan_to_num(np.diff(samples, axis=1)) for samples in (first, second))
    sizes = np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1)
    if max((len(np.unique(row)) for row in ours[sizes > 0]), default=0) < 5:
        return False  # all segments at rest look alike
    return bool(((ours * theirs).sum(axis=1) >= 0.9999 * sizes).all())
