"""From one entry of a user's folder to its labelled recordings."""

from collections.abc import Sequence
from dataclasses import replace

from wearlab.datasets import selection
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.labels import merged, read_labels, with_stretches
from wearlab.datasets.folder.layout import Entry
from wearlab.datasets.folder.sheet import encoding_warnings
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.formats.read import read_subjects
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded

FILE_AS_SUBJECT = (
    "Files with no subject were each taken as one person. If one person is in several files, the score for "
    "'a new person' is too high. Put each person's files in a folder, or name them in manifest.csv."
)


def read_entry(
    entry: Entry, rate_hz: float | None, max_gap_s: float, info: ChannelInfo, channels: selection.Wanted
) -> list[Recording]:
    """The result depends on nothing but the arguments, the entry's file and its labels file."""
    if entry.problem:
        raise WearlabError(entry.problem)
    parts = [info.apply(contents) for contents in read_subjects(entry.path, rate_hz)]
    if len(parts) == 1:
        return _recordings(parts[0], entry, max_gap_s, channels)
    if entry.sidecars or entry.listed_subject:
        other = "a labels file" if entry.sidecars else "one subject in the manifest"
        raise WearlabError(
            f"{entry.path}: it holds several subjects, so it cannot have {other}.\n"
            "Keep its subjects and labels in its own columns, or save each subject's rows in a file."
        )
    return [
        recording
        for number, contents in enumerate(parts, 1)
        for recording in _recordings(
            contents, replace(entry, name=f"{entry.name} #{number}"), max_gap_s, channels
        )
    ]


def _recordings(
    contents: Contents, entry: Entry, max_gap_s: float, channels: selection.Wanted
) -> list[Recording]:
    stored = [channel for track in contents.tracks for channel in track.channels]
    try:
        names = {each.name for each in selection.chosen_channels(channels, stored)}
    except WearlabError as error:
        raise WearlabError(f"{entry.path}: {error}") from error
    subject = entry.listed_subject or contents.subject or entry.subject
    pieces = recordings_of(contents, subject, entry.name, max_gap_s=max_gap_s, keep=lambda c: c.name in names)
    pieces, notes = _labelled([_sorted_by_name(piece) for piece in pieces], entry, contents)
    if not (entry.listed_subject or contents.subject or entry.folders):
        notes.append(FILE_AS_SUBJECT)
    warnings = (*pieces[0].warnings, *notes)  # on every piece, as dataset.labels may drop the first
    return [replace(piece, warnings=warnings) for piece in pieces]


def _sorted_by_name(piece: Recording) -> Recording:
    """A forest's answers depend on the order of its inputs, and must not depend on that of the columns."""
    keys = [selection.natural_order(match_key(channel.name)) for channel in piece.channels]
    return piece.pick(sorted(range(len(keys)), key=keys.__getitem__))


def _labelled(
    pieces: Sequence[Recording], entry: Entry, contents: Contents
) -> tuple[list[Recording], list[str]]:
    """Labels from the first place that has them, and warnings about the places that were overruled."""
    if len(entry.sidecars) > 1:
        names = some([path.name for path in entry.sidecars])
        raise WearlabError(f"{entry.path}: it has more than one labels file ({names}).\nKeep one.")
    notes = []
    if entry.sidecars:
        source, result = (
            "a labels file",
            with_stretches(pieces, read_labels(entry.sidecars[0], pieces[-1].end_s)),
        )
        notes += encoding_warnings(entry.sidecars[0])
    elif entry.listed_label:
        source, result = "the manifest", [piece.labelled(entry.listed_label) for piece in pieces]
    elif contents.intervals:
        source, result = "the file itself", with_stretches(pieces, merged(contents.intervals))
    elif entry.folder_label:
        source, result = "the folder's name", [piece.labelled(entry.folder_label) for piece in pieces]
        if len(entry.folders) > 2:
            notes.append(
                "Some files lie deeper than SUBJECT/LABEL/file. Their first folder gave the subject and "
                "their second the label. If that is wrong, set dataset.root to the folder of the subjects."
            )
    else:
        return list(pieces), []
    used = {folded(label) for piece in result for label in piece.labels}
    others = {
        "the manifest": [entry.listed_label],
        "the file itself": [each.label for each in contents.intervals],
        "the folder's name": [entry.folder_label],
    }
    for other, labels in others.items():
        if other != source and {folded(label) for label in labels if label} - used:
            notes.append(
                f"Some recordings have other labels in {other} than in {source}, which was believed."
            )
    return result, notes
