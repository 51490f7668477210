"""The page of `wearlab compare`."""

from base64 import b64encode
from pathlib import Path

from wearlab.datasets.full_disk import temporary_folder
from wearlab.pipeline.reporting.conclusion import conclusion
from wearlab.pipeline.reporting.html.page import render
from wearlab.pipeline.reporting.plots.comparison import draw_scores, draw_trends
from wearlab.pipeline.reporting.tables import tables_of
from wearlab.pipeline.results.compare import Comparison


def comparison_page(comparison: Comparison) -> str:
    """Return the whole page, with its plots inside it."""
    with temporary_folder() as scratch:
        sections = [
            (draw_scores(ranking, Path(scratch)), tables_of(ranking), draw_trends(ranking, Path(scratch)))
            for ranking in comparison.rankings
        ]
        return render(
            "compare.html",
            title="Comparison of runs",
            conclusion=conclusion(comparison),
            comparison=comparison,
            sections=sections,
            encoded=lambda path: b64encode(path.read_bytes()).decode(),
        )
