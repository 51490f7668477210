"""A list of blocks that are not plain numbers, such as cells of text, kept on disk."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise.array import lazy, pieced
from wearlab.datasets.blockwise.scratch import Scratch

Block = TypeVar("Block")


class Shelf(Generic[Block]):
    """Blocks in the order in which they were appended. Only the last is held in memory."""

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self._scratch: Scratch | None = None
        self._edges = [0]
        self._last: list[Block] = []
        for block in blocks:
            self.append(block)

    def append(self, block: Block) -> None:
        if self._last:
            self._scratch = self._scratch or Scratch()
            self._scratch.append(memoryview(pickle.dumps(self._last[0], protocol=5)))
            self._edges.append(self._scratch.n_bytes)
        self._last = [block]

    def __len__(self) -> int:
        return len(self._edges) - 1 + len(self._last)

    def __getitem__(self, index: int) -> Block:
        if self._scratch is None or index == len(self) - 1:
            return self._last[0]
        data = bytearray(self._edges[index + 1] - self._edges[index])
        self._scratch.read_into(self._edges[index], memoryview(data))
        block: Block = pickle.loads(data)
        return block

    def __iter__(self) -> Iterator[Block]:
        return (self[index] for index in range(len(self)))

    def as_array(self, expand: Callable[[Block], NDArray[Any]], lengths: list[int]) -> NDArray[Any]:
        """Return what the blocks expand to, which have these lengths, as one vector."""
        expanded = lru_cache(maxsize=1)(lambda index: expand(self[index]))
        if len(self) == 1:
            return expanded(0)
        edges = np.cumsum([0, *lengths]).tolist()
        return lazy(edges[-1], pieced(edges, lambda index, start, stop: expanded(index)[start:stop]))


class TextWriter:
    """Joins blocks of text, such as labels, into one vector of objects. They are kept as runs."""

    def __init__(self) -> None:
        self._runs = Shelf[tuple[NDArray[Any], ...]]()
        self._lengths: list[int] = []

    def append(self, distinct: list[str], codes: NDArray[Any]) -> None:
        """Add the cells `distinct[codes]`, of which there is at least one."""
        starts = np.flatnonzero(np.concatenate([[True], codes[1:] != codes[:-1]]))
        self._runs.append((np.array(distinct, object), codes[starts], np.diff(starts, append=len(codes))))
        self._lengths.append(len(codes))

    def finish(self) -> NDArray[Any]:
        return self._runs.as_array(lambda run: run[0][run[1]].repeat(run[2]), self._lengths)
