"""Search a dataset for copies once, for all the jobs of a sweep and for later runs."""

import hashlib
from collections.abc import Sequence

from wearlab.datasets.recording import Recording
from wearlab.datasets.signal import duplicates
from wearlab.pipeline.cache.disk import DiskCache

KnownCopies = dict[str, list[tuple[int, int]]]
"""By cache key, the positions of each pair of copies among the recordings."""


def remembered_copies(
    recordings: Sequence[Recording], origin: str, known: KnownCopies, store: DiskCache | None
) -> list[duplicates.Copy]:
    """Return what `find_copies` does. `origin` identifies the files, settings and code behind the samples."""
    # A task can keep other recordings, or match their channels otherwise.
    kept = [(part.subject, part.name, part.offset_s, part.rate_hz, part.signal.shape) for part in recordings]
    facts = origin, kept, list(dict.fromkeys(recording.channels for recording in recordings))
    key = f"copies-{hashlib.sha256(repr(facts).encode()).hexdigest()}"
    pairs = known.get(key)
    if pairs is None and store:
        pairs = store.get(key)
    if pairs is None:
        position = {recording: number for number, recording in enumerate(recordings)}
        pairs = [(position[copy.first], position[copy.second]) for copy in duplicates.find_copies(recordings)]
        if store:
            store.put(key, pairs)
    known[key] = pairs
    return [duplicates.Copy(recordings[first], recordings[second]) for first, second in pairs]
