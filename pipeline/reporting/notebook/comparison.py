"""The view of a comparison of runs."""

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING

import pandas as pd

from wearlab.pipeline.reporting.conclusion import conclusion
from wearlab.pipeline.reporting.notebook.view import View
from wearlab.pipeline.reporting.tables import TextTable, pairs_frame, runs_frame, tables_of
from wearlab.pipeline.reporting.wording import counted
from wearlab.pipeline.results.compare import Comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def view_of(comparison: Comparison) -> View:
    @cache
    def figures() -> dict[str, "Figure"]:
        from wearlab.pipeline.reporting.plots.comparison import comparison_figures

        return comparison_figures(comparison)

    def plots() -> dict[str, Callable[[], "Figure"]]:
        names = sorted(figures(), key=lambda name: name != "subjects")
        return {name: partial(figures().__getitem__, name) for name in names}

    def main_png() -> bytes | None:
        return next((make()._repr_png_() for make in plots().values()), None)  # type: ignore[attr-defined]

    return View(
        "Comparison",
        f"Comparison of {counted(len(comparison.runs), 'run')}",
        conclusion(comparison),
        any(run.result.simulated for run in comparison.runs),
        [*comparison.cautions, *comparison.notes],
        comparison.left_out,
        {
            "runs": partial(runs_frame, comparison),
            "pairs": partial(pairs_frame, comparison),
            "subjects": partial(_subjects, comparison),
        },
        plots,
        shown_tables=lambda: [_filled(own) for ranking in comparison.rankings for own in tables_of(ranking)],
        shown_png=main_png,
    )


def _subjects(comparison: Comparison) -> pd.DataFrame:
    scores = {run.tag: run.scored.by_subject for run in comparison.runs}
    return pd.DataFrame(scores).rename_axis(index="subject", columns="run")


def _filled(table: TextTable) -> TextTable:
    """Leave out the columns that are empty, such as the folders of runs that were never written."""
    kept = [at for at in range(len(table.columns)) if any(row[at] for row in table.rows)]
    rows = [[row[at] for at in kept] for row in table.rows]
    numeric = {new for new, at in enumerate(kept) if at in table.numeric}
    return TextTable(table.title, [table.columns[at] for at in kept], rows, numeric, table.note)
