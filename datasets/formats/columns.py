"""Give each column of a table its role, refusing those that would be misread."""

import re
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.column_roles import key_for
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.named_rates import with_named_rates
from wearlab.datasets.formats.naming import words
from wearlab.datasets.formats.roles import (
    Role,
    counts_rows,
    is_self_explanatory,
    is_unnamed,
    looks_like_labels,
    names_sensors,
    role_of,
    sorts_signals,
    takes_turns,
)
from wearlab.datasets.formats.runs import text_of
from wearlab.datasets.formats.window_rows import refuse_windows_in_rows

_HEAD_ROWS = 1024


def with_roles(table: Table) -> tuple[Table, list[Role]]:
    """Return the table with a name for every column and warnings of those left out, and their roles."""
    table = replace(table, columns=name_columns(table.columns), warnings=list(table.warnings))
    refuse_windows_in_rows(table)
    table = with_named_rates(table)
    roles = [role_of(column, position) for position, column in enumerate(table.columns)]
    if (
        "label" not in roles
        and roles.count("text") == 1
        and is_unnamed(table.columns[roles.index("text")].name)
    ):
        table.warnings.append(f"The text in {table.columns[roles.index('text')].name} was taken as labels.")
        roles[roles.index("text")] = "label"
    _check_columns(table, roles)
    return table, roles


def columns_with_role(role: Role, table: Table, roles: list[Role]) -> list[Column]:
    return [column for column, its_role in zip(table.columns, roles, strict=True) if its_role == role]


def name_columns(columns: list[Column]) -> list[Column]:
    """Name headerless columns by their number. A header's only empty name marks a saved row index."""
    is_index = len(columns) > 1 and not columns[0].name and all(column.name for column in columns[1:])
    return [
        replace(column, name=column.name or ("Unnamed: 0" if is_index else f"column{number}"))
        for number, column in enumerate(columns, 1)
    ]


def _check_columns(table: Table, roles: list[Role]) -> None:
    """Refuse columns that would be misread, and warn of those that are left out."""
    for column in columns_with_role("text", table, roles):
        head = [str(cell) for cell in column.values[:_HEAD_ROWS]]
        if sum(map(_is_number, head)) > len(head) / 2:
            for row, cell in enumerate(map(str, column.values)):
                if cell.strip() and not _is_number(cell):
                    raise WearlabError(
                        f"{table.path}, {table.place(row)}: {cell[:40]!r} in column '{column.name}' is not "
                        "a number.\nCorrect the cell, or leave it empty."
                    )
    refuse_mixed_sensors(table, roles)
    signals = columns_with_role("signal", table, roles)
    if not signals:
        found = some([column.name for column in table.columns]) or "none"
        raise WearlabError(
            f"{table.path}: no column holds a signal (columns: {found}).\n"
            "A signal file has a row for each sample and a column of numbers for each channel."
        )
    limits.refuse_above(limits.CHANNELS, len(signals), "channels", table.path)
    if coded := [column.name for column in signals if looks_like_labels(column)]:
        table.warnings.append(
            f"Taken as signals, though they look like codes: {some(coded)}. If they hold labels, the score "
            f"is too high. Say what they are, as in dataset.columns.{key_for(coded[0])}=label "
            "(or subject, or skip)."
        )
    if counting := [column.name for column in signals if counts_rows(column)]:
        table.warnings.append(
            f"Taken as a signal, though it only counts the rows: {counting[0]}. Where the classes come in a "
            f"fixed order, it gives them away. Leave it out with dataset.columns.{key_for(counting[0])}=skip"
        )
    reasons: dict[Role, str] = {"text": "text", "status": "not signals", "empty": "empty"}
    for role, reason in reasons.items():
        if names := [
            c.name
            for c in columns_with_role(role, table, roles)
            if c.kind != "ignore" and not is_unnamed(c.name)
        ]:
            table.warnings.append(f"Columns left out as {reason}: {some(names)}.")
    for column, role in zip(table.columns, roles, strict=True):
        is_guessed = role in ("time", "index") or (role == "text" and is_unnamed(column.name))
        if is_guessed and not is_self_explanatory(column):
            table.warnings.append(f"Column '{column.name}' was taken as {role}, not as a signal.")


def sensor_columns(table: Table, roles: list[Role]) -> list[Column]:
    """Return the columns that seem to say which sensor each row is from."""
    clocks = [column for column in columns_with_role("time", table, roles) if column.values.dtype.kind != "O"]
    steps = np.diff(clocks[0].values[:_HEAD_ROWS]).astype(float) if clocks else np.ones(1)
    repeats = np.count_nonzero(steps <= 0) > 0.2 * len(steps)
    signals = columns_with_role("signal", table, roles)

    def mixes(column: Column, role: Role) -> bool:
        if names_sensors(column) and (words(column.name) != ["type"] or takes_turns(column)):
            return shares_time(column, clocks)
        return ((role == "text" or repeats) and takes_turns(column)) or sorts_signals(column, signals)

    return [
        column
        for column, role in zip(table.columns, roles, strict=True)
        if role in ("text", "signal") and mixes(column, role)
    ]


def shares_time(column: Column, clocks: list[Column]) -> bool:
    """Return whether other rows fall in the time of those with a column's first value, or no clock tells."""
    if not clocks:
        return True
    times = clocks[0].values[clocks[0].values == clocks[0].values]
    is_first = (column.values == column.values[0])[clocks[0].values == clocks[0].values]
    own, others = times[is_first], times[~is_first]
    return bool(len(own) and np.count_nonzero((own.min() <= others) & (others <= own.max())) > 1)


def refuse_mixed_sensors(table: Table, roles: list[Role]) -> None:
    if not (columns := sensor_columns(table, roles)):
        return
    names = sorted(set(map(text_of, set(columns[0].values))))
    settings = " ".join(f"dataset.columns.{key_for(column.name)}=sensor" for column in columns)
    raise WearlabError(
        f"{table.path}: column '{columns[0].name}' alternates between {some(names)}, so the rows seem to mix "
        f"several sensors.\nTo join them by time, add {settings} (or =skip, if it means something else)."
    )


def _is_number(text: str) -> bool:
    return re.fullmatch(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*", text[:64]) is not None
