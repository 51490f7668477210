"""Read delimited text. Arrow parses regular files. Others are parsed row by row, which locates errors."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from wearlab.datasets.formats import limits
from wearlab.datasets.formats.cells import is_missing
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.dialect import ONE_COLUMN, Row, sniff_delimiter, split_rows
from wearlab.datasets.formats.encoding import Text, count_line_ends, read_utf8
from wearlab.datasets.formats.grid import MOST_FOOTER_ROWS, build_table, footer_line, gather, read_device
from wearlab.datasets.formats.layout import HEAD_ROWS, Layout, find_layout
from wearlab.datasets.formats.roles import is_text

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?")
_BLOCK_BYTES = 2**22  # measured: quicker than Arrow's default
_NULLS = ["", " ", "NA", "N/A", "n/a", "null", "NULL", "None", "#N/A"]


def read_rows(path: Path, most_rows: int | None = None) -> list[Row]:
    """Read a small table as the line number and trimmed cells of each non-empty row."""
    data, _ = read_utf8(path)
    delimiter = sniff_delimiter(list(islice(_lines(data), HEAD_ROWS)))
    return list(islice(split_rows(_lines(data), delimiter), most_rows))


def read_text_table(path: Path, columns: ColumnRoles | None = None) -> Table:
    data, warnings = read_utf8(path)
    first_lines = list(islice(_lines(data), HEAD_ROWS))
    if plain := _strip_decoration(data, first_lines):
        data, first_lines = plain, list(islice(_lines(plain), HEAD_ROWS))
    delimiter = sniff_delimiter(first_lines)
    layout = find_layout(list(split_rows(first_lines, delimiter)), path)
    layout.warnings[:0] = warnings
    if delimiter == ";" and layout.decimal is None and "." not in first_lines[layout.first_line - 1]:
        layout.decimal = ","
    device = read_device("\n".join(first_lines[: layout.first_line - 1]), layout, path)
    if columns:
        columns.apply_to_layout(layout, path)

    last_line, end = _end_of_values(data, delimiter, layout)
    lines = range(layout.first_line, last_line + 1)
    limits.refuse_above(limits.VALUES_IN_MEMORY, len(lines) * len(layout.headings), "cells", path)
    start = 0
    for _ in range(layout.first_line - 1):
        start = data.find(b"\n", start) + 1
    format = f"{device} text" if device else "delimited text"
    has_quotes = data.find(b'"', start, end) >= 0  # Arrow is quicker if it need not look for them
    if cells := _parse_regular(memoryview(data)[start:end], len(lines), delimiter, layout, has_quotes):
        return build_table(path, format, layout, cells, lines, "line")
    rows = split_rows(islice(_lines(data), last_line), delimiter)
    return build_table(path, format, layout, *gather(rows, layout, f"{path}, line"), "line")


def _strip_decoration(data: Text, first_lines: list[str]) -> bytes | None:
    """Remove a `;` that ends each comma-separated row, or the arrow after Arduino monitor timestamps."""
    sample = [line for line in first_lines if line.strip()][-20:]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, line[:2000])) for line in sample) > len(sample)

    if mostly(r"[^;]*,[^;,]*,[^;,]*; *"):
        return re.sub(rb"(?m); *\r?$", b"", data)
    if mostly(r"\d\d:\d\d:\d\d\.\d{3} -> .*"):
        delimiter = sniff_delimiter([line.partition(" -> ")[2] for line in sample]).encode()
        data = re.sub(rb"(?m)^[\d:.]{12} -> (?=[A-Za-z])", b"time -> ", data)
        return data.replace(b" -> ", b"\t" if delimiter == ONE_COLUMN.encode() else delimiter)
    return None


def _lines(data: Text) -> Iterator[str]:
    start = 0
    while start < len(data):
        end = data.find(b"\n", start) + 1 or len(data)
        yield data[start:end].decode().rstrip("\r\n").removeprefix("\ufeff")
        start = end


def _end_of_values(data: Text, delimiter: str, layout: Layout) -> tuple[int, int]:
    """Return the last line above any footer and empty rows, and the byte at which it ends."""
    line, end = count_line_ends(data) + 1, len(data)
    rows: list[Row] = []
    ends = {}
    while line >= layout.first_line and len(rows) <= MOST_FOOTER_ROWS:
        start = data.rfind(b"\n", 0, end) + 1
        for _, cells in split_rows([data[start:end].decode()], delimiter):
            rows.insert(0, (line, cells))
            ends[line] = end
        line, end = line - 1, start - 1
    footer = footer_line(rows, layout)
    last = max((line for line in ends if footer is None or line < footer), default=layout.first_line)
    return last, ends.get(last, len(data))


def _parse_regular(
    body: memoryview, n_rows: int, delimiter: str, layout: Layout, has_quotes: bool
) -> list[pa.ChunkedArray]:
    """Parse the columns with Arrow if every line is a full row of values. Otherwise return an empty list."""
    decimal = layout.decimal or "."
    # Floats would lose the last digits of longer whole numbers.
    plain = re.compile(rf"(?!\d{{16,}}$)[-+]?\d+([{decimal}]\d*)?([eE][-+]?\d+)?")
    sample = [cells for _, cells in layout.sample[:5]]
    first_line = bytes(body[:1000]).decode(errors="ignore").partition("\n")[0]
    types = {}
    for column, heading in enumerate(layout.headings):
        cells = [cell for row in sample for cell in row[column : column + 1] if not is_missing(cell)]
        if is_text(heading.name, heading.kind):
            types[str(column)] = pa.dictionary(pa.int32(), pa.string())
        elif all(map(plain.fullmatch, cells)) and (cells or layout.ragged):
            types[str(column)] = pa.float64()
        elif cells and all(map(_ISO_DATE.fullmatch, cells)) and f"{delimiter} " not in first_line:
            types[str(column)] = pa.timestamp("ns")
        else:
            types[str(column)] = pa.string()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=list(types), block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char='"' if has_quotes else False),
            pyarrow.csv.ConvertOptions(column_types=types, null_values=_NULLS, decimal_point=decimal),
        )
    except ValueError:
        return []
    regular = table.num_rows == n_rows and not _may_be_misread(table.columns)
    return table.columns if regular else []


def _may_be_misread(columns: list[pa.ChunkedArray]) -> bool:
    """Return whether Arrow may have misread an empty row, a comment, a header or a quote after a space."""
    texts = [column for column in columns if column.type == pa.string()]
    for column in columns:
        if pa.types.is_dictionary(column.type):
            texts += [chunk.dictionary for chunk in column.chunks]
    if any(pc.any(pc.starts_with(column, ' "')).as_py() for column in texts):
        return True
    floats = [column for column in columns if column.type == pa.float64()]
    if not floats:
        return True
    if any(not column.null_count for column in floats):
        return False
    empty = floats[0].is_null()
    for column in floats[1:]:
        empty = pc.and_(empty, column.is_null())
    return bool(pc.any(empty).as_py())
