"""Tell from a new file's path whose it is."""

import os
import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from wearlab.datasets.folder.entries import Entry, as_unpacked
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.selection import folded
from wearlab.pipeline.models.inputs import Remembered


class Guess(NamedTuple):
    person: str
    is_subject: bool
    """Whether it is a folder's name in a folder that was given, which is sure enough for the predictions."""


def subject_in_path(entry: Entry, remembered: Remembered, labels: Sequence[str]) -> str:
    """Return the subject of a path that ends as those of the training study did."""
    if "pattern" not in remembered:
        return ""
    by_default = "{subject}/*" if remembered.get("depth") == 1 else "{subject}/{label}/*"
    pattern = Pattern(remembered["pattern"] or by_default)
    facts = pattern.match("/".join(entry.files[0].path.absolute().parts[-len(pattern.parts) :]))
    if not facts or (_is_label(facts.subject, labels) and not facts.label):
        return ""
    return facts.subject if not facts.label or _is_label(facts.label, labels) else ""


def guess_people(entries: Sequence[Entry], labels: Sequence[str]) -> list[Guess]:
    """Name each file's person by the first folder or file name in which the files' paths differ."""
    paths = [_parts(entry, labels) for entry in entries]
    level = len(os.path.commonprefix([parts[:-1] for parts in paths]))  # noqa: RUF071
    is_one_folder = all(len(parts) == level + 1 for parts in paths)
    guesses = []
    for entry, parts in zip(entries, paths, strict=True):
        name = as_unpacked(entry.files[0].name)
        is_in_given_folder = (
            not entry.by_pattern and "/" in name and not _is_label(name.split("/")[0], labels)
        )
        is_zipped = ".zip/" in entry.name.lower()
        # One folder of files, under the one that was given, is a person's. In a zip it is only a wrapper.
        is_shared = is_in_given_folder and not is_zipped and is_one_folder
        at = level - is_shared
        guesses.append(Guess(parts[at], at < len(parts) - 1 and not entry.by_pattern))
    return guesses


def _parts(entry: Entry, labels: Sequence[str]) -> list[str]:
    """Return the folders of a recording's whole path that are no labels, and its own name if it has one."""
    folders = PurePath(as_unpacked(PurePath(os.path.abspath(entry.name)).as_posix())).parts[:-1]  # noqa: PTH100
    names = [re.sub(r"(?i)\.zip$", "", name.strip()) for name in folders if not _is_label(name, labels)]
    return [*names, entry.stem] if entry.stem else names


def place_of(entry: Entry, labels: Sequence[str]) -> str:
    """Return the folders of a recording that could be a person's."""
    folders = entry.folders[:-1] if entry.files[0].sensor else entry.folders
    return "/".join(name for name in folders if not _is_label(name, labels)) or "."


def _is_label(name: str, labels: Sequence[str]) -> bool:
    return folded(name) in map(folded, labels)
