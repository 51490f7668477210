"""Load data and run folds, through the cache and the workers."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, capture_warnings, offers_setting, some
from wearlab.datasets.fingerprint import fingerprint_of
from wearlab.datasets.notes import collapse
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.scale import SensorScale, far_from, scale_of
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.cache.disk import DiskCache, default_cache, limit_bytes
from wearlab.pipeline.cache.entries import windows_key
from wearlab.pipeline.cache.progress import Progress
from wearlab.pipeline.config.objects import object_hash
from wearlab.pipeline.config.settings import Settings
from wearlab.pipeline.execution.parallel import Compute, map_calls
from wearlab.pipeline.execution.reading import Reader
from wearlab.pipeline.execution.side_by_side import computing, with_job_progress
from wearlab.pipeline.folds import Fold
from wearlab.pipeline.results.result import Tables
from wearlab.pipeline.tasks.base import Outcome, Task
from wearlab.pipeline.tasks.registry import check_kind_of_data

T = TypeVar("T")
Outcomes = list[tuple[Fold, Outcome]]

_SIMULATION = "This data is a simulation. The result says nothing about real recordings."


@dataclass
class Runner:
    """Does the heavy steps of a run, and collects their warnings and what they left out."""

    compute: Compute
    cache: DiskCache | None = None
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    fingerprints: list[str] = field(default_factory=list)
    subjects_are_people: bool = True
    _prepared: dict[str, dict[Recording, Any]] = field(default_factory=dict)
    """The recordings that were prepared last, for reuse by tasks that differ only in stages that learn."""

    _scales: dict[Recording, list[SensorScale] | None] = field(default_factory=dict)
    """Each loaded dataset's scale, by its first recording."""

    _progress: tuple["_FoldStore", str] | None = None
    _reader: Reader = field(init=False)

    def __post_init__(self) -> None:
        self._reader = Reader(self.cache, self.compute)

    @classmethod
    def from_settings(cls, settings: Settings) -> "Runner":
        return cls(Compute.from_settings(settings), default_cache() if settings["cache"] else None)

    def keep_progress(self, folder: Path, *identity: Any) -> None:
        """Save each finished fold in `folder`, so that a run with the same `identity` can resume."""
        self._progress = _FoldStore(Progress(folder)), repr(identity)

    def without_notes(self) -> "Runner":
        """Return a runner for trial runs, whose warnings are not the result's."""
        twin = copy(self)
        twin.warnings, twin.left_out = [], []
        return twin

    def load(self, dataset: Dataset, needed: Sequence[Channel] = ()) -> list[Recording]:
        """Read the dataset. For a test dataset, `needed` has the channels of the training data."""
        with closing(self._reader):
            loaded, warned = capture_warnings(
                (dataset.needing(needed) if needed else dataset).load, self._reader
            )
        self.warnings += [_SIMULATION] * dataset.simulated + collapse(warned) + loaded.warnings
        self.left_out += loaded.left_out
        self.fingerprints.append(loaded.fingerprint or fingerprint_of(loaded.recordings))
        self.subjects_are_people &= loaded.subjects_are_people
        self._scales[loaded.recordings[0]] = loaded.scale
        return loaded.recordings

    def scale_of(self, recordings: Sequence[Recording]) -> list[SensorScale]:
        """Return the sensors' scale. The signal is read for it only if loading did not measure it."""
        known = self._scales.get(recordings[0])
        return scale_of(self._reader.profiles_of(recordings)) if known is None else known

    def compare_scale(self, tested: Sequence[Recording], trained: Sequence[Recording]) -> None:
        """Warn of the test dataset's files that are far from the training data's scale."""
        notes = far_from(self.scale_of(trained), self._reader.profiles_of(tested))
        self.warnings += collapse(notes, (recording.name for recording in tested))

    def set_up(self, task: Task[Any], recordings: Sequence[Recording]) -> None:
        check_kind_of_data(task, recordings[0])
        task.method.refuse_learning_cleaners(recordings[0].channels, recordings[0].rate_hz)
        self.noting_warnings(task.set_up, recordings)
        self.left_out[:0] = task.unscored(recordings)

    def noting_warnings(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call the function, and add what it warns of to the run's warnings.

        If it refuses the data, the cause may be a misreading, so the warnings that offer a setting are added.
        """
        try:
            value, messages = capture_warnings(function, *arguments)
        except WearlabError as error:
            error.args = ("\n".join([str(error), *filter(offers_setting, self.warnings)]),)
            raise
        self.warnings += messages
        return value

    def prepare(
        self, task: Task[Any], recordings: Sequence[Recording], folds: Sequence[Fold] = ()
    ) -> dict[Recording, Any]:
        """Apply `task.prepare` to each recording, unless its result is in memory or in the cache."""
        if (key := task.preparation_key()) not in self._prepared:
            self._prepared.clear()
        known = self._prepared.setdefault(key, {})
        new = [recording for recording in dict.fromkeys(recordings) if recording not in known]
        store, keys = self.cache if task.is_worth_caching else None, []
        if store:
            preparation = key + code_digest(list(task.preparers.values()))
            keys = self._reader.summaries(partial(windows_key, preparation=preparation), new, "Hashing")
        calls = [(recording.name, (recording,)) for recording in new]
        known.update(zip(new, self._map(task.prepare, calls, "Preparing", store, keys), strict=True))
        if self.cache:
            self.cache.trim(limit_bytes())
        prepared = {recording: known[recording] for recording in recordings}
        self.left_out += task.left_out(prepared)
        trained = dict.fromkeys(part for fold in folds for part in fold.train)
        tested = dict.fromkeys(part for fold in folds for part in fold.test) or prepared
        self.warnings += task.prepared_warnings(
            [[prepared[part] for part in side] for side in (trained, tested)]
        )
        return prepared

    def run_folds(self, task: Task[Any], folds: Sequence[Fold], title: str = "Folds") -> Outcomes:
        """Fit and test each fold that can be run."""
        prepared = self.prepare(task, [part for fold in folds for part in fold.train + fold.test], folds)

        def sides(fold: Fold) -> tuple[list[Any], list[Any]]:
            return [prepared[part] for part in fold.train], [prepared[part] for part in fold.test]

        obstacles = {fold.name: task.obstacle(*sides(fold)) for fold in folds}
        skipped = [f"fold {name} has {obstacle}" for name, obstacle in obstacles.items() if obstacle]
        if len(skipped) == len(folds):
            raise WearlabError("\n".join([f"No fold can be run: {skipped[0]}.", *self.left_out]))
        self.left_out += skipped
        folds = [fold for fold in folds if not obstacles[fold.name]]
        fits = [(f"Fold {fold.name}", (fold.name, *sides(fold))) for fold in folds]
        store, identity = self._progress or (None, "")
        keys = [object_hash([identity, title, task.method, _fold_identity(fold)]) for fold in folds if store]
        return list(zip(folds, self._map(task.run_fold, fits, title, store, keys), strict=True))

    def _map(
        self,
        function: Callable[..., Any],
        calls: Sequence[tuple[str, Any]],
        title: str,
        store: "DiskCache | _FoldStore | None",
        keys: Sequence[str],
    ) -> list[Any]:
        """Return each call's value, and note its warnings. What `store` holds is not computed again."""
        with computing(keys):
            done: list[Any] = [store.get(key) for key in keys] if store else [None] * len(calls)
            if todo := [index for index, entry in enumerate(done) if entry is None]:
                with closing(map_calls(function, [calls[index] for index in todo], self.compute)) as fresh:
                    for index, entry in zip(todo, with_job_progress(fresh, len(todo), title), strict=True):
                        done[index] = entry
                        if store:
                            store.put(keys[index], entry)
        places_by_warning = defaultdict(list)
        for (place, _), (_, messages) in zip(calls, done, strict=True):
            for message in messages:
                places_by_warning[message].append(place)
        self.warnings += [
            message if len(places) == len(calls) else f"{some(places, 3)}: {message}"
            for message, places in places_by_warning.items()
        ]
        return [value for value, _ in done]


@dataclass(frozen=True)
class _FoldStore:
    """Keeps each fold's outcome and warnings as plain data."""

    progress: Progress

    def get(self, key: str) -> tuple[Outcome, list[str]] | None:
        try:
            fields, messages = self.progress.get(key)
            return Outcome(**fields), messages
        except (TypeError, ValueError):
            return None

    def put(self, key: str, entry: tuple[Outcome, list[str]]) -> None:
        self.progress.put(key, (vars(entry[0]), entry[1]))


def _fold_identity(fold: Fold) -> str:
    sides = [
        [(part.subject, part.name, part.offset_s, part.signal.shape) for part in side]
        for side in (fold.train, fold.test)
    ]
    return repr((fold.name, sides))


def pool_tables(outcomes: Outcomes) -> Tables:
    """Concatenate the folds' tables of the same name."""
    by_fold = [outcome.tables for _, outcome in outcomes]
    names = dict.fromkeys(name for tables in by_fold for name in tables)
    return {
        name: pd.concat([tables[name] for tables in by_fold if name in tables], ignore_index=True)
        for name in names
    }
