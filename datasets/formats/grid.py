"""Convert rows of cells, from text or a spreadsheet, to the typed columns of a `Table`."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wearlab.datasets.blockwise import Shelf, TextWriter, concatenated
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.cells import BadCell, count_numbers, filled, is_number, numbers, quoted
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.dates import dates, doubt_of, is_date, is_unset_date, zone_offset_s
from wearlab.datasets.formats.devices import apply_preamble
from wearlab.datasets.formats.dialect import Row
from wearlab.datasets.formats.layout import Heading, Layout
from wearlab.datasets.formats.roles import is_text

Cells: TypeAlias = pa.ChunkedArray | Shelf[pa.Array] | NDArray[Any]
"""A column: its text, whole or in blocks, or else its parsed values."""

MOST_FOOTER_ROWS = 20
_PROBES = 15
_REPEATED_HEADER = "The header is repeated among the values"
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
    for line, cells in rows:
        if line < first_line or layout.is_remark(cells):
            continue
        if tuple(cells) in header:
            if not any(warning.startswith(_REPEATED_HEADER) for warning in layout.warnings):
                layout.warnings.append(f"{_REPEATED_HEADER}, first in row {line}.")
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


def _place(word: str, lines: Sequence[int] | NDArray[Any], row: int) -> str:
    return f"{word} {lines[row]}"


def build_table(
    path: Path,
    format: str,
    layout: Layout,
    cells: Sequence[Cells],
    lines: Sequence[int] | NDArray[Any],
    word: str,
) -> Table:
    """Build a table from columns of text or parsed values. `word` precedes a row's number in messages."""
    if not len(lines):
        raise WearlabError(f"{path}: there are no rows of numbers.\nExport the recording again.")
    table = Table(path, format, [], layout.warnings, partial(_place, word, lines), start=layout.start)
    if lines[-1] - lines[0] >= len(lines):
        table.skipped_line = table.place(int(np.argmax(np.diff(lines) > 1)))
    for number, (heading, column) in enumerate(zip(layout.headings, cells, strict=True), 1):
        called = f"column {quoted(heading.name) if heading.name else number}"
        column = Shelf([column.combine_chunks()]) if isinstance(column, pa.ChunkedArray) else column
        try:
            values = _values(column, heading, layout, called) if isinstance(column, Shelf) else column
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
        offset_s = _zone_offset_s(column) if isinstance(column, Shelf) else None
        facts = heading.unit, heading.kind, heading.rate_hz, heading.site, heading.former_name
        doubt = _doubt(column, layout) if isinstance(column, Shelf) and values.dtype.kind == "M" else ""
        table.columns.append(Column(heading.name, values, *facts, offset_s, doubt))
    _join_date_and_time(table.columns)
    return table


def _zone_offset_s(blocks: Shelf[pa.Array]) -> float | None:
    head = blocks[0].slice(0, 100).to_pylist() if blocks[0].type == pa.string() else []
    first = next((cell for cell in head if cell and not is_unset_date(cell.strip())), "")
    return zone_offset_s(first.strip()) if is_date(first.strip()) else None


def _doubt(blocks: Shelf[pa.Array], layout: Layout) -> str:
    if blocks[0].type != pa.string():
        return ""
    ends = blocks[0][:100].to_pylist() + blocks[len(blocks) - 1][-100:].to_pylist()
    cells = [cell.strip() for cell in ends if cell and cell.strip() and not is_unset_date(cell.strip())]
    return doubt_of(cells[0], cells[-1], layout.day_first) if cells else ""


def normalised(text: pa.Array) -> pa.Array:
    return filled(pc.utf8_trim_whitespace(text))


def _values(text: Shelf[pa.Array], heading: Heading, layout: Layout, called: str) -> NDArray[Any]:
    if is_text(heading.name, heading.kind):
        return _text(text)
    blocks, counts = Shelf[pa.Array](), []
    for cells in map(normalised, text):
        blocks.append(cells)
        counts.append(len(cells) - cells.null_count)
    if not sum(counts):
        return concatenated(np.full(len(cells), np.nan) for cells in blocks)
    probes = [cell for cell in _spaced(blocks, counts) if not is_unset_date(cell)]
    if probes and not any(map(is_number, probes)) and 2 * sum(map(is_date, probes)) >= len(probes):
        return dates(blocks, layout.day_first)
    try:
        return numbers(blocks, layout.decimal)
    except BadCell:
        if _FREE_TEXT.search(heading.name):
            return _text(text)
        n_numbers = sum(map(count_numbers, blocks))
        if 3 * n_numbers >= sum(counts):
            raise
        if n_numbers:
            layout.warnings.append(f"The {called} was read as text, though {n_numbers} cells are numbers.")
        return _text(text)


def _spaced(blocks: Shelf[pa.Array], counts: list[int]) -> Iterator[str]:
    """Yield a few evenly spaced cells of those that are filled, which each block has a count of."""
    edges = np.cumsum([0, *counts])
    places = np.linspace(0, edges[-1] - 1, min(edges[-1], _PROBES)).astype(int)
    holders = np.searchsorted(edges, places, "right") - 1
    for at in np.unique(holders):
        yield from blocks[at].drop_null().take(places[holders == at] - edges[at]).to_pylist()


def _text(blocks: Iterable[pa.Array]) -> NDArray[Any]:
    column = TextWriter()
    for cells in blocks:
        coded = cells.dictionary_encode()
        distinct = [
            re.sub(r"[^\S\x00-\x7f]", " ", unicodedata.normalize("NFC", cell.replace("\0", "").strip()))
            for cell in coded.dictionary.to_pylist()
        ]
        column.append(distinct, coded.indices.to_numpy())
    return column.finish()


def _join_date_and_time(columns: list[Column]) -> None:
    """Merge a column of dates with the column of times of day that follows it, in place."""
    for at in range(len(columns) - 1):
        days, times = columns[at].values, columns[at + 1].values
        if days.dtype.kind + times.dtype.kind == "Mm" and (days == days.astype("datetime64[D]")).all():
            columns[at + 1].values = days + times
            columns[at + 1].doubt = columns[at].doubt
            del columns[at]
            return
