"""Pickle calls for a worker that has none of our files. Arguments that calls share are pickled only once.

Dask's `scatter` is not used: scattered data is lost with the workers that hold it, and the run with it.
"""

import io
import pickle
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

import cloudpickle
import numpy as np

from wearlab.datasets.recording import Recording

Places = Mapping[int, tuple[int, int]]
"""From an object's `id` to the bundle that holds it, and its position there."""

_BUNDLE_BYTES = 32_000_000


def pack(value: Any, elsewhere: Places | None = None) -> tuple[bytes, set[int]]:
    """Pickle a value with its signals read from disk. Also return the bundles that it refers to."""
    file = io.BytesIO()
    packer = _Packer(file, elsewhere or {})
    packer.dump(value)
    return file.getvalue(), packer.bundles


def unpack(payload: bytes, bundles: Mapping[int, Sequence[bytes]] | None = None) -> Any:
    return _Unpacker(io.BytesIO(payload), bundles or {}).load()


def shared_bundles(calls: Sequence[Sequence[Any]]) -> Iterator[dict[int, bytes]]:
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
            bundle[key] = pack(objects[key])[0]
            n_bytes += len(bundle[key])
            if n_bytes >= _BUNDLE_BYTES or key == keys[-1]:
                yield bundle
                bundle, n_bytes = {}, 0


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, elsewhere: Places) -> None:
        super().__init__(file)
        self.elsewhere = elsewhere
        self.bundles: set[int] = set()

    def persistent_id(self, value: Any) -> tuple[int, int] | None:
        if place := self.elsewhere.get(id(value)):
            self.bundles.add(place[0])
        return place

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Recording) and not isinstance(value.signal, np.ndarray):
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
