"""The steps of a run, and the account of what they warned of and left out."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError, capture_warnings, some
from wearlab.datasets.recording import Recording
from wearlab.pipeline.cache.code_hash import code_digest
from wearlab.pipeline.cache.disk import Store, cache_store, limit_bytes
from wearlab.pipeline.cache.entries import piece_key, through_cache
from wearlab.pipeline.config.composition import Settings
from wearlab.pipeline.evaluation.splitters import Fold, subjects_of
from wearlab.pipeline.execution.parallel import Compute, work_through
from wearlab.pipeline.reporting.console import watched
from wearlab.pipeline.tasks.base import Outcome, Tables, Task

Outcomes = list[tuple[Fold, Outcome]]

_SIMULATION = "This data is a simulation. The result says nothing about real recordings."


@dataclass
class Runner:
    compute: Compute
    cache: Store | None = None
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    fingerprints: list[str] = field(default_factory=list)
    _prepared: dict[str, dict[Recording, Any]] = field(default_factory=dict)
    """The pieces that the latest stages prepared, for tasks that differ only in what learns."""

    _progress: tuple[Store, str] | None = None

    @classmethod
    def from_settings(cls, settings: Settings) -> "Runner":
        return cls(Compute.from_settings(settings), cache_store() if settings["cache"] else None)

    def keep_progress(self, folder: Path, *identity: Any) -> None:
        """Keep each finished fold, for a run of this same identity that is started again."""
        self._progress = Store(folder), repr(identity)

    def aside(self) -> "Runner":
        """For trials whose notes are not the result's."""
        return replace(self, warnings=[], left_out=[])

    def load(self, dataset: Dataset) -> list[Recording]:
        def watch(sources: Sequence[Source]) -> Iterator[Source]:
            for source in watched(sources, len(sources), "Reading"):
                yield through_cache(source, self.cache) if self.cache else source

        loaded, warned = capture_warnings(dataset.load, watch)
        self.warnings += [_SIMULATION] * dataset.simulated + warned + loaded.warnings
        self.left_out += loaded.left_out
        self.fingerprints.append(loaded.fingerprint)
        return loaded.recordings

    def set_up(self, task: Task[Any], recordings: Sequence[Recording]) -> None:
        self.warnings += capture_warnings(task.set_up, recordings)[1]

    def adopted(
        self, task: Task[Any], tested: Sequence[Recording], trained: Sequence[Recording]
    ) -> list[Recording]:
        """The test dataset's recordings, with channels like the training ones and subjects of their own."""
        adopted = [task.adopt(each, trained[0]) for each in tested]
        self.warnings += sorted({text for each in adopted for text in each.warnings})
        if not (twice := sorted(set(subjects_of(tested)) & set(subjects_of(trained)))):
            return adopted
        self.warnings.append(
            f"Both datasets have a subject named {some(twice)}. If that is the same person, the score does "
            "not speak for a new one."
        )
        return [replace(each, subject=f"{each.subject} (test)") for each in adopted]

    def prepared(self, task: Task[Any], pieces: Sequence[Recording]) -> dict[Recording, Any]:
        if (key := task.preparation_key()) not in self._prepared:
            self._prepared.clear()
        known = self._prepared.setdefault(key, {})
        new = [piece for piece in dict.fromkeys(pieces) if piece not in known]
        store, keys = self.cache if task.is_worth_caching else None, []
        if store:
            preparation = key + code_digest(list(task.preparers.values()))
            keys = [piece_key(piece, preparation) for piece in new]
        calls = [(piece.name, (piece,)) for piece in new]
        known.update(zip(new, self._map(task.prepare, calls, "Preparing", store, keys), strict=True))
        if self.cache:
            self.cache.trim(limit_bytes())
        prepared = {piece: known[piece] for piece in pieces}
        self.left_out += task.left_out(prepared)
        return prepared

    def folds(self, task: Task[Any], folds: Sequence[Fold], title: str = "Folds") -> Outcomes:
        """Fit and test each fold that can be run."""
        prepared = self.prepared(task, [piece for fold in folds for piece in fold.train + fold.test])

        def sides(fold: Fold) -> tuple[list[Any], list[Any]]:
            return [prepared[piece] for piece in fold.train], [prepared[piece] for piece in fold.test]

        obstacles = {fold.name: task.obstacle(*sides(fold)) for fold in folds}
        skipped = [f"fold {name} has {obstacle}" for name, obstacle in obstacles.items() if obstacle]
        if len(skipped) == len(folds):
            raise WearlabError("\n".join([f"No fold can be run: {skipped[0]}.", *self.left_out]))
        self.left_out += skipped
        folds = [fold for fold in folds if not obstacles[fold.name]]
        fits = [(f"Fold {fold.name}", (fold.name, *sides(fold))) for fold in folds]
        store, identity = self._progress or (None, "")
        keys = [joblib.hash([identity, title, task.method, _outline(fold)]) for fold in folds if store]
        return list(zip(folds, self._map(task.run_fold, fits, title, store, keys), strict=True))

    def _map(
        self,
        function: Callable[..., Any],
        calls: Sequence[tuple[str, Any]],
        title: str,
        store: Store | None,
        keys: Sequence[str],
    ) -> list[Any]:
        """The calls' values. Those that `store` has under their keys are not computed again."""
        done: list[Any] = [store.get(key) for key in keys] if store else [None] * len(calls)
        if todo := [index for index, each in enumerate(done) if each is None]:
            fresh = work_through(function, [calls[index] for index in todo], self.compute)
            for index, each in zip(todo, watched(fresh, len(todo), title), strict=True):
                done[index] = each
                if store:
                    store.put(keys[index], each)
        places_by_warning = defaultdict(list)
        for (place, _), (_, messages) in zip(calls, done, strict=True):
            for message in messages:
                places_by_warning[message].append(place)
        self.warnings += [
            message if len(places) == len(calls) else f"{some(places, 3)}: {message}"
            for message, places in places_by_warning.items()
        ]
        return [value for value, _ in done]


def _outline(fold: Fold) -> str:
    sides = [
        [(p.subject, p.name, p.offset_s, p.signal.shape) for p in side] for side in (fold.train, fold.test)
    ]
    return repr((fold.name, sides))


def pooled(outcomes: Outcomes) -> Tables:
    parts = [outcome.tables for _, outcome in outcomes]
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: pd.concat([p[name] for p in parts if name in p], ignore_index=True) for name in names}
