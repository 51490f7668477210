"""Recognise a file's format by its content."""

import re
import stat
import struct
import zipfile
from pathlib import Path
from typing import BinaryIO

from wearlab.datasets.errors import NotARecording, WearlabError
from wearlab.datasets.formats.json_table import is_json

WITHOUT_COLUMNS = ("edf", "c3d", "cwa", "gt3x", "geneactiv", "wfdb", "xdf")
"""The formats whose module has `read_FORMAT(path) -> Contents`. The others give a `Table`."""
_EXPORT = "Save the recording as CSV, xlsx, Parquet, .mat, .npy, EDF or C3D."
_GT3X = re.compile(rb"(PK\x03\x04.{26}info\.txt.*)?PK\x03\x04.{26}(log|activity)\.bin", re.DOTALL)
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


def format_of(path: Path) -> str:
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
        if re.match(rb"XDF:[\x01\x04\x08]", head):
            return "xdf"
        if head.startswith(b"\x93NUMPY"):
            return "npy"
        if head.startswith(b"PAR1\x15"):
            return "parquet"
        if head[124:128] in (b"\0\1IM", b"\0\2IM", b"\1\0MI") or _is_mat4(head):
            return "mat"
        if head.startswith(b"MD\xfc\x03"):
            return "cwa"
        if re.match(rb"(\xef\xbb\xbf)?\s*Device Identity\s+Device Unique Serial Code:", head):
            return "geneactiv"
        if _GT3X.match(head):  # even if its end is cut off
            return "gt3x"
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
    if "info.txt" in names and ("log.bin" in names or "activity.bin" in names):
        return "gt3x"
    if names and all(name.endswith(".npy") and "/" not in name for name in names):
        return "npy"
    if "content.xml" in names or "[Content_Types].xml" in names:
        raise WearlabError(f"{path}: this is an office document, but not an xlsx workbook.\n{_EXPORT}")
    raise WearlabError(
        f"{path}: this is a zip archive, which is not read as a recording.\nEnd its name in .zip."
    )
