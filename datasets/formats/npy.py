"""Read NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never loaded."""

import math
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import Variables, table_of
from wearlab.datasets.formats.contents import Contents, Table
from wearlab.datasets.formats.signals import contents_of
from wearlab.datasets.recording import Samples

LAZY_FROM_VALUES = 2**24
_PREVIEW_SAMPLES = 20_000


@dataclass(frozen=True)
class _LazyArray:
    path: Path
    shape: tuple[int, int]

    def read(self, start: int, stop: int) -> Samples:
        try:  # mapped anew each time, so that what was read does not stay resident
            array = np.atleast_2d(np.load(self.path, mmap_mode="r", allow_pickle=False).squeeze())
        except (OSError, ValueError, EOFError) as error:
            raise WearlabError(f"{self.path}: the file was moved or cut while in use.\nRun again.") from error
        values = np.array((array if array.shape == self.shape else array.T)[:, start:stop], float, order="C")
        values[np.isinf(values)] = np.nan
        return values


def read_large_npy(path: Path, rate_hz: float | None) -> Contents | None:
    """Open a large array that holds only channels, leaving it on disk. Return None for any other file."""
    if not _is_single(path):
        return None
    with path.open("rb") as file:
        shape, dtype = _checked_header(path, file, path.stat().st_size)
    sides = sorted(side for side in shape if side != 1)
    if math.prod(shape) < LAZY_FROM_VALUES or dtype.kind not in "iuf" or len(sides) > 2:
        return None
    signal = _LazyArray(path.absolute(), (math.prod(sides[:-1]), sides[-1]))
    limits.refuse_above(limits.CHANNELS, signal.shape[0], "channels", path)
    contents = contents_of(table_of(path, "NumPy", {"": signal.read(0, _PREVIEW_SAMPLES)}), rate_hz)
    if len(contents.tracks[0].channels) != signal.shape[0]:
        return None
    return replace(contents, tracks=[replace(contents.tracks[0], values=signal, may_have_missing=False)])


def read_npy_table(path: Path) -> Table:
    if _is_single(path):
        with path.open("rb") as file:
            return table_of(path, "NumPy", _fields("", _load(path, file, path.stat().st_size)))
    variables: Variables = {}
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_above(limits.UNPACKED_BYTES, unpacked, "unpacked bytes", path)
        for member in archive.infolist():
            with archive.open(member) as packed:
                variables |= _fields(
                    member.filename.removesuffix(".npy"), _load(path, packed, member.file_size)
                )
    return table_of(path, "NumPy", variables)


def _is_single(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) == npy_format.MAGIC_PREFIX


def _checked_header(path: Path, file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    major, _ = npy_format.read_magic(file)
    read_header = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise WearlabError(
            f"{path}: the array holds Python objects, which are stored as a pickle and never loaded.\n"
            "Save plain numbers, with array.astype(float), or a structured array."
        )
    declared, present = math.prod(shape) * dtype.itemsize, size - file.tell()
    if declared != present:
        raise WearlabError(
            f"{path}: the header declares {declared:,} bytes of values, but the file holds {present:,}.\n"
            "The file is damaged, cut, or holds several arrays. Save it again, with one call of numpy.save."
        )
    return shape, dtype


def _load(path: Path, file: IO[bytes], size: int) -> NDArray[Any]:
    shape, dtype = _checked_header(path, file, size)
    limits.refuse_above(limits.VALUES_IN_MEMORY, math.prod(shape) * len(dtype.names or "1"), "values", path)
    file.seek(0)
    return npy_format.read_array(file, allow_pickle=False)


def _fields(name: str, array: NDArray[Any]) -> Variables:
    if not array.dtype.names:
        return {name: array}
    variables: Variables = {}
    for field in array.dtype.names:
        variables |= _fields(f"{name}.{field}" if name else field, array[field])
    return variables
