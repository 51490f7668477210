"""Read a signal file, choosing the reader by the file's content and never by its extension."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from wearlab.datasets.errors import NotARecording, WearlabError
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.columns import refuse_mixed_sensors
from wearlab.datasets.formats.contents import Contents, Table
from wearlab.datasets.formats.layout import HEAD_ROWS
from wearlab.datasets.formats.packed import plain_name, unpacked
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.formats.signals import contents_of
from wearlab.datasets.formats.signatures import WITHOUT_COLUMNS, format_of
from wearlab.datasets.formats.stored import detached
from wearlab.datasets.formats.subjects import of_first_subject, session_of, split_by_sensor, split_by_subject
from wearlab.datasets.formats.wfdb_files import header_of
from wearlab.datasets.selection import Wanted, folded, unchosen_sensors

_STRAY_NAME = re.compile(
    r"\.|~\$|icon\r$|(eh)?thumbs\.db$|desktop\.ini$|(read[ _-]?me|licen[cs]e|copying|changelog)(?![a-z])"
    r"|notes?(\.\w+)?$"
)
_STRAY_SUFFIX = re.compile(
    r"\.(png|jpe?g|gif|bmp|tiff?|svg|heic|webp|fig|mp4|mov|avi|mkv|wmv|webm|mpe?g|m4v"
    r"|pdf|docx?|odt|rtf|pptx?|py|pyc|ipynb|m|mlx|r|jl|sh|bat|ps1|lnk|url|ya?ml|json|toml|md|rst)"
)


def is_stray(path: Path) -> bool:
    """Return whether a file's name alone shows that it is not a recording."""
    name = plain_name(path.name).casefold()
    return bool(_STRAY_NAME.match(name) or _STRAY_SUFFIX.fullmatch(name[name.rfind(".") :]))


def read_file(path: Path, rate_hz: float | None = None) -> Contents:
    """Read a signal file of one subject. `rate_hz` is used if the file does not give its own rate."""
    return _read(path, rate_hz, ColumnRoles(), is_split=False)[0]


def read_subjects(
    path: Path, rate_hz: float | None = None, columns: ColumnRoles | None = None, channels: Wanted = None
) -> list[Contents]:
    """Read a signal file, with separate contents for each sensor, subject and session in it.

    If `channels` names only sensors of a long table, the rows of its others are passed over.
    """
    return _read(path, rate_hz, columns or ColumnRoles(), True, channels)


def read_table(path: Path, columns: ColumnRoles | None = None) -> Table | None:
    """Read a file's columns as they are stored. Return None for a format that has none, such as EDF."""
    with _opened(path) as (plain, format):
        if format in WITHOUT_COLUMNS:
            return None
        return replace(_table(plain, format, columns or ColumnRoles()), path=path)


def first_rows(path: Path) -> list[list[str]] | None:
    """Return the cells of a text file's or workbook's first rows, or None for any other or damaged file."""
    try:
        with _opened(path) as (plain, format):
            if format not in ("text", "xlsx"):
                return None
            reader = _reader(format)
            rows = (
                reader.read_rows(plain, HEAD_ROWS) if format == "text" else reader.read_best_sheet(plain)[1]
            )
            return [cells for _, cells in rows[:HEAD_ROWS]]
    except NotARecording:
        return []
    except WearlabError:
        return None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Path, str]]:
    """Yield a plain file with this one's content, and its format. Any error becomes a `WearlabError`."""
    try:
        if header_of(path):  # raw samples have no signature, and the reader unpacks each file itself
            yield path, "wfdb"
            return
        with unpacked(path) as plain:
            yield plain, format_of(plain)
    except WearlabError:
        raise
    except FileNotFoundError as error:
        raise WearlabError(f"{path}: there is no such file.\nCheck the path.") from error
    except PermissionError as error:
        raise WearlabError(
            f"{path}: permission to read it is denied.\nClose any program that has it open, or allow reading."
        ) from error
    except Exception as error:  # on damaged input, libraries raise nearly anything
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise WearlabError(
            f"{path}: the file cannot be read ({cause}).\nIt may be damaged or cut. Copy or export it again."
        ) from error


def _read(
    path: Path, rate_hz: float | None, columns: ColumnRoles, is_split: bool, channels: Wanted = None
) -> list[Contents]:
    with _opened(path) as (plain, format):
        if format in WITHOUT_COLUMNS:
            contents = getattr(_reader(format), f"read_{format}")(plain)
            parts = [columns.apply_to_tracks(contents) if columns else contents]
        elif format == "npy" and not columns and (large := _reader(format).read_large_npy(plain, rate_hz)):
            parts = [large]
        else:
            parts = parts_of(_table(plain, format, columns), rate_hz, is_split, channels)
        if plain != path:  # the unpacked copy is about to be removed
            parts = [replace(part, tracks=list(map(detached, part.tracks))) for part in parts]
        return [replace(part, path=path) for part in parts]


def parts_of(
    table: Table, rate_hz: float | None, is_split: bool = True, channels: Wanted = None
) -> list[Contents]:
    """Interpret a table, with separate contents for each sensor and, if `is_split`, subject and session."""
    streams, parts = split_by_sensor(table), []
    unchosen = unchosen_sensors(channels, streams)
    for sensor in (sensor for sensor in streams if folded(sensor) not in unchosen):
        try:
            parts += [
                replace(
                    contents_of(part, rate_hz), sensor=sensor, session=session_of(part), header=table.header
                )
                for part in (_by_subject(streams[sensor]) if is_split else [streams[sensor]])
            ]
        except WearlabError as error:
            if sensor:
                fix = f"That is in the rows of sensor '{sensor}', which dataset.channels can leave out."
                error.args = (f"{error}\n{fix}",)
            raise
    return parts


def _by_subject(table: Table) -> list[Table]:
    parts = split_by_subject(table)
    # In a table that is sorted by sensor first, no one run of a subject's rows shows that there are several.
    if len(parts) > 1:
        own = of_first_subject(table)
        if len(own.columns[0].values) > len(parts[0].columns[0].values):
            refuse_mixed_sensors(own, [role_of(column, at) for at, column in enumerate(own.columns)])
    return parts


def _reader(format: str) -> ModuleType:
    return import_module(f"wearlab.datasets.formats.{format}")


def _table(path: Path, format: str, columns: ColumnRoles) -> Table:
    read = getattr(_reader(format), f"read_{format.removesuffix('_table')}_table")
    if format in ("text", "xlsx"):  # their cells are parsed according to the roles
        table: Table = read(path, columns)
    else:
        table = read(path)
        columns.apply_to_table(table)
    columns.settle(table)
    return table
