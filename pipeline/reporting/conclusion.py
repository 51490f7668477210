"""What a comparison shows, in one sentence."""

from collections.abc import Sequence

from wearlab.pipeline.results.compare import Comparison, Pair, Ranking, Run
from wearlab.pipeline.results.scores import direction

_MOST_NAMED = 4


def conclusion(comparison: Comparison) -> str:
    """Say which run leads, and of which others the tests show it to be better."""
    is_brief = sum(len(ranking.families) or 1 for ranking in comparison.rankings) > 1
    clauses = [_of_ranking(ranking, is_brief) for ranking in comparison.rankings]
    if not clauses:
        return "No run has a score, so there is nothing to rank."
    apart = "The runs have different metrics, and are ranked apart: " * (len(clauses) > 1)
    return f"{apart}{'; '.join(clauses)}."


def _of_ranking(ranking: Ranking, is_brief: bool) -> str:
    runs, families = ranking.runs, ranking.families
    if len(runs) == 1:
        return f"{_with_score(runs[0])} has no other run to be compared with"
    if not families:
        side = "lowest" if direction(ranking.metric) < 0 else "highest"
        side = "joint " * (runs[0].score == runs[1].score) + side
        why = "none is paired with the baseline" if ranking.has_given_baseline else "no two share a subject"
        return f"{_with_score(runs[0])} is {side}, but no run can be called better, as {why}"
    if len(families) > _MOST_NAMED:
        n_clear = sum(all(pair.better is pair.first for pair in pairs) for pairs in families)
        clauses = [
            f"The best run is better than all the others on {n_clear} of {len(families)} test datasets"
        ]
    else:
        clauses = [_of_family(pairs, ranking.has_given_baseline, is_brief) for pairs in families]
    paired = {run for pair in ranking.pairs for run in (pair.first, pair.second)}
    if alone := [run for run in runs if run not in paired]:
        clauses.append(f"{_named(alone)} cannot be paired, for lack of shared subjects")
    return "; ".join(clauses)


def _of_family(pairs: Sequence[Pair], is_given: bool, is_brief: bool) -> str:
    first = _with_score(pairs[0].first) + ", the baseline," * is_given
    if len(pairs) == 1 and not is_brief:
        (pair,) = pairs
        other = f"{pair.second.tag} {pair.second.name} ({pair.second.score:.3f})"
        return f"{first} {_relation(pair).format(other)}{_evidence(pair)}"
    others: dict[str, list[Run]] = {}
    for pair in sorted(pairs, key=lambda pair: pair.better is None):
        others.setdefault(_relation(pair), []).append(pair.second)
    phrases = [relation.format(_named(runs)) for relation, runs in others.items()]
    return f"{first} {'' if is_given or is_brief else 'ranks first: it '}{_listed(phrases, ', and ')}"


def _relation(pair: Pair) -> str:
    """Return what the test says of the first run, with a place for the name of the second."""
    if pair.better:
        return "is better than {}" if pair.better is pair.first else "is worse than {}"
    if pair.is_clear:
        side = "higher" if pair.test.difference > 0 else "lower"
        return f"is {side} than {{}}" + pair.unlike.replace(",", ", but", 1)
    if not any(pair.signs):
        return "scores the same as {}"
    if pair.too_few:
        return "cannot be told from {} with so few subjects"
    return "shows no clear difference from {}"


def _evidence(pair: Pair) -> str:
    n_subjects = len(pair.signs)
    if not any(pair.signs):
        return ""
    if pair.too_few:
        return f" ({n_subjects})"
    interval = " (95% interval {:+.3f} to {:+.3f})".format(*pair.interval) if pair.interval else ""
    return (
        f": on {n_subjects} subjects, the difference is {pair.test.difference:+.3f}{interval}, "
        f"with p = {pair.test.corrected_p:.2g}"
    )


def _with_score(run: Run) -> str:
    return f"{run.tag} {run.name} ({run.scored.metric} {run.score:.3f})"


def _named(runs: Sequence[Run]) -> str:
    return f"{len(runs)} runs" if len(runs) > _MOST_NAMED else _listed([run.tag for run in runs], " and ")


def _listed(words: Sequence[str], last: str) -> str:
    return last.join(filter(None, [", ".join(words[:-1]), words[-1]]))
