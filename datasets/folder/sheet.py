"""Find the named columns of a small hand-written table: a labels file or a manifest."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.encoding import read_utf8
from wearlab.datasets.formats.text import read_rows
from wearlab.datasets.formats.xlsx import is_workbook, read_best_sheet
from wearlab.datasets.selection import folded

LABEL = ("label", "labels|activity|class|event")


@dataclass(frozen=True)
class Sheet:
    header: dict[str, str]
    """For each column that was found, its heading in lower_snake_case."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line number, and its cell in every column that was looked for."""


def read_sheet(
    path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str], example: str
) -> Sheet:
    """Read a table, skipping any title. `columns` gives patterns for each heading, best first."""
    try:
        rows = read_best_sheet(path)[1] if is_workbook(path) else read_rows(path)
    except OSError as error:
        raise WearlabError(
            f"{path}: it cannot be opened ({error.strerror}).\nCheck its permissions."
        ) from error
    if not rows:
        raise WearlabError(f"{path}: the file is empty.\nBegin it with the line {example}")
    found = [_find_columns(cells, columns) for _, cells in rows[:100]]
    at = max(range(len(found)), key=lambda row: len(found[row]))
    places = found[at]
    if missing := [name for name in required if name not in places]:
        raise WearlabError(
            f"{path}, line {rows[at][0]}: there is no column headed {' or '.join(missing)}.\n"
            f"Begin the file with the line {example}"
        )
    line, header = rows[at]
    if twice := [name for name, indices in places.items() if len(indices) > 1]:
        raise WearlabError(f"{path}, line {line}: two columns are headed {twice[0]}.\nRemove or rename one.")
    body = []
    for line, cells in rows[at + 1 :]:
        if any(cells[len(header) :]):
            raise WearlabError(
                f"{path}, line {line}: expected {len(header)} cells, found {len(cells)}.\n"
                "Put quotes around a cell that holds the separator."
            )
        if cells != header:  # files that were joined end to end repeat their header
            padded = [*cells, *[""] * len(header)]
            body.append((line, {name: padded[places[name][0]] if name in places else "" for name in columns}))
    return Sheet({name: snake_case(header[indices[0]]) for name, indices in places.items()}, body)


def encoding_warnings(path: Path) -> list[str]:
    """Warn if a code page had to be guessed, because the labels may then be misspelt."""
    return [] if is_workbook(path) else [f"{path.name}: {text}" for text in read_utf8(path)[1]]


def snake_case(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", folded(cell)).strip("_")


def _find_columns(cells: Sequence[str], columns: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    headings = [snake_case(cell) for cell in cells]
    places: dict[str, list[int]] = {}
    for name, patterns in columns.items():
        for pattern in patterns:
            if indices := [index for index, heading in enumerate(headings) if re.fullmatch(pattern, heading)]:
                places.setdefault(name, indices)
    return places
