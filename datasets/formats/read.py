"""Read a signal file, choosing the reader by the file's content and never by its extension."""

import math
import re
import stat
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

import numpy as np

from wearlab.datasets.errors import NotARecording, WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.columns import refuse_mixed_sensors
from wearlab.datasets.formats.contents import Contents, Table
from wearlab.datasets.formats.json_table import is_json
from wearlab.datasets.formats.layout import HEAD_ROWS
from wearlab.datasets.formats.packed import plain_name, unpacked
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.formats.signals import contents_of
from wearlab.datasets.formats.subjects import of_first_subject, session_of, split_by_sensor, split_by_subject
from wearlab.datasets.selection import Wanted, folded, unchosen_sensors

_WITHOUT_COLUMNS = ("edf", "c3d")
_EXPORT = "Save the recording as CSV, xlsx, Parquet, .mat, .npy, EDF or C3D."
_UNPACK = "Unpack it, and give the files inside."
_NO_PICKLE = f"A pickle can run any code, so it is never loaded. {_EXPORT}"
# Formats that are not read: the signature, a name for the message, and the fix.
_NOT_READ = (
    (rb"\x80[\x02-\x05]|\(dp\d+\n|\(lp\d+\n|c[\w.]+\n\w+\np\d+\n", "a Python pickle", _NO_PICKLE),
    (
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]",
        "an archive",
        _UNPACK,
    ),
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Office file", "Save it as plain xlsx or as CSV."),
    (rb"\x89HDF\r\n", "an HDF5 file that MATLAB did not save", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _EXPORT),
    (rb"RIFF....(WAVE|AVI )|\0...ftyp", "a sound or video file", _EXPORT),
    (rb"SQLite format 3\0", "a SQLite database", _EXPORT),
    (rb"ARROW1\0", "an Arrow (Feather) file", _EXPORT),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the recording itself with `git lfs pull`."),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body)\b",
        "an HTML page",
        "A download may have saved a sign-in or error page. Download the recording again.",
    ),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "an XML document", _EXPORT),
)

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
        if format in _WITHOUT_COLUMNS:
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
        with unpacked(path) as plain:
            yield plain, _format_of(plain)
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
        if format in _WITHOUT_COLUMNS:
            contents = getattr(_reader(format), f"read_{format}")(plain)
            parts = [columns.apply_to_tracks(contents) if columns else contents]
        elif format == "npy" and not columns and (large := _reader(format).read_large_npy(plain, rate_hz)):
            parts = [large]
        else:
            parts = parts_of(_table(plain, format, columns), rate_hz, is_split, channels)
        for track in (track for part in parts for track in part.tracks if plain != path):
            if not isinstance(track.values, np.ndarray):  # the unpacked copy is about to be removed
                limits.refuse_above(limits.VALUES_IN_MEMORY, math.prod(track.values.shape), "values", path)
                track.values = track.values.read(0, track.values.shape[1])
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


def _format_of(path: Path) -> str:
    """Return the name of the module that reads this file."""
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise WearlabError(f"{path}: this is a folder.\nGive one of the files in it.")
    if not stat.S_ISREG(mode):  # opening a pipe would wait for ever
        raise WearlabError(f"{path}: this is a pipe, socket or device.\nSave its data to a file first.")
    with path.open("rb") as file:
        head = file.read(1024)
        if not head:
            raise NotARecording(f"{path}: the file is empty.\nCopy or export it again, or remove it.")
        if head.startswith(b"\xffBIOSEMI") or _is_edf(head):
            return "edf"
        if head.startswith(b"\x93NUMPY"):
            return "npy"
        if head.startswith(b"PAR1\x15"):
            return "parquet"
        if head[124:128] in (b"\0\1IM", b"\0\2IM", b"\1\0MI") or _is_mat4(head):
            return "mat"
        if head.startswith((b"PK\3\4", b"PK\5\6")):
            return _zipped_format(path)
        for start, what, fix in _NOT_READ:
            if re.match(start, head, re.DOTALL):
                raise WearlabError(f"{path}: this is {what}, which is not read as a recording.\n{fix}")
        if is_json(head):
            return "json_table"
        return "c3d" if _is_c3d(head, file) else "text"


def _is_edf(head: bytes) -> bool:
    """Recognise an EDF header, but not a space-padded table that starts with the same eight bytes."""
    if not head.startswith(b"0       ") or re.search(rb"[\r\n]", head[:256]):
        return False
    return not re.fullmatch(rb"[-+\d\s,;eE]*", re.sub(rb"\.\d+(?![\d.])", b"", head[:256]))


def _is_mat4(head: bytes) -> bool:
    """Recognise version 4, which has no signature, by its first variable's type, size and name."""
    for order in "<>" if len(head) > 20 else "":
        code, _, _, imaginary, name_bytes = struct.unpack_from(f"{order}5I", head)
        if code < 1053 and imaginary < 2 and re.fullmatch(rb"\w+\0", head[20 : 20 + name_bytes]):
            return True
    return False


def _is_c3d(head: bytes, file: BinaryIO) -> bool:
    if head[1:2] != b"P" or head[0] < 2 or b"\0" not in head:
        return False
    file.seek((head[0] - 1) * 512 + 3)
    return head[0] == 2 or file.read(1) in (b"T", b"U", b"V")  # Intel, DEC or MIPS numbers


def _zipped_format(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.startswith("xl/") and name.endswith(".xml") for name in names):
        return "xlsx"
    if names and all(name.endswith(".npy") and "/" not in name for name in names):
        return "npy"
    if "content.xml" in names or "[Content_Types].xml" in names:
        raise WearlabError(f"{path}: this is an office document, but not an xlsx workbook.\n{_EXPORT}")
    raise WearlabError(
        f"{path}: this is a zip archive, which is not read as a recording.\nEnd its name in .zip."
    )
