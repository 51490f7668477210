"""Combine the named arrays of a .mat or .npz file into one table."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.headers import decode
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.roles import role_of

Arrays = dict[str, NDArray[Any]]
Variables = dict[str, NDArray[Any] | None]
"""Arrays by full name, such as `trial.emg` or `trials{2}`. None marks a type that is not read."""

RATE_NAME = r"(f_?s|sr|s_?rate|s_?freq|fsamp|rate|freq(uency)?|samp(le|ling)?_?(rate|freq(uency)?))(_?hz)?|hz"
_NAMES = (
    r"((ch|chan|channel|col|column|signal|var|variable)s?_?)?(names?|labels?)"
    r"|channels|columns|headers?|muscles"
)
_UNITS = r"((ch|chan|channel)_?)?units?"
_TIME = r"t|times?|time_?stamps?|(t|time)_\w+"
_ABOUT_THE_FILE = r"label|activity|class|subject(_?id)?|participant"
_SEPARATE_RECORDINGS = r"\{\d+\}|(trial|rep|run|session|subject|take|recording)_?\d|(^|\.)x?_?(train|test)"
_ONE_TO_A_FILE = "Save one recording to a file, as one matrix or as vectors of equal length."
_LEAST_SIGNAL_SAMPLES = 100
"""Next to a longer signal, an array with fewer samples is assumed to hold settings or events."""


def column_values(values: NDArray[Any]) -> NDArray[Any] | None:
    """Convert a vector to one of the dtypes of `Column.values`, or return None if none fits."""
    kind = values.dtype.kind
    if kind in "iu" and values.size and 2**53 < max(int(values.max()), -int(values.min())) < 2**63:
        return values.astype(np.int64)
    if kind in "biuf":
        with np.errstate(invalid="ignore"):
            return values.astype(np.float64)
    if kind in "Mm":
        return values.astype(f"{kind}8[ns]")
    if kind in "SU":
        texts, positions = np.unique(values, return_inverse=True)
        return np.array([decode(text) if kind == "S" else text.strip() for text in texts], object)[positions]
    return values if kind == "O" else None


def table_of(path: Path, format: str, variables: Variables) -> Table:
    arrays = {
        name: array.squeeze()
        for name, array in variables.items()
        if array is not None and array.dtype.kind in "biufMmSUO"
    }
    unread = [name for name in variables if name not in arrays]
    arrays = {name: array for name, array in arrays.items() if array.size}
    numeric = {name: array for name, array in arrays.items() if not _is_text(array) and array.size > 1}
    if not numeric:
        found = f" Tables, objects, complex and sparse arrays are not read: {some(unread)}." if unread else ""
        raise WearlabError(f"{path}: the file holds no array of samples.{found}\n{_ONE_TO_A_FILE}")
    n_samples = _count_samples(path, numeric, arrays)
    series = {name: array for name, array in arrays.items() if array.ndim < 3 and n_samples in array.shape}
    series = dict(sorted(series.items(), key=lambda item: -item[1].ndim))  # unnamed time must be column 0
    small = [name for name in numeric if name not in series]
    _refuse_ambiguous(path, numeric, series, n_samples)
    n_values = sum(array.size for array in series.values())
    limits.refuse_above(limits.CHANNELS, n_values // n_samples, "channels", path)
    limits.refuse_above(limits.VALUES_IN_MEMORY, n_values, "values", path)

    details = {name: array for name, array in arrays.items() if name not in series}
    table = Table(path, format, [])
    matrices = [name for name in series if series[name].ndim == 2]
    rate_hz = _rate(path, details)
    for (name, array), title in zip(series.items(), _titles(list(series)), strict=True):
        if array.ndim == 1:
            is_target = matrices and title in ("y", "Y") and (_is_text(array) or _is_whole(array))
            rows, names = array[None], ["label" if is_target else title]
        else:
            rows = array.T if array.shape[0] == n_samples else array
            names = _texts(details, _NAMES, len(rows), name, series) or _numbered_names(
                title, rows, len(matrices)
            )
        units = _texts(details, _UNITS, len(rows), name, series) or [""] * len(rows)
        for row, column_name, unit in zip(rows, names, units, strict=True):
            if (values := column_values(row)) is not None:
                table.columns.append(Column(column_name, values, unit, rate_hz=rate_hz))
    _add_vector_units(table, details)
    for name, array in _named(details, _ABOUT_THE_FILE).items():
        if array.ndim == 0 and (values := column_values(array[None])) is not None:
            table.columns.append(Column(_leaf(name), np.repeat(values, n_samples)))

    if len(matrices) > 1:
        table.warnings.append(f"Read {some(matrices)} side by side, as channels of one recording.")
    if small:
        table.warnings.append(f"Left out {some(small)}: not {n_samples:,} samples long.")
    if unread:
        table.warnings.append(f"Left out {some(unread)}: only plain numbers and text are read.")
    return table


def _is_text(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "SUO"


def _is_whole(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "biu" or (
        array.dtype.kind == "f" and not (np.abs(np.modf(array)[0]) > 0).any()
    )


def _numbered_names(title: str, rows: NDArray[Any], n_matrices: int) -> list[str]:
    """Name a matrix's rows `emg_1`, `emg_2`. Time rows, and rows under a generic title, get no name."""
    if _is_text(rows) or (n_matrices == 1 and describe(title).kind == "other"):
        return [""] * len(rows)
    is_signal = [role_of(Column("", row.astype(float)), at) == "signal" for at, row in enumerate(rows)]
    return [
        f"{title}_{n}" if signal else "" for n, signal in zip(np.cumsum(is_signal), is_signal, strict=True)
    ]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _named(arrays: Arrays, pattern: str) -> Arrays:
    return {
        name: array for name, array in arrays.items() if re.fullmatch(pattern, _leaf(name), re.IGNORECASE)
    }


def _titles(names: list[str]) -> list[str]:
    """Shorten `trial.acc.x` to `acc_x`, dropping any struct that contains all of the variables."""
    while all("." in name for name in names) and len({name.partition(".")[0] for name in names}) == 1:
        names = [name.partition(".")[2] for name in names]
    roles = f"{_TIME}|{_ABOUT_THE_FILE}|labels"
    return [_leaf(n) if re.fullmatch(roles, _leaf(n), re.IGNORECASE) else n.replace(".", "_") for n in names]


def _count_samples(path: Path, numeric: Arrays, arrays: Arrays) -> int:
    """Return the number of samples: the largest array's longer side, unless times or names show otherwise."""
    name = max(numeric, key=lambda name: (max(numeric[name].shape), numeric[name].size))
    shape = numeric[name].shape
    if len(shape) > 2 or (len(shape) == 2 and shape[0] == shape[1]):
        raise WearlabError(
            f"{path}: {name or 'the array'} is {' × '.join(map(str, shape))}, so it is unclear which way "
            f"time runs.\n{_ONE_TO_A_FILE}"
        )
    times = [array.shape for array in _named(numeric, _TIME).values()]
    names = [array.shape for key, array in _named(arrays, _NAMES).items() if "label" not in key.casefold()]
    short, long = min(shape), max(shape)
    return short if (long,) not in times and ((short,) in times or (long,) in names) else long


def _refuse_ambiguous(path: Path, numeric: Arrays, series: Arrays, n_samples: int) -> None:
    least = min(_LEAST_SIGNAL_SAMPLES, n_samples / 2)
    signals = [name for name, array in numeric.items() if max(array.shape) >= least or name in series]
    marks = {m[0] for name in signals if (m := re.match(rf".*({_SEPARATE_RECORDINGS})\d*", name.casefold()))}
    if len(marks) > 1 or any(name not in series for name in signals):
        sizes = [f"{name} ({' × '.join(map(str, numeric[name].shape))})" for name in signals]
        raise WearlabError(f"{path}: it is unclear which is the recording: {some(sizes)}.\n{_ONE_TO_A_FILE}")


def _rate(path: Path, details: Arrays) -> float | None:
    scalars = {
        name: array for name, array in details.items() if array.ndim == 0 and array.dtype.kind in "iuf"
    }
    stated = _named(scalars, RATE_NAME)
    # A bare `frequency` may be a stimulus's, so a more specific name takes precedence.
    stated = _named(stated, "(?!freq).*") or _named(scalars, r"fs_\w+|\w+_fs|emg_?rate") or stated
    rates = {float(array) for array in stated.values()}
    if len(rates) > 1 or not all(0 < rate < np.inf for rate in rates):
        listed = some([f"{name} = {float(array):g}" for name, array in stated.items()])
        raise WearlabError(f"{path}: the rate is unclear: {listed}.\nKeep one rate in Hz, named fs.")
    return rates.pop() if rates else None


def _text_lists(details: Arrays, pattern: str) -> dict[str, list[str]]:
    return {
        name: [decode(text) if isinstance(text, bytes) else str(text).strip() for text in array.ravel()]
        for name, array in _named(details, pattern).items()
        if _is_text(array) and array.ndim < 2
    }


def _texts(details: Arrays, pattern: str, count: int, matrix: str, series: Arrays) -> list[str] | None:
    """Return the list of names or units that belongs unambiguously to this matrix, if there is one."""
    struct = matrix.rpartition(".")[0]
    matrices = [name for name in series if series[name].ndim == 2]
    if matrix not in matrices:
        return None
    lists = _text_lists(details, pattern)
    if len(matrices) > 1:
        alone = [name.rpartition(".")[0] for name in matrices].count(struct) == 1
        lists = {name: texts for name, texts in lists.items() if alone and name.rpartition(".")[0] == struct}
    if pattern == _UNITS:
        lists = {name: texts * count if len(texts) == 1 else texts for name, texts in lists.items()}
    fitting = {name: texts for name, texts in lists.items() if len(texts) == count}
    # `labels` may list the classes, so it comes last.
    return fitting[min(fitting, key=lambda name: "label" in name.casefold())] if fitting else None


def _add_vector_units(table: Table, details: Arrays) -> None:
    """Apply a single `unit` variable to every signal vector."""
    lists = list(_text_lists(details, _UNITS).values())
    if len(lists) == 1 and len(lists[0]) == 1 and not any(column.unit for column in table.columns):
        for column in table.columns:
            if not re.fullmatch(f"{_TIME}|{_ABOUT_THE_FILE}|labels", column.name, re.IGNORECASE):
                column.unit = lists[0][0]
