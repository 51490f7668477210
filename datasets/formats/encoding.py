"""Read a text file in any encoding as UTF-8, with lines that end in LF or CRLF."""

import codecs
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits

Text = bytes | mmap.mmap

_BLOCK_BYTES = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
# Central European letters as they look in a Western code page, where no Western word has them so.
_ODD_IN_THE_WEST = re.compile(
    r"[a-z][\x8d\x9d\x9f¹¾¿]|[\x8f\x9f³¹¾¯][a-zó]|[a-z][£¥]+[a-z]"  # ť ź ą ľ ż ł Ł
    r"|[ìù][a-z]|ø[íáì]|è[aáiíoóu]|\x9c[^uiUI]|ñ[b-df-hj-np-tv-z]"  # ě ů ř č ś ń
)
_HEAD_BYTES = 4096
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_PADDING = re.compile(rb'(?<=[ -~])\0{2,}(?= *[\r\n,;\t"])')  # GENEActiv fills its header's fields
_STRAY_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_utf8(path: Path) -> tuple[Text, list[str]]:
    """Return the file's text as UTF-8, and a warning if its encoding had to be guessed."""
    try:
        limits.refuse_above(limits.UNPACKED_BYTES, path.stat().st_size, "bytes", path)
        if mapped := _map_if_plain(path):
            _refuse_long_lines(mapped, path)
            return mapped, []
        data = path.read_bytes()
    except OSError as error:
        raise WearlabError(f"{path}: {error.strerror}.\nCheck the path and its permissions.") from None
    if wide := _wide_encoding(data[:_HEAD_BYTES]):
        try:
            data = data.decode(wide).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(wide, "replace").count("\n") + 1
            raise WearlabError(
                f"{path}, line {line}: the {wide.upper()} text is cut or damaged.\nExport the file again."
            ) from None
    # Loggers pad their last block with zeros, and DOS ends a file with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if _count_controls(data) > 0.05 * len(data[:_HEAD_BYTES]):
        raise WearlabError(f"{path}: this is neither text nor a format that wearlab reads.\nSave it as CSV.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _refuse_long_lines(data, path)
    return (data, []) if data.isascii() else _as_utf8(data)


def _count_controls(data: Text) -> int:
    """Count the bytes near the start that text does not have."""
    return len(_CONTROL.findall(_PADDING.sub(b"", data[:_HEAD_BYTES])))


def _blocks(data: Text) -> Iterator[bytes]:
    return (data[start : start + _BLOCK_BYTES] for start in range(0, len(data), _BLOCK_BYTES))


def count_line_ends(data: Text) -> int:
    return sum(int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10)) for block in _blocks(data))


def _map_if_plain(path: Path) -> mmap.mmap | None:
    """Memory-map a large file that needs no conversion, to avoid a copy. Return None for any other."""
    if path.stat().st_size < 4 * _BLOCK_BYTES:
        return None
    try:
        with path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        if _count_controls(data) or data[-1] in b"\0\x1a":
            return None
        decoder = codecs.getincrementaldecoder("utf-8")()
        for start in range(0, len(data), _BLOCK_BYTES):
            block = data[start : start + _BLOCK_BYTES + 1]
            if b"\r" in block:
                codes = np.frombuffer(block, np.uint8)
                if ((codes[:-1] == 13) & (codes[1:] != 10)).any():
                    return None
            if block.isascii() and not decoder.getstate()[0]:
                continue
            if "\ufeff" in decoder.decode(block[:_BLOCK_BYTES])[start == 0 :]:
                return None
        decoder.decode(b"", final=True)
    except (OSError, ValueError):
        return None
    return data


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head.rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_long_lines(data: Text, path: Path) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            end = data.find(b"\n", start)
            line = count_line_ends(data[:start]) + 1
            length = (len(data) if end < 0 else end) - start
            limits.refuse_above(limits.LINE_BYTES, length, "bytes in a line", f"{path}, line {line}")
        start = end + 1


def _as_utf8(data: bytes) -> tuple[bytes, list[str]]:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        first = error.start
    else:
        return data.replace(codecs.BOM_UTF8, b""), []  # concatenated files have BOMs in the middle
    text = data.decode(errors="surrogateescape")
    encoding = _code_page(data[max(first - 100, 0) : first + 100_000])
    text = text.translate(_STRAY_AS_CP1252) if encoding == "cp1252" else data.decode(encoding, "replace")
    line = data.count(b"\n", 0, first) + 1
    return text.encode(), [
        f"Line {line} is not UTF-8, so the Windows code page {encoding} was assumed. "
        "If names or labels look wrong, save the file as UTF-8."
    ]


def _code_page(sample: bytes) -> str:
    """Guess the code page. Latin text has scattered high bytes, and other scripts whole words of them."""
    words = list(dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\x7a\x80-\xff]*", sample)))
    text = sample.decode(errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    mostly_utf8 = len(re.findall("[^\0-\x7f]", text)) > 3 * strays
    if mostly_utf8:
        return "cp1252"
    if not any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        return "cp1250" if _ODD_IN_THE_WEST.search(sample.decode("latin-1")) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    if best and best.encoding == "cp949" and re.search("[一-鿿]", str(best)):
        return "gbk"  # Korean is seldom written with Chinese characters
    return best.encoding if best else "cp1252"
