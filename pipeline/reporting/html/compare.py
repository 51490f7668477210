"""The page of `wearlab compare`, and its charts."""

from base64 import b64encode
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.axes import Axes

from wearlab.pipeline.reporting.html.page import render
from wearlab.pipeline.reporting.plots.canvas import open_figure, plain
from wearlab.pipeline.reporting.tables import charted_settings, positions, series, tables_of
from wearlab.pipeline.results.compare import Comparison, Ranking

_MOST_LINES = 10  # as many as there are colours


def comparison_page(comparison: Comparison) -> str:
    sections = [(tables_of(ranking), _charts(ranking)) for ranking in comparison.rankings]
    return render("compare.html", title="Comparison of runs", comparison=comparison, sections=sections)


def _charts(ranking: Ranking) -> dict[str, str]:
    """Return each chart as a PNG in base 64, by its caption."""
    charts: dict[str, str] = {}
    if len(ranking.runs) < 2:
        return charts
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "chart.png")
        for setting in (*charted_settings(ranking), None):
            with open_figure(path, 4.2, 2.9, [run.name for run in ranking.runs]) as figure:
                axis = figure.subplots()
                axis.set(ylabel=plain(ranking.metric), axisbelow=True)
                axis.grid(color="0.9")
                if setting:
                    _draw_setting(axis, ranking, setting)
                else:
                    _draw_time(axis, ranking)
            charts[f"Score against {setting or 'time'}"] = b64encode(path.read_bytes()).decode()
    return charts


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
