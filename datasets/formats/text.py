"""Read delimited text in blocks. Arrow parses regular ones. Others go row by row, which locates errors."""

import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from wearlab.datasets.blockwise import Shelf, Writer
from wearlab.datasets.formats.cells import cast, is_missing, plain_numbers
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.dialect import Row, sniff_delimiter, split_rows
from wearlab.datasets.formats.encoding import Block, TextFile
from wearlab.datasets.formats.grid import Cells, build_table, gather, normalised, read_device
from wearlab.datasets.formats.layout import HEAD_ROWS, Layout, find_layout
from wearlab.datasets.formats.roles import is_text
from wearlab.datasets.formats.text_blocks import TextBlocks, lines_of
from wearlab.datasets.progress import advancing

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?")
_ARROW_BLOCK_BYTES = 2**20
_NULLS = ["", " ", "NA", "N/A", "n/a", "null", "NULL", "None", "#N/A"]
_PARSED = (pa.float64(), pa.timestamp("ns"))


def read_rows(path: Path, most_rows: int | None = None) -> list[Row]:
    """Read a small table as the line number and trimmed cells of each non-empty row."""
    lines = (line for block in TextFile(path).blocks() for line in lines_of(block.data))
    head = list(islice(lines, HEAD_ROWS))
    return list(islice(split_rows(chain(head, lines), sniff_delimiter(head)), most_rows))


def read_text_table(path: Path, columns: ColumnRoles | None = None) -> Table:
    """Read a table. The columns of a long one are `LazyArray`s."""
    blocks = TextBlocks(TextFile(path))
    first_lines, delimiter = blocks.first_lines, blocks.delimiter
    layout = find_layout(list(split_rows(first_lines, delimiter)), path)
    layout.warnings[:0] = blocks.text.warnings
    if delimiter == ";" and layout.decimal is None and "." not in first_lines[layout.first_line - 1]:
        layout.decimal = ","
    device = read_device("\n".join(first_lines[: layout.first_line - 1]), layout, path)
    if columns:
        columns.apply_to_layout(layout, path)

    types = _column_types(layout, is_spaced=f"{delimiter} " in first_lines[layout.first_line - 1][:1000])
    n_warnings = len(layout.warnings)
    while (parsed := _parse(blocks, layout, types)) is None:
        del layout.warnings[n_warnings:]
    return build_table(path, f"{device} text" if device else "delimited text", layout, *parsed, "line")


def _column_types(layout: Layout, is_spaced: bool) -> list[pa.DataType]:
    """Return the type that each column's first cells promise, as far as Arrow reads it by our rules."""
    # Floats would lose the last digits of longer whole numbers.
    plain = re.compile(rf"(?!\d{{16,}}$)[-+]?\d+([{layout.decimal or '.'}]\d*)?([eE][-+]?\d+)?")
    sample = [cells for _, cells in layout.sample[:5]]
    types = []
    for column, heading in enumerate(layout.headings):
        cells = [cell for row in sample for cell in row[column : column + 1] if not is_missing(cell)]
        if is_text(heading.name, heading.kind):
            types.append(pa.dictionary(pa.int32(), pa.string()))
        elif all(map(plain.fullmatch, cells)) and (cells or layout.ragged):
            types.append(pa.float64())
        elif cells and all(map(_ISO_DATE.fullmatch, cells)) and not is_spaced:
            types.append(pa.timestamp("ns"))
        else:
            types.append(pa.string())
    return types


def _parse(
    blocks: TextBlocks, layout: Layout, types: list[pa.DataType]
) -> tuple[list[Cells], NDArray[Any]] | None:
    """Return the columns and each row's line.

    If a cell is not of its column's type, only all the column's text can tell what it means. That type is
    then changed to text, and None is returned.
    """
    columns = [Writer() if kind in _PARSED else Shelf[pa.Array]() for kind in types]
    lines, lengths = Shelf[Sequence[int]](), []
    what = f"reading {blocks.text.path.name}"
    with advancing(what, blocks.text.n_bytes) if blocks.is_long else nullcontext(None) as advance:
        for block in blocks.of_values(layout, advance):
            own_lines: Sequence[int] = range(block.first_line, block.first_line + block.n_lines)
            if not (cells := _parse_regular(block, blocks.delimiter, layout.decimal, types)):
                cells, own_lines = gather(blocks.rows(block), layout, f"{blocks.text.path}, line")
            if not own_lines:
                continue
            values = [_as_type(own, kind, layout.decimal) for own, kind in zip(cells, types, strict=True)]
            if any(own is None for own in values):
                types[:] = [
                    pa.string() if own is None else kind for own, kind in zip(values, types, strict=True)
                ]
                return None
            for column, own in zip(columns, values, strict=True):
                column.append(own)
            lines.append(own_lines)
            lengths.append(len(own_lines))
    if not lengths:
        return [], np.empty(0)
    finished = [column.finish() if isinstance(column, Writer) else column for column in columns]
    return finished, lines.as_array(_line_numbers, lengths)


def _line_numbers(lines: Sequence[int]) -> NDArray[Any]:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.asarray(lines)


def _as_type(cells: pa.ChunkedArray, kind: pa.DataType, decimal: str | None) -> Any:
    """Return a block's values if their type is a parsed one, or None if they do not fit it. Text stays."""
    if kind not in _PARSED:
        return cells.combine_chunks()
    if cells.type == kind:
        return np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in cells.chunks])
    text = normalised(cells.combine_chunks())
    if kind == pa.float64():
        return plain_numbers(text, decimal)
    with suppress(pa.ArrowInvalid):
        return cast([text], kind)
    return None


def _parse_regular(
    block: Block, delimiter: str, decimal: str | None, types: list[pa.DataType]
) -> list[pa.ChunkedArray]:
    """Parse the columns with Arrow if every line is a full row of values. Otherwise return an empty list."""
    named = {str(column): kind for column, kind in enumerate(types)}
    quote = '"' if b'"' in block.data else False  # Arrow is quicker if it need not look for quotes
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            pyarrow.csv.ReadOptions(column_names=list(named), block_size=_ARROW_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=quote),
            pyarrow.csv.ConvertOptions(column_types=named, null_values=_NULLS, decimal_point=decimal or "."),
        )
    except ValueError:
        return []
    regular = table.num_rows == block.n_lines and not _may_be_misread(table.columns)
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
