"""Helpers for reading binary headers."""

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
