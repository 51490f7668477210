"""Choose where a recording's labels come from: a labels file, the manifest, its own columns or its path."""

from collections.abc import Sequence
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.join import NotOneRecording
from wearlab.datasets.folder.labels.sidecar import merged, with_intervals, with_labels_file
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.packed import unpacked
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded

_TOO_DEEP = (
    "Some files lie deeper than SUBJECT/LABEL/file. Their first folder gave the subject and their second the "
    "label. If that is wrong, set dataset.root to the folder of the subjects, or give dataset.pattern."
)


def with_labels(
    segments: Sequence[Recording], entry: Entry, streams: Sequence[Contents], columns: ColumnRoles
) -> tuple[list[Recording], list[str]]:
    """Attach labels from the first source that has them, and warn of sources that were overridden."""
    own = (
        [interval for segment in segments for interval in segment.intervals]
        if streams[0].sensor
        else streams[0].intervals
    )
    by_path = "the path" if entry.by_pattern else "the folder's name"
    others = {
        "the manifest": [entry.listed.label],
        "the file itself": [interval.label for interval in own],
        by_path: [entry.from_path.label],
    }
    is_path_first = entry.by_pattern and entry.from_path.label and not columns.gives("label")
    notes: list[str] = []
    if sidecars := entry.labels_files:
        source, (result, notes) = "a labels file", _from_sidecars(sidecars, segments, entry)
    elif entry.listed.label:
        source, result = "the manifest", [segment.labelled(entry.listed.label) for segment in segments]
    elif own and not is_path_first:
        source, result = "the file itself", with_intervals(segments, merged(own))
    elif entry.from_path.label:
        source, result = by_path, [segment.labelled(entry.from_path.label) for segment in segments]
        notes += [_TOO_DEEP] * entry.is_too_deep
    else:
        return list(segments), []
    used = {folded(label) for segment in result for label in segment.labels}
    for other, labels in others.items():
        if other != source and {folded(label) for label in labels if label} - used:
            notes.append(
                f"Some recordings have other labels in {other} than in {source}, which was believed."
            )
    return result, notes


def _from_sidecars(
    paths: Sequence[Path], segments: Sequence[Recording], entry: Entry
) -> tuple[list[Recording], list[str]]:
    """Apply the labels file. Each sensor's file may have its own, if they all say the same."""
    found = []
    is_one_each = all(len(own) < 2 for own in (entry.sidecars, *(file.sidecars for file in entry.files)))
    for path in paths if is_one_each else ():
        with unpacked(path) as plain:
            found.append(with_labels_file(segments, plain))
    if len({tuple(segment.intervals for segment in labelled) for labelled, _ in found}) != 1:
        names = some([path.name for path in paths])
        error = NotOneRecording if found else WearlabError
        raise error(f"{entry.files[0].path}: it has more than one labels file ({names}).\nKeep one.")
    return found[0]
