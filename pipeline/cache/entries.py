"""What is kept between runs: parsed recordings, and cases made by stages that learn nothing."""

import hashlib
import pickle
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path

import joblib
import numpy as np

from wearlab.datasets.dataset import Source, file_digest
from wearlab.datasets.errors import WearlabWarning, capture_warnings
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.quality import pieces
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.cache.disk import DiskCache


@dataclass(frozen=True)
class _StoredSignal:
    """A signal that stays in its cache entry, so that memory does not grow with the dataset."""

    path: Path
    offset: int
    shape: tuple[int, int]
    dtype: str
    parse: Callable[[], Sequence[Recording]]
    index: int

    def read(self, start: int, stop: int) -> Samples:
        try:
            stored = np.memmap(self.path, self.dtype, "r", self.offset, self.shape)
        except (OSError, ValueError):  # the cache was cleared or trimmed meanwhile
            return self.parse()[self.index].read(start, stop)
        return np.array(stored[:, start:stop], np.float64)


def through_cache(source: Source, store: DiskCache) -> Source:
    """Only a `partial` shows all that it depends on, besides its files."""
    if not isinstance(source.read, partial) or not source.files:
        return source
    return replace(source, read=partial(_read, source, store))


def windows_key(piece: Recording, preparation: str) -> str:
    """It covers the samples themselves, wherever they came from."""
    facts = [getattr(piece, name) for name in vars(piece) if name not in ("signal", "warnings")]
    digest = hashlib.sha256(repr((preparation, facts, piece.signal.shape)).encode())
    for samples in pieces(piece.read, (len(piece.channels), piece.n_samples)):
        digest.update(np.ascontiguousarray(samples).data)
    return f"features-{digest.hexdigest()}"


def _read(source: Source, store: DiskCache) -> Sequence[Recording]:
    try:
        facts = [code_digest(source.read), joblib.hash(source.read), *map(file_digest, source.files)]
    except (OSError, pickle.PicklingError, TypeError, AttributeError):
        return source.read()  # which says what is wrong with a file, if anything is
    key = f"recordings-{hashlib.sha256(repr(facts).encode()).hexdigest()}"
    entry = store.get(key)
    if entry is None:
        recordings, messages = capture_warnings(source.read)
        entry = _stored(recordings, messages, source, store, key) or (recordings, messages)
    recordings, messages = entry
    for message in messages:
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return [  # the cache's folder may have been moved
        replace(each, signal=replace(each.signal, path=store.path(key)))
        if isinstance(each.signal, _StoredSignal)
        else each
        for each in recordings
    ]


def _stored(
    recordings: Sequence[Recording], messages: list[str], source: Source, store: DiskCache, key: str
) -> tuple[list[Recording], list[str]] | None:
    arrays = [np.ascontiguousarray(r.signal) for r in recordings if isinstance(r.signal, np.ndarray)]
    if len(arrays) < len(recordings) or not all(each.size for each in arrays):
        return None  # it is read in pieces already
    offsets = [0, *accumulate(each.nbytes for each in arrays)]
    on_disk = [
        replace(
            each, signal=_StoredSignal(store.path(key), at, array.shape, array.dtype.str, source.read, index)
        )
        for index, (each, array, at) in enumerate(zip(recordings, arrays, offsets, strict=False))
    ]
    return (
        (on_disk, messages) if store.put(key, (on_disk, messages), [each.data for each in arrays]) else None
    )
