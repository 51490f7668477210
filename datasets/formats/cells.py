"""Parse text cells as numbers, with decimal commas, thousands separators and missing-value markers."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wearlab.datasets.blockwise import concatenated

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "-nan(ind)", "null", "none", "nat", "<na>", "-", "--", "–", "—"}
    | {"?", ".", "missing", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#nv"}
    | {"#wert!", "#zahl!", "#valeur!", "#n/d", "1.#qnan", "-1.#ind"}
)


def _number_pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} '’][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return rf"^[+-]?(?:{digits}(?:[eE][+-]?[0-9]+)?|(?i:inf|infinity))$"


_NUMBER = {".": re.compile(_number_pattern(".", ",")), ",": re.compile(_number_pattern(",", "."))}
_MINUS = str.maketrans("−–", "--")


class BadCell(ValueError):
    """A cell that does not match its column's type. `row` counts from 0, and the message is the cause."""

    def __init__(self, row: int, cause: str, fix: str = "Correct the cell, or leave it empty.") -> None:
        super().__init__(cause)
        self.row, self.cause, self.fix = row, cause, fix


def quoted(cell: str) -> str:
    """Quote a cell for a message, shortening it if it is long."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_MINUS)


def is_number(cell: str) -> bool:
    cell = _plain(cell)
    return bool(_NUMBER["."].match(cell) or _NUMBER[","].match(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that these cells prove, if any: `0,5` proves a comma, and `1,234` nothing."""
    proved = set()
    for cell in cells:
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.match(cell)]
        if len(marks) == 1:
            proved.add(marks[0])
    return proved.pop() if len(proved) == 1 else None


def parse_number(cell: str, decimal: str = ".") -> float:
    """Parse one cell, for reading line by line. A missing value becomes NaN."""
    cell = _plain(cell.strip())
    if is_missing(cell):
        return float("nan")
    if not _NUMBER[decimal].match(cell):
        raise BadCell(0, f"{quoted(cell)} is not a number")
    return float(re.sub(_grouping(decimal), "", cell).replace(",", "."))


def _grouping(decimal: str) -> str:
    return "[, '’]" if decimal == "." else "[. '’]"


def parse_numbers(cells: Sequence[str], decimal: str | None = None) -> NDArray[Any]:
    """Parse a column as float64, or as int64 if floats would lose digits.

    `decimal` is the decimal mark in the rest of the file. It is used only if the column is ambiguous.
    """
    return numbers([filled(pa.array([cell.strip() for cell in cells], pa.string()))], decimal)


def filled(cells: pa.Array) -> pa.Array:
    """Turn the missing ones among trimmed cells into null, and normalise digits, spaces and minus signs."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        coded = cells.dictionary_encode()
        cells = pa.array([_plain(cell) for cell in coded.dictionary.to_pylist()]).take(coded.indices)
    if len(cells) and pc.min(pc.binary_length(cells)).as_py() > max(map(len, MISSING)):
        return cells
    missing = pc.is_in(pc.ascii_lower(cells), pa.array(sorted(MISSING)))
    return pc.if_else(missing, pa.scalar(None, cells.type), cells)


def count_numbers(cells: pa.Array) -> int:
    either = "|".join(pattern.pattern for pattern in _NUMBER.values())
    return int(pc.sum(pc.match_substring_regex(cells, either), min_count=0).as_py())


def numbers(blocks: Iterable[pa.Array], decimal: str | None) -> NDArray[Any]:
    """Parse a column's blocks, which `filled` has normalised, by the rules of `parse_numbers`.

    The blocks are passed over more than once.
    """
    if (whole := _long_integers(blocks)) is not None:
        return whole
    counts = {".": 0, ",": 0}
    misfits: dict[str, tuple[int, str]] = {}
    with_comma = None
    for first, cells in numbered(blocks):
        for mark, pattern in _NUMBER.items():
            fits = pc.match_substring_regex(cells, pattern.pattern)
            counts[mark] += pc.sum(fits, min_count=0).as_py()
            if mark not in misfits and (row := pc.index(fits, False).as_py()) >= 0:
                misfits[mark] = first + row, cells[row].as_py()
        is_open = decimal is None and not with_comma
        if is_open and (row := pc.index(pc.match_substring(cells, ","), True).as_py()) >= 0:
            with_comma = first + row, cells[row].as_py()
    mark = max(decimal or ".", ".", ",", key=counts.__getitem__)
    if mark in misfits:
        row, cell = misfits[mark]
        cause = (
            "has another decimal mark than the rest of its column" if is_number(cell) else "is not a number"
        )
        raise BadCell(row, f"{quoted(cell)} {cause}")
    if with_comma and counts["."] == counts[","]:
        raise BadCell(
            with_comma[0],
            f"the comma in {quoted(with_comma[1])} may mark decimals or thousands",
            "Save the numbers with a decimal point and no thousands separator.",
        )
    return concatenated(_floats(cells, mark) for cells in blocks)


def plain_numbers(cells: pa.Array, decimal: str | None) -> NDArray[Any] | None:
    """Parse a block of a column of floats, or return None if it could change how the others are read."""
    if decimal is None and pc.any(pc.match_substring(cells, ",")).as_py():
        return None
    fits = pc.match_substring_regex(cells, _NUMBER[decimal or "."].pattern)
    return _floats(cells, decimal or ".") if pc.all(fits, min_count=0).as_py() else None


def numbered(blocks: Iterable[pa.Array]) -> Iterator[tuple[int, pa.Array]]:
    """Yield each block of a column after the number of its first row."""
    first = 0
    for cells in blocks:
        yield first, cells
        first += len(cells)


def cast(blocks: Iterable[pa.Array], kind: pa.DataType) -> NDArray[Any]:
    """Convert a column as Arrow does, which raises `ArrowInvalid` if a cell is not of this type."""
    return concatenated(cells.cast(kind).to_numpy(zero_copy_only=False, writable=True) for cells in blocks)


def _long_integers(blocks: Iterable[pa.Array]) -> NDArray[Any] | None:
    first = next(iter(blocks))
    if not len(first) or not re.fullmatch(r"\d{16,19}", first[0].as_py() or ""):
        return None
    if any(cells.null_count for cells in blocks):
        return None
    try:
        whole = cast(blocks, pa.int64())
    except pa.ArrowInvalid:
        return None
    return whole if whole.max() > 2**53 else whole.astype(np.float64)


def _floats(cells: pa.Array, mark: str) -> NDArray[Any]:
    bare = pc.replace_substring(pc.replace_substring_regex(cells, _grouping(mark), ""), ",", ".")
    return cast([bare], pa.float64())
