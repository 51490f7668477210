"""Quality checks for recordings that can be read but look wrong."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wearlab.datasets.errors import some
from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.duplicates import find_copies

Reader = Callable[[int, int], Samples]

_BLOCK_VALUES = 2**22
_LEAST_CLIPPED = 5
_LEAST_LEVELS = 16  # a switch or marker is always at its minimum or maximum, without being clipped


def read_in_blocks(read: Reader, shape: tuple[int, int], multiple_of: int = 1) -> Iterator[Samples]:
    """Read a signal in consecutive blocks of bounded size.

    Every block but the last has a multiple of `multiple_of` samples.
    """
    size = max(1, _BLOCK_VALUES // max(shape[0], 1) // multiple_of) * multiple_of
    return (read(start, min(start + size, shape[1])) for start in range(0, shape[1], size))


def channel_faults(channels: Sequence[Channel], read: Reader, n_samples: int) -> list[str]:
    """Report the channels that are empty, flat, clipped or incomplete."""
    shape = len(channels), n_samples
    low, high = np.full((2, len(channels), 1), np.nan)
    for block in read_in_blocks(read, shape):
        low = np.fmin(low, np.fmin.reduce(block, axis=1, keepdims=True))
        high = np.fmax(high, np.fmax.reduce(block, axis=1, keepdims=True))
    n_missing, n_levels = np.zeros((2, len(channels)), int)
    n_held, n_near = np.zeros((2, 2, len(channels)), int)
    for block in read_in_blocks(read, shape):
        n_missing += np.isnan(block).sum(axis=1)
        n_levels = np.maximum(n_levels, [len(np.unique(row[:: 1 + len(row) // 4096])) for row in block])
        for side, end in enumerate((low, high)):
            at_end = block == end
            n_held[side] += (at_end[:, 1:] & at_end[:, :-1]).sum(axis=1)
            n_near[side] += (~at_end & (np.abs(block - end) < 0.02 * (high - low))).sum(axis=1)
    # A saturated sensor has more samples exactly at its extreme than just short of it.
    piled_up = ((n_held >= _LEAST_CLIPPED) & (n_held > n_near)).any(axis=0)
    faults = {
        "empty": n_missing == n_samples,
        "flat (one value throughout)": (low == high)[:, 0],
        "clipped (held at an end of its range)": piled_up & (n_levels >= _LEAST_LEVELS),
        f"missing up to {n_missing[n_missing < n_samples].max(initial=0)} samples": (n_missing > 0)
        & (n_missing < n_samples),
    }
    return [
        f"{fault}: {some([channel.name for channel, hit in zip(channels, hits, strict=True) if hit], 8)}"
        for fault, hits in faults.items()
        if hits.any()
    ]


def collection_faults(recordings: Sequence[Recording]) -> list[str]:
    """Report duplicate recordings, and classes that cannot be tested on a new subject."""
    faults = [f"duplicate recording: {copy}" for copy in find_copies(recordings)]
    owners = defaultdict(set)
    for recording in recordings:
        for label in recording.labels:
            owners[label].add(recording.subject)
    if len({recording.subject for recording in recordings}) == 1:
        return [*faults, "there is only one subject: score it with evaluation=within_subject"]
    return faults + [
        f"only one subject ({min(subjects)}) has the class '{label}', so it cannot be learned from others"
        for label, subjects in owners.items()
        if len(subjects) == 1
    ]
