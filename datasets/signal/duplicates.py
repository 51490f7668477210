"""Find recordings that duplicate each other's signal, in whole or in part, even in other units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.datasets.recording import Recording

_STEPS = 64  # the length of each hashed pattern of rises and falls
_KEEP_ONE_IN = 16
_MOST_SAMPLES = 2**20  # only the beginning of a longer recording is compared
_MOST_CHANNELS = 4
_ODD = np.uint64(0x9E3779B97F4A7C15)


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
    """Find duplicates: hashed patterns of rises and falls propose pairs, and the samples confirm them."""
    marks = pd.concat(
        [_landmarks(recording).assign(owner=index) for index, recording in enumerate(recordings)]
    )
    marks = marks[marks.duplicated("pattern", keep=False)].sort_values(["pattern", "owner"])
    pattern, at, owner = (marks[name].to_numpy() for name in ("pattern", "at", "owner"))
    links = pd.DataFrame({"first": owner[:-1], "second": owner[1:], "shift": np.diff(at), "at": at[:-1]})
    links = links[pattern[:-1] == pattern[1:]]
    shared = links.groupby(["first", "second", "shift"])["at"].agg(["min", "max", "size"]).reset_index()
    likeliest = shared.sort_values("size", kind="stable").drop_duplicates(["first", "second"], keep="last")
    return [
        Copy(recordings[first], recordings[second])
        for first, second, shift, start, last, _ in likeliest.sort_index().itertuples(index=False)
        if _samples_match(
            recordings[first], recordings[second], start, min(last, start + 4096) + _STEPS + 1, shift
        )
    ]


def _landmarks(recording: Recording) -> pd.DataFrame:
    """Hash the patterns and keep a subset, chosen by hash value so that a shifted copy keeps the same."""
    stride = -(-len(recording.channels) // _MOST_CHANNELS)
    steps = np.diff(recording.read(0, _MOST_SAMPLES)[::stride], axis=1)
    patterns: NDArray[np.uint64] = np.zeros(steps.shape[1], np.uint64)
    for row in steps:
        patterns = patterns * np.uint64(3) + (row > 0) + (row >= 0)
    for width in 2 ** np.arange(_STEPS.bit_length() - 1):
        mixed = (patterns[:-width] + np.uint64(1)) * _ODD
        patterns = ((mixed ^ (mixed >> np.uint64(29))) + patterns[width:]) * _ODD
    kept = (patterns >> np.uint64(40)) % np.uint64(_KEEP_ONE_IN) == 0
    kept[:1] = True  # so that two short, equal recordings always share a hash
    unique, first = np.unique(patterns[kept], return_index=True)
    return pd.DataFrame({"pattern": unique, "at": np.flatnonzero(kept)[first]})


def _samples_match(first: Recording, second: Recording, start: int, stop: int, shift: int) -> bool:
    ours, theirs = (
        np.nan_to_num(np.diff(samples, axis=1))
        for samples in (first.read(start, stop), second.read(start + shift, stop + shift))
    )
    if ours.shape != theirs.shape or max(len(np.unique(row)) for row in ours) < 5:
        return False  # all segments at rest look alike
    sizes = np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1)
    alike = (ours * theirs).sum(axis=1) >= 0.9999 * sizes
    return bool(sizes.any() and alike.all())
