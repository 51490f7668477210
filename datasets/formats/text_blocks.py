"""Cut a text file into blocks that can be parsed one by one: no row, header or footer is divided."""

import re
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import islice

from wearlab.datasets.formats.dialect import (
    MOST_LINES_IN_A_CELL,
    ONE_COLUMN,
    Row,
    sniff_delimiter,
    split_rows,
)
from wearlab.datasets.formats.encoding import Block, TextFile
from wearlab.datasets.formats.grid import MOST_FOOTER_ROWS, footer_line
from wearlab.datasets.formats.layout import HEAD_ROWS, Layout
from wearlab.datasets.progress import Advance

BLOCK_BYTES = 2**22
IN_MEMORY_BYTES = 2**24
"""A file of up to this size is one block, and its values stay in memory."""


class TextBlocks:
    """The lines of a file, without any decoration that each of them has."""

    def __init__(self, text: TextFile) -> None:
        self.text, self.is_long = text, text.n_bytes > IN_MEMORY_BYTES
        head = _with_head(text.blocks())
        first = next(head, Block(1, 0, b"")).data
        head.close()
        self._undecorate = _undecorator(list(islice(lines_of(first), HEAD_ROWS)))
        self.first_lines = list(islice(lines_of(self._undecorate(first)), HEAD_ROWS))
        self.delimiter = sniff_delimiter(self.first_lines)

    def of_values(self, layout: Layout, advance: Advance | None) -> Iterator[Block]:
        """Yield the lines from the first row of values to the last. The very last has no line end."""
        n_bytes = BLOCK_BYTES if self.is_long else IN_MEMORY_BYTES
        blocks = (
            block._replace(data=self._undecorate(block.data)) for block in self.text.blocks(n_bytes, advance)
        )
        n_warnings, blocks = len(layout.warnings), _with_head(blocks)
        held, ahead = _split(next(blocks), layout.first_line)[1], None
        for block in blocks:
            ahead = _joined(ahead, block) if ahead else block
            if self._is_more_than_a_footer(ahead):
                ready, rest = _split(held, self._after_whole_rows(held))
                if ready.data:
                    yield ready
                held, ahead = _joined(rest, ahead), None
        # The footer's warning comes first, however many blocks were parsed before it was seen.
        later = layout.warnings[n_warnings:]
        del layout.warnings[n_warnings:]
        held = self._without_footer(_joined(held, ahead) if ahead else held, layout)
        layout.warnings += later
        yield held

    def rows(self, block: Block) -> Iterator[Row]:
        return split_rows(lines_of(block.data), self.delimiter, block.first_line)

    def _is_more_than_a_footer(self, block: Block) -> bool:
        return (
            next(islice(self.rows(block), MOST_FOOTER_ROWS + MOST_LINES_IN_A_CELL + 1, None), None)
            is not None
        )

    def _after_whole_rows(self, block: Block) -> int:
        """Return a line at the end of a block, or near it, that is not inside a quoted cell."""
        end, start = block.first_line + block.n_line_ends, len(block.data)
        for _ in range(MOST_LINES_IN_A_CELL + 1):
            start = max(block.data.rfind(b"\n", 0, start), 0)
        if not any(line.count(b'"') % 2 for line in block.data[start:].split(b"\n")):
            return end
        sure = (line for line, _ in self.rows(block) if line < end - MOST_LINES_IN_A_CELL)
        return max(sure, default=block.first_line)

    def _without_footer(self, block: Block, layout: Layout) -> Block:
        """Cut the last block after its last line above any footer and empty rows."""
        line, end = block.first_line + block.n_line_ends, len(block.data)
        rows: list[Row] = []
        ends = {}
        while line >= block.first_line and len(rows) <= MOST_FOOTER_ROWS:
            start = block.data.rfind(b"\n", 0, end) + 1
            for _, cells in split_rows([block.data[start:end].decode()], self.delimiter):
                rows.insert(0, (line, cells))
                ends[line] = end
            line, end = line - 1, start - 1
        footer = footer_line(rows, layout)
        last = max((line for line in ends if footer is None or line < footer), default=block.first_line)
        return Block(block.first_line, last - block.first_line, block.data[: ends.get(last, 0)])


def lines_of(data: bytes) -> Iterator[str]:
    start = 0
    while start < len(data):
        end = data.find(b"\n", start) + 1 or len(data)
        yield data[start:end].decode().rstrip("\r\n").removeprefix("\ufeff")
        start = end


def _with_head(blocks: Iterable[Block]) -> Generator[Block, None, None]:
    """Join the first blocks, until they hold all the lines in which a layout is looked for."""
    head = None
    for block in (blocks := iter(blocks)):
        if (head := _joined(head, block) if head else block).n_line_ends >= HEAD_ROWS:
            break
    if head:
        yield head
    del head
    yield from blocks


def _joined(first: Block, second: Block) -> Block:
    return Block(first.first_line, first.n_line_ends + second.n_line_ends, first.data + second.data)


def _split(block: Block, line: int) -> tuple[Block, Block]:
    """Cut a block before a line."""
    n_above = line - block.first_line
    if n_above == block.n_line_ends and block.data.endswith(b"\n"):
        return block, Block(line, 0, b"")
    at = 0
    for _ in range(n_above):
        at = block.data.find(b"\n", at) + 1
    return Block(block.first_line, n_above, block.data[:at]), Block(
        line, block.n_line_ends - n_above, block.data[at:]
    )


def _undecorator(first_lines: list[str]) -> Callable[[bytes], bytes]:
    """Return what removes a `;` that ends each comma-separated row, or the Arduino monitor's arrows."""
    sample = [line for line in first_lines if line.strip()][-20:]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, line[:2000])) for line in sample) > len(sample)

    if mostly(r"[^;]*,[^;,]*,[^;,]*; *"):
        return partial(re.compile(rb"(?m); *\r?$").sub, b"")
    if mostly(r"\d\d:\d\d:\d\d\.\d{3} -> .*"):
        delimiter = sniff_delimiter([line.partition(" -> ")[2] for line in sample])
        mark = b"\t" if delimiter == ONE_COLUMN else delimiter.encode()
        return lambda data: re.sub(rb"(?m)^[\d:.]{12} -> (?=[A-Za-z])", b"time -> ", data).replace(
            b" -> ", mark
        )
    return lambda data: data
