"""The bytes that identify a dataset's recordings, besides the content of its files."""

import hashlib
from collections.abc import Iterable

import numpy as np

from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.profile import read_in_blocks


def samples_digest(recordings: Iterable[Recording]) -> bytes:
    """Hash the samples themselves, for recordings that come from no file."""
    digest = hashlib.sha256()
    for recording in recordings:
        digest.update(repr((recording.signal.shape, float(recording.offset_s))).encode())
        for block in read_in_blocks(recording.read, (len(recording.channels), recording.n_samples)):
            digest.update(np.ascontiguousarray(block).data)
    return digest.digest()


def description(recording: Recording) -> bytes:
    """Describe a recording. A session counts only where there is one, so stored fingerprints still match."""
    facts = recording.subject, recording.channels, recording.rate_hz, recording.intervals
    return (repr(facts) + recording.session).encode()


def fingerprint_of(recordings: list[Recording]) -> str:
    """Identify recordings by their content alone."""
    return hashlib.sha256(b"".join([samples_digest(recordings), *map(description, recordings)])).hexdigest()
