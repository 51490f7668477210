"""The bytes that identify a dataset's recordings, besides the content of its files."""

import hashlib
from collections.abc import Iterable

import numpy as np

from wearlab.datasets.recording import Recording

_BLOCK_VALUES = 2**22  # stored fingerprints depend on it


def samples_digest(recordings: Iterable[Recording]) -> bytes:
    """Hash the samples themselves, for recordings that come from no file."""
    digest = hashlib.sha256()
    for recording in recordings:
        digest.update(repr((recording.signal.shape, float(recording.offset_s))).encode())
        size = max(1, _BLOCK_VALUES // max(len(recording.channels), 1))
        for start in range(0, recording.n_samples, size):
            digest.update(np.ascontiguousarray(recording.read(start, start + size)).data)
    return digest.digest()


def description(recording: Recording) -> bytes:
    """Describe a recording. A session counts only where there is one, so stored fingerprints still match."""
    facts = recording.subject, recording.channels, recording.rate_hz, recording.intervals
    return (repr(facts) + recording.session).encode()


def fingerprint_of(recordings: list[Recording]) -> str:
    """Identify recordings by their content alone."""
    return hashlib.sha256(b"".join([samples_digest(recordings), *map(description, recordings)])).hexdigest()
