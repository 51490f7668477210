"""Spread a cohort's files over workers, and keep each finished file's outcome for a repeated call."""

import hashlib
import os
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import joblib

from wearlab.datasets.errors import WearlabError, capture_warnings
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.formats.packed import on_disk
from wearlab.datasets.progress import advancing
from wearlab.pipeline.cache.disk import DiskCache, limit_bytes
from wearlab.pipeline.execution.parallel import Compute
from wearlab.pipeline.execution.surviving import map_surviving
from wearlab.pipeline.models.inputs import warn
from wearlab.pipeline.models.prediction import Predictor

Outcome = tuple[Any, list[str]]
"""A step's value or error, and its warnings."""


@dataclass
class Cohort:
    """Runs a `Predictor`'s steps on files. `identity` changes with the model and with the code."""

    compute: Compute
    cache: DiskCache | None
    identity: str
    reused: set[str] = field(default_factory=set)
    """The files whose last step was not run again."""

    def run(
        self, predictor: Predictor, step: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[Any]:
        keys = [self._key(predictor, step, call) if self.cache else "" for call in calls]
        is_kept = [bool(self.cache and key and self.cache.path(key).is_file()) for key in keys]
        fresh = self._compute(
            predictor, step, [c for c, kept in zip(calls, is_kept, strict=True) if not kept]
        )
        self.reused = set()
        progress = (
            advancing(f"{len(calls):,} files", len(calls)) if len(calls) > 1 else nullcontext(lambda _: None)
        )
        with progress as advance:
            for call, key, kept in zip(calls, keys, is_kept, strict=True):
                if kept and self.cache and (outcome := self.cache.get(key)):
                    self.reused.add(call[0].name)
                else:  # a kept outcome may turn out to be damaged
                    outcome = next(self._compute(predictor, step, [call]) if kept else fresh)
                    self._keep(key, outcome, is_one_of_many=len(calls) > 1)
                for message in outcome[1]:
                    warn(message)
                advance(1)
                yield outcome[0]
                del outcome
        next(fresh, None)  # lets the workers end in order
        if self.cache:
            self.cache.trim(limit_bytes())

    def _keep(self, key: str, outcome: Outcome, is_one_of_many: bool) -> None:
        if not (self.cache and key) or isinstance(outcome[0], WearlabError):
            return
        if not self.cache.put(key, outcome) and is_one_of_many:
            warn(
                f"The cache in {self.cache.folder} cannot be written, so a repeated call will "
                "not skip finished files. Set WEARLAB_CACHE to another folder."
            )

    def _compute(
        self, predictor: Predictor, step: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[Outcome]:
        jobs, n_bytes = [], []
        for entry, *rest in calls:
            sizes = _sizes(_files(entry)) if self.compute.scheduler else {}
            jobs.append(
                (entry.name, (predictor, step, _with_whole_paths(entry) if sizes else entry, sizes, *rest))
            )
            n_bytes.append(sum(sizes.values()))  # more than its predictions, so long files travel alone
        for (name, _), outcome in zip(
            jobs, map_surviving(_attempt, jobs, self.compute, n_bytes), strict=True
        ):
            died = (
                f"{name}: each worker that tried this file died.\n"
                "It may need more memory: give the workers more, or use fewer of them."
            )
            yield outcome or (WearlabError(died), [])

    def _key(self, predictor: Predictor, step: Callable[..., Any], call: tuple[Any, ...]) -> str:
        """Return what identifies an outcome without reading the file, or "" if it cannot be told."""
        entry, *rest = call
        try:
            files = [(path, path.stat()) for path in _files(entry)]
            beside, _ = capture_warnings(ChannelInfo.beside, entry.files[0].path)
        except (OSError, WearlabError):
            return ""
        # The time of the last change also shows an edit that put the modification time back.
        states = [(str(path), own.st_size, own.st_mtime_ns, own.st_ctime_ns) for path, own in files]
        options = predictor.rate_hz, predictor.channels, predictor.with_wear
        facts = self.identity, step.__name__, options, entry, states, beside, joblib.hash(rest)
        return f"predictions-{hashlib.sha256(ascii(facts).encode()).hexdigest()}"


def _attempt(
    predictor: Predictor, step: Callable[..., Any], entry: Entry, sizes: dict[Path, int], *rest: Any
) -> Any:
    """Return the step's value or, whatever goes wrong, an error that names the file."""
    try:
        if _sizes(sizes) != sizes:
            raise WearlabError(
                f"{entry.name}: a Dask worker does not see this file as {next(iter(sizes))}.\n"
                "Give every worker the same files at the same path, or use --jobs without --scheduler."
            )
        return step(predictor, entry, *rest)
    except Exception as error:
        if os.environ.get("WEARLAB_DEBUG"):
            traceback.print_exception(error)
        if isinstance(error, WearlabError):
            is_named = entry.files[0].path.name in str(error) or entry.name in str(error)
            return type(error)(str(error) if is_named else f"{entry.name}, {error}")
        fix = "Check the file, or set WEARLAB_DEBUG=1 to see the traceback."
        return WearlabError(f"{entry.name}: {type(error).__name__}: {error}\n{fix}")


def _files(entry: Entry) -> list[Path]:
    return [on_disk(path).absolute() for path in entry.paths()]


def _sizes(paths: Iterable[Path]) -> dict[Path, int]:
    return {path: path.stat().st_size for path in paths if path.is_file()}


def _with_whole_paths(entry: Entry) -> Entry:
    """Workers may have been started in another folder."""
    return replace(entry, files=tuple(replace(file, path=file.path.absolute()) for file in entry.files))
