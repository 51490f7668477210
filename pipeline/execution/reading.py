"""Read a dataset's sources through the cache and, where they see the same files, on the workers."""

import math
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np
from threadpoolctl import ThreadpoolController

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.profile import Profile
from wearlab.pipeline.cache.disk import DiskCache
from wearlab.pipeline.cache.entries import (
    Parsed,
    content_digest,
    parse,
    replay,
    source_key,
    store_parsed,
)
from wearlab.pipeline.execution.parallel import Compute, map_calls
from wearlab.pipeline.execution.shared_files import files_behind, versions_of, working_folder, working_in
from wearlab.pipeline.execution.side_by_side import computing, with_job_progress

T = TypeVar("T")

_SMALL_STUDY_BYTES = 2**22
_SMALL_STUDY_S = 0.5
_LONG_VALUES = 2**22
_THREADS_FROM_BYTES = 2**20  # in a source, on average: for smaller ones, threads only wait for each other


class Reader:
    """What `Dataset.load` reads through. What a worker could not read is read here, and so fails here."""

    def __init__(self, store: DiskCache | None, compute: Compute) -> None:
        self._store, self._compute = store, compute
        self._workers_opened_files = False
        self._going_on = ExitStack()

    def __call__(self, sources: Sequence[Source]) -> Iterator[Source]:
        """Yield the sources in order, each with a `read` that gives what a worker or the cache has for it."""
        return self._going_on.enter_context(closing(self._read_ahead(sources)))

    def close(self) -> None:
        """Stop any reading that is no longer waited for, as after an error."""
        self._going_on.close()

    def profiles_of(self, recordings: Sequence[Recording]) -> list[Profile]:
        profiles = self.summaries(Profile.of, recordings, "Checking")
        return [
            replace(own, recording=recording) for own, recording in zip(profiles, recordings, strict=True)
        ]

    def summaries(
        self, summarise: Callable[[Recording], T], recordings: Sequence[Recording], title: str
    ) -> list[T]:
        """Apply a function that reads a whole signal. Workers take the long ones, if they see the files."""
        long = [recording for recording in recordings if self._workers_opened_files and _is_long(recording)]
        long = list(dict.fromkeys(long)) if len(long) > 1 else []
        calls = [(recording.name, (summarise, recording)) for recording in long]
        done = {}
        if calls:
            with closing(map_calls(_unless_it_fails, calls, self._compute)) as replies:
                done = dict(
                    zip(long, _quietly(list, with_job_progress(replies, len(calls), title)), strict=True)
                )
        summaries = []
        for recording in recordings:
            value, messages = done.get(recording, (None, []))
            summaries.append(summarise(recording) if value is None else replay((value, messages)))
        return summaries

    def _read_ahead(self, sources: Sequence[Source]) -> Generator[Source, None, None]:
        store, libraries = self._store, ThreadpoolController()

        def read(source: Source, key: str | None, parsed: Parsed | None) -> Sequence[Recording]:
            with libraries.limit(limits=1):  # as on a worker
                return replay(parsed or parse(source, store, key))

        if not self._compute.has_workers:
            for source in with_job_progress(sources, len(sources), "Reading"):
                yield replace(source, read=partial(read, source, source_key(source) if store else None, None))
            return
        keys = _keys(sources, self._compute)
        with computing(filter(None, keys) if store else ()):
            todo = {
                number: (source, key)
                for number, (source, key) in enumerate(zip(sources, keys, strict=True))
                if key and not (store and store.path(key).exists())
            }
            patience_s = _patience_s([source for source, _ in todo.values()], self._compute)
            here_until_s, fresh = time.monotonic() + patience_s, None
            with ExitStack() as sent:
                for number, source in enumerate(with_job_progress(sources, len(sources), "Reading")):
                    if fresh is None and time.monotonic() >= here_until_s:
                        fresh = _from_workers(list(todo.values()), store, self._compute)
                        sent.enter_context(closing(fresh))
                    is_sent = todo.pop(number, None) is not None and fresh is not None
                    parsed = _quietly(next, fresh) if is_sent else None
                    self._workers_opened_files |= parsed is not None
                    # A worker also gives nothing if the files have changed since their key was made.
                    key = source_key(source) if store and is_sent and not parsed else keys[number]
                    yield replace(source, read=partial(read, source, key, parsed))
                _quietly(list, fresh or ())


def _patience_s(todo: Sequence[Source], compute: Compute) -> float:
    """Return for how long to read here, before the rest is handed to the workers."""
    if len(todo) == 1:
        return math.inf  # we would only wait for it
    # Only of our own readers is it known that small files are read faster than a new process imports them.
    modules = (getattr(getattr(source.read, "func", None), "__module__", None) or "" for source in todo)
    are_ours = all(module.startswith("wearlab.") for module in modules)
    is_small = are_ours and not compute.scheduler and sum(map(_n_bytes, todo)) < _SMALL_STUDY_BYTES
    return _SMALL_STUDY_S if is_small else 0.0


def _keys(sources: Sequence[Source], compute: Compute) -> list[str | None]:
    """Return the sources' cache keys. That hashes their files, which threads can do side by side."""
    n_bytes = sum(map(_n_bytes, sources))
    n_threads = compute.n_local_cores if n_bytes > _THREADS_FROM_BYTES * len(sources) else 1
    with ThreadPoolExecutor(n_threads) as pool:
        try:
            keys = pool.map(source_key, sources) if n_threads > 1 else map(source_key, sources)
            return list(with_job_progress(keys, len(sources), "Hashing"))
        finally:
            pool.shutdown(cancel_futures=True)


def _from_workers(
    todo: Sequence[tuple[Source, str]], store: DiskCache | None, compute: Compute
) -> Generator[Parsed | None, None, None]:
    """Yield what the workers make of each source, and put that in the cache."""
    if not todo:
        return
    with _marked(store) as mark:
        folder = working_folder()
        calls = [
            (source.name, (pickle.dumps((source, key, content_digest(source), mark)), folder))
            for source, key in todo
        ]
        replies = map_calls(_read_on_worker, calls, compute, [_n_bytes(source) for source, _ in todo])
        try:
            for (source, key), (reply, _) in zip(todo, replies, strict=True):
                parsed = pickle.loads(reply) if reply else None
                yield store_parsed(parsed, source, store, key) if parsed and store else parsed
        finally:
            _quietly(replies.close)


@contextmanager
def _marked(store: DiskCache | None) -> Iterator[Path | None]:
    """Yield a new file in the cache. A worker that sees it fills the cache itself, and sends no samples."""
    if store is None:
        yield None
        return
    mark = store.folder.absolute() / f".mark.entry.{uuid4().hex}.part"  # `trim` removes one that is left
    with suppress(OSError):
        store.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        mark.touch()
    try:
        yield mark
    finally:
        with suppress(OSError):
            mark.unlink()


def _read_on_worker(request: bytes, folder: str) -> bytes | None:
    """Return a source's pickled recordings and warnings, if this worker has the same files and code."""
    try:
        with working_in(folder):
            source, key, digest, mark = pickle.loads(request)
            if digest is None or content_digest(source) != digest:
                return None
            parsed = parse(source, None, None)
            lazy = (part.signal for part in parsed[0] if not isinstance(part.signal, np.ndarray))
            if any(files_behind(signal).keys() - versions_of(source.files).keys() for signal in lazy):
                return None  # such as a temporary file, which only this worker may have
            if mark and versions_of([mark]):
                parsed = store_parsed(parsed, source, DiskCache(mark.parent), key)
            return pickle.dumps(parsed, protocol=5)
    except Exception:
        return None


def _unless_it_fails(summarise: Callable[[Recording], T], recording: Recording) -> T | None:
    with suppress(WearlabError):
        return summarise(recording)
    return None


def _is_long(recording: Recording) -> bool:
    return not isinstance(recording.signal, np.ndarray) and math.prod(recording.signal.shape) >= _LONG_VALUES


def _n_bytes(source: Source) -> int:
    return sum(size for size, _ in versions_of(source.files).values())


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function, and keep what joblib or Dask warns of out of the warnings about the data."""
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments)
