"""Read a text file in any encoding as blocks of UTF-8, with lines that end in LF or CRLF."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.progress import Advance

_SCANNED_BYTES = 2**18
_LONGEST_MEASURED_LINE_BYTES = 2**25
_FILLERS = b"\0\x1a"  # loggers pad their last block with zeros, and DOS ends a file with Ctrl-Z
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


class Block(NamedTuple):
    """Whole lines of text."""

    first_line: int
    n_line_ends: int
    data: bytes

    @property
    def n_lines(self) -> int:
        return self.n_line_ends + (not self.data.endswith(b"\n"))


class TextFile:
    """A text file whose encoding has been worked out, and that can be read any number of times."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        """A warning, if the encoding had to be guessed."""
        with self._open() as file:
            self._wide = _wide_encoding(file.read(_HEAD_BYTES))
            self.n_bytes = _unpadded_size(file, is_wide=bool(self._wide))
        head = b"".join(islice(self._unconverted(_HEAD_BYTES), 4))[:_HEAD_BYTES]
        if len(_CONTROL.findall(_PADDING.sub(b"", head))) > 0.05 * len(head):
            fix = "Save it as CSV." + " If it is WFDB, put its .hea file beside it." * (path.suffix == ".dat")
            raise WearlabError(f"{path}: this is neither text nor a format that wearlab reads.\n{fix}")
        self._code_page = self._guess_code_page()

    def blocks(self, n_bytes: int = _SCANNED_BYTES, advance: Advance | None = None) -> Iterator[Block]:
        """Yield the text as UTF-8, in whole lines of about this many of the file's bytes."""
        for block in self._lines(self._unconverted(n_bytes, advance)):
            yield block if block.data.isascii() else block._replace(data=self._as_utf8(block.data))

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise WearlabError(
                f"{self.path}: {error.strerror}.\nCheck the path and its permissions."
            ) from None

    def _unconverted(self, n_bytes: int, advance: Advance | None = None) -> Iterator[bytes]:
        """Yield the file's bytes in an encoding in which those of ASCII stand for themselves."""
        decoder = codecs.getincrementaldecoder(self._wide)() if self._wide else None
        line = 1
        with self._open() as file:
            for start in range(0, self.n_bytes, n_bytes):
                data, is_last = file.read(min(n_bytes, self.n_bytes - start)), start + n_bytes >= self.n_bytes
                if advance:
                    advance(len(data))
                if decoder:
                    try:
                        data = decoder.decode(data, is_last).encode()
                    except UnicodeDecodeError as error:
                        line += error.object[: error.start].decode(error.encoding, "replace").count("\n")
                        raise WearlabError(
                            f"{self.path}, line {line}: the {str(self._wide).upper()} text is cut or damaged."
                            "\nExport the file again."
                        ) from None
                    line += data.count(b"\n")
                data = data if start else data.removeprefix(codecs.BOM_UTF8)
                yield data.rstrip(_FILLERS) if is_last else data

    def _lines(self, unconverted: Iterator[bytes]) -> Iterator[Block]:
        rest, line = b"", 1
        for data, following in pairwise(chain(unconverted, [None])):
            data = data or b""
            # A CR at the very end may be half of a CRLF.
            end = (
                len(data)
                if following is None
                else data.rfind(b"\n") + 1 or data.rstrip(b"\r").rfind(b"\r") + 1
            )
            if not end and following is not None and len(rest) + len(data) <= _LONGEST_MEASURED_LINE_BYTES:
                rest += data
                continue
            end = end or len(data)
            lines = b"".join([rest, memoryview(data)[:end]]) if rest else data[:end]
            lines, rest = _without_lone_cr(lines), data[end:]
            _refuse_long_lines(lines, self.path, line)
            yield (block := Block(line, count_line_ends(lines), lines))
            line += block.n_line_ends

    def _guess_code_page(self) -> str | None:
        if all(data.isascii() for data in self._unconverted(_SCANNED_BYTES)):
            return None
        before, blocks = b"", self._lines(self._unconverted(_SCANNED_BYTES))
        for line, _, data in blocks:
            try:
                data.decode()
            except UnicodeDecodeError as error:
                line, first = line + data.count(b"\n", 0, error.start), len(before) + error.start
                around = b"".join([before, data, *(block.data for block in islice(blocks, 1))])
                code_page = _code_page(around[max(first - 100, 0) : first + 100_000])
                self.warnings.append(
                    f"Line {line} is not UTF-8, so the Windows code page {code_page} was assumed. "
                    "If names or labels look wrong, save the file as UTF-8."
                )
                return code_page
            before = data[-100:]
        return None

    def _as_utf8(self, data: bytes) -> bytes:
        if self._code_page is None:
            return data.replace(codecs.BOM_UTF8, b"")  # concatenated files have BOMs in the middle
        if self._code_page == "cp1252":
            return data.decode(errors="surrogateescape").translate(_STRAY_AS_CP1252).encode()
        return data.decode(self._code_page, "replace").encode()


def read_utf8(path: Path) -> tuple[bytes, list[str]]:
    """Return a small file's text as UTF-8, and a warning if its encoding had to be guessed."""
    text = TextFile(path)
    limits.refuse_above(limits.UNPACKED_BYTES, text.n_bytes, "bytes", path)
    return b"".join(block.data for block in text.blocks()), text.warnings


def count_line_ends(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)
    parts = (codes[start : start + _SCANNED_BYTES] for start in range(0, len(codes), _SCANNED_BYTES))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _unpadded_size(file: BinaryIO, is_wide: bool) -> int:
    """Measure a file without the filling at its end, which may be longer than any block."""
    size = end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(end - _HEAD_BYTES, 0))
        if (end := start + len(file.read(end - start).rstrip(_FILLERS))) > start:
            break
    # A wide character may end in zeros, and one that is cut in half must still be seen.
    if is_wide:
        return size if size % 2 else min(end + -end % 4, size)
    return end


def _without_lone_cr(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data, np.uint8)
    if data[-1:] != b"\r" and not ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return data
    return data.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head.rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_long_lines(data: bytes, path: Path, first_line: int) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            end = data.find(b"\n", start)
            line = first_line + count_line_ends(data[:start])
            length = (len(data) if end < 0 else end) - start
            limits.refuse_above(limits.LINE_BYTES, length, "bytes in a line", f"{path}, line {line}")
        start = end + 1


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
