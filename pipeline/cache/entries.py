"""What is cached between runs: parsed recordings, and the features from stages that learn nothing."""

import hashlib
import math
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Literal, TypeVar

import joblib
import numpy as np

from wearlab.datasets.dataset import Source, file_digest
from wearlab.datasets.errors import WearlabWarning, capture_warnings
from wearlab.datasets.formats.stored import StoredChannels
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.quality import read_in_blocks
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.cache.disk import DiskCache

T = TypeVar("T")
Parsed = tuple[list[Recording], list[str]]
"""A source's recordings, and the warnings of reading them."""

_UNHASHABLE = (OSError, pickle.PicklingError, TypeError, AttributeError)


@dataclass(frozen=True)
class _StoredSignal:
    """A signal that stays in its cache entry, so that memory does not grow with the dataset."""

    path: Path
    offset: int
    shape: tuple[int, int]
    dtype: str
    parse: Callable[[], Sequence[Recording]]
    index: int
    order: Literal["C", "F"] = "C"

    def read(self, start: int, stop: int) -> Samples:
        try:
            stored = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        except (OSError, ValueError):  # the cache was cleared or trimmed meanwhile
            return self.parse()[self.index].read(start, stop)
        return np.array(stored[:, start:stop], np.float64, order="C")


def through_cache(source: Source, store: DiskCache) -> Source:
    """Return a source that reads through the cache, if it can be cached."""
    return replace(source, read=lambda: replay(parse(source, store, source_key(source))))


def source_key(source: Source) -> str | None:
    """Return the cache key of a source's recordings, or None if it does not show all that they depend on."""
    if (digest := content_digest(source)) is None:
        return None
    try:
        facts = digest, joblib.hash(source.read)
    except _UNHASHABLE:
        return None
    return f"recordings-{hashlib.sha256(repr(facts).encode()).hexdigest()}"


def content_digest(source: Source) -> str | None:
    """Hash a source's files and the code that reads them, as this process sees them."""
    # Only a `partial` shows all that it depends on, besides its files.
    if not isinstance(source.read, partial) or not source.files:
        return None
    try:
        facts = [code_digest(source.read), *map(file_digest, source.files)]
    except _UNHASHABLE:
        return None  # reading says what is wrong with a file, if anything is
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def parse(source: Source, store: DiskCache | None, key: str | None) -> Parsed:
    """Return a source's recordings and warnings, through the cache if there is one and a key."""
    if not (store and key and (entry := store.get(key))):
        parsed = capture_warnings(lambda: list(source.read()))
        return store_parsed(parsed, source, store, key) if store and key else parsed
    recordings, messages = entry
    return [  # the cache's folder may have been moved
        replace(recording, signal=replace(recording.signal, path=store.path(key))) for recording in recordings
    ], messages


def store_parsed(parsed: Parsed, source: Source, store: DiskCache, key: str) -> Parsed:
    """Write a cache entry and return it, with its signals left on disk. If that fails, return `parsed`."""
    recordings, messages = parsed
    signals = [recording.signal for recording in recordings]
    if not all(isinstance(signal, np.ndarray | StoredChannels) and all(signal.shape) for signal in signals):
        return parsed  # a signal is empty, or is read in blocks from its own file
    on_disk, at = [], 0
    for index, (recording, signal) in enumerate(zip(recordings, signals, strict=True)):
        dtype = signal.dtype if isinstance(signal, np.ndarray) else np.dtype(np.float64)
        order: Literal["C", "F"] = "C" if isinstance(signal, np.ndarray) else "F"
        stored = _StoredSignal(store.path(key), at, signal.shape, dtype.str, source.read, index, order)
        on_disk.append(replace(recording, signal=stored))
        at += math.prod(signal.shape) * dtype.itemsize
    entry = on_disk, messages
    return entry if store.put(key, entry, chain.from_iterable(map(_buffers, recordings))) else parsed


def _buffers(recording: Recording) -> Iterator[memoryview]:
    """Yield a signal's bytes: by channel if it is in memory, and otherwise by sample, a block at a time."""
    if isinstance(recording.signal, np.ndarray):
        yield np.ascontiguousarray(recording.signal).data
    else:
        for block in read_in_blocks(recording.read, recording.signal.shape):
            yield np.ascontiguousarray(block.T).data


def replay(captured: tuple[T, list[str]]) -> T:
    """Give the warnings that came with a value again, and return the value."""
    value, messages = captured
    for message in messages:
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return value


def windows_key(recording: Recording, preparation: str) -> str:
    """Return the cache key of a recording's features. It hashes the samples, wherever they came from."""
    facts = [getattr(recording, name) for name in vars(recording) if name not in ("signal", "warnings")]
    digest = hashlib.sha256(repr((preparation, facts, recording.signal.shape)).encode())
    for block in read_in_blocks(recording.read, (len(recording.channels), recording.n_samples)):
        digest.update(np.ascontiguousarray(block).data)
    return f"features-{digest.hexdigest()}"
