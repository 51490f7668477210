"""A comparison as tables: of text, which the terminal and the page both show, and of numbers."""

import re
from dataclasses import dataclass

import pandas as pd

from wearlab.pipeline.metrics.counts import BY_TIME
from wearlab.pipeline.metrics.significance import LEVEL
from wearlab.pipeline.results.common_scores import BY_COMMON_TIME
from wearlab.pipeline.results.compare import Comparison, Ranking, Run
from wearlab.pipeline.results.scores import direction

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z%]*)", re.IGNORECASE)
_SECONDS_IN = {"ms": 0.001, "s": 1, "min": 60, "h": 3600}
_NO_INTERVAL = float("nan"), float("nan")


@dataclass(frozen=True)
class TextTable:
    title: str
    columns: list[str]
    rows: list[list[str]]
    numeric: set[int]
    note: str = ""


def runs_frame(comparison: Comparison) -> pd.DataFrame:
    """Return a row for each run, best first, with the ends of its 95% interval."""
    rows = [
        (run.tag, run.name, run.scored.metric, run.score, *(run.scored.interval or _NO_INTERVAL))
        for run in comparison.runs
    ]
    return pd.DataFrame(rows, columns=["run", "name", "metric", "score", "low", "high"]).set_index("run")


def pairs_frame(comparison: Comparison) -> pd.DataFrame:
    """Return a row for each test of a baseline, `first`, against another run. `p` is the corrected one."""
    rows = [
        (
            *(pair.first.tag, pair.second.tag, pair.test.difference, *(pair.interval or _NO_INTERVAL)),
            *(pair.test.corrected_p, pair.better.tag if pair.better else None, pair.verdict),
        )
        for ranking in comparison.rankings
        for pair in ranking.pairs
    ]
    return pd.DataFrame(
        rows, columns=["first", "second", "difference", "low", "high", "p", "better", "verdict"]
    )


def ranked_table(ranking: Ranking) -> TextTable:
    rows, quickest_s = [], float("inf")
    beside = ["accuracy"] * (ranking.metric in (BY_TIME, BY_COMMON_TIME))  # what each run printed itself
    for run in ranking.runs:
        result = run.result
        slower = result.seconds > quickest_s
        quickest_s = min(quickest_s, result.seconds)
        tested = result.dataset + " (a simulation)" * result.simulated + f": {result.question}"
        time = "* " * (not slower) + f"{result.seconds:.1f} s"
        interval = "{:.3f} to {:.3f}".format(*run.scored.interval) if run.scored.interval else ""
        own = [f"{result.metrics[name]:.3f}" if name in result.metrics else "" for name in beside]
        rows.append(
            [
                run.tag,
                run.name,
                f"{run.score:.3f}",
                interval,
                *own,
                time,
                tested,
                str(result.output_dir or ""),
            ]
        )
    columns = ["", "run", "score", "95% interval", *beside, "time", "tested on", "folder"]
    note = "* No run above it is quicker. Time is the whole run's, and depends on the machine and the cache."
    if len({row[-2] for row in rows}) == 1:
        note = f"Tested on {rows[0][-2]}. {note}"
        columns, *rows = ([*row[:-2], row[-1]] for row in (columns, *rows))
    return TextTable(
        f"Ranked by {ranking.metric}" + ", lowest first" * (direction(ranking.metric) < 0),
        columns,
        rows,
        set(range(2, 5 + len(beside))),
        note,
    )


def paired_table(ranking: Ranking) -> TextTable:
    note = (
        "The difference is in the pooled score of the shared subjects, first run less second. A permutation "
        f"test by subject, two-sided at {LEVEL}. The corrected p allows for the number of runs"
        + ("." if ranking.has_given_baseline else ", and for picking the best.")
    )
    if has_intervals := any(pair.interval for pair in ranking.pairs):
        note += " The interval does not, so go by the verdict." * (len(ranking.runs) > 2)
    rows = []
    for pair in ranking.pairs:
        test, tally = pair.test, "/".join(str(pair.signs.count(sign)) for sign in (1, 0, -1))
        figures = [f"{test.difference:+.3f}", tally, f"{test.p:.3g}", f"{test.corrected_p:.3g}"]
        figures[1:1] = ["{:+.3f} to {:+.3f}".format(*pair.interval) if pair.interval else ""] * has_intervals
        rows.append([f"{pair.first.tag} v {pair.second.tag}", pair.verdict, *figures])
    interval = ["95% interval"] * has_intervals
    columns = ["pair", "verdict", "difference", *interval, "won/tied/lost", "p", "corrected p"]
    baseline = "the baseline" if ranking.has_given_baseline else "the best"
    return TextTable(f"Each run against {baseline}", columns, rows, set(range(2, len(columns))), note)


def setting_table(ranking: Ranking, setting: str) -> TextTable:
    values = list(positions(ranking, setting)[0])
    rows = [
        [name, *(", ".join(f"{r.score:.3f}" for r in runs if r.settings[setting] == v) for v in values)]
        for name, runs in series(ranking, setting).items()
    ]
    return TextTable(f"Score against {setting}", ["", *values], rows, set(range(1, len(values) + 1)))


def charted_settings(ranking: Ranking) -> list[str]:
    """Return the settings that vary while all others stay equal, except `method`, which the ranking shows."""
    return [
        setting
        for setting in ranking.swept
        if setting != "method"
        and any(
            len({run.settings[setting] for run in runs}) > 1 for runs in series(ranking, setting).values()
        )
    ]


def series(ranking: Ranking, setting: str) -> dict[str, list[Run]]:
    """Group the runs that differ only in `setting`, under the name that they share."""
    groups: dict[str, list[Run]] = {}
    for run in ranking.runs:
        groups.setdefault(run.name_without(setting), []).append(run)
    return groups


def positions(ranking: Ranking, setting: str) -> tuple[dict[str, float], bool]:
    """Return each value's position on an axis, in order, and whether the positions are quantities."""
    amounts = {run.settings[setting]: _amount(run.settings[setting]) for run in ranking.runs}
    values = sorted(amounts, key=lambda value: (amounts[value], value))
    units = {unit for unit, _ in amounts.values()}
    measured = len(units) == 1 and "~" not in units
    return {value: amounts[value][1] if measured else n for n, value in enumerate(values)}, measured


def _amount(value: str) -> tuple[str, float]:
    """Split a value into its unit and its number. A word has the unit `~`, which sorts last."""
    if not (match := _QUANTITY.fullmatch(value)):
        return "~", 0.0
    number, unit = float(match[1]), match[2]
    return ("s", number * _SECONDS_IN[unit]) if unit in _SECONDS_IN else (unit, number)


def tables_of(ranking: Ranking) -> list[TextTable]:
    swept = [setting_table(ranking, setting) for setting in charted_settings(ranking)]
    return [table for table in (ranked_table(ranking), paired_table(ranking), *swept) if table.rows]
