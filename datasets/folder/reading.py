"""Read one entry of a user's folder as labelled recordings."""

from collections.abc import Sequence
from dataclasses import replace

from wearlab.datasets import selection
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.labels import merged, read_labels, with_intervals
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
    """Read an entry's recordings. The result depends only on the arguments, its file and its labels file."""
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
        names = {channel.name for channel in selection.chosen_channels(channels, stored)}
    except WearlabError as error:
        raise WearlabError(f"{entry.path}: {error}") from error
    subject = entry.listed_subject or contents.subject or entry.subject
    segments = recordings_of(
        contents, subject, entry.name, max_gap_s=max_gap_s, keep=lambda c: c.name in names
    )
    segments, notes = _attach_labels([_sort_channels(segment) for segment in segments], entry, contents)
    if not (entry.listed_subject or contents.subject or entry.folders):
        notes.append(FILE_AS_SUBJECT)
    # Every segment carries the warnings, because dataset.labels may drop the first.
    warnings = (*segments[0].warnings, *notes)
    return [replace(segment, warnings=warnings) for segment in segments]


def _sort_channels(segment: Recording) -> Recording:
    """Sort the channels by name, so that a forest's predictions do not depend on a file's column order."""
    keys = [selection.natural_order(match_key(channel.name)) for channel in segment.channels]
    return segment.pick(sorted(range(len(keys)), key=keys.__getitem__))


def _attach_labels(
    segments: Sequence[Recording], entry: Entry, contents: Contents
) -> tuple[list[Recording], list[str]]:
    """Attach labels from the first source that has them, and warn of sources that were overridden."""
    if len(entry.sidecars) > 1:
        names = some([path.name for path in entry.sidecars])
        raise WearlabError(f"{entry.path}: it has more than one labels file ({names}).\nKeep one.")
    notes = []
    if entry.sidecars:
        source, result = (
            "a labels file",
            with_intervals(segments, read_labels(entry.sidecars[0], segments[-1].end_s)),
        )
        notes += encoding_warnings(entry.sidecars[0])
    elif entry.listed_label:
        source, result = "the manifest", [segment.labelled(entry.listed_label) for segment in segments]
    elif contents.intervals:
        source, result = "the file itself", with_intervals(segments, merged(contents.intervals))
    elif entry.folder_label:
        source, result = "the folder's name", [segment.labelled(entry.folder_label) for segment in segments]
        if len(entry.folders) > 2:
            notes.append(
                "Some files lie deeper than SUBJECT/LABEL/file. Their first folder gave the subject and "
                "their second the label. If that is wrong, set dataset.root to the folder of the subjects."
            )
    else:
        return list(segments), []
    used = {folded(label) for segment in result for label in segment.labels}
    others = {
        "the manifest": [entry.listed_label],
        "the file itself": [interval.label for interval in contents.intervals],
        "the folder's name": [entry.folder_label],
    }
    for other, labels in others.items():
        if other != source and {folded(label) for label in labels if label} - used:
            notes.append(
                f"Some recordings have other labels in {other} than in {source}, which was believed."
            )
    return result, notes
