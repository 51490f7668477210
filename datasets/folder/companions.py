"""Find the files that are part of another file's recording: those of a WFDB header."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from wearlab.datasets.formats.packed import plain_name
from wearlab.datasets.formats.wfdb_files import files_of, holds_header
from wearlab.datasets.formats.wfdb_header import NAMED_AS_HEADER

ANNOTATIONS = "file(s) of WFDB annotations or lists, which give no labels"
# An annotation file may have any extension, so those of recordings and labels files are the exceptions.
_OF_ITS_OWN = re.compile(r"csv|tsv|txt|xlsx|json|eaf|mat|np[yz]|parquet|[eb]df|c3d|xdfz?|cwa|gt3x|bin")
_ARCHIVE_LIST = re.compile(r"RECORDS([-_]\w+)?|ANNOTATORS|DOI|(SHA\d+|MD5)SUMS(\.txt)?")


@dataclass
class Companions:
    of_header: dict[Path, tuple[Path, ...]] = field(default_factory=dict)
    """Each record's signal files, and its segments' headers."""
    annotations: set[Path] = field(default_factory=set)

    @cached_property
    def header_of(self) -> dict[Path, Path]:
        return {path: header for header, own in reversed(self.of_header.items()) for path in own}

    def __contains__(self, path: Path) -> bool:
        return path in self.header_of or path in self.annotations


def companions_among(paths: Collection[Path]) -> Companions:
    """Find the records among these files. Only those named .hea, or like a .dat file, are opened."""
    names = {path: _split(path) for path in paths}
    with_dat = {stem for stem, suffix in names.values() if suffix == "dat"}
    headers = [
        path
        for path, (stem, suffix) in names.items()
        if (NAMED_AS_HEADER.search(path.name) and (stem in with_dat or holds_header(path)))
        or (stem in with_dat and suffix != "dat" and holds_header(path))
    ]
    if not headers:
        return Companions()
    files = {header: files_of(header) for header in headers}
    named = {path for own in files.values() for path in own}
    stems = {names[header][0] for header in headers}
    annotations = {
        path
        for path, (stem, suffix) in names.items()
        if path not in named and path not in files
        if (stem in stems and not _OF_ITS_OWN.fullmatch(suffix)) or _ARCHIVE_LIST.fullmatch(path.name)
    }
    # A header that cannot be read names no file, and is reported once for the whole record.
    unnamed = {path for path in annotations if names[path][1] == "dat"}
    of_header = {header: own for header, own in files.items() if header not in named}
    by_stem = {names[header][0]: header for header in of_header}
    for path in unnamed:
        if header := by_stem.get(names[path][0]):
            of_header[header] += (path,)
    return Companions(of_header, annotations - unnamed)


def _split(path: Path) -> tuple[str, str]:
    """Return a path without its extension, and the extension, in lower case."""
    stem, dot, suffix = plain_name(path.name).lower().replace(".hea.txt", ".hea").rpartition(".")
    return (f"{path.parent}/{stem}", suffix) if dot else (f"{path.parent}/{suffix}", "")
