"""Read MAT-files of versions 5 to 7.

Not `scipy.io.loadmat`: one wrong byte in a variable's type crashes the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats import limits
from wearlab.datasets.formats.arrays import Variables

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8, _UTF16, _UTF32 = 14, 15, 16, 17, 18
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def read_mat5(path: Path) -> Variables:
    limits.refuse_above(limits.UNPACKED_BYTES, path.stat().st_size, "bytes", path)
    stored = memoryview(path.read_bytes())
    parser = _Parser(path, "<" if stored[126:128] == b"IM" else ">")
    variables: Variables = {}
    for code, body in parser.elements(stored[128:]):
        if code not in (_MATRIX, _COMPRESSED):
            raise ValueError("a variable does not start where it should")
        variables |= parser.matrix(parser.unpack(body) if code == _COMPRESSED else body, None)
    return variables


def lines_of(codes: NDArray[Any]) -> NDArray[Any]:
    """Decode a MATLAB char matrix to one string for each row."""
    rows = codes.reshape(len(codes), -1) if codes.size else np.empty((1, 0))
    return np.array(
        [row.astype("<u2").tobytes().decode("utf-16-le", "replace").strip("\0 ") for row in rows], object
    )


def joined_cells(name: str, cells: list[Variables]) -> Variables:
    """Join cells that each hold one string, or each one number, into a vector. Keep any others separate."""
    apart = {key: value for cell in cells for key, value in cell.items()}
    single = [
        value for key, value in apart.items() if key.endswith("}") and value is not None and value.size < 2
    ]
    if cells and len(single) == len(apart) == len(cells):
        if all(value.dtype == object or not value.size for value in single):
            return {name: np.array([value.item() if value.size else "" for value in single], object)}
        if all(value.dtype != object for value in single):
            return {name: np.array([value.item() if value.size else np.nan for value in single])}
    return apart


@dataclass
class _Parser:
    path: Path
    order: str
    unpacked_bytes: int = 0

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            if len(data) - at < 8:
                raise ValueError("it ends inside a variable")
            code, size = struct.unpack_from(f"{self.order}II", data, at)
            if code >> 16:  # up to four bytes share the tag's eight
                yield code & 0xFFFF, data[at + 4 : at + 8][: code >> 16]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError(f"a variable declares {size:,} bytes, but {len(data) - at - 8:,} remain")
            yield code, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if code == _COMPRESSED else -size % 8)

    def unpack(self, packed: memoryview) -> memoryview:
        _, size = struct.unpack(f"{self.order}II", zlib.decompressobj().decompress(packed[:4096], 8))
        self.unpacked_bytes += size
        limits.refuse_above(limits.UNPACKED_BYTES, self.unpacked_bytes, "unpacked bytes", self.path)
        stream = zlib.decompressobj()
        data = stream.decompress(packed, size + 16)
        if len(data) < size + 8 or stream.unconsumed_tail:
            raise ValueError("a variable does not unpack to its declared size")
        return memoryview(data)[8 : 8 + size]

    def numbers(self, code: int, data: memoryview) -> NDArray[Any]:
        if code not in _NUMBERS:
            raise ValueError(f"a variable has the unknown type {code}")
        return np.frombuffer(data, self.order + _NUMBERS[code])

    def matrix(self, body: memoryview, name: str | None) -> Variables:
        """Parse one array. `name` is None for a top-level variable, which stores its own name."""
        if not body:
            return {name or "": np.empty(0)}
        parts = list(self.elements(body))
        flags = int(self.numbers(*parts[0])[0])
        kind = flags & 0xFF
        name = name or bytes(parts[1 if kind == _OPAQUE else 2][1]).decode("latin-1")
        if not name:  # MATLAB's own store of objects
            return {}
        if flags & _COMPLEX_FLAG or kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC_CLASSES):
            return {name: None}
        shape = [int(side) for side in self.numbers(*parts[1])]
        limits.refuse_above(limits.VALUES_IN_MEMORY, math.prod(shape), "values", self.path)
        if kind == _STRUCT:
            return self.struct(name, parts[3:])
        if kind == _CELL:
            return joined_cells(
                name, [self.matrix(cell, f"{name}{{{n}}}") for n, (_, cell) in enumerate(parts[3:], 1)]
            )
        if kind == _CHAR:
            codes = self.characters(*parts[3])
            return {
                name: lines_of(codes.reshape(shape if codes.size == math.prod(shape) else (1, -1), order="F"))
            }
        return {name: self.numbers(*parts[3]).reshape(shape, order="F")}

    def characters(self, code: int, data: memoryview) -> NDArray[Any]:
        if code == _UTF8:
            return np.frombuffer(bytes(data).decode(errors="replace").encode("utf-16-le"), "<u2")
        return self.numbers({_UTF16: 4, _UTF32: 6}.get(code, code), data)

    def struct(self, name: str, parts: list[tuple[int, memoryview]]) -> Variables:
        width, packed, members = int(self.numbers(*parts[0])[0]), bytes(parts[1][1]), parts[2:]
        fields = [
            packed[at : at + width].split(b"\0")[0].decode("latin-1")
            for at in range(0, len(packed), width or 1)
        ]
        variables: Variables = {}
        for position, (_, member) in enumerate(members):
            item, field = divmod(position, len(fields))
            owner = f"{name}{{{item + 1}}}" if len(members) > len(fields) else name
            variables |= self.matrix(member, f"{owner}.{fields[field]}")
        return variables
