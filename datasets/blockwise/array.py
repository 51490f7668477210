"""`LazyArray`, and the ways to make one. Each function here takes and gives ordinary arrays as well."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from wearlab.datasets.blockwise.scratch import Scratch

Vector = NDArray[Any]
Read = Callable[[int, int], Vector]

BLOCK_ROWS = 2**16
"""The rows that are worked on at once. A selection of no more than this is an ordinary array."""
_MOST_STEPS = 16
"""A vector that takes more steps than this to compute is written to disk instead."""
FUNCTIONS: dict[Any, Callable[..., Any]] = {}
"""The block-wise version of NumPy's functions, and of the ufunc methods that are named here."""


class LazyArray(NDArrayOperatorsMixin):
    """A vector whose rows are read or computed when they are needed. Its slices are copies, not views."""

    ndim = 1

    def __init__(self, size: int, read: Read, n_steps: int) -> None:
        self.size, self.shape, self.read, self.n_steps = size, (size,), read, n_steps
        self.dtype = read(0, 1).dtype

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return bool(np.asarray(self))

    def __iter__(self) -> Iterator[Any]:
        return (value for block in blocks(self) for value in block)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Vector:
        whole = np.empty(self.size, dtype or self.dtype)
        for start, stop in spans(self.size):
            whole[start:stop] = self.read(start, stop)
        return whole

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the values, since no other process can open the file that holds them."""
        return selected, (list(blocks(self)),)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if function := FUNCTIONS.get(getattr(np, name, None)):
            return partial(function, self)
        return getattr(np.asarray(self), name)

    def astype(self, dtype: Any, copy: bool = True) -> Vector:
        if self.dtype == dtype:
            return rows_of(self, slice(None))
        return mapped(lambda block: block.astype(dtype), self)

    def view(self, dtype: Any) -> Vector:
        return mapped(lambda block: block.view(dtype), self)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int | np.integer):
            row = range(self.size)[rows]
            return self.read(row, row + 1)[0]
        if isinstance(rows, slice):
            part = rows_of(self, rows)
            return np.array(part.read(0, len(part))) if _is_short(part) else part
        rows = rows if isinstance(rows, LazyArray) else np.asarray(rows)
        if rows.dtype != bool:
            return take(self, rows)
        if rows.all():
            return self[:]
        return selected(block[mask] for block, mask in zip(blocks(self), blocks(rows), strict=True))

    def __setitem__(self, rows: Any, values: Any) -> None:
        """Change how the rows are computed. Vectors that were computed from this one keep their values."""
        changed = FUNCTIONS["assign"](self, rows, values)
        self.read, self.n_steps = reader(changed), steps_of(changed)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        if function := FUNCTIONS.get(ufunc):
            result = function(*inputs, **options)
        elif function := FUNCTIONS.get(method):
            result = function(ufunc, *inputs, **options)
        elif method == "__call__" and ufunc.nout == 1:
            result = mapped(partial(ufunc, **options), *inputs)
        else:
            result = getattr(ufunc, method)(*_loaded(inputs), **options)
        if out is None:
            return result
        out[0][:] = result
        return out[0]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in FUNCTIONS:
            return FUNCTIONS[function](*args, **options)
        return function(*_loaded(args), **{name: _loaded(value) for name, value in options.items()})


class Writer:
    """Joins the blocks that it is given: in memory if there is only one, and otherwise on disk."""

    def __init__(self) -> None:
        self._first: Vector | None = None
        self._scratch: Scratch | None = None

    def append(self, block: Vector) -> None:
        if self._first is None:
            self._first = block
            return
        if self._scratch is None:
            self._scratch = Scratch()
            self._scratch.append(_bytes_of(self._first))
            self._first = self._first[:0].copy()
        if (dtype := np.result_type(self._first, block)) != self._first.dtype:  # as `np.concatenate` would
            written, self._scratch, self._first = self.finish(), Scratch(), np.empty(0, dtype)
            for earlier in blocks(written):
                self.append(earlier)
        self._scratch.append(_bytes_of(np.asarray(block, dtype)))

    def finish(self) -> Vector:
        assert self._first is not None, "nothing was appended"
        scratch, dtype = self._scratch, self._first.dtype
        if scratch is None or not scratch.n_bytes:
            return self._first

        def read(start: int, stop: int) -> Vector:
            block = np.empty(stop - start, dtype)
            scratch.read_into(start * dtype.itemsize, _bytes_of(block))
            return block

        return lazy(scratch.n_bytes // dtype.itemsize, read)


def spans(size: int) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each block of this many rows."""
    return ((start, min(start + BLOCK_ROWS, size)) for start in range(0, size, BLOCK_ROWS))


def blocks(values: Any) -> Iterator[Vector]:
    read = reader(values)
    return (read(start, stop) for start, stop in spans(len(values)))


def reader(values: Any) -> Read:
    """Return a function that gives a range of the rows, as they are now."""
    if isinstance(values, LazyArray):
        return values.read
    kept = np.array(values)
    return lambda start, stop: kept[start:stop]


def steps_of(*operands: Any) -> int:
    return sum(operand.n_steps for operand in operands if isinstance(operand, LazyArray))


def lazy(size: int, read: Read, n_steps: int = 1) -> Vector:
    """Return the vector that `read(start, stop)` gives ranges of, typed as the array that it stands for."""
    values = cast(Vector, LazyArray(size, read, n_steps))
    return stored(values) if n_steps > _MOST_STEPS else values


def stored(values: Any) -> Vector:
    """Compute a lazy vector now, so that later passes only read it."""
    if not isinstance(values, LazyArray) or values.dtype.hasobject:
        return cast(Vector, values)
    return concatenated(blocks(values))


def concatenated(parts: Iterable[Vector]) -> Vector:
    """Join one or more blocks of numbers as a `Writer` does."""
    writer = Writer()
    for part in parts:
        writer.append(part)
    return writer.finish()


def mapped(function: Callable[..., Any], *operands: Any) -> Vector:
    """Apply a function that works row by row to vectors of one length, and to scalars."""
    if not (size := next((len(each) for each in operands if isinstance(each, LazyArray)), 0)):
        return cast(Vector, function(*operands))
    reads = [reader(each) if np.ndim(each) else None for each in operands]
    scalars = [None if read else each for read, each in zip(reads, operands, strict=True)]
    if any(np.shape(each) not in ((), (size,)) for each in operands):
        return cast(Vector, function(*_loaded(operands)))

    def read(start: int, stop: int) -> Any:
        return function(
            *(own(start, stop) if own else each for own, each in zip(reads, scalars, strict=True))
        )

    return lazy(size, read, 1 + steps_of(*operands))


def pieced(edges: Sequence[int], read_piece: Callable[[int, int, int], Vector]) -> Read:
    """Return a reader of pieces that begin at `edges`, given one of `(piece, start, stop)` within each."""

    def read(start: int, stop: int) -> Vector:
        parts = [
            read_piece(at, max(start, edges[at]) - edges[at], min(stop, edges[at + 1]) - edges[at])
            for at in range(bisect_right(edges, start) - 1, bisect_left(edges, stop))
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    return read


def rows_of(values: Any, rows: slice | Vector) -> Any:
    """Return `values[rows]`, but leave even a short slice of a lazy vector unread."""
    if not isinstance(rows, slice):
        return take(values, rows)
    if not isinstance(values, LazyArray):
        return values[rows]
    chosen, read = range(len(values))[rows], values.read
    first, step = chosen.start, chosen.step
    if not chosen:
        return np.empty(0, values.dtype)
    if step == 1:
        return lazy(len(chosen), lambda start, stop: read(first + start, first + stop), values.n_steps)
    if step == -1:
        return lazy(len(chosen), lambda a, b: read(first + 1 - b, first + 1 - a)[::-1], values.n_steps)
    return take(values, np.arange(len(chosen), like=values) * step + first)


def take(values: Any, rows: Any) -> Vector:
    """Return `values[rows]` for whole numbers as `rows`. Either may be lazy."""
    if not isinstance(values, LazyArray):
        return mapped((values.copy() if isinstance(rows, LazyArray) else values).__getitem__, rows)
    gather = partial(_gather, values.read, len(values), values.dtype)
    if not isinstance(rows, LazyArray):
        return gather(rows)
    read = rows.read
    taken = lazy(len(rows), lambda start, stop: gather(read(start, stop)), 1 + steps_of(values, rows))
    return stored(taken) if 2 * len(rows) < len(values) else taken


def _gather(read: Read, size: int, dtype: np.dtype[Any], rows: Vector) -> Vector:
    if not rows.size:
        return np.empty(rows.shape, dtype)
    low, high = int(rows.min()), int(rows.max())
    if low < -size or high >= size:
        raise IndexError(f"rows {low} to {high} are not all among {size}")
    if low < 0:
        return _gather(read, size, dtype, rows % size)
    if high - low < 2 * BLOCK_ROWS:
        return cast(Vector, read(low, high + 1)[rows - low])
    flat, taken = rows.ravel(), np.empty(rows.size, dtype)
    order = np.argsort(flat, kind="stable")
    for near in np.split(order, np.flatnonzero(np.diff(flat[order] // BLOCK_ROWS)) + 1):
        taken[near] = _gather(read, size, dtype, flat[near])
    return taken.reshape(rows.shape)


def selected(parts: Iterable[Vector]) -> Vector:
    """Join blocks in memory if they are few rows in all, and otherwise on disk."""
    parts, held, n_rows = iter(parts), [], 0
    for part in parts:
        held.append(part)
        if (n_rows := n_rows + len(part)) > BLOCK_ROWS and not part.dtype.hasobject:
            return concatenated(each for group in (held, parts) for each in group)
    return np.concatenate(held)


def _is_short(values: Any) -> bool:
    return isinstance(values, LazyArray) and len(values) <= BLOCK_ROWS


def _bytes_of(block: Vector) -> memoryview:
    return np.ascontiguousarray(block).view(np.uint8).data


def _loaded(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return type(given)(map(_loaded, given))
    return np.asarray(given) if isinstance(given, LazyArray) else given
