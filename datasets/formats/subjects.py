"""Read a table's subject column, and split its rows by subject."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.roles import is_text_column, role_of
from wearlab.datasets.formats.runs import runs_of

_FEWEST_ROWS_IN_A_RUN = 8


def subject_of(table: Table) -> str:
    """Return the only subject of a table, or "" if it names none."""
    runs = _subject_runs(table)
    if len(runs) > 1:
        raise WearlabError(
            f"{table.path}, {table.place(runs[1][0])}: it holds several subjects ({_listed(runs)}), so it is "
            "not one recording.\nGive its folder instead, or save each subject's rows in a file of their own."
        )
    return runs[0][1] if runs else ""


def split_by_subject(table: Table) -> list[Table]:
    """Return a table for each subject's run of rows. An empty cell continues the subject above it."""
    runs = _subject_runs(table)
    if len(runs) < 2:
        return [table]
    n_rows = len(table.columns[0].values)
    if len(runs) * _FEWEST_ROWS_IN_A_RUN > n_rows:
        raise WearlabError(
            f"{table.path}, {table.place(runs[1][0])}: the rows alternate between subjects ({_listed(runs)})."
            "\nSort the rows by subject, and then by time."
        )
    if runs[0][0]:
        raise WearlabError(f"{table.path}, {table.place(0)}: the subject is missing.\nFill it in.")
    return [
        replace(
            table,
            columns=[replace(column, values=column.values[start:stop]) for column in table.columns],
            place=partial(_place_in_whole, table, start),
        )
        for start, stop in pairwise([*(row for row, _ in runs), n_rows])
    ]


def _place_in_whole(table: Table, start: int, row: int) -> str:
    return table.place(start + row)


def _listed(runs: list[tuple[int, str]]) -> str:
    return some(list(dict.fromkeys(text for _, text in runs)))


def _names_subjects(column: Column) -> bool:
    return is_text_column(column.name) and role_of(column, 0) == "subject"


def _subject_runs(table: Table) -> list[tuple[int, str]]:
    runs: list[tuple[int, str]] = []
    if column := next(filter(_names_subjects, table.columns), None):
        for row, text in zip(*runs_of(column.values), strict=True):
            if text and not (runs and text.casefold() == runs[-1][1].casefold()):
                runs.append((row, text))
    return runs
