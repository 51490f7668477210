"""What is known of a folder's recordings before they are read."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from wearlab.datasets.errors import some
from wearlab.datasets.folder.listing import normalise_name
from wearlab.datasets.folder.pattern import PathFacts
from wearlab.datasets.formats.packed import plain_name
from wearlab.datasets.selection import folded, natural_order


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """The path from the root, with `/` between the parts."""
    sensor: str = ""
    sidecars: tuple[Path, ...] = ()
    is_typical: bool = True
    """Whether it is named as the study's recordings are, so that it cannot pass for notes."""
    companions: tuple[Path, ...] = ()
    """The other files that reading it opens, such as a WFDB header's signal files."""


@dataclass(frozen=True)
class Entry:
    """The files of one recording, and what is known about it before they are read."""

    name: str
    """Its file's name. Where there is a file for each sensor, `*` stands for the sensor."""
    files: tuple[File, ...]
    from_path: PathFacts = field(default_factory=PathFacts)
    by_pattern: bool = False
    """Whether the user said how to read the path. Otherwise it was taken as SUBJECT/LABEL/file."""
    listed: PathFacts = field(default_factory=PathFacts)
    """What the manifest says."""
    sidecars: tuple[Path, ...] = ()
    """The labels files that are named for the whole recording, and not for one of its files."""
    problem: str = ""

    @property
    def subject(self) -> str:
        return self.listed.subject or self.from_path.subject

    @property
    def folders(self) -> list[str]:
        return [part.strip() for part in as_unpacked(self.name).split("/")[:-1]]

    @property
    def stem(self) -> str:
        """Its name without folders, extension and sensor."""
        stem = PurePosixPath(plain_name(self.name)).stem
        return re.sub(r"[ _.-]*\*[ _.-]*", "_", stem).strip("_") if self.files[0].sensor else stem

    @property
    def is_too_deep(self) -> bool:
        """Whether it lies deeper than SUBJECT/LABEL/file, not counting a zip or folder of its own."""
        has_own_folder = bool(self.files[0].sensor) or self.name.lower().rpartition("/")[0].endswith(".zip")
        return not self.by_pattern and len(self.folders) > 2 + has_own_folder

    def paths(self, unread_sensors: Container[str] = ()) -> list[Path]:
        """Return the files on which its recordings depend."""
        read = [file for file in self.files if folded(file.sensor) not in unread_sensors]
        return [*(path for file in read for path in (file.path, *file.companions)), *self.labels_files]

    @property
    def labels_files(self) -> list[Path]:
        return [*(path for file in self.files for path in file.sidecars), *self.sidecars]


@dataclass
class Layout:
    entries: list[Entry]
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, names: Sequence[str], what: str) -> None:
        if names:
            what = what.replace("file(s)", "files" if len(names) > 1 else "file")
            self.left_out.append(f"{len(names)} {what}: {normalise_name(some(sorted(names)))}")


def as_unpacked(name: str) -> str:
    """Return a path as it would be unpacked. A zip that holds a folder of its own name is that folder."""
    return plain_name(re.sub(r"(^|/)([^/]+)\.zip/\2/", r"\1\2/", name, flags=re.IGNORECASE))


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (natural_order(folded(entry.name)), entry.name))
