"""Run-length encoding of label and subject columns."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ODD_SPACE = re.compile(r"[^\S\x00-\x7f]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff"))


def text_of(cell: Any) -> str:
    """Return a cell as a label, in which every kind of space is a plain one and `1.0` is `1`."""
    text = _ODD_SPACE.sub(" ", str(cell).translate(_INVISIBLE)).strip()
    return "" if cell is None or text.lower() == "nan" else re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def runs_of(values: NDArray[Any]) -> tuple[list[int], list[str]]:
    """Return the first row and the text of each run of equal cells."""
    changes = values[1:] != values[:-1]
    if values.dtype.kind == "f":
        changes &= ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    starts: list[int] = []
    texts: list[str] = []
    rows = np.append(0, np.flatnonzero(changes) + 1)
    for row, cell in zip(rows, values[rows], strict=True):
        if (text := text_of(cell)) != (texts[-1] if texts else None):
            starts.append(int(row))
            texts.append(text)
    return starts, texts
