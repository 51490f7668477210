"""Write files so that they are whole or absent, and so that users' text stays text."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd  # imported late, so that `wearlab cache` starts at once

# A spreadsheet runs a cell that starts like this. A plain number is harmless, and stays one.
_FORMULA = re.compile(r"(?![+-]?\d+(\.\d+)?$)'*[=+\-@\t\r]")
_TEXT_COLUMNS = ["subject", "recording", "fold", "truth", "prediction", "label", "first_channel", "channel"]


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def csv_text(table: "pd.DataFrame") -> str:
    """CSV in which a cell that looks like a formula has an apostrophe before it."""
    from pandas.api.types import is_numeric_dtype

    table = table.round(6)
    for index, (_, column) in enumerate(table.items()):
        if not is_numeric_dtype(column):
            table.isetitem(index, column.map({cell: _inert(cell) for cell in column.unique()}))
    return table.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def read_csv(path: Path) -> "pd.DataFrame":
    """One of our own tables, with names as they were before `csv_text`: `007` and `NA` are text."""
    import pandas as pd

    table = pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(_TEXT_COLUMNS):
        cells = table[name].fillna("")
        table[name] = cells.map(
            {c: c[1:] if c[:1] == "'" and _FORMULA.match(c) else c for c in cells.unique()}
        )
    return table


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a name to write to, which becomes `path` once the writing has succeeded."""
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_native_id()}.part")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
