"""Run-length encoding of label and subject columns."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray


def text_of(cell: Any) -> str:
    text = str(cell).strip()
    return "" if cell is None or text.lower() == "nan" else re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def runs_of(values: NDArray[Any]) -> tuple[list[int], list[str]]:
    """Return the first row and the text of each run of equal cells."""
    changes = values[1:] != values[:-1]
    if values.dtype.kind == "f":
        changes &= ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
    starts: list[int] = []
    texts: list[str] = []
    for row in [0, *(np.flatnonzero(changes) + 1).tolist()]:
        if (text := text_of(values[row])) != (texts[-1] if texts else None):
            starts.append(row)
            texts.append(text)
    return starts, texts
