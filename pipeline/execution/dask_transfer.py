"""Pickle calls for a worker that may have none of our files. What calls share is pickled only once.

Dask's `scatter` is not used: scattered data is lost with the workers that hold it, and the run with it.
"""

import io
import math
import pickle
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import cloudpickle
import numpy as np

from wearlab.datasets.recording import Recording
from wearlab.pipeline.execution.shared_files import FileVersions, files_behind

Places = Mapping[int, tuple[int, int]]
"""From an object's `id` to the bundle that holds it, and its position there."""

AreShared = Callable[[FileVersions], bool]
"""Says whether the receiver is taken to see these files."""

_BUNDLE_BYTES = 32_000_000
_LAZY_FROM_VALUES = 2**17  # a shorter signal is sent as fast as its files are checked


@dataclass(frozen=True)
class Packed:
    """A pickle, with the bundles and the files that it refers to."""

    payload: bytes
    bundles: set[int]
    files: FileVersions


def pack(value: Any, are_shared: AreShared, elsewhere: Places | None = None) -> Packed:
    """Pickle a value. Its lazy signals are read from disk, except long ones whose files are shared."""
    file = io.BytesIO()
    packer = _Packer(file, are_shared, elsewhere or {})
    packer.dump(value)
    return Packed(file.getvalue(), packer.bundles, packer.files)


def unpack(payload: bytes, bundles: Mapping[int, Sequence[bytes]] | None = None) -> Any:
    return _Unpacker(io.BytesIO(payload), bundles or {}).load()


def shared_bundles(calls: Sequence[Sequence[Any]], are_shared: AreShared) -> Iterator[dict[int, Packed]]:
    """Yield bundles of the arguments and list items that several calls share, pickled and keyed by `id`.

    A bundle's objects are all needed by the same calls, so no worker fetches what it will not use.
    """
    objects, users = {}, defaultdict(set)
    for number, arguments in enumerate(calls):
        for argument in arguments:
            for item in argument if isinstance(argument, list | tuple) else [argument]:
                if not isinstance(item, str | int | float | None):
                    objects[id(item)] = item
                    users[id(item)].add(number)
    groups = defaultdict(list)
    for key, numbers in users.items():
        if len(numbers) > 1:
            groups[frozenset(numbers)].append(key)
    for keys in groups.values():
        bundle, n_bytes = {}, 0
        for key in keys:
            bundle[key] = pack(objects[key], are_shared)
            n_bytes += len(bundle[key].payload)
            if n_bytes >= _BUNDLE_BYTES or key == keys[-1]:
                yield bundle
                bundle, n_bytes = {}, 0


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, are_shared: AreShared, elsewhere: Places) -> None:
        super().__init__(file)
        self.elsewhere = elsewhere
        self.are_shared = are_shared
        self.bundles: set[int] = set()
        self.files: FileVersions = {}

    def persistent_id(self, value: Any) -> tuple[int, int] | None:
        if place := self.elsewhere.get(id(value)):
            self.bundles.add(place[0])
        return place

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Recording) and not isinstance(value.signal, np.ndarray):
            is_long = math.prod(value.signal.shape) >= _LAZY_FROM_VALUES
            if is_long and (files := files_behind(value.signal)) and self.are_shared(files):
                self.files |= files
                return NotImplemented
            names = [field.name for field in fields(value)]
            return type(value), tuple(
                value.read() if name == "signal" else getattr(value, name) for name in names
            )
        return super().reducer_override(value)


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, bundles: Mapping[int, Sequence[bytes]]) -> None:
        super().__init__(file)
        self._bundles = bundles
        self._opened: dict[tuple[int, int], Any] = {}

    def persistent_load(self, place: tuple[int, int]) -> Any:
        if place not in self._opened:
            self._opened[place] = unpack(self._bundles[place[0]][place[1]])
        return self._opened[place]
