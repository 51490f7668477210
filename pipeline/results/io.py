"""Write files atomically, and escape CSV cells that a spreadsheet would run as formulas."""

import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd  # imported late, so that `wearlab cache` starts at once

# A spreadsheet runs a cell that starts like this. A plain number is harmless, and stays one.
_FORMULA = re.compile(r"(?![+-]?\d+(\.\d+)?$)'*[=+\-@\t\r]")
_TEXT_COLUMNS = ["subject", "recording", "fold", "truth", "prediction", "label", "first_channel", "channel"]


def write_text(path: Path, text: str | Iterable[str]) -> None:
    with (
        atomic(path) as partial,
        partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.writelines([text] if isinstance(text, str) else text)


def csv_text(table: "pd.DataFrame") -> str:
    """Format a table as CSV, with an apostrophe before each cell that looks like a formula."""
    from pandas.api.types import is_numeric_dtype

    table = table.round(6)
    for index, (_, column) in enumerate(table.items()):
        is_harmless = column.dtype == "str" and not column.str.match(r"['=+\-@\t\r]").any()
        if not (is_harmless or is_numeric_dtype(column)):
            table.isetitem(index, column.map({cell: _escape_formula(cell) for cell in column.unique()}))
    return table.rename(columns=_escape_formula).to_csv(index=False, lineterminator="\n")


def read_csv(path: Path) -> "pd.DataFrame":
    """Read a table that `csv_text` wrote, and restore its names: `007` and `NA` stay text."""
    import pandas as pd

    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(_TEXT_COLUMNS):
        cells = table[name].fillna("")
        table[name] = cells.map(
            {cell: cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in cells.unique()}
        )
    return table


def _escape_formula(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


@contextmanager
def atomic(path: Path, keep_suffix: bool = False) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` if the block succeeds."""
    # Not the atomicwrites package: its last release was in 2022, and this needs only `Path.replace`.
    partial = path.with_name(
        f".{path.name}.{os.getpid()}-{threading.get_native_id()}.part{path.suffix * keep_suffix}"
    )
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
