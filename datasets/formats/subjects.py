"""Split a long table by its columns of sensors, subjects and sessions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import LazyArray, Writer, repeat, rows_of, spans
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.naming import words
from wearlab.datasets.formats.roles import is_empty, is_text, role_of
from wearlab.datasets.formats.runs import runs_of, text_of

_FEWEST_ROWS_IN_A_RUN = 8
_MOST_SENSORS = 256
_Runs = list[tuple[int, str]]


def subject_of(table: Table) -> str:
    """Return the only subject of a table, or "" if it names none."""
    runs = _runs(table, _names_subjects)
    if len(runs) > 1:
        raise WearlabError(
            f"{table.path}, {table.place(runs[1][0])}: it holds several subjects ({_listed(runs)}), so it is "
            "not one recording.\nGive its folder instead, or save each subject's rows in a file of their own."
        )
    return runs[0][1] if runs else ""


def session_of(table: Table) -> str:
    """Return the only session of a table, or "" if it names none or several."""
    runs = _runs(table, _names_sessions) or _runs(table, lambda column: words(column.name)[:1] == ["session"])
    return runs[0][1] if len(runs) == 1 else ""


def split_by_subject(table: Table) -> list[Table]:
    """Return a table for each run of rows with one subject and session. An empty cell continues the run."""
    by_subject = _split(table, _names_subjects, "subject")
    return [part for own in by_subject for part in _split(own, _names_sessions, "session")]


def of_first_subject(table: Table) -> Table:
    """Return all the rows of the first subject. Others may have other devices and clocks that start again."""
    runs = _runs(table, _names_subjects)
    if len(runs) < 2:
        return table
    starts, names = zip(*runs, strict=True)
    is_first = [name.casefold() == names[0].casefold() for name in names]
    lengths = np.diff([*starts, len(table.columns[0].values)])
    return _rows(
        table, starts[0] + np.flatnonzero(repeat(np.array(is_first), lengths, table.columns[0].values))
    )


def split_by_sensor(table: Table) -> dict[str, Table]:
    """Return each sensor's rows. Where several columns name it, its name has `/` between their cells."""
    columns = [column for column in table.columns if column.kind == "sensor"]
    if not columns:
        return {"": table}
    n_rows = len(columns[0].values)
    streams: dict[str, Writer] = {}
    for start, stop in spans(n_rows) if isinstance(columns[0].values, LazyArray) else [(0, n_rows)]:
        for name, rows in _sensor_rows(table, columns, start, stop, list(streams)).items():
            streams.setdefault(name, Writer()).append(rows)
    return {name: _stream(table, rows.finish()) for name, rows in streams.items()}


def _sensor_rows(
    table: Table, columns: list[Column], start: int, stop: int, names: list[str]
) -> dict[str, NDArray[np.intp]]:
    """Return each sensor's rows in a range. One that is among `names` keeps its spelling there."""
    import pandas as pd

    cells = [column.values[start:stop] for column in columns]
    frame = pd.DataFrame(dict(enumerate(cells)))
    streams: dict[str, list[NDArray[np.intp]]] = {name: [] for name in names}
    for within in frame.groupby(list(frame), dropna=False, sort=False).indices.values():
        parts, rows = [text_of(values[within[0]]) for values in cells], start + within
        if not all(parts):
            raise WearlabError(f"{table.path}, {table.place(rows[0])}: the sensor is missing.\nFill it in.")
        name = next((known for known in streams if known.casefold() == "/".join(parts).casefold()), None)
        streams.setdefault(name or "/".join(parts), []).append(rows)
        if len(streams) > _MOST_SENSORS:
            raise WearlabError(
                f"{table.path}: column '{columns[0].name}' has more than {_MOST_SENSORS} values, so it does "
                "not name sensors.\nCheck dataset.columns."
            )
    return {name: np.sort(np.concatenate(rows)) for name, rows in streams.items() if rows}


def _stream(table: Table, rows: NDArray[np.intp]) -> Table:
    """Take one sensor's rows, without the columns that only others fill, or that count all sensors' rows."""
    part = _rows(table, rows)
    for position, (own, whole) in enumerate(zip(part.columns, table.columns, strict=True)):
        counts_rows = role_of(whole, position) in ("index", "counter") and (np.diff(whole.values) > 0).all()
        if own.kind == "sensor" or is_empty(own.values) or counts_rows:
            own.kind = "ignore"
    return part


def _split(table: Table, names: Callable[[Column], bool], what: str) -> list[Table]:
    runs = _runs(table, names)
    if len(runs) < 2:
        return [table]
    n_rows = len(table.columns[0].values)
    if len(runs) * _FEWEST_ROWS_IN_A_RUN > n_rows:
        raise WearlabError(
            f"{table.path}, {table.place(runs[1][0])}: the rows alternate between {what}s ({_listed(runs)})."
            f"\nSort the rows by {what}, and then by time."
        )
    if runs[0][0]:
        raise WearlabError(f"{table.path}, {table.place(0)}: the {what} is missing.\nFill it in.")
    return [_rows(table, range(*ends)) for ends in pairwise([*(row for row, _ in runs), n_rows])]


def _rows(table: Table, rows: range | NDArray[np.intp]) -> Table:
    index = slice(rows.start, rows.stop) if isinstance(rows, range) else rows
    columns = [replace(column, values=rows_of(column.values, index)) for column in table.columns]
    # A header's start is that of the first row, which a later run of rows does not share.
    start = None if isinstance(rows, range) and rows.start else table.start
    return replace(table, columns=columns, place=partial(_place_in_whole, table, rows), start=start)


def _place_in_whole(table: Table, rows: Any, row: int) -> str:
    return table.place(int(rows[row]))


def _listed(runs: _Runs) -> str:
    return some(list(dict.fromkeys(text for _, text in runs)))


def _names_subjects(column: Column) -> bool:
    return is_text(column.name, column.kind) and role_of(column, 0) == "subject"


def _names_sessions(column: Column) -> bool:
    return column.kind == "session"


def _runs(table: Table, names: Callable[[Column], bool]) -> _Runs:
    runs: _Runs = []
    if column := next(filter(names, table.columns), None):
        for row, text in zip(*runs_of(column.values), strict=True):
            if text and not (runs and text.casefold() == runs[-1][1].casefold()):
                runs.append((row, text))
    return runs
