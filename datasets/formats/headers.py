"""Helpers for reading binary headers."""

import re
from pathlib import Path

from wearlab.datasets.errors import WearlabError


def damaged(path: Path, problem: str) -> WearlabError:
    return WearlabError(f"{path}: {problem}.\nThe file is damaged or cut. Copy or export it again.")


def decode(field: bytes) -> str:
    """Decode a padded field. The formats require ASCII, but devices write `µV` in UTF-8 or a code page."""
    field = field.split(b"\0")[0]
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("cp1252", errors="replace").strip()


def distinct(labels: list[str]) -> list[str]:
    """Make names unique, ignoring case: `EMG`, `EMG_2`. A blank one is named by its position."""
    names: dict[str, str] = {}
    for position, label in enumerate(labels, 1):
        name = stem = label or f"ch{position}"
        repeat = 1
        while name.casefold() in names:
            repeat += 1
            name = f"{stem}_{repeat}"
        names[name.casefold()] = name
    return list(names.values())


def fields_of(text: bytes) -> dict[str, str]:
    """Return the first value of each name in lines of the form `name: value`."""
    lines = (decode(line).removeprefix("\ufeff").partition(":") for line in reversed(text.splitlines()))
    return {name.strip(): value.strip() for name, colon, value in lines if colon}


def number_in(text: str) -> float | None:
    """Return the number in a text such as `85,7 Hz`, which has no more than a unit beside it."""
    match = re.fullmatch(r"\s*([-+]?\d{1,15}(?:[.,]\d*)?)(?:\s*Hz)?\s*", text)
    return float(match[1].replace(",", ".")) if match else None


def utc_offset_in(text: str) -> float | None:
    """Return how many seconds a zone such as `GMT -05:00`, `GMT` or `01:00:00` is ahead of UTC."""
    match = re.fullmatch(r"(?:GMT|UTC)?\s*(?:([-+]?)\s*(0?\d|1[0-4])(?::?([0-5]\d)(?::00)?)?)?", text)
    if not (text and match):
        return None
    return (-60.0 if match[1] == "-" else 60.0) * (60 * int(match[2] or 0) + int(match[3] or 0))
