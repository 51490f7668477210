"""Parse text cells as numbers, with decimal commas, thousands separators and missing-value markers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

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
    return numbers(filled(pa.array([cell.strip() for cell in cells], pa.string())), decimal)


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


def numbers(cells: pa.Array, decimal: str | None) -> NDArray[Any]:
    """Parse cells that `filled` has normalised, by the rules of `parse_numbers`."""
    if len(cells) and not cells.null_count and re.fullmatch(r"\d{16,19}", cells[0].as_py()):
        try:
            whole = cells.cast(pa.int64()).to_numpy(zero_copy_only=False, writable=True)
            return whole if whole.max() > 2**53 else whole.astype(np.float64)
        except pa.ArrowInvalid:
            pass
    fits = {mark: pc.match_substring_regex(cells, _NUMBER[mark].pattern) for mark in ".,"}
    counts = {mark: pc.sum(fit, min_count=0).as_py() for mark, fit in fits.items()}
    mark = max(decimal or ".", ".", ",", key=counts.__getitem__)
    if (row := pc.index(fits[mark], False).as_py()) >= 0:
        cell = cells[row].as_py()
        cause = (
            "has another decimal mark than the rest of its column" if is_number(cell) else "is not a number"
        )
        raise BadCell(row, f"{quoted(cell)} {cause}")
    undecided = decimal is None and counts["."] == counts[","]
    if undecided and (row := pc.index(pc.match_substring(cells, ","), True).as_py()) >= 0:
        raise BadCell(
            row,
            f"the comma in {quoted(cells[row].as_py())} may mark decimals or thousands",
            "Save the numbers with a decimal point and no thousands separator.",
        )
    bare = pc.replace_substring(pc.replace_substring_regex(cells, _grouping(mark), ""), ",", ".")
    return bare.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
