"""What an object shows of itself: a few lines, tables and plots. Each table and plot is made on demand."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.full_disk import temporary_folder
from wearlab.datasets.recording import Channel
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.config.python_calls import in_python
from wearlab.pipeline.reporting.html.page import render
from wearlab.pipeline.reporting.tables import TextTable
from wearlab.pipeline.reporting.wording import counted, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIMULATED = "The data is a simulation. It says nothing about real recordings."
_IS_SIMULATED = "This data is a simulation."  # a run's own warning
_MOST_ROWS = 40
_MOST_NOTES = 5


@dataclass
class View:
    """The first table and the first plot are the main ones."""

    kind: str
    title: str
    headline: str
    simulated: bool = False
    warnings: Sequence[str] = ()
    left_out: Sequence[str] = ()
    tables: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)
    plots: Callable[[], dict[str, Callable[[], "Figure"]]] = dict
    other_plot: Callable[[Any], "Figure | None"] = lambda name: None
    """Draws what is too much to list, such as any one recording."""
    shown_tables: Callable[[], list[TextTable]] = list
    """The first is open, and the others are folded."""
    shown_png: Callable[[], bytes | None] = lambda: None
    remarks: dict[str, str] = field(default_factory=dict)

    def table(self, name: str | None) -> pd.DataFrame:
        return self._chosen("table", name, self.tables)().copy()

    def plot(self, name: str | int | None) -> "Figure":
        plots = self.plots()
        is_listed = name is None or (isinstance(name, str) and name in plots)
        if not is_listed and (figure := self.other_plot(name)) is not None:
            return figure
        return self._chosen("plot", name, plots)()

    def _chosen(self, what: str, name: object, known: dict[str, Callable[[], Any]]) -> Callable[[], Any]:
        if not known:
            raise WearlabError(f"This {self.kind.lower()} has no {what}.\nIts tables are given by .table().")
        if name is None:
            return next(iter(known.values()))
        if not (isinstance(name, str) and name in known):
            raise unknown_name(what, name, known)
        return known[name]

    def __repr__(self) -> str:
        notes = [counted(len(self.warnings), "warning")] * bool(self.warnings)
        notes += ["some data left out"] * bool(self.left_out)
        title = plain(self.title if self.title.startswith(self.kind) else f"{self.kind} {self.title}", 120)
        return hide_passwords(f"<{title}: {'; '.join([plain(self.headline, 300).rstrip('.'), *notes])}>")

    def html(self) -> str:
        png = self.shown_png()
        notes = [
            *(f"Warning: {own}" for own in self.warnings if not (self.simulated and _IS_SIMULATED in own)),
            *(f"Left out: {own}" for own in self.left_out),
        ]
        page = render(
            "notebook.html",
            view=self,
            notes=[*[SIMULATED] * self.simulated, *(in_python(hide_passwords(text)) for text in notes)],
            most_notes=_MOST_NOTES,
            most_rows=_MOST_ROWS,
            tables=[table for table in self.shown_tables() if table.rows],
            png=png and b64encode(png).decode(),
            width_px=png and round(0.8 * int.from_bytes(png[16:20])),
            hidden=hide_passwords,
        )
        return page.encode(errors="replace").decode()  # a file's name may not be valid UTF-8


def as_text(title: str, frame: pd.DataFrame, note: str = "", decimals: int = 3) -> TextTable:
    """Format a DataFrame for display. Its index is the first column."""
    rows = [[_cell(value, decimals) for value in row] for row in frame.itertuples()]
    numeric = {at for at, kind in enumerate(frame.dtypes, 1) if pd.api.types.is_numeric_dtype(kind)}
    return TextTable(title, [str(frame.index.name or ""), *map(str, frame.columns)], rows, numeric, note)


def drawn(draw: Callable[[Path], object]) -> "Figure":
    """Return the figure that `draw` writes to a path, and keep no file."""
    from wearlab.pipeline.reporting.plots.canvas import collect_figures

    with temporary_folder() as scratch, collect_figures() as figures:
        draw(Path(scratch, "figure.png"))
    return figures["figure"]


def channel_table(channels: Sequence[Channel]) -> pd.DataFrame:
    rows = [(own.name, own.kind, own.unit, own.site) for own in channels]
    return pd.DataFrame(rows, columns=["channel", "kind", "unit", "site"]).set_index("channel")


def _cell(value: Any, decimals: int) -> str:
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return "" if pd.isna(value) else f"{value:,.{decimals}f}"
    return "" if value is None else str(value)
