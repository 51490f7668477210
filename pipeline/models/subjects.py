"""Tell from a new file's path whose it is."""

from collections.abc import Sequence

from wearlab.datasets.folder.entries import Entry, as_unpacked
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.selection import folded
from wearlab.pipeline.models.inputs import Remembered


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


def subject_by_folder(entry: Entry, labels: Sequence[str]) -> str:
    """Return the first folder on the way from the given folder to a file, unless it is named for a label."""
    first, has_folder, _ = as_unpacked(entry.files[0].name).partition("/")
    return first.strip() if has_folder and not entry.by_pattern and not _is_label(first, labels) else ""


def place_of(entry: Entry, labels: Sequence[str]) -> str:
    """Return the folders of a recording that could be a person's."""
    folders = entry.folders[:-1] if entry.files[0].sensor else entry.folders
    return "/".join(name for name in folders if not _is_label(name, labels)) or "."


def _is_label(name: str, labels: Sequence[str]) -> bool:
    return folded(name) in map(folded, labels)
