"""Split lines into rows of cells, detecting the delimiter and comments."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from wearlab.datasets.formats.cells import is_missing, is_number
from wearlab.datasets.formats.dates import is_date

Row = tuple[int, list[str]]
"""A line's number, from 1, and its trimmed cells."""

ONE_COLUMN = "\x1f"
"""The delimiter of a file that has none."""
COMMENT = re.compile(r"(?:#+|//|%|;|```)\s*")
_DECLARED = re.compile(r"""["']?sep=(\\t|.)["']?[,;\s]*$""", re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(?:^|[,;|\s])"(?:[^"]|"")*$')
MOST_LINES_IN_A_CELL = 8


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_comment(cells: Sequence[str]) -> bool:
    return bool(COMMENT.match(cells[0])) and not is_missing(cells[0])


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into trimmed cells. A space as delimiter stands for any run of spaces and tabs."""
    if '"' in line:
        try:
            text = line.strip() if delimiter == " " else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    if delimiter == " ":
        return re.split(r"[ \t]+", line.strip())
    return [cell.strip() for cell in line.split(delimiter)]


def split_rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that are not empty. A quoted cell may hold a few line breaks."""
    numbered = enumerate(lines, first_line)
    ahead: deque[tuple[int, str]] = deque()
    while following := (ahead.popleft() if ahead else next(numbered, None)):
        number, line = following
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not COMMENT.match(line):
            ahead.extend(islice(numbered, MOST_LINES_IN_A_CELL - len(ahead)))
            closing = next((index for index, (_, text) in enumerate(ahead) if text.count('"') % 2), -1)
            line = "\n".join([line, *(ahead.popleft()[1] for _ in range(closing + 1))])
        cells = split(line, delimiter)
        if any(cells) and not (number == 1 and _DECLARED.match(line)):
            yield number, cells


def sniff_delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that makes a file's first lines most like a table of values."""
    declared = _DECLARED.match(lines[0]) if lines else None
    if declared and (mark := declared[1].replace("\\t", "\t")) != '"' and mark in "".join(lines[1:]):
        return mark
    lines = [line for line in lines if line.strip(" \t,;|")]
    lines = [line for line in lines if not re.match("#|//|%|```|@[A-Za-z]", line)] or lines
    sample = [line[:2000] for line in lines[-20:]]
    scores = {mark: score for mark in "\t;|," if (score := _score(sample, mark))}
    best = max(scores, key=scores.__getitem__, default=ONE_COLUMN)
    if best == "," and _is_one_column_of_decimals(lines):
        return ONE_COLUMN
    if best in (",", ONE_COLUMN) and _score(sample, " ") > scores.get(best, 0):
        cells = [cell for line in sample[len(sample) // 2 :] for cell in split(line, " ")]
        if any(map(is_number, cells)) and all(is_value(cell) or " " in cell for cell in cells if "," in cell):
            return " "
    return best


def _score(lines: Sequence[str], delimiter: str) -> float:
    rows = [cells for line in lines if len(cells := split(line, delimiter)) > 1]
    if len(rows) <= 0.3 * len(lines):
        return 0
    alike = Counter(map(len, rows)).most_common(1)[0][1]
    values = sum(sum(not cell or is_value(cell) for cell in cells[:8]) / len(cells[:8]) for cells in rows)
    return (values + alike / 2) / len(lines)


def _is_one_column_of_decimals(lines: Sequence[str]) -> bool:
    """Return whether lines such as `1,5` are decimals under a single name, rather than two cells."""
    decimal = re.compile(r"-?\d+(,\d+)?([eE][+-]?\d+)?\s*")
    others = [line for line in lines if not decimal.fullmatch(line)]
    return 0 < len(others) < len(lines) and others == lines[: len(others)] and "," not in others[-1]
