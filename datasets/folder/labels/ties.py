"""Find the recordings that a row of a study's labels table names, by its file, subject and session."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wearlab.datasets.folder.labels.table import LabelTable
from wearlab.datasets.selection import folded

TIES = ("file", "subject", "session", "trial")
_OWN_EXTENSION = re.compile(r"(?<=[^/])\.[a-z][a-z0-9]{0,7}(\.gz)?$")
# A row may name the video or the annotations that go with a recording. Other dots are part of its name.
_ANY_EXTENSION = re.compile(
    r"\.(csv|tsv|txt|dat|log|xlsx?|json|mat|np[yz]|[eb]df|c3d|parquet|bin|cwa|gt3x|hea|xdfz?"
    r"|eaf|mp4|mov|avi|mkv|wav)(\.gz)?$"
)
_NONE: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Named:
    """The names by which a row can refer to one source."""

    name: str
    subject: str = ""
    session: str = ""
    sensors: tuple[str, ...] = ()


def name_keys(name: str) -> list[str]:
    """Return a subject's or session's name, then looser spellings: `S03`, then `s3`, then `3`."""
    exact = folded(name)
    loose = re.sub(r"[\W_]+(?!\d)|(?<!\d)[\W_]+", "", exact.removesuffix(".0"))
    loose = re.sub(r"(?<!\d)0+(?=\d)", "", loose)
    number = re.fullmatch(r"\D*(\d+)", loose)
    return [exact, loose, *([number[1]] if number else [])]


class _Names:
    """Sources by a name of theirs. A loose spelling counts only if it fits one name, and no other cell."""

    def __init__(self, names: Iterable[tuple[str, int]], cells: Iterable[str]) -> None:
        self.members: dict[str, set[int]] = defaultdict(set)
        for name, member in names:
            if name:
                self.members[folded(name)].add(member)
        self.loose: dict[str, set[str]] = defaultdict(set)
        for name in self.members.keys() - set(map(folded, set(cells))):
            for key in name_keys(name):
                self.loose[key].add(name)

    def find(self, cell: str) -> set[int] | frozenset[int]:
        exact, loose, *_ = name_keys(cell)
        names = {exact} if exact in self.members else self.loose.get(loose, set())
        return self.members[next(iter(names))] if len(names) == 1 else _NONE


class _Paths:
    """Sources by their paths, with or without the extension, the leading folders and the sensor's name."""

    def __init__(self, sources: Sequence[Named]) -> None:
        self.whole: dict[str, set[int]] = defaultdict(set)
        self.tails: dict[str, set[int]] = defaultdict(set)
        self.folders: set[str] = set()
        for member, source in enumerate(sources):
            for path in _spellings(source):
                self.whole[path].add(member)
                parts = path.split("/")
                self.folders.update(parts[:-1])
                for first in range(len(parts)):
                    self.tails["/".join(parts[first:])].add(member)

    def find(self, cell: str) -> set[int] | frozenset[int]:
        parts = [part for part in re.split(r"\s*[/\\]\s*", folded(cell)) if part not in ("", ".")]
        for first in range(len(parts)):
            # The folders above the root may be named too, but another folder of the study may not.
            if first and parts[first - 1] in self.folders:
                break
            path = "/".join(parts[first:])
            for spelling in (path, _ANY_EXTENSION.sub("", path)):
                if found := self.whole.get(spelling) or (not first and self.tails.get(spelling)):
                    return found
        return _NONE


def _spellings(source: Named) -> set[str]:
    name = folded(source.name)
    path = re.sub(r" #\d+$", "", name)
    paths = {path, *(path.replace("*", folded(sensor)) for sensor in source.sensors if "*" in path)}
    paths |= {_OWN_EXTENSION.sub("", path) for path in paths}
    # Without the sensor's name, one of the separators around it goes too.
    cut = {re.sub(r"[ _.-]\*|\*[ _-]|\*/|/\*(?=$|\.)|\*", "", path) for path in paths if "*" in path}
    return {name, *paths, *cut} - {""}


def tie_rows(table: LabelTable, sources: Sequence[Named]) -> tuple[list[list[int]], list[int], list[str]]:
    """Return groups of sources, each row's group, and the columns that name nothing and were passed over."""
    cells = {name: column for name, column in table.cells.items() if name in TIES}
    numbered = list(enumerate(sources))
    finders: dict[str, _Paths | _Names] = {}
    if "tier" in table.cells and not table.has_header:  # the first column may name a file or a subject
        cells.setdefault("file", table.cells["tier"])
        cells.setdefault("subject", table.cells["tier"])
    if "file" in cells:
        finders["file"] = _Paths(sources)
    if "subject" in cells:
        finders["subject"] = _Names(((source.subject, at) for at, source in numbered), cells["subject"])
    if "session" in cells:
        sessions = ((name, at) for at, source in numbered for name in _sessions(source))
        finders["session"] = _Names(sessions, cells["session"])
    found = {name: {cell: finders[name].find(cell) for cell in set(cells[name]) if cell} for name in finders}
    idle = [name for name in found if not any(found[name].values())]
    has_files = "file" in found and "file" not in idle
    passed_over = [
        name
        for name in idle
        if name == "session" or name not in table.cells or (name == "subject" and has_files)
    ]
    used = [name for name in found if name not in passed_over]
    groups: dict[tuple[int, ...], int] = {}
    by_key: dict[tuple[str, ...], tuple[int, dict[str, list[int]]]] = {}
    row_groups = []
    for row in range(len(table.lines)):
        key = tuple(cells[name][row] for name in used)
        if key not in by_key:
            named = sorted((found[name][cell] for name, cell in zip(used, key, strict=True) if cell), key=len)
            members = sorted(set(named[0]).intersection(*named[1:])) if named else range(len(sources))
            trials = _by_trial(sources, members) if "trial" in cells and len(members) > 1 else {}
            by_key[key] = groups.setdefault(tuple(members), len(groups)), trials
        group, trials = by_key[key]
        if trials and (trial := cells["trial"][row]):
            group = groups.setdefault(tuple(trials.get(name_keys(trial)[-1], ())), len(groups))
        row_groups.append(group)
    return (
        [list(group) for group in groups],
        row_groups,
        [name for name in passed_over if name in table.cells],
    )


def _sessions(source: Named) -> list[str]:
    """Return the source's session, or else the parts of its path that could be one."""
    parts = _OWN_EXTENSION.sub("", folded(source.name)).split("/")
    return [source.session] if source.session else [part for part in parts if part != folded(source.subject)]


def _by_trial(sources: Sequence[Named], members: Iterable[int]) -> dict[str, list[int]]:
    """Return the sources by the trial number in their names, if all have one."""
    trials = defaultdict(list)
    for member in members:
        numbers = re.findall(
            r"(?<![a-z])(?:trial|run|take|rep|[rt])[ _-]?0*(\d+)", folded(sources[member].name)
        )
        if not numbers:
            return {}
        trials[numbers[-1]].append(member)
    return trials
