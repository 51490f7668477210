"""Convert rows of cells, from text or a spreadsheet, to the typed columns of a `Table`."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.cells import BadCell, count_numbers, filled, is_number, numbers, quoted
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.dates import is_date, is_unset_date, parse_dates, zone_offset_s
from wearlab.datasets.formats.devices import apply_preamble
from wearlab.datasets.formats.dialect import Row
from wearlab.datasets.formats.layout import Heading, Layout
from wearlab.datasets.formats.roles import is_text

MOST_FOOTER_ROWS = 20
_CELLS_IN_A_BATCH = 200_000
_FREE_TEXT = re.compile(r"\b(note|comment|remark|marker|event|annotation|tag|status)s?\b", re.IGNORECASE)


def read_device(preamble: str, layout: Layout, path: Path) -> str | None:
    try:
        return apply_preamble(preamble, layout)
    except BadCell as bad:
        raise WearlabError(f"{path}, above line {layout.first_line}: {bad.cause}.\n{bad.fix}") from None


def footer_line(last_rows: Sequence[Row], layout: Layout) -> int | None:
    """Return the line at which totals and comments below the values begin, if there are any."""
    footer: list[Row] = []
    for row in reversed(last_rows):
        if row[0] <= layout.first_line or not layout.is_footer(row[1]):
            break
        footer.insert(0, row)
    if not footer or len(footer) == len(last_rows):
        return None
    if notable := [cells for _, cells in footer if not layout.is_remark(cells)]:
        text = quoted(" ".join(filter(None, notable[0])))
        layout.warnings.append(f"The rows below the values were left out, from {text} on.")
    return footer[0][0]


def _value_rows(rows: Iterable[Row], layout: Layout, where: str) -> Iterator[Row]:
    width, first_line = len(layout.headings), layout.first_line
    header = {tuple(cells) for _, cells in layout.above}
    repeated = False
    for line, cells in rows:
        if line < first_line or layout.is_remark(cells):
            continue
        if tuple(cells) in header:
            if not repeated:
                layout.warnings.append(f"The header is repeated among the values, first in row {line}.")
            repeated = True
            continue
        if len(cells) != width:
            if not layout.ragged and (len(cells) < layout.fewest_cells or any(cells[width:])):
                cause = "is cut short" if len(cells) < width else "is too long"
                raise WearlabError(
                    f"{where} {line}: the row {cause}, with {len(cells)} cells where {width} are expected.\n"
                    "Fix or delete it. A cell that holds the separator needs quotes around it."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        yield line, cells


def gather(rows: Iterable[Row], layout: Layout, where: str) -> tuple[list[pa.ChunkedArray], Sequence[int]]:
    """Collect each column's cells and each row's line number. `where` starts a location: `a.csv, line`."""
    chunks: list[list[pa.Array]] = [[] for _ in layout.headings]
    lines = array("q")
    checked = _value_rows(rows, layout, where)
    while batch := list(islice(checked, _CELLS_IN_A_BATCH // len(chunks) + 1)):
        lines.extend(line for line, _ in batch)
        limits.refuse_above(
            limits.VALUES_IN_MEMORY, len(lines) * len(chunks), "cells", f"{where} {lines[-1]}"
        )
        for chunk, cells in zip(chunks, zip(*(cells for _, cells in batch), strict=True), strict=True):
            chunk.append(pa.array(cells, pa.string()))
    return [pa.chunked_array(chunk, pa.string()) for chunk in chunks], lines


def _place(word: str, lines: Sequence[int], row: int) -> str:
    return f"{word} {lines[row]}"


def build_table(
    path: Path, format: str, layout: Layout, cells: list[pa.ChunkedArray], lines: Sequence[int], word: str
) -> Table:
    """Build a table from columns of text or parsed values, emptying `cells` to save memory.

    `word` precedes a row's number in messages.
    """
    if not len(lines):
        raise WearlabError(f"{path}: there are no rows of numbers.\nExport the recording again.")
    table = Table(path, format, [], layout.warnings, partial(_place, word, lines), start=layout.start)
    if lines[-1] - lines[0] >= len(lines):
        table.skipped_line = table.place(int(np.argmax(np.diff(lines) > 1)))
    # Parsed numbers go straight into the rows of one array, which a track can then use as it is.
    block = iter(_allocate(sum(column.type == pa.float64() for column in cells), len(lines)))
    for number, heading in enumerate(layout.headings, 1):
        called = f"column {quoted(heading.name) if heading.name else number}"
        offset_s = _zone_offset_s(cells[0])
        try:
            if cells[0].type == pa.float64():
                values = np.concatenate(_chunks(cells.pop(0)), out=next(block))
            else:
                values = _values(cells.pop(0), heading, layout, called)
        except BadCell as bad:
            raise WearlabError(f"{path}, {table.place(bad.row)}, {called}: {bad.cause}.\n{bad.fix}") from None
        if values.dtype.kind == "f":
            if (infinite := np.isinf(values)).any():
                values = np.where(infinite, np.nan, values)
                place = table.place(int(infinite.argmax()))
                table.warnings.append(f"Infinite values in {called} count as missing, the first in {place}.")
            if not heading.name and np.isnan(values).all():
                continue
            if heading.scale != 1:
                values = values * heading.scale
        facts = heading.unit, heading.kind, heading.rate_hz, heading.site, heading.former_name
        table.columns.append(Column(heading.name, values, *facts, offset_s))
    _join_date_and_time(table.columns)
    return table


def _zone_offset_s(cells: pa.ChunkedArray) -> float | None:
    head = cells.slice(0, 100).to_pylist() if cells.type == pa.string() else []
    first = next((cell for cell in head if cell and not is_unset_date(cell.strip())), "")
    return zone_offset_s(first.strip()) if is_date(first.strip()) else None


def _allocate(n_columns: int, n_rows: int) -> NDArray[np.float64]:
    """Allocate in Arrow's pool, where parsing has just freed memory that is faster to fill than new pages."""
    return np.ndarray((n_columns, n_rows), np.float64, pa.allocate_buffer(8 * n_columns * n_rows))


def _chunks(column: pa.ChunkedArray) -> list[NDArray[Any]]:
    return [chunk.to_numpy(zero_copy_only=False) for chunk in column.chunks]


def _values(column: pa.ChunkedArray, heading: Heading, layout: Layout, called: str) -> NDArray[Any]:
    if column.type == pa.timestamp("ns"):
        return np.concatenate(_chunks(column))
    text = column.combine_chunks()
    if is_text(heading.name, heading.kind):
        return _text(text)
    cells = filled(pc.utf8_trim_whitespace(text))
    present = cells.drop_null()
    if not len(present):
        return np.full(len(cells), np.nan)
    spaced = present.take(np.linspace(0, len(present) - 1, min(len(present), 15)).astype(int))
    probes = [cell for cell in spaced.to_pylist() if not is_unset_date(cell)]
    if probes and not any(map(is_number, probes)) and 2 * sum(map(is_date, probes)) >= len(probes):
        return parse_dates(cells, layout.day_first)
    try:
        return numbers(cells, layout.decimal)
    except BadCell:
        if _FREE_TEXT.search(heading.name):
            return _text(text)
        n_numbers = count_numbers(present)
        if 3 * n_numbers >= len(present):
            raise
        if n_numbers:
            layout.warnings.append(f"The {called} was read as text, though {n_numbers} cells are numbers.")
        return _text(text)


def _text(cells: pa.Array) -> NDArray[Any]:
    coded = cells.dictionary_encode()
    distinct = [
        re.sub(r"[^\S\x00-\x7f]", " ", unicodedata.normalize("NFC", cell.replace("\0", "").strip()))
        for cell in coded.dictionary.to_pylist()
    ]
    codes = coded.indices.to_numpy()
    starts = np.flatnonzero(np.concatenate([[True], codes[1:] != codes[:-1]]))  # labels come in long runs
    return np.array(distinct, dtype=object)[codes[starts]].repeat(np.diff(starts, append=len(codes)))


def _join_date_and_time(columns: list[Column]) -> None:
    """Merge a column of dates with the column of times of day that follows it, in place."""
    for at in range(len(columns) - 1):
        days, times = columns[at].values, columns[at + 1].values
        if days.dtype.kind + times.dtype.kind == "Mm" and (days == days.astype("datetime64[D]")).all():
            columns[at + 1].values = days + times
            del columns[at]
            return
