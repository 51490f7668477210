"""Block-wise versions of the NumPy functions that reading needs, for vectors alone."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np

from wearlab.datasets.blockwise import array
from wearlab.datasets.blockwise.array import (
    FUNCTIONS,
    LazyArray,
    Vector,
    blocks,
    concatenated,
    lazy,
    mapped,
    pieced,
    reader,
    rows_of,
    selected,
    spans,
    steps_of,
    stored,
    take,
)

Function = TypeVar("Function", bound=Callable[..., Any])
_PIVOT_SAMPLES = 4096


def repeat(values: Vector, counts: Vector, like: Vector) -> Vector:
    """Return `np.repeat(values, counts)`, lazily if `like` is lazy."""
    if not isinstance(like, LazyArray):
        return np.repeat(values, counts)
    values, edges = np.array(values), np.append(0, np.cumsum(np.asarray(counts)))

    def read(start: int, stop: int) -> Vector:
        first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)
        return np.repeat(values[first:last], np.diff(np.clip(edges[first : last + 1], start, stop)))

    return lazy(int(edges[-1]), read)


def windowed(function: Callable[[Vector], Vector], values: Vector, reach: int) -> Vector:
    """Apply a filter, each of whose rows depends only on those within `reach` of it."""
    if not isinstance(values, LazyArray):
        return function(values)
    return concatenated(
        function(values.read(low, min(stop + reach, len(values))))[start - low : stop - low]
        for start, stop in spans(len(values))
        for low in [max(start - reach, 0)]
    )


def digest(values: Vector) -> bytes:
    """Return a short key that is the same for vectors with the same bytes."""
    hashed = hashlib.blake2b()
    for start, stop in spans(len(values)):
        block = values[start:stop]
        hashed.update((np.packbits(block) if block.dtype == bool else block).tobytes())
    return hashed.digest()


def _implements(key: Any) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        FUNCTIONS[key] = function
        return function

    return register


def _filled(size: int, dtype: Any = float, *, value: Any) -> Vector:
    return _generated(size, lambda start, stop: np.full(stop - start, value, dtype))


def _generated(size: int, read: array.Read) -> Vector:
    return lazy(size, read) if size > array.BLOCK_ROWS else read(0, size)


def _reduced(function: Callable[[Any], Any], values: Vector) -> Any:
    return function(np.array([function(block) for block in blocks(values)]))


FUNCTIONS.update(
    {
        np.ndim: lambda values: 1,
        np.shape: lambda values: values.shape,
        np.copy: lambda values: rows_of(values, slice(None)),
        np.arange: lambda size, dtype=None: _generated(size, partial(np.arange, dtype=dtype)),
        np.zeros: partial(_filled, value=0),
        np.full: lambda size, value, dtype=None, **_: _filled(size, dtype, value=value),
        np.where: partial(mapped, np.where),
        np.clip: partial(mapped, np.clip),
        np.round: partial(mapped, np.round),
        np.interp: lambda x, knots, values: mapped(partial(np.interp, xp=knots.copy(), fp=values.copy()), x),
        np.min: partial(_reduced, np.min),
        np.max: partial(_reduced, np.max),
        np.sum: partial(_reduced, np.sum),
        np.mean: lambda values: values.sum() / len(values),
        np.any: lambda values: np.bool_(any(block.any() for block in blocks(values))),
        np.all: lambda values: np.bool_(all(block.all() for block in blocks(values))),
        np.count_nonzero: lambda values: sum(map(np.count_nonzero, blocks(values))),
        np.cumsum: np.add.accumulate,
        np.median: lambda values: np.quantile(values, 0.5),
        np.ptp: lambda values: np.ptp([(block.min(), block.max()) for block in blocks(values)]),
        np.matmul: lambda x, y: (x * y).sum(),
    }
)


@_implements(np.concatenate)
def _concatenate(parts: Sequence[Any]) -> Vector:
    parts = [part if isinstance(part, LazyArray) else np.atleast_1d(part) for part in parts]
    dtype, parts = np.result_type(*(part.dtype for part in parts)), [part for part in parts if len(part)]
    reads, edges = list(map(reader, parts)), [0, *accumulate(map(len, parts))]
    read = pieced(edges, lambda at, start, stop: reads[at](start, stop).astype(dtype, copy=False))
    return lazy(edges[-1], read, 1 + max(map(steps_of, parts)))


@_implements(np.append)
def _append(first: Any, second: Any) -> Vector:
    return _concatenate([first, second])


@_implements(np.diff)
def _diff(values: Vector, prepend: Any = None, append: Any = None) -> Vector:
    if prepend is not None or append is not None:
        values = _concatenate([part for part in (prepend, values, append) if part is not None])
    read = reader(values)
    if len(values) < 2:
        return np.diff(read(0, 1))
    return lazy(len(values) - 1, lambda start, stop: np.diff(read(start, stop + 1)), 1 + steps_of(values))


@_implements(np.flatnonzero)
def _flatnonzero(values: Vector) -> Vector:
    if values.all():
        return np.arange(len(values), like=values)
    return selected(start + np.flatnonzero(values[start:stop]) for start, stop in spans(len(values)))


@_implements(np.argmax)
def _argmax(values: Vector) -> Any:
    start, stop = list(spans(len(values)))[np.argmax([block.max() for block in blocks(values)])]
    return start + np.argmax(values[start:stop])


@_implements("accumulate")
def _accumulate(ufunc: np.ufunc, values: Vector) -> Vector:
    def carried() -> Iterator[Vector]:
        carry = values[:0]
        for block in blocks(values):
            block = ufunc.accumulate(np.concatenate([carry, block]))[len(carry) :]
            carry = block[-1:]
            yield block

    return concatenated(carried())


@_implements("reduceat")
def _reduceat(ufunc: np.ufunc, values: Vector, starts: Vector) -> Vector:
    """Reduce the runs that begin at `starts`, which rise from 0."""

    def finished() -> Iterator[Vector]:
        edges = np.searchsorted(starts, [*(start for start, _ in spans(len(values))), len(values)])
        carry = values[:0]
        for at, (start, stop) in enumerate(spans(len(values))):
            own = starts[edges[at] : edges[at + 1]] - start + len(carry)
            runs = ufunc.reduceat(np.concatenate([carry, values[start:stop]]), np.union1d(0, own))
            carry = runs[-1:]
            yield runs[:-1]
        yield carry

    return selected(finished()) if isinstance(starts, LazyArray) else np.concatenate(list(finished()))


@_implements(np.searchsorted)
def _searchsorted(values: Vector, wanted: Any, side: Any = "left") -> Any:
    if not isinstance(values, LazyArray):
        return mapped(partial(np.searchsorted, values.copy(), side=side), wanted)
    ranges = list(spans(len(values)))
    lasts = values[np.array([stop - 1 for _, stop in ranges[:-1]], np.intp)]

    def search(wanted: Any) -> Any:
        wanted = np.asarray(wanted)
        holders, found = np.searchsorted(lasts, wanted, side), np.empty(wanted.shape, np.intp)
        for holder in np.unique(holders):
            start, stop = ranges[holder]
            own = holders == holder
            found[own] = start + np.searchsorted(values[start:stop], wanted[own], side)
        return found[()]

    return stored(mapped(search, wanted))


def _in_order(values: Vector) -> Iterator[tuple[Vector, Vector]]:
    """Yield the sorted values and their rows. Only rows that a later block overtakes are held back."""
    least = np.fmin.accumulate([np.fmin.reduce(block) for block in blocks(values)][::-1])[::-1]
    held, rows = values[:0], np.empty(0, np.intp)
    for later, (start, stop) in enumerate(spans(len(values)), 1):
        held, rows = np.append(held, values[start:stop]), np.append(rows, np.arange(start, stop))
        order = np.argsort(held, kind="stable")
        held, rows = held[order], rows[order]
        n_ready = np.searchsorted(held, least[later], "right") if later < len(least) else len(held)
        yield held[:n_ready], rows[:n_ready]
        held, rows = held[n_ready:], rows[n_ready:]


@_implements(np.sort)
def _sort(values: Vector, kind: str = "stable") -> Vector:
    return concatenated(block for block, _ in _in_order(values))


@_implements(np.argsort)
def _argsort(values: Vector, kind: str = "stable") -> Vector:
    return concatenated(rows for _, rows in _in_order(values))


def _ranked(values: Vector, rank: int) -> Any:
    """Return `np.sort(values)[rank]`, by narrowing down to the values between two pivots."""
    rng = np.random.default_rng(0)
    while isinstance(values, LazyArray):
        sample = np.sort(values[rng.integers(len(values), size=_PIVOT_SAMPLES)])
        shares = np.clip(rank / len(values) + np.array([-0.03, 0.03]), 0, 1)
        low, high = np.quantile(sample, shares, method="nearest")
        counts = [
            [(b < low).sum(), (b <= low).sum(), (b < high).sum(), (b <= high).sum()] for b in blocks(values)
        ]
        below_low, to_low, below_high, to_high = np.sum(counts, axis=0)
        if rank < below_low:
            values = values[values < low]
        elif rank < to_low:
            return low
        elif rank < below_high:
            values, rank = values[(values > low) & (values < high)], rank - to_low
        elif rank < to_high:
            return high
        else:
            values, rank = values[values > high], rank - to_high
    return np.partition(values, rank)[rank]


@_implements(np.quantile)
def _quantile(values: Vector, share: float, method: Any = "linear") -> Any:
    if np.isnan(values).any():
        return np.float64(np.nan)
    rank, beyond = divmod(share * (len(values) - 1), 1)
    neighbours = [_ranked(values, int(rank) + step) for step in range(1 + bool(beyond))]
    return np.quantile(neighbours, beyond, method=method)


@_implements("assign")
def _assigned(values: Vector, rows: Any, new: Any) -> Vector:
    """Return what `values[rows] = new` makes of the values."""
    new = (new if isinstance(new, LazyArray) else np.asarray(new)).astype(values.dtype)
    if isinstance(rows, slice):
        chosen = range(len(values))[rows]
        if chosen.step == 1:
            new = new if np.ndim(new) else _filled(len(chosen), values.dtype, value=new)
            if len(new) != len(chosen):
                raise ValueError(f"{len(new)} values do not fit {len(chosen)} rows")
            after = slice(chosen.start + len(chosen), None)
            return _concatenate([rows_of(values, slice(chosen.start)), new, rows_of(values, after)])
        rows = np.array(chosen, np.intp)
    rows = rows if isinstance(rows, LazyArray) else np.atleast_1d(rows)
    if not len(rows := np.flatnonzero(rows) if rows.dtype == bool else rows % len(values)):
        return values
    if (np.diff(rows) < 0).any():
        order = np.argsort(rows, kind="stable")
        rows, new = take(rows, order), take(new, order) if np.ndim(new) else new
    edges = np.searchsorted(rows, [*(start for start, _ in spans(len(values))), len(values)])

    def changed() -> Iterator[Vector]:
        for at, (start, stop) in enumerate(spans(len(values))):
            block, own = values[start:stop], slice(edges[at], edges[at + 1])
            block[rows[own] - start] = new[own] if np.ndim(new) else new
            yield block

    return concatenated(changed())
