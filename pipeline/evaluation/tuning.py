"""Nested cross-validation: each outer fold chooses its settings on inner folds of its training side."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import Wanted, with_channels
from wearlab.pipeline.config.presets import SLOTS
from wearlab.pipeline.execution.job import Job
from wearlab.pipeline.folds import Fold
from wearlab.pipeline.inner_folds import InnerSplit
from wearlab.pipeline.method import Method
from wearlab.pipeline.results.common_scores import RunScore, common_scores, time_rows
from wearlab.pipeline.runner import Outcomes, Runner, pool_tables
from wearlab.pipeline.tasks.base import Task
from wearlab.pipeline.tasks.registry import task_for

_MOST_CANDIDATES = 1000
_TUNABLE = (*SLOTS, "method", "balance", "adapt")


@dataclass(eq=False)
class Candidate:
    """One combination of the values under `tune`, and the task that it gives."""

    choice: dict[str, Any]
    task: Task[Any]
    channels: Wanted = None
    settings: dict[str, Any] = field(default_factory=dict)
    """What can be tuned of a method, with the presets that `choice` names resolved."""
    _narrowed: dict[Recording, Recording] = field(default_factory=dict)

    def narrowed(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Select this candidate's channels, once for each recording, so that it is prepared only once."""
        for recording in recordings:
            if recording not in self._narrowed:
                (self._narrowed[recording],) = with_channels([recording], self.channels)
        return [self._narrowed[recording] for recording in recordings]

    def run(self, runner: Runner, folds: Sequence[Fold], title: str) -> Outcomes:
        narrowed = [Fold(fold.name, self.narrowed(fold.train), self.narrowed(fold.test)) for fold in folds]
        return runner.run_folds(self.task, narrowed, title)


def candidates_of(job: Job, kind: type[Task[Any]]) -> list[Candidate]:
    """Build a candidate for each combination of the values under `tune`, if any. This needs no data."""
    grid = dict(_flatten_grid(job.settings["tune"] or {}))
    if math.prod(map(len, grid.values())) > _MOST_CANDIDATES:
        raise WearlabError(f"tune has over {_MOST_CANDIDATES} combinations.\nTune fewer values at once.")
    candidates = []
    for values in product(*grid.values()) if grid else ():
        choice = dict(zip(grid, values, strict=True))
        settings = job.with_settings(choice).settings
        method = Method.from_settings(settings)
        if not kind.accepts(method):
            raise WearlabError(
                f"tune: {_format_choice(choice)} is another kind of method.\nCompare them in a sweep."
            )
        channels = settings["dataset"]["channels"] if "dataset.channels" in choice else None
        resolved = {key: settings[key] for key in _TUNABLE if settings.get(key)}
        candidates.append(Candidate(choice, task_for(method), channels, resolved))
    return candidates


def candidates_digest(candidates: Sequence[Candidate]) -> str:
    """Hash the candidates' settings. A run's own hold only the names of the presets that it tunes."""
    # The order of keys counts only among the cleaning stages.
    facts = [(own.settings, list(own.settings.get("clean", ()))) for own in candidates]
    text = json.dumps(json.loads(json.dumps(facts, default=str)), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def choices(
    runner: Runner, candidates: Sequence[Candidate], folds: Sequence[Fold], subjects_apart: bool
) -> list[tuple[Candidate, dict[str, Any]]]:
    """Return each outer fold's best candidate (the earliest in a tie), and the inner scores behind it.

    Candidates that score different windows are judged on all the labelled time of the inner folds.
    """
    first = candidates[0].task
    inner = {fold.name: _inner_folds(first, fold, subjects_apart) for fold in folds}
    scores: dict[Candidate, dict[str, RunScore]] = {candidate: {} for candidate in candidates}
    errors = []
    parts = list(dict.fromkeys(part for fold in folds for part in fold.train + fold.test))
    for candidate in candidates:
        candidate.task.subjects_apart = subjects_apart
        runner.set_up(candidate.task, candidate.narrowed(parts))
    # The runner keeps only the latest preparation in memory, so candidates that share one run together.
    in_order = sorted(candidates, key=lambda candidate: candidate.task.preparation_key())
    for number, candidate in enumerate(in_order, 1):
        title = f"Tuning, {number} of {len(candidates)}"
        try:
            outcomes = candidate.run(
                runner.without_notes(), [fold for own in inner.values() for fold in own], title
            )
        except WearlabError as error:
            errors.append(error)
            runner.warnings.append(
                f"tune: {_format_choice(candidate.choice)} was not tried. {str(error).splitlines()[0]}"
            )
            continue
        for name, own in inner.items():
            if done := [pair for pair in outcomes if pair[0].name in {fold.name for fold in own}]:
                tested = [part for fold in own for part in fold.test]
                tables = candidate.task.with_untested(pool_tables(done), tested)
                metrics = candidate.task.score(tables)
                if ranked_by := candidate.task.ranking(metrics):
                    scores[candidate][name] = RunScore(metrics[ranked_by], time_rows(tables))
    if len(errors) == len(candidates):
        raise WearlabError(f"tune: no value can be tried on the inner folds. {errors[0]}")
    chosen = []
    for fold in folds:
        runs = {candidate: own[fold.name] for candidate, own in scores.items() if fold.name in own}
        common = common_scores(list(runs.values()))
        own_scores = {candidate: value or 0.0 for candidate, value in zip(runs, common.values, strict=True)}
        if not own_scores:
            runner.warnings.append(
                f"Fold {fold.name} has no inner score, so it takes the first values of tune."
            )
        best = max(own_scores, key=own_scores.__getitem__, default=candidates[0])
        tried = [{"settings": candidate.choice, "score": score} for candidate, score in own_scores.items()]
        details = {"tuned": best.choice, "inner_scores": tried}
        chosen.append((best, details | ({"tuned_by": common.metric} if common.metric else {})))
    return chosen


def run_tuned_folds(
    runner: Runner, candidates: Sequence[Candidate], folds: Sequence[Fold], subjects_apart: bool
) -> Outcomes:
    """Run each outer fold with the candidate that scored best on its inner folds."""
    chosen = dict(
        zip((fold.name for fold in folds), choices(runner, candidates, folds, subjects_apart), strict=True)
    )
    done = {}
    for candidate in candidates:
        if won := [fold for fold in folds if chosen[fold.name][0] is candidate]:
            for fold, outcome in candidate.run(runner, won, "Folds"):
                outcome.details |= chosen[fold.name][1]
                done[fold.name] = fold, outcome
    return [done[fold.name] for fold in folds if fold.name in done]


def _inner_folds(task: Task[Any], fold: Fold, subjects_apart: bool) -> list[Fold]:
    folds = task.split(InnerSplit(subjects_apart), fold.train, task.method.seed)
    return [Fold(f"{fold.name}, {inner.name}", inner.train, inner.test) for inner in folds]


def _flatten_grid(node: Any, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _flatten_grid(value, f"{prefix}.{key}" if prefix else str(key))
    elif not (prefix and isinstance(node, list) and node):
        raise WearlabError(
            f"tune{'.' * bool(prefix)}{prefix}={node} is not a list of values to try.\n"
            "Write it like tune.classify.C=[1,10,100]."
        )
    elif prefix.split(".")[0] not in _TUNABLE and prefix != "dataset.channels":
        raise WearlabError(
            f"tune.{prefix}: only a method's settings and dataset.channels can be tuned.\n"
            "To compare values of another setting, sweep them with -m."
        )
    else:
        yield prefix, node


def _format_choice(choice: dict[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in choice.items())
