"""The plots of a comparison: scores with intervals, each subject's scores, and scores against settings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wearlab.datasets.full_disk import temporary_folder
from wearlab.datasets.selection import natural_order
from wearlab.pipeline.reporting.plots.canvas import collect_figures, open_figure
from wearlab.pipeline.reporting.tables import charted_settings, positions, series
from wearlab.pipeline.reporting.wording import plain
from wearlab.pipeline.results.compare import Comparison, Pair, Ranking, Run

_MOST_LINES = 10  # as many as there are colours
_MOST_RUNS = 20
_MOST_SUBJECT_ROWS = 40
_WIDTH_IN = 3.6  # narrow enough to be read on a phone


@dataclass(frozen=True)
class Plot:
    path: Path
    title: str
    caption: str = ""


def comparison_figures(comparison: Comparison) -> dict[str, Figure]:
    """Return the plots by name: "scores", "subjects", "time", and "against_SETTING" for a swept setting.

    A second plot of a kind, for another metric or another test dataset, is "scores_2" and so on.
    """
    with temporary_folder() as scratch, collect_figures() as figures:
        for ranking in comparison.rankings:
            draw_scores(ranking, Path(scratch))
            draw_trends(ranking, Path(scratch))
    return figures


def draw_scores(ranking: Ranking, folder: Path) -> list[Plot]:
    """Draw the runs' scores with their intervals, and the subjects' scores of each set of paired runs."""
    return [_draw_intervals(ranking, folder), *(_draw_subjects(pairs, folder) for pairs in ranking.families)]


def draw_trends(ranking: Ranking, folder: Path) -> list[Plot]:
    """Draw the score against each swept setting, and against time."""
    plots = []
    for setting in (*charted_settings(ranking), "") if ranking.runs[1:] else ():
        path = _free_path(folder, f"against_{setting}" if setting else "time")
        with open_figure(path, 4.2, 2.9, [run.name for run in ranking.runs]) as figure:
            axis = figure.subplots()
            axis.set(ylabel=plain(ranking.metric), axisbelow=True)
            axis.grid(color="0.9")
            if setting:
                _draw_setting(axis, ranking, setting)
            else:
                _draw_time(axis, ranking)
        plots.append(Plot(path, f"Score against {setting or 'time'}"))
    return plots


def _draw_intervals(ranking: Ranking, folder: Path) -> Plot:
    runs, path = ranking.runs[:_MOST_RUNS], _free_path(folder, "scores")
    with open_figure(path, _WIDTH_IN + 0.6, 1, [run.name for run in runs]) as figure:
        axis = _rows(figure, [run.tag for run in runs], ranking.metric, row_in=0.38)
        for row, run in enumerate(runs):
            axis.plot(run.scored.interval or (), [row + 0.15] * 2 if run.scored.interval else (), "|-C0")
            axis.plot(run.score, row + 0.15, "oC0")
            axis.text(0.015, row - 0.08, plain(run.name, 56), transform=axis.get_yaxis_transform(), size=8)
    has_interval = any(run.scored.interval for run in runs)
    caption = "A bar is the 95% interval for other people like those tested. " * has_interval
    caption += "Bars can overlap though one run is better for each subject. " * (
        has_interval and bool(ranking.pairs)
    )
    return Plot(path, "Scores", caption + _cut_note(len(ranking.runs)))


def _draw_subjects(pairs: Sequence[Pair], folder: Path) -> Plot:
    runs = [pairs[0].first, *(pair.second for pair in pairs)][:_MOST_RUNS]
    scores = pd.concat([run.scored.by_subject for run in runs], axis=1).dropna(how="all")
    scores = scores.loc[sorted(scores.index, key=natural_order)]
    path = _free_path(folder, "subjects")
    with open_figure(path, _WIDTH_IN, 1, [*scores.index, *(run.name for run in runs)]) as figure:
        if len(runs) == 2 and len(scores) <= _MOST_SUBJECT_ROWS:
            _draw_subject_rows(figure, runs, scores)
            caption = "A row is one subject, with their score in each run. "
        else:
            _draw_subject_lines(figure, runs, scores)
            caption = "A line joins one subject's scores, and a black diamond is a run's pooled score. "
    caption += "A subject with nothing to count in a run has no mark there. " * bool(
        scores.isna().any(axis=None)
    )
    return Plot(path, "Each subject's paired scores", caption + _cut_note(len(pairs) + 1))


def _draw_subject_rows(figure: Figure, runs: Sequence[Run], scores: pd.DataFrame) -> None:
    axis = _rows(figure, [plain(subject, 16) for subject in scores.index], runs[0].scored.metric, row_in=0.2)
    rows, (first, second) = np.arange(len(scores)), scores.to_numpy(float).T
    axis.hlines(rows, first, second, color="0.6")
    marks = axis.plot(first, rows, "oC0", markersize=5) + axis.plot(
        second, rows, "oC1", fillstyle="none", ms=8
    )
    names = [plain(f"{run.tag} {run.name}", 48) for run in runs]
    axis.legend(marks, names, frameon=False, loc="lower left", bbox_to_anchor=(-0.05, 1))


def _draw_subject_lines(figure: Figure, runs: Sequence[Run], scores: pd.DataFrame) -> None:
    axis = _rows(figure, [run.tag for run in runs], runs[0].scored.metric, row_in=max(0.38, 2 / len(runs)))
    rows, is_named = np.arange(len(runs)), len(scores) <= _MOST_LINES
    colour = None if is_named else "C0"
    lines = axis.plot(
        scores.to_numpy(float).T, rows, ".-", color=colour, lw=0.8, alpha=0.8 if is_named else 0.35
    )
    axis.plot([run.score for run in runs], rows, "Dk", markersize=5)
    if is_named:
        names = [plain(subject, 12) for subject in scores.index]
        axis.legend(
            lines,
            names,
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            handlelength=1,
            title="subject",
        )


def _rows(figure: Figure, names: Sequence[str], metric: str, row_in: float) -> Axes:
    """Make axes that have a row for each name, from the top down, and the metric along them."""
    figure.set_figheight(row_in * (len(names) + 0.4))
    axis = figure.add_axes((0.1, 0, 0.85, 1))
    axis.set_yticks(range(len(names)), names)
    axis.set(xlabel=plain(metric), ylim=(len(names) - 0.3, -0.7), axisbelow=True)
    axis.locator_params(axis="x", nbins=5)
    axis.grid(axis="x", color="0.9")
    return axis


def _cut_note(n_runs: int) -> str:
    return f"It shows {_MOST_RUNS} of the {n_runs} runs." * (n_runs > _MOST_RUNS)


def _free_path(folder: Path, name: str) -> Path:
    stem = re.sub(r"[^\w.]", "_", name)[:100]
    paths = (folder / (f"{stem}_{number}.png" if number > 1 else f"{stem}.png") for number in count(1))
    return next(path for path in paths if not path.exists())


def _draw_setting(axis: Axes, ranking: Ranking, setting: str) -> None:
    places, measured = positions(ranking, setting)
    groups = series(ranking, setting)
    names, lines = list(groups)[:_MOST_LINES], []
    for name in names:
        points = sorted((places[run.settings[setting]], run.score) for run in groups[name])
        lines += axis.plot(*zip(*points, strict=True), "o-" if measured else "o")
    if measured and 0 < 20 * min(places.values()) < max(places.values()):
        axis.set_xscale("log")
    ticks = list(places)[:: -(-len(places) // 12)]
    axis.set_xticks([places[value] for value in ticks], [plain(value, 20) for value in ticks])
    axis.minorticks_off()
    if sum(map(len, ticks)) > 30:
        axis.tick_params(axis="x", labelrotation=90)
    axis.set_xlabel(plain(setting))
    if len(groups) > 1:
        title = f"the best {len(names)} of {len(groups)}" if len(groups) > len(names) else None
        shown = [plain(name, 50) for name in names]
        axis.legend(lines, shown, title=title, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_time(axis: Axes, ranking: Ranking) -> None:
    points = [(run.result.seconds, run.score) for run in ranking.runs]
    axis.plot(*zip(*points, strict=True), "o")
    for run, point in zip(ranking.runs[:20], points, strict=False):
        axis.annotate(run.tag, point, xytext=(4, 4), textcoords="offset points")
    axis.margins(0.12)
    axis.set_xlim(0, 1.15 * max(seconds for seconds, _ in points) or 1)
    axis.set_xlabel("time of the whole run (s)")
