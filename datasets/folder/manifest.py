"""Read `manifest.csv`, which gives each file's subject and label."""

import posixpath
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.sheet import FILE, LABEL, SUBJECT, read_sheet
from wearlab.datasets.selection import folded

_COLUMNS = {
    "file": FILE,
    "subject": SUBJECT,
    "label": LABEL,
    "session": ("session", "(session|visit)(_?(id|no|number))?"),
    "start": ("start_m?s",),
}


@dataclass(frozen=True)
class Listed:
    name: str
    line: int
    subject: str
    label: str
    session: str
    problem: str = ""
    """Why the file cannot be used. It is raised only on reading, so that `on_error=skip` applies."""


def read_manifest(path: Path, names: Sequence[str]) -> list[Listed]:
    """Return an entry for each listed file. `names` are the folder's files, with `/` between folders."""
    sheet = read_sheet(path, _COLUMNS, ("file",), "file,subject,label")
    if "start" in sheet.header:
        raise WearlabError(
            f"{path}: a manifest labels whole files, but this one has times.\n"
            "Call it labels.csv, and add dataset.labels_file=labels.csv"
        )
    if not sheet.rows:
        raise WearlabError(
            f"{path}: it lists no file.\nAdd a line for each recording, or remove the manifest."
        )
    spellings = defaultdict(list)
    for name in names:
        spellings[folded(name)].append(name)
    listed: dict[str, Listed] = {}
    for line, row in sheet.rows:
        name, problem = _find(row["file"], path.parent, spellings)
        entry = Listed(name, line, row["subject"], row["label"], row["session"])
        first = listed.setdefault(name, entry)
        if (folded(first.subject), folded(first.label)) != (folded(entry.subject), folded(entry.label)):
            problem = problem or (
                f"{name} is already listed on line {first.line}, with another subject or label.\n"
                "Keep one of the two lines."
            )
        if problem and not first.problem:
            listed[name] = replace(first, problem=f"{path}, line {line}: {problem}")
    return list(listed.values())


def _find(cell: str, root: Path, spellings: dict[str, list[str]]) -> tuple[str, str]:
    """Return the file's name as it is spelled on disk, and the problem if it cannot be found."""
    if not cell:
        return "", "no file is named.\nFill it in, or remove the line."
    name = posixpath.normpath(cell.replace("\\", "/"))
    for spelling in (root.absolute(), root.resolve()):
        name = name.removeprefix(spelling.as_posix() + "/")
    if PureWindowsPath(name).anchor or name.split("/")[0] == "..":
        return (
            name,
            f"{cell} is outside the folder.\nGive its path from the manifest's folder, as in S1/walk.csv.",
        )
    alike = spellings.get(folded(name), [])
    exact = [
        candidate
        for candidate in alike
        if unicodedata.normalize("NFC", candidate) == unicodedata.normalize("NFC", name)
    ]
    if len(exact or alike) == 1:
        return (exact or alike)[0], ""
    if alike:
        return name, f"{cell} could be {' or '.join(alike)}.\nSpell it exactly."
    nearest = get_close_matches(folded(name), list(spellings)[:2000], n=1)
    hint = f"Did you mean {spellings[nearest[0]][0]}? " if nearest else ""
    return name, f"there is no file {cell}.\n{hint}Correct the line, or remove it."
