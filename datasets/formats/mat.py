"""Read MATLAB's .mat files, which come in three unrelated formats: versions 4, 5 to 7, and 7.3."""

from functools import cache
from pathlib import Path
from typing import Any

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import Variables, table_of
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.mat5 import read_mat5
from wearlab.datasets.formats.mat73 import read_mat73

_TIMEOUT_S = 30.0
_SLOWEST_BYTES_PER_S = 2**20


def read_mat_table(path: Path) -> Table:
    with path.open("rb") as file:
        version = file.read(128)[124:]
    readers = {b"\0\1IM": read_mat5, b"\1\0MI": read_mat5, b"\0\2IM": _read_mat73_in_worker}
    return table_of(path, "MATLAB", readers.get(version, _read_mat4)(path))


def _read_mat4(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        listed = whosmat(file, chars_as_strings=False)
        declared = sum(int(rows) * int(columns) for _, (rows, columns), kind in listed if kind != "sparse")
        limits.refuse_above(limits.VALUES_IN_MEMORY, declared, "values", path)
        if declared > path.stat().st_size:
            raise WearlabError(
                f"{path}: the file is too short for the {declared:,} values that it declares.\n"
                "It is damaged or cut. Copy or save it again."
            )
        stored = loadmat(file)
    return {name: None if kind == "sparse" else stored[name] for name, _, kind in listed}


@cache
def _worker() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=5)


def _read_mat73_in_worker(path: Path) -> Variables:
    """Read in a separate process, because a damaged file can crash the HDF5 library or make it hang."""
    from concurrent.futures import BrokenExecutor

    timeout_s = _TIMEOUT_S + path.stat().st_size / _SLOWEST_BYTES_PER_S
    try:
        return _worker().submit(read_mat73, path.absolute()).result(timeout_s)
    except (TimeoutError, BrokenExecutor) as error:
        _worker().shutdown(kill_workers=True)
        _worker.cache_clear()
        raise WearlabError(
            f"{path}: the HDF5 library crashed or stalled on it.\nIt is damaged. Copy or save it again."
        ) from error
