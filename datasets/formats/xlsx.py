"""Read Excel workbooks. A sheet's cells are converted to text, and then parsed like any other table."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.dialect import Row, is_value
from wearlab.datasets.formats.grid import MOST_FOOTER_ROWS, build_table, footer_line, gather, read_device
from wearlab.datasets.formats.layout import HEAD_ROWS, find_layout

_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_ROWS_IN_A_SHEET = 2**20
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read_xlsx_table(path: Path, columns: ColumnRoles | None = None) -> Table:
    """Read the visible sheet with the most rows of values."""
    title, rows, others = read_best_sheet(path)
    layout = find_layout(rows[:HEAD_ROWS], path)
    if others:
        layout.warnings.append(f"Only the sheet '{title}' was read, and not {some(others)}.")
    device = read_device("\n".join("\t".join(cells) for _, cells in layout.above), layout, path)
    if columns:
        columns.apply_to_layout(layout, path)
    footer = footer_line(rows[-MOST_FOOTER_ROWS - 1 :], layout)
    # A sheet does not store the empty cells at a row's end.
    layout.fewest_cells = 0
    word = f"sheet '{title}', row"
    cells, lines = gather((row for row in rows if not footer or row[0] < footer), layout, f"{path}, {word}")
    return build_table(path, f"{device} xlsx" if device else "xlsx", layout, cells, lines, word)


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\3\4", _OLD_OR_ENCRYPTED)


def read_best_sheet(path: Path) -> tuple[str, list[Row], list[str]]:
    """Return the title and rows of the sheet with the most values, and the titles of others with values."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            return _best_sheet(path)
    except WearlabError:
        raise
    except Exception as error:  # a damaged workbook fails in zip, zlib, XML or openpyxl, each in its own way
        raise WearlabError(
            f"{path}: this is not a readable Excel workbook ({error}).\nSave it again as .xlsx or CSV."
        ) from None


def _best_sheet(path: Path) -> tuple[str, list[Row], list[str]]:
    import openpyxl

    with path.open("rb") as file:
        if file.read(4) == _OLD_OR_ENCRYPTED:
            raise WearlabError(
                f"{path}: this is an old .xls workbook, or one with a password.\n"
                "Save it as .xlsx without a password, or as CSV."
            )
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_above(limits.UNPACKED_BYTES, unpacked, "unpacked bytes", path)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"] or book.worksheets
        sizes = {sheet.title: _rows_of_values(sheet, path) for sheet in sheets}
        title = max(sizes, key=sizes.__getitem__)
        others = [f"'{other}'" for other, size in sizes.items() if size and other != title]
        rows = list(_rows(book[title], path))
    width = max((len(cells) for _, cells in rows[:HEAD_ROWS]), default=0)
    margin = min((next(at for at, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    return title, [(line, (cells + [""] * (width - len(cells)))[margin:]) for line, cells in rows], others


def _rows_of_values(sheet: Any, path: Path) -> int:
    return sum(any(map(is_value, cells)) for _, cells in islice(_rows(sheet, path), HEAD_ROWS))


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    n_cells = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        n_cells += len(cells)
        limits.refuse_above(_ROWS_IN_A_SHEET, number, "rows", path)
        limits.refuse_above(limits.CHANNELS, len(cells), "columns", path)
        limits.refuse_above(limits.VALUES_IN_MEMORY, n_cells, "cells", path)
        if cells:
            yield number, cells


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    return str(value).strip()
