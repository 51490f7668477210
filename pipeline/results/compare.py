"""Rank runs, test their differences by subject, and say how far to trust the outcome."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from wearlab.datasets.errors import some
from wearlab.pipeline.config.settings import affects_result
from wearlab.pipeline.metrics.significance import holm, signed_rank_p, smallest_p
from wearlab.pipeline.results.discover import read_runs
from wearlab.pipeline.results.result import Result

LEVEL = 0.05
_NOT_GIVEN = "default"


@dataclass(frozen=True)
class Run:
    """A run in a ranking, with the `settings` that differ among the runs of that ranking."""

    number: int
    result: Result
    settings: dict[str, str]

    @property
    def tag(self) -> str:
        return f"#{self.number}"

    @property
    def name(self) -> str:
        return self.name_without("")

    def name_without(self, setting: str) -> str:
        given = [(key, value) for key, value in self.settings.items() if value != _NOT_GIVEN]
        others = [f"{key}={value}" for key, value in given if key not in (setting, "method")]
        return " ".join([self.result.method, *others])

    @property
    def score(self) -> float:
        return self.result.score or 0.0

    @property
    def by_subject(self) -> dict[str, float]:
        scores = {name: own.get(self.result.ranked_by or "") for name, own in self.result.subjects.items()}
        return {name: score for name, score in scores.items() if score is not None}


@dataclass(frozen=True)
class Pair:
    """The Wilcoxon signed-rank test of two runs, paired by subject.

    Attributes
    ----------
    differences : list of float
        The first run's score minus the second's, for each subject that both have.
    p, corrected_p : float
        The p-value, before and after Holm's correction for the number of pairs.
    best_case_p : float
        The corrected p-value if one run had won on every subject.
    """

    first: Run
    second: Run
    differences: list[float]
    p: float
    corrected_p: float = 1.0
    best_case_p: float = 1.0

    @property
    def too_few(self) -> bool:
        return self.best_case_p > LEVEL

    @property
    def verdict(self) -> str:
        if not any(self.differences):
            return "identical scores"
        if self.corrected_p > LEVEL:
            return "too few subjects to tell" if self.too_few else "no clear difference"
        # The test follows the ranks, which may point the other way than the pooled score or the mean.
        walsh_averages = np.add.outer(self.differences, self.differences)[
            np.triu_indices(len(self.differences))
        ]
        winner = self.first if np.sign(walsh_averages).sum() > 0 else self.second
        alike = all(key(self.first.result) == key(self.second.result) for key in (_data, _folds))
        return f"{winner.tag} is better" if alike else f"{winner.tag} is higher, on other data or folds"


@dataclass(frozen=True)
class Ranking:
    """The runs that are scored by one metric, best first."""

    metric: str
    runs: list[Run]
    pairs: list[Pair]

    @property
    def swept(self) -> list[str]:
        return list(self.runs[0].settings)


@dataclass(frozen=True)
class Comparison:
    """A ranking for each metric. `left_out` names the runs that failed, are damaged or have no score."""

    rankings: list[Ranking]
    cautions: list[str]
    left_out: list[str]

    @property
    def runs(self) -> list[Run]:
        return [run for ranking in self.rankings for run in ranking.runs]

    @property
    def notes(self) -> list[str]:
        """What the runs themselves warned of or left out, each said once."""
        tags: dict[str, list[str]] = {}
        for run in self.runs:
            for note in (*run.result.warnings, *run.result.left_out):
                tags.setdefault(note, []).append(run.tag)
        return [f"{some(own, 10)}: {note}" for note, own in tags.items()]


def compare(folders: Sequence[Path]) -> Comparison:
    """Rank the runs under these folders, and test each pair that shares a metric and subjects."""
    results, left_out = read_runs(folders)
    by_metric: dict[str, list[Result]] = {}
    for result in results:
        if result.ranked_by and result.score is not None:
            by_metric.setdefault(result.ranked_by, []).append(result)
        else:
            left_out.append(f"{result.output_dir} ({result.title}) has no score to rank it by.")
    rankings: list[Ranking] = []
    for metric, own in by_metric.items():
        own.sort(key=lambda result: -(result.score or 0))
        first_number = 1 + sum(len(ranking.runs) for ranking in rankings)
        numbered = enumerate(zip(own, _differing_settings(own), strict=True), first_number)
        runs = [Run(number, result, settings) for number, (result, settings) in numbered]
        rankings.append(Ranking(metric, runs, _test_pairs(runs)))
    cautions = [caution for ranking in rankings for caution in _cautions(ranking)]
    if len(rankings) > 1:
        cautions.insert(0, f"The runs did not use the same metric: {', '.join(by_metric)} are ranked apart.")
    if not rankings:
        cautions.append("No run has a score, so there is nothing to rank.")
    return Comparison(rankings, cautions, left_out)


def _settings(result: Result) -> dict[str, str]:
    given = dict(word.lstrip("+").partition("=")[::2] for word in result.overrides)
    names = {"method": result.method, "dataset": result.dataset, "evaluation": result.evaluation}
    kept = {key: value for key, value in given.items() if affects_result(key)}
    return names | kept | names | {"seed": str(result.seed)}


def _differing_settings(results: list[Result]) -> list[dict[str, str]]:
    settings = [_settings(result) for result in results]
    keys = dict.fromkeys(key for own in settings for key in own)
    differing = [key for key in keys if len({own.get(key) for own in settings}) > 1]
    return [{key: own.get(key, _NOT_GIVEN) for key in differing} for own in settings]


def _data(result: Result) -> Hashable:
    return result.fingerprint


def _folds(result: Result) -> Hashable:
    sides = sorted(
        (*sorted(fold["train_subjects"]), "|", *sorted(fold["test_subjects"])) for fold in result.folds
    )
    # Folds inside a subject look alike in result.json, so the settings that cut them count too.
    cuts = sorted((key, value) for key, value in _settings(result).items() if key.startswith("evaluation"))
    apart = all(set(fold["train_subjects"]).isdisjoint(fold["test_subjects"]) for fold in result.folds)
    return tuple(sides), () if apart else tuple(cuts)


def _same_people(one: Result, other: Result) -> bool:
    """Tell whether two runs' subject names mean the same people: S1 of one study is not S1 of another."""
    keys = "dataset", "dataset.root", "dataset._target_", "test_dataset", "test_dataset.root"
    ours, theirs = _settings(one), _settings(other)
    return _data(one) == _data(other) or all(ours.get(key) == theirs.get(key) for key in keys)


def _test_pairs(runs: list[Run]) -> list[Pair]:
    """Test every pair of runs, and correct for all of them, since the best run was not named in advance."""
    pairs = []
    for (first, ours), (second, theirs) in combinations([(run, run.by_subject) for run in runs], 2):
        differences = [round(score - theirs[name], 12) for name, score in ours.items() if name in theirs]
        if differences and _same_people(first.result, second.result):
            pairs.append(Pair(first, second, differences, signed_rank_p(differences)))
    p_values = np.array([pair.p for pair in pairs])
    for index, corrected_p in enumerate(holm(p_values.tolist())):
        least = smallest_p(len(pairs[index].differences))
        best_case_p = min(1.0, least * int((p_values >= least).sum()))  # Holm's factor at that place
        pairs[index] = replace(pairs[index], corrected_p=corrected_p, best_case_p=best_case_p)
    return pairs


def _cautions(ranking: Ranking) -> Iterator[str]:
    runs, pairs = ranking.runs, ranking.pairs
    if len(runs) == 1:
        yield f"Only {runs[0].tag} is scored by {ranking.metric}, so there is nothing to compare it with."
        return
    for what, key in (("data", _data), ("folds", _folds)):
        if groups := _format_groups(runs, key):
            yield f"The runs did not use the same {what} ({groups}). That alone may explain a difference."
    if n_unpaired := len(runs) * (len(runs) - 1) // 2 - len(pairs):
        yield f"Pairs that share no subject are not tested: {n_unpaired} of {n_unpaired + len(pairs)}."
    if few := [pair for pair in pairs if pair.too_few]:
        nearest = max(few, key=lambda pair: len(pair.differences))
        needed = int(np.ceil(1 + np.log2(len(pairs) / LEVEL)))
        yield (
            f"Too few subjects to tell: with {len(nearest.differences)}, even a win on every subject gives a "
            f"corrected p of {nearest.best_case_p:.3g}, above {LEVEL}. It takes {needed} subjects"
            + (f" for {len(pairs)} pairs, or fewer runs." if len(pairs) > 1 else ".")
        )
    if runs[0].score == runs[-1].score:
        yield f"Every run has the same {ranking.metric}, so their order means nothing."
    else:
        yield (
            f"The best {ranking.metric} is optimistic: it was picked on the test folds. For an honest one, "
            "let inner folds choose, as in tune.segment.window=[2s,4s]."
        )


def _format_groups(runs: list[Run], key: Callable[[Result], Hashable]) -> str:
    """Group the runs by `key`, as in "#1 against #2". Return an empty string if all are alike."""
    groups: dict[Hashable, list[str]] = {}
    for run in runs:
        groups.setdefault(key(run.result), []).append(run.tag)
    return " against ".join(some(tags) for tags in groups.values()) if len(groups) > 1 else ""
