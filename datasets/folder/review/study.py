"""Check what was made of a study's paths, once all its recordings are read."""

from collections.abc import Sequence
from pathlib import Path

from wearlab.datasets.errors import some, to_paste
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.review import suspects
from wearlab.datasets.folder.review.advice import cut_labels, labels_tables, pattern_advice, pooling_advice
from wearlab.datasets.folder.review.overlaps import Pooled, check_overlaps
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Recording
from wearlab.datasets.selection import folded

_FILE_AS_SUBJECT = (
    "Files with no subject were each taken as one person. If one person is in several files, the score for "
    "'a new person' is too high. Put each person's files in a folder, or name them in manifest.csv."
)
_OTHERWISE = "Say who is who with dataset.pattern, or in manifest.csv."


def review(
    root: Path, pattern: str, entries: Sequence[Entry], recordings: Sequence[Recording]
) -> tuple[bool, list[str]]:
    """Refuse sensors that would be pooled. Return whether the subjects are people, and any warnings."""
    subjects = list(dict.fromkeys(recording.subject for recording in recordings))
    labels = list(dict.fromkeys(label for recording in recordings for label in recording.labels))
    by_default = {entry.name: entry for entry in entries if not (entry.by_pattern or entry.listed.subject)}
    files_as_subjects = {
        recording.name
        for recording in recordings
        if (entry := by_default.get(recording.name))
        and not entry.folders
        and folded(entry.subject) == folded(recording.subject)
    }
    try:
        overlaps = check_overlaps(recordings, files_as_subjects, by_default)
    except Pooled as error:
        raise Pooled(f"{error} {pooling_advice(entries, recordings, error.names)}", error.names) from None

    doubts = list(suspects.doubts_about_people(subjects, labels, is_stated=not by_default))
    are_people = not doubts and UNKNOWN_SUBJECT not in subjects
    if set(labels) <= {entry.from_path.label for entry in by_default.values()}:
        doubts += suspects.doubts_about_classes(labels)
    is_flat = bool(files_as_subjects) and len(subjects) > 1
    is_deep = any(entry.is_too_deep for entry in by_default.values())
    is_open = bool(by_default) and (not labels or is_flat or is_deep)
    advice = pattern_advice(entries, recordings) if doubts or is_open else ""
    warnings = [f"{doubt} {advice or _OTHERWISE}" for doubt in doubts]
    warnings += [f"The paths seem to say more than was read from them. {advice}"] * bool(
        advice and not doubts
    )
    return are_people, [
        *warnings,
        *[_FILE_AS_SUBJECT] * is_flat,
        *overlaps,
        *cut_labels(entries, pattern),
        *suspects.split_subjects(
            recordings, {name: entry.folders[0] for name, entry in by_default.items() if entry.folders}
        ),
        *suspects.reordered_headers(recordings),
        *suspects.lookalikes("subjects", subjects),
        *suspects.lookalikes("labels", labels),
        *_unlabelled(root, entries, recordings),
    ]


def _unlabelled(root: Path, entries: Sequence[Entry], recordings: Sequence[Recording]) -> list[str]:
    names = list(dict.fromkeys(recording.name for recording in recordings if not recording.annotated))
    if any(recording.annotated for recording in recordings):
        return [f"{len(names)} files have no labels, so they are not scored: {some(names)}."] * bool(names)
    return [
        f"No recording has labels, but {table} seems to hold some. "
        f"Try {to_paste('dataset.labels_file', table)}"
        for table in labels_tables(root, entries)[:1]
    ]
