"""Parse delimited text that arrives in chunks into rows of numbers. Where the chunks end never matters."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain

import numpy as np
import pyarrow as pa

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.cells import BadCell, decimal_mark, is_missing, is_number, parse_number, quoted
from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.dates import is_date, is_unset_date, parse_dates, zone_offset_s
from wearlab.datasets.formats.dialect import ONE_COLUMN, is_comment, is_value, split
from wearlab.datasets.formats.headers import decode

LONGEST_LINE_BYTES = 2**18
_STAMP = re.compile(r"(?P<minute>[^:]*\d:\d\d):(?P<seconds>[0-5]\d(?:\.\d+)?)(?P<rest>(?:[^\d.,:_].*)?)")
Line = tuple[int, str | None]
"""A line's number, from 1, and its text: None if it was too long."""
Row = list[float]
Note = Callable[[str], None]


def lines_of(chunks: Iterable[bytes]) -> Iterator[list[Line]]:
    """Yield the lines that each chunk completes, leaving out blank ones."""
    rest, n_lines, after_return = b"", 0, False
    for chunk in chain(filter(None, chunks), [b"\n"]):
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        *whole, rest = (rest + text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")).split(b"\n")
        rest = rest[: LONGEST_LINE_BYTES + 1]
        if lines := [(n, _text(line)) for n, line in enumerate(whole, n_lines + 1) if line.strip()]:
            yield lines
        n_lines += len(whole)


def _text(line: bytes) -> str | None:
    if len(line) > LONGEST_LINE_BYTES:
        return None
    if line.isascii() and b"\0" not in line:
        return line.decode()
    line = line.removeprefix(b"\xef\xbb\xbf").replace(b"\0", b"\x1a")
    return decode(b"|" + line + b"|")[1:-1]  # the bars keep the tabs of empty cells from being trimmed


def is_remark(text: str | None) -> bool:
    return text is not None and (text.startswith("sep=") or (text[:1] in "#/%" and _is_comment(text)))


def _is_comment(text: str) -> bool:
    return is_comment(split(text.replace(";", ",").replace("\t", ","), ","))


class Rows:
    """A parser for the lines under one header."""

    def __init__(self, header: Line, note: Note) -> None:
        number, text = header
        if text is None:
            raise WearlabError(f"stdin, line {number}: it is too long for a header.\nSend CSV text.")
        self._delimiter = max(ONE_COLUMN + "\t;|,", key=lambda mark: len(split(text, mark)))
        self.names = split(text, self._delimiter)
        if all(is_value(name) for name in self.names if name):
            raise WearlabError(
                f"stdin, line {number}: it holds values, not a header.\nSend the columns' names first."
            )
        limits.refuse_above(limits.CHANNELS, len(self.names), "columns", "stdin")
        self._decimal = "." if self._delimiter == "," else None
        self._note = note

    def columns(self, head: Sequence[Line]) -> list[Column]:
        """Parse the first lines into columns, from which their roles can be told."""
        width = len(self.names)
        rows = [cells for _, text in head if len(cells := self._cells(text or "")) == width]
        self._decimal = self._decimal or decimal_mark(chain.from_iterable(rows))
        columns = []
        for index, name in enumerate(self.names):
            cells, values = [row[index] for row in rows], np.full(len(rows), np.nan)
            for row, cell in enumerate(cells):
                with suppress(BadCell):
                    values[row] = self._number(cell, may_be_date=True)
            dates = [cell for cell in cells if not is_number(cell) and is_date(cell)]
            if 2 * len(dates) > len(cells):
                kind = parse_dates(pa.array(dates[-1:]), day_first=True).dtype
                times = (np.rint(values * 1e6).astype("m8[us]").astype("m8[ns]")).view(kind)
                columns.append(Column(name, times, kind="time", utc_offset_s=zone_offset_s(dates[-1])))
            else:
                columns.append(Column(name, values))
        return columns

    def read(self, lines: Sequence[Line], wanted: Sequence[int], clock: int | None) -> list[Row]:
        """Parse the wanted cells, of which the clock's is last. A bad line is reported, and becomes NaN."""
        rows = []
        for number, text in lines:
            try:
                if text is None:
                    raise BadCell(0, f"it is longer than {LONGEST_LINE_BYTES:,} bytes")
                if row := self._plain_row(text, wanted):
                    rows.append(row)
                elif any(cells := self._cells(text)):
                    rows.append(self._row(cells, wanted, clock))
            except BadCell as error:
                self._note(f"stdin, line {number}: {error}. It counts as a lost sample.")
                rows.append([math.nan] * len(wanted))
        return rows

    def _plain_row(self, text: str, wanted: Sequence[int]) -> Row | None:
        """Parse the usual line, of nothing but numbers, several times faster. Return None for any other."""
        cells = text.split(self._delimiter)
        if self._decimal != "." or len(cells) != len(self.names) or '"' in text or "_" in text:
            return None
        try:
            return [float(cells[index]) for index in wanted]
        except ValueError:
            return None

    def _cells(self, text: str) -> list[str]:
        cells = split(text, self._delimiter)
        return cells if any(cells[len(self.names) :]) else cells[: len(self.names)]

    def _row(self, cells: list[str], wanted: Sequence[int], clock: int | None) -> Row:
        if len(cells) != len(self.names):
            raise BadCell(0, f"it has {len(cells)} cell(s), but the header has {len(self.names)}")
        if clock is not None and (stamp := _STAMP.fullmatch(cells[clock])):
            minute_s = _minute_s(f"{stamp['minute']}:00{stamp['rest']}")
            if minute_s is not None:
                return [*self._row(cells, wanted[:-1], None), minute_s + float(stamp["seconds"])]
        chosen = [cells[index] for index in wanted]
        self._decimal = self._decimal or decimal_mark(chosen)
        if self._decimal == "." and "_" not in "".join(chosen):
            with suppress(ValueError):
                return list(map(float, chosen))
        return [self._number(cells[index], index == clock) for index in wanted]

    def _number(self, cell: str, may_be_date: bool) -> float:
        if may_be_date and not is_missing(cell) and not is_number(cell) and is_date(cell):
            return _date_s(cell)
        if self._decimal is None and "," in cell and decimal_mark([cell]) is None and is_number(cell):
            raise BadCell(0, f"the comma in {quoted(cell)} may mark decimals or thousands")
        if may_be_date and is_unset_date(cell):
            return 0.0
        return parse_number(cell, self._decimal or decimal_mark([cell]) or ".")


@lru_cache(maxsize=4)
def _minute_s(cell: str) -> float | None:
    """Parse the start of a minute once, since parsing each row's date would take most of the time."""
    return _date_s(cell) if is_date(cell) else None


def _date_s(cell: str) -> float:
    return float(parse_dates(pa.array([cell]), day_first=True).astype(np.int64)[0]) / 1e9
