"""Read text files that hold nothing but rows of numbers."""

import codecs
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError

Table = NDArray[np.float64]
"""Shape `(n_rows, n_columns)`."""

GET_IT_AGAIN = "The file may be damaged or cut off: get it again from the publisher."


def read_text(path: Path) -> str:
    """Read a file as UTF-8, or as UTF-16 if it has that byte order mark."""
    content = read_bytes(path)
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")


def read_tables(paths: Sequence[Path], n_columns: int, delimiter: str) -> list[Table]:
    """Read one table from each file. The delimiter " " stands for any white space. Inf becomes NaN."""
    tables = parse_tidy([read_bytes(path) for path in paths], n_columns, delimiter)
    if tables is None:
        tables = [_read_by_line(path, n_columns, delimiter) for path in paths]
    return [np.where(np.isinf(table), np.nan, table) for table in tables]


def parse_bearing_strays(text: str, n_columns: int, delimiter: str, path: Path) -> tuple[Table, int]:
    """Parse a table that may have stray lines, and return it with their count. Blank lines do not count.

    A broken row becomes NaN, so that later rows keep their times. Other stray lines are dropped.
    """
    if tables := parse_tidy([text.strip().encode()], n_columns, delimiter):
        return np.where(np.isinf(tables[0]), np.nan, tables[0]), 0
    rows, n_strays = [], 0
    lines = [line for line in text.splitlines() if line.strip(f" \t\0\x1a{delimiter}")]
    for line in lines:
        try:
            row = [float(cell) for cell in line.split(delimiter)]
        except ValueError:
            row = []
        if len(row) == n_columns:
            rows.append(row)
            continue
        n_strays += 1
        if delimiter in line and line.lstrip(" -")[:1].isdecimal():
            rows.append([np.nan] * n_columns)
    if len(lines) <= 2 * n_strays:
        problem = f"{n_strays} of {len(lines)} lines are not {n_columns} numbers" if lines else "no samples"
        raise WearlabError(f"{path}: {problem}.\n{GET_IT_AGAIN}")
    return np.where(np.isinf(rows), np.nan, rows), n_strays


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise WearlabError(f"{path}: cannot be read ({error.strerror}).\n{GET_IT_AGAIN}") from error


def parse_tidy(contents: Sequence[bytes], n_columns: int, delimiter: str) -> list[Table] | None:
    """Parse well-formed files in one call to Arrow, which is fast. Return None if any is malformed."""
    import pyarrow as pa
    from pyarrow import csv

    contents = [content.strip() for content in contents]
    n_rows = [content.count(b"\n") + 1 for content in contents]
    names = [str(column) for column in range(n_columns)]
    try:
        table = csv.read_csv(
            pa.BufferReader(b"\n".join(contents) + b"\n"),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.float64()), null_values=[]),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != sum(n_rows):
        return None
    values = np.vstack([np.asarray(batch.to_tensor()) for batch in table.to_batches()])
    return np.split(values, np.cumsum(n_rows)[:-1])


def _read_by_line(path: Path, n_columns: int, delimiter: str) -> Table:
    """Parse line by line, which is slow but tolerates blank lines and spaces, and locates errors."""
    rows = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not line.strip():
            continue
        cells = line.split(None if delimiter == " " else delimiter)
        place = f"{path}, line {number}"
        if len(cells) != n_columns:
            raise WearlabError(f"{place}: expected {n_columns} numbers, found {len(cells)}.\n{GET_IT_AGAIN}")
        rows.append([_number(cell, place) for cell in cells])
    if not rows:
        raise WearlabError(f"{path}: the file is empty.\n{GET_IT_AGAIN}")
    return np.array(rows)


def _number(cell: str, place: str) -> float:
    try:
        return float(cell)
    except ValueError:
        raise WearlabError(f"{place}: {cell[:30]!r} is not a number.\n{GET_IT_AGAIN}") from None
