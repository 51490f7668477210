"""Refuse a table whose rows are windows, which would be read as one sample each of very many channels."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.naming import has_axis, words
from wearlab.datasets.formats.roles import role_of

_ROWS_CHECKED = 400
_FEWEST_ROWS = 4
_SHORTEST_WINDOW = 8
_SHORTEST_PLAIN_WINDOW = 16
"""For columns whose names do not mention an axis."""
_MOST_SENSORS = 24
"""More numbers than this beside one axis count samples: a full-body suit has 17 sensors."""
_CHANNELS_IN_A_ROW = (1, 2, 3, 6, 9)
_NUMBERS_CHANNELS = re.compile(r"(emg|eeg|\b(ch|chan|channel|e|el|electrode|sensor|imu|node|marker|joint)) #")

Matrix = NDArray[np.float64]


def refuse_windows_in_rows(table: Table) -> None:
    """Raise an error if numbered columns are the successive samples of a window."""
    if len(table.columns) < _SHORTEST_WINDOW or len(table.columns[0].values) < _FEWEST_ROWS:
        return
    groups = defaultdict(list)
    for column in table.columns:
        if column.values.dtype.kind == "f" and column.kind != "ignore":
            groups[_stem(column.name)].append(column)
    for stem, columns in groups.items():
        if len(columns) >= _SHORTEST_WINDOW and _are_windows(stem, columns, table):
            first, last = columns[0].name, columns[-1].name
            which = f"columns {first} to {last}" if first != last else f"{len(columns)} columns"
            raise WearlabError(
                f"{table.path}: each row seems to be a whole window, with its samples side by side in "
                f"{which}. They are not channels.\n"
                "Save a row for each sample and a column for each channel, with a file for each window or "
                "trial. Better still, use the continuous recordings that the windows were cut from."
            )


def _stem(name: str) -> str:
    """Return a name's words with `#` for its last number: `acc_x_12` becomes `acc x #`."""
    return re.sub(r"\d+(?=\D*$)", "#", " ".join(words(name)))


def _are_windows(stem: str, columns: list[Column], table: Table) -> bool:
    values = np.nan_to_num(np.column_stack([column.values[:_ROWS_CHECKED] for column in columns]))
    values /= np.abs(values).max() or 1  # so that no square overflows
    if not has_axis(stem) and len(columns) < _SHORTEST_PLAIN_WINDOW:
        return False
    if _rows_overlap(values):
        return True
    if _NUMBERS_CHANNELS.search(stem):  # neighbouring electrodes resemble each other too
        return False
    is_timed = any(role_of(column, at) == "time" for at, column in enumerate(table.columns))
    if has_axis(stem):
        across, down = (np.median(each) for each in _continuity(values))
        is_smoother_across = across > 0.25 + 2 / np.sqrt(values.size) and 1 - down > 1.3 * (1 - across)
        is_too_many = (
            len(columns) > _MOST_SENSORS and down < 0.3 and not is_timed and values.std(axis=0).all()
        )
        return bool(is_smoother_across or is_too_many)
    # A row may hold several channels, which take turns or follow each other. The first is enough.
    first_channels = (
        first
        for count in _CHANNELS_IN_A_ROW
        if len(columns) >= count * _SHORTEST_PLAIN_WINDOW
        for first in (values[:, ::count], values[:, : len(columns) // count])
        if len(columns) % count <= 1  # the odd one is a label
    )
    return not is_timed and any(map(_only_columns_continue, first_channels))


def _only_columns_continue(values: Matrix) -> bool:
    """Test strictly, for want of names. An electrode grid has a break after each of its own rows."""
    across, down = _continuity(values)
    typical = np.median(across)
    return bool(typical > 0.6 and np.median(down) < 0.3 and np.mean(across < typical - 0.3) <= 0.05)


def _continuity(values: Matrix) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return each column's correlation with the next column, and with itself one row later."""
    # Offsets prove nothing: a posture lasts for many windows, and interference reaches every channel.
    centred = values - values.mean(axis=0)
    centred -= np.median(centred, axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    size = np.linalg.norm(centred, axis=0)
    scaled = centred / np.where(size > 1e-12, size, np.inf)
    return (scaled[:, :-1] * scaled[:, 1:]).sum(axis=0), (scaled[:-1] * scaled[1:]).sum(axis=0)


def _rows_overlap(values: Matrix) -> bool:
    """Return whether most rows begin with the very values that the row before ends with."""
    values = values[:40]
    width = values.shape[1]
    varied = (np.diff(np.sort(values, axis=1), axis=1) != 0).sum(axis=1) >= width / 4
    for hop in range(1, width - max(width // 5, 4) + 1):
        if np.mean(values[:-1, hop] == values[1:, 0]) < 0.5:
            continue
        shared = values[1:, :-hop]
        repeats = (values[:-1, hop:] == shared).all(axis=1) & varied[1:] & (np.ptp(shared, axis=1) > 0)
        if repeats.mean() > 0.5:
            return True
    return False
