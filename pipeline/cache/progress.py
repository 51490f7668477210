"""The finished folds of a run, kept in its folder so that it can resume.

People send each other run folders, so these files are JSON: unlike a pickle, reading one runs no code.
"""

import gzip
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearlab.pipeline.results.io import atomic

_COLUMN_TYPES = ("object", "str", "string", "boolean", "Int64", "Float64")


@dataclass(frozen=True)
class Progress:
    """A folder of values that consist of tables, arrays and plain Python data."""

    folder: Path

    def get(self, key: str) -> Any:
        """Return the stored value, or None if it is absent or damaged, which gzip's checksum shows."""
        try:
            return _decoded(json.loads(gzip.decompress((self.folder / f"{key}.json.gz").read_bytes())))
        except Exception:  # whatever is wrong with it, the remedy is to run the fold again
            return None

    def put(self, key: str, value: Any) -> None:
        """Store a value. If that fails, a resumed run only has to compute it again."""
        with suppress(OSError, TypeError):
            content = gzip.compress(json.dumps(_encoded(value)).encode(), compresslevel=1)
            self.folder.mkdir(parents=True, exist_ok=True)
            with atomic(self.folder / f"{key}.json.gz") as partial:
                partial.write_bytes(content)


def _encoded(value: Any) -> Any:
    """Return a JSON value, in which each container is a list that begins with its kind."""
    if value is pd.NA:
        return None
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list | tuple):
        return ["list" if isinstance(value, list) else "tuple", *map(_encoded, value)]
    if isinstance(value, dict):
        return ["dict", *map(_encoded, value.items())]
    if isinstance(value, pd.DataFrame):
        return ["table", *(_encoded((name, column)) for name, column in value.items())]
    if isinstance(value, pd.Series) and str(value.dtype) in _COLUMN_TYPES:
        return ["column", str(value.dtype), *map(_encoded, value.tolist())]
    if isinstance(value, pd.Series) and isinstance(value.dtype, np.dtype):
        return _encoded(value.to_numpy())
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufUO":
        cells = value.ravel().tolist()
        return [
            "array",
            value.dtype.str,
            value.shape,
            *(map(_encoded, cells) if value.dtype == object else cells),
        ]
    raise TypeError(f"{type(value).__name__} cannot be stored")


def _decoded(stored: Any) -> Any:
    if not isinstance(stored, list):
        return stored
    match stored:
        case ["array", dtype, shape, *cells]:
            return np.fromiter(map(_decoded, cells), dtype, len(cells)).reshape(shape)
        case ["column", dtype, *cells] if dtype in _COLUMN_TYPES:
            return pd.Series(list(map(_decoded, cells)), dtype=dtype)
        case ["table", *columns]:
            return pd.DataFrame(dict(map(_decoded, columns)))
    return {"list": list, "tuple": tuple, "dict": dict}[stored[0]](map(_decoded, stored[1:]))
