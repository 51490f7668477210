"""Rank runs, test each against a baseline, and say how far to trust the outcome."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby
from math import isclose
from pathlib import Path
from typing import Any

from wearlab.datasets.errors import WearlabError, some, unknown_name
from wearlab.pipeline.config.presets import SLOTS
from wearlab.pipeline.metrics.counts import BY_TIME
from wearlab.pipeline.metrics.interval import difference_interval
from wearlab.pipeline.metrics.significance import LEAST_SUBJECTS, LEVEL, PairedTest, paired_tests
from wearlab.pipeline.results.common_scores import BY_COMMON_TIME
from wearlab.pipeline.results.discover import read_baseline, read_runs
from wearlab.pipeline.results.labelled_time import is_cut_by_labels
from wearlab.pipeline.results.result import Result
from wearlab.pipeline.results.run_tags import tag_runs
from wearlab.pipeline.results.scores import (
    Score,
    by_common_time,
    by_time,
    direction,
    own_metric,
    windows_differ,
)
from wearlab.pipeline.results.shown import Shown
from wearlab.pipeline.results.tested import folds_of, onset_tolerance_s, stored_settings, typed_settings

_NOT_GIVEN = "default"
_OTHER_CLASSES = (
    f"The runs did not test the same classes. They are judged by {BY_COMMON_TIME}, for which a class that a "
    "run leaves out, and time that got no window, are not right."
)


@dataclass(frozen=True, eq=False)
class Run:
    """A run in a ranking, with the `settings` that differ among the runs of that ranking."""

    tag: str
    scored: Score
    settings: dict[str, str]

    @property
    def result(self) -> Result:
        return self.scored.result

    @property
    def folder(self) -> str:
        """The run's absolute folder or, if it was never written, its number and name."""
        return str(self.result.output_dir.resolve()) if self.result.output_dir else f"{self.tag} {self.name}"

    @property
    def name(self) -> str:
        return self.name_without("")

    def name_without(self, setting: str) -> str:
        given = [(key, value) for key, value in self.settings.items() if value != _NOT_GIVEN]
        # A swapped stage is part of the method's name, so runs that differ in it share only their preset's.
        method = self.result.method if setting in SLOTS else self.result.method_name
        named = (
            {(slot, stage) for slot in SLOTS for stage in method.split(" + ")} if setting not in SLOTS else ()
        )
        others = [f"{k}={v}" for k, v in given if k not in (setting, "method") and (k, v) not in named]
        return " ".join([method, *others])

    @property
    def score(self) -> float:
        return self.scored.value


@dataclass(frozen=True)
class Pair:
    """The test of the baseline, which is `first`, against another run."""

    first: Run
    second: Run
    test: PairedTest

    @property
    def signs(self) -> list[int]:
        """For each subject: 1 if the baseline did better, -1 if it did worse, and else 0."""
        return [sign * self._direction for sign in self.test.signs]

    @property
    def too_few(self) -> bool:
        return len(self.signs) < LEAST_SUBJECTS

    @property
    def is_clear(self) -> bool:
        return self.test.corrected_p <= LEVEL

    @cached_property
    def interval(self) -> list[float] | None:
        """The 95% interval of the difference, with no allowance for the number of runs."""
        first, second = self.first.scored, self.second.scored
        if self.too_few or not (first.interval and second.interval):
            return None
        return difference_interval(first.counts, second.counts)

    @property
    def better(self) -> Run | None:
        """The run that is clearly better, on a like test."""
        has_better = self.is_clear and direction(self.first.scored.metric) and not self.unlike
        return self._ahead if has_better else None

    @property
    def verdict(self) -> str:
        if self.is_clear:
            side = "better" if self.better else "higher" if self._direction > 0 else "lower"
            return f"{self._ahead.tag} is {side}{self.unlike}"
        if not any(self.signs):
            return "identical scores"
        if self.too_few:
            return "too few subjects to tell"
        if sum(map(bool, self.signs)) < LEAST_SUBJECTS:
            return "too few subjects differ to tell"
        return "no clear difference"

    @property
    def _direction(self) -> int:
        return direction(self.first.scored.metric) or 1

    @property
    def _ahead(self) -> Run:
        return self.first if self.test.difference * self._direction > 0 else self.second

    @cached_property
    def unlike(self) -> str:
        """What else than the method may have put one run ahead, as the end of a verdict."""
        ahead = self._ahead.scored
        behind = (self.second if self._ahead is self.first else self.first).scored
        if onset_tolerance_s(ahead.result) != onset_tolerance_s(behind.result):
            return ", with another onset tolerance"
        if not ahead.tested.is_like(behind.tested):
            return ", on other data or folds"
        if (is_cut := is_cut_by_labels(ahead.result)) != is_cut_by_labels(behind.result):
            return f", {'on' if is_cut else 'against'} segments that the labels cut"
        if ahead.metric not in (BY_TIME, BY_COMMON_TIME) and windows_differ([ahead, behind]):
            ours, theirs = by_time([ahead, behind])
            return ", on other windows" if ours.value < theirs.value else ""
        return ""


@dataclass(frozen=True)
class Ranking:
    """The runs that are scored by one metric, best first."""

    metric: str
    runs: list[Run]
    pairs: list[Pair]
    has_given_baseline: bool = False

    @property
    def swept(self) -> list[str]:
        return list(self.runs[0].settings)

    @property
    def families(self) -> list[list[Pair]]:
        """The pairs of each baseline. Runs on other people have another baseline."""
        return [list(pairs) for _, pairs in groupby(self.pairs, lambda pair: pair.first)]


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """A ranking for each metric.

    `left_out` names the runs that failed, are damaged or have no score. `tag_note` explains the runs' tags.
    """

    rankings: list[Ranking]
    cautions: list[str]
    left_out: list[str]
    tag_note: str = ""

    _view_module = "comparison"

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

    def as_json(self) -> dict[str, list[dict[str, Any]]]:
        """Return what `wearlab compare --json` prints."""
        runs = [{"folder": r.folder, "score": r.score, "interval": r.scored.interval} for r in self.runs]
        pairs = [
            {
                "first": pair.first.folder,
                "second": pair.second.folder,
                "difference": pair.test.difference,
                "p": pair.test.corrected_p,
                "better": better.folder if (better := pair.better) else None,
            }
            for ranking in self.rankings
            for pair in ranking.pairs
        ]
        return {"runs": runs, "pairs": pairs}


def compare(folders: Sequence[Path], baseline: Path | None = None, metric: str | None = None) -> Comparison:
    """Rank the runs under these folders, and test each against the baseline, which by default is the best."""
    results, left_out = read_runs(folders)
    given = read_baseline(baseline, results) if baseline else None
    if given and not any(result is given for result in results):
        results.append(given)
    return compare_results(results, given, metric, left_out)


def compare_results(
    results: Sequence[Result],
    baseline: Result | None = None,
    metric: str | None = None,
    left_out: Sequence[str] = (),
) -> Comparison:
    """Compare results that have their tables, by `metric` or else by their own. `baseline` is among them."""
    if metric is not None and not any(metric in result.metrics for result in results):
        raise unknown_name("metric", metric, (name for result in results for name in result.metrics))
    by_metric: dict[str, list[Score]] = {}
    left_out = list(left_out)
    for result in results:
        if (name := metric or own_metric(result)) and name in result.metrics:
            by_metric.setdefault(name, []).append(Score.of(result, name))
            continue
        problem = f"{result.output_dir or 'A run'} ({result.title}) has no {metric or 'score'} to rank it by."
        if result is baseline:
            raise WearlabError(
                f"--baseline {problem}\nChoose another run, or one of its metrics with --metric."
            )
        left_out.append(problem)
    ranked: list[list[Score]] = []
    cautions = []
    for name, scores in by_metric.items():
        if metric is None and name == "accuracy" and (common := by_common_time(scores)):
            cautions.append(_OTHER_CLASSES)
            scores = common
        elif name != BY_TIME and windows_differ(scores):
            is_replaced = metric is None and name == "accuracy"
            cautions.append(_windows_caution(scores, is_replaced))
            scores = by_time(scores) if is_replaced else scores
        ranked.append(sorted(scores, key=lambda score: -score.value * (direction(score.metric) or 1)))
    in_order = [score for scores in ranked for score in scores]
    tags, tag_note = tag_runs([score.result for score in in_order])
    tag_of = dict(zip(in_order, tags, strict=True))
    rankings = [_ranking(scores, baseline, tag_of) for scores in ranked]
    cautions += [caution for ranking in rankings for caution in _cautions(ranking)]
    if len(rankings) > 1:
        cautions.insert(0, f"The runs did not use the same metric: {', '.join(by_metric)} are ranked apart.")
    if not rankings:
        cautions.append("No run has a score, so there is nothing to rank.")
    return Comparison(rankings, cautions, left_out, tag_note)


def _ranking(scores: list[Score], baseline: Result | None, tag_of: dict[Score, str]) -> Ranking:
    settings = _differing_settings([score.result for score in scores])
    runs = [Run(tag_of[score], score, own) for score, own in zip(scores, settings, strict=True)]
    pairs = []
    untested = sorted(runs, key=lambda run: run.result is not baseline)
    while untested and (baseline is None or untested[0].result is baseline):
        first = untested[0].scored.tested
        family = [run for run in untested if first.has_same_people(run.scored.tested)]
        untested = [run for run in untested if run not in family]
        pairs += _test_against_first(family, is_given=baseline is not None)
    return Ranking(scores[0].metric, runs, pairs, baseline is not None)


def _test_against_first(runs: list[Run], is_given: bool) -> list[Pair]:
    against_first = [(0, other) for other in range(1, len(runs))]
    # The best run was picked from these results, so any pair might have been the one that is tested.
    family = against_first if is_given else list(combinations(range(len(runs)), 2))
    tests = paired_tests([run.scored.counts for run in runs], family)
    return [Pair(runs[0], runs[pair[1]], tests[pair]) for pair in against_first if pair in tests]


def _differing_settings(results: list[Result]) -> list[dict[str, str]]:
    settings = [typed_settings(result) for result in results]
    keys = dict.fromkeys(key for own in settings for key in own)
    differing = [key for key in keys if len({own.get(key) for own in settings}) > 1]
    return [{key: own.get(key, _NOT_GIVEN) for key in differing} for own in settings]


def _windows_caution(scores: list[Score], is_replaced: bool) -> str:
    problem = "The runs did not score the same labelled time, as their windows differ"
    if not is_replaced:
        return f"{problem}, so {scores[0].metric} may favour one that skips hard parts. {BY_TIME} does not."
    caution = f"{problem}. They are judged by {BY_TIME}, for which time that got no window is not right."
    if not all(BY_TIME in score.result.metrics for score in scores):
        caution += " Some runs lack it, so it is estimated from the predictions."
    return caution


def _cautions(ranking: Ranking) -> Iterator[str]:
    runs, pairs, metric = ranking.runs, ranking.pairs, ranking.metric
    if len(runs) == 1:
        yield f"Only {runs[0].tag} is scored by {metric}, so there is nothing to compare it with."
        return
    keys: dict[str, Callable[[Result], Hashable]] = {
        "data": lambda result: result.fingerprint,
        "folds": folds_of,
        "onset tolerance": onset_tolerance_s,
    }
    for what, key in keys.items():
        if groups := _format_groups(runs, key):
            yield f"The runs did not use the same {what} ({groups}). That alone may explain a difference."
    if 0 < len(cut := [run.tag for run in runs if is_cut_by_labels(run.result)]) < len(runs):
        yield f"The true labels cut the segments of {some(cut)} only. That alone may explain a difference."
    if len(pairs) < len(runs) - 1:
        yield "Runs that share no subject are not paired. A name in other test data is another subject."
    if few := [len(pair.signs) for pair in pairs if pair.too_few]:
        yield (
            f"Too few subjects to tell: with {max(few)}, even a win on every subject has a p above {LEVEL}. "
            f"It takes {LEAST_SUBJECTS} subjects."
        )
    if pairs and not all(isclose(run.scored.counts.value, run.score, abs_tol=1e-3) for run in runs):
        yield f"The differences in {metric} are those of the mean over subjects, not of the pooled value."
    if runs[0].score == runs[-1].score:
        yield f"Every run has the same {metric}, so their order means nothing."
    else:
        has_window = "window" in (stored_settings(runs[0].result).get("segment") or {})
        example = "as in tune.segment.window=[2s,4s]" if has_window else "with tune.SETTING=[A,B]"
        yield (
            f"The best {metric} is optimistic: it was picked on the test folds. For an honest one, "
            f"let inner folds choose, {example}."
        )


def _format_groups(runs: list[Run], key: Callable[[Result], Hashable]) -> str:
    """Group the runs by `key`, as in "#1 against #2". Return an empty string if all are alike."""
    groups: dict[Hashable, list[str]] = {}
    for run in runs:
        groups.setdefault(key(run.result), []).append(run.tag)
    return " against ".join(some(tags) for tags in groups.values()) if len(groups) > 1 else ""
