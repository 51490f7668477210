"""Split a DataFrame into the tables of its recordings. Its rows may have been filtered, joined or sorted."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.frames import table_of
from wearlab.datasets.formats.roles import TEXT_ROLES, role_of
from wearlab.datasets.formats.runs import text_of

Rows = NDArray[np.intp]

_FEWEST_ROWS_IN_A_RUN = 8


def tables_in(
    frame: pd.DataFrame,
    name: str,
    columns: ColumnRoles,
    time: str | None = None,
    recording: str | None = None,
) -> list[tuple[str, Table]]:
    """Return a name and a table for each subject, session and value of the column `recording`.

    Where there is no clock, the index counts the samples: a skip in it is a gap, and a step back begins
    another recording.
    """
    if frame.empty:
        raise WearlabError(
            f"{name}: it is empty.\nGive it a row for each sample, and a column for each channel."
        )
    flat = with_named_index(frame)
    texts = [key for key, role in columns.by_name if role in TEXT_ROLES]
    table = replace(table_of(flat, [*texts, recording or ""]), path=Path(name))
    columns.apply_to_table(table)
    columns.settle(table)
    trials = [column for column in table.columns if column.name == recording]
    for column in trials:
        column.kind = column.kind or "ignore"
    for position, column in enumerate(table.columns if time in flat else ()):
        if column.name == time or role_of(column, position) == "time":
            column.kind = "time" if column.name == time else "ignore"
    roles = [role_of(column, position) for position, column in enumerate(table.columns)]
    subjects = [column for column, role in zip(table.columns, roles, strict=True) if role == "subject"][:1]
    groups = _groups(table, [*subjects, *(own for own in table.columns if own.kind == "session"), *trials])
    is_timed = bool({"time", "counter"} & set(roles)) or columns.gives("sensor")
    counts = frame.index.to_numpy(np.int64) if _counts_rows(frame.index) else np.arange(len(frame))
    found = list(_timed(groups) if is_timed else _untimed(groups, counts, name))
    names = pd.Series([text_of(trials[0].values[rows[0]]) if trials else name for rows, _ in found])
    numbers = " #" + (names.groupby(names).cumcount() + 1).astype(str)
    names = names.where(~names.duplicated(keep=False), names + numbers)
    return [(own, _rows(table, *part)) for own, part in zip(names, found, strict=True)]


def with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Make columns of an index that holds times or has names, and name the columns as a file's are."""
    index = frame.index
    if levels := [name for name in index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    elif index.name is None and index.dtype.kind in "mMf":
        frame = frame.reset_index(names="timestamp", allow_duplicates=True)
    return frame.set_axis([column_name(name) for name in frame.columns], axis=1)


def column_name(name: Any) -> str:
    if isinstance(name, tuple):
        return "_".join(filter(None, map(str, name)))
    return f"column{name + 1}" if isinstance(name, int | np.integer) else str(name)


def _counts_rows(index: pd.Index) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _groups(table: Table, keys: list[Column]) -> Rows:
    """Number each row's combination of the keys."""
    groups = np.zeros(len(table.columns[0].values), np.intp)
    for column in keys:
        codes, cells = pd.factorize(column.values, use_na_sentinel=False)
        names = np.array([text_of(cell).casefold() for cell in cells], object)
        if len(empty := np.flatnonzero((names == "")[codes])):
            raise WearlabError(
                f"{table.path}, {table.place(int(empty[0]))}: column '{column.name}' is empty in "
                f"{len(empty):,} rows.\nFill them in, or drop them."
            )
        groups = pd.factorize(groups * len(names) + pd.factorize(names)[0][codes])[0]
    return groups


def _timed(groups: Rows) -> Iterator[tuple[Rows, None]]:
    order = np.argsort(groups, kind="stable")
    return ((rows, None) for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1))


def _untimed(groups: Rows, counts: Rows, name: str) -> Iterator[tuple[Rows, Rows | None]]:
    """Yield the rows of each recording, with their sample numbers where those may show gaps."""
    steps = np.diff(counts, prepend=counts[0] - 1)
    are_interleaved = np.count_nonzero(np.diff(groups)) * _FEWEST_ROWS_IN_A_RUN > len(groups)
    n_skips = np.cumsum(steps > max(1, np.median(steps))) if are_interleaved else None
    for rows, _ in _timed(groups):
        goes_back = np.diff(counts[rows]) < 0
        if np.count_nonzero(goes_back) * _FEWEST_ROWS_IN_A_RUN > len(rows):
            raise WearlabError(
                f"{name}: by its index the rows are shuffled, and it has no time column.\nRestore their "
                "order with frame.sort_index(). If the order is right, use frame.reset_index(drop=True)."
            )
        is_apart = np.diff(rows) > 1 if n_skips is None else np.diff(n_skips[rows]) > 0
        for own in np.split(rows, np.flatnonzero(goes_back | is_apart) + 1):
            is_even = are_interleaved or len(np.unique(np.diff(counts[own]))) < 2
            yield own, None if is_even else counts[own]


def _rows(table: Table, rows: Rows, counts: Rows | None) -> Table:
    columns = [replace(column, values=column.values[rows]) for column in table.columns]
    if counts is not None:
        columns.append(Column("index", counts.astype(np.float64), kind="counter"))
    return replace(table, columns=columns, place=partial(_place, table, rows))


def _place(table: Table, rows: Rows, row: int) -> str:
    return table.place(int(rows[row]))
