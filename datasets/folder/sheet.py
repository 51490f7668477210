"""Find the named columns of a small hand-written table: a labels file or a manifest."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.dialect import Row, is_comment
from wearlab.datasets.formats.encoding import read_utf8
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.formats.text import read_rows
from wearlab.datasets.formats.xlsx import is_workbook, read_best_sheet
from wearlab.datasets.selection import folded

Pattern = str | Callable[[str], bool]
"""A regular expression for a heading in lower_snake_case, or a test of the heading as it is written."""

HEAD_ROWS = 100
_SPACES = str.maketrans(
    dict.fromkeys([0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
    | dict.fromkeys([0x200B, 0x2060, 0xFEFF], "")
)


@lru_cache(maxsize=4096)
def role_in_signals(heading: str) -> str:
    """Return the role that a signal file's column of text would have under this heading."""
    return role_of(Column(heading, np.array(["text"], dtype=object)), 1)


LABEL: tuple[Pattern, ...] = (
    "label",
    "labels|activity|class|event",
    "aktivit(ä|ae|e)t|activit(é|e|eit)|actividad|atividade|attivit[àa]|klasse|classe|clase|[ée]tiquette"
    "|etiqueta|etichetta|r[óo]tulo|etykieta|метка|класс|активность|标签|类别|活动|ラベル",
)
SUBJECT: tuple[Pattern, ...] = (
    "subject",
    "(subject|participant|person|user|patient)(_?id)?",
    lambda heading: role_in_signals(heading) == "subject",
)
FILE: tuple[Pattern, ...] = (
    "file",
    "file_?(name|path)|path|recording",
    "(recording|record|file)_?(name|id)|record|(data|csv|signal|sensor|source)_?(file|path)(_?name)?|fname"
    "|datei(name)?|aufnahme|(nom_(du|de)_)?fichier|enregistrement|archivo|fichero|arquivo|ficheiro"
    "|bestand(snaam)?|fil|plik|файл|文件名?|ファイル名?",
)
SESSION: tuple[Pattern, ...] = (
    "(session|sess?|visit|sitzung|s[ée]ance|sesi[óo]n|sess[ãa]o|sessione|sessie)(_?(id|no|nr|number|name))?",
)


@dataclass(frozen=True)
class Sheet:
    header: dict[str, str]
    """For each column that was found, its heading in lower_snake_case."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line number, and its cell in every column that was looked for."""


def read_sheet(
    path: Path, columns: Mapping[str, Sequence[Pattern]], required: Sequence[str], example: str
) -> Sheet:
    """Read a table, skipping any title. `columns` gives patterns for each heading, best first."""
    rows = read_cells(path, example)
    found = [find_columns(cells, columns) for _, cells in rows[:HEAD_ROWS]]
    at = max(range(len(found)), key=lambda row: len(found[row]))
    places, (line, header) = found[at], rows[at]
    if missing := [name for name in required if name not in places]:
        raise missing_columns(path, line, missing, example)
    if twice := [name for name, indices in places.items() if len(indices) > 1]:
        raise repeated_column(path, line, twice[0])
    body = [
        (line, {name: cells[places[name][0]] if name in places else "" for name in columns})
        for line, cells in rows_under(path, header, rows[at + 1 :])
    ]
    return Sheet({name: snake_case(header[indices[0]]) for name, indices in places.items()}, body)


def read_cells(path: Path, example: str) -> list[Row]:
    """Read the rows of a text table or workbook that are not empty. Every kind of space becomes a space."""
    try:
        rows = read_best_sheet(path)[1] if is_workbook(path) else read_rows(path)
    except OSError as error:
        raise WearlabError(
            f"{path}: it cannot be opened ({error.strerror}).\nCheck its permissions."
        ) from error
    plain = ((line, [plain_text(cell) for cell in cells]) for line, cells in rows)
    if not (rows := [(line, cells) for line, cells in plain if any(cells)]):
        raise WearlabError(f"{path}: the file is empty.\nBegin it with the line {example}")
    return rows


def plain_text(cell: str) -> str:
    cell = cell.replace("\0", "").strip()  # exports of fixed width pad with NUL
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_SPACES).strip()


def rows_under(path: Path, header: Sequence[str], rows: Sequence[Row]) -> list[Row]:
    """Pad rows to the header's width, without comments or the header that joined files repeat."""
    body = []
    for line, cells in rows:
        if cells == header or (len(header) > 1 and is_comment(cells) and not any(cells[1:])):
            continue
        if any(cells[len(header) :]):
            raise WearlabError(
                f"{path}, line {line}: expected {len(header)} cells, found {len(cells)}.\n"
                "Put quotes around a cell that holds the separator."
            )
        body.append((line, (cells + [""] * len(header))[: len(header)]))
    return body


def missing_columns(path: Path, line: int, names: Sequence[str], example: str) -> WearlabError:
    return WearlabError(
        f"{path}, line {line}: there is no column headed {' or '.join(names)}.\n"
        f"Begin the file with the line {example}"
    )


def repeated_column(path: Path, line: int, name: str) -> WearlabError:
    return WearlabError(f"{path}, line {line}: two columns are headed {name}.\nRemove or rename one.")


def encoding_warnings(path: Path) -> list[str]:
    """Warn if a code page had to be guessed, because the labels may then be misspelt."""
    return [] if is_workbook(path) else [f"{path.name}: {text}" for text in read_utf8(path)[1]]


def snake_case(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", folded(cell)).strip("_")


def find_columns(cells: Sequence[str], columns: Mapping[str, Sequence[Pattern]]) -> dict[str, list[int]]:
    """Return, for each name, the columns whose headings fit the best of its patterns that any fits."""
    headings = [snake_case(cell) for cell in cells]
    places: dict[str, list[int]] = {}
    for name, patterns in columns.items():
        for pattern in patterns:
            if indices := [
                index
                for index, heading in enumerate(headings)
                if (re.fullmatch(pattern, heading) if isinstance(pattern, str) else pattern(cells[index]))
            ]:
                places[name] = indices
                break
    return places
