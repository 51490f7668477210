"""Notice subjects, classes and columns that are probably something else, from their names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from wearlab.datasets.errors import some
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.sensors import SENSOR
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded


def doubts_about_people(subjects: Sequence[str], labels: Sequence[str], is_stated: bool) -> Iterator[str]:
    """Yield each reason to doubt that different subjects are different people.

    Where the user stated them, only names that are plainly those of sessions raise that doubt.
    """
    are_people = all(map(known.PERSON.match, subjects))
    as_labels = {folded(name) for name in subjects if not name.isdecimal()} & set(map(folded, labels))
    if splits := [subject for subject in subjects if known.SPLIT.match(subject)]:
        yield f"The subjects {some(splits)} are named like parts of a split, and not like people."
    elif alike := known.sessions_of_one_person(subjects, is_stated):
        yield (
            f"The subjects {some(alike[0], 3)} may be sessions of one person"
            + f", as may those of {len(alike) - 1} more" * (len(alike) > 1)
            + ". If so, that person is on both sides of a test, and the score is too high."
        )
    elif len(labels) > 1 and all(map(known.PERSON.match, labels)) and not are_people:
        yield f"The classes {some(labels)} look like people, and the subjects {some(subjects, 3)} do not."
    elif len(subjects) > 1 and all(map(SENSOR.fullmatch, subjects)):
        yield f"The subjects {some(subjects)} are named like sensors, and not like people."
    elif len(subjects) > 1 and all(
        known.SESSION.match(name) or known.DATE.fullmatch(name) for name in subjects
    ):
        yield f"The subjects {some(subjects)} are named like sessions, and not like people."
    elif (
        len(subjects) > 1
        and not are_people
        and (2 * len(as_labels) > len(subjects) or all(map(known.ACTIVITY.match, subjects)))
    ):
        yield f"The subjects {some(subjects)} are named like activities, and not like people."


def doubts_about_classes(labels: Sequence[str]) -> Iterator[str]:
    """Yield each reason to doubt that these labels, which folders gave, are classes."""
    for what, fits in (
        ("sensors", SENSOR.fullmatch),
        ("sessions", known.SESSION.match),
        ("parts of a split", known.SPLIT.match),
    ):
        if len(labels) > 1 and all(map(fits, labels)):
            yield f"The classes {some(labels)} are named like {what}."


def lookalikes(what: str, names: Iterable[str]) -> list[str]:
    """Warn of names that differ only in punctuation or leading zeros, such as `S1` and `S_01`."""
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        alike[tuple(re.findall(r"[^\W\d_]|[1-9]\d*|0(?!\d)", folded(name)))].append(repr(name))
    return [
        f"The {what} {' and '.join(group)} were kept apart. If they are the same, spell them alike."
        for key, group in alike.items()
        if key and len(group) > 1
    ]


def reordered_headers(recordings: Sequence[Recording]) -> list[str]:
    """Warn where names by position gave one channel different columns of headers with the same names."""
    first_with: dict[frozenset[str], tuple[str, dict[str, str]]] = {}
    for recording in recordings:
        names = {f"{c.sensor} {c.former_name}".strip(): c.name for c in recording.channels if c.former_name}
        other, theirs = first_with.setdefault(frozenset(names), (recording.name, names))
        if moved := [column for column, name in names.items() if theirs[column] != name]:
            return [
                f"{recording.name} has the columns {some(moved)} in another order than {other}, but a list "
                "in dataset.columns goes by position. If the headers are right, use dataset.columns.OLD=NEW."
            ]
    return []


def split_subjects(recordings: Sequence[Recording], folders: Mapping[str, str]) -> list[str]:
    """Warn where a column's subjects divide or merge the people whom `folders` gives for each recording."""
    subjects_by_folder, folders_by_subject = defaultdict(set), defaultdict(set)
    for recording in (recording for recording in recordings if recording.name in folders):
        folder = folded(folders[recording.name])
        subjects_by_folder[folder].add(recording.subject)
        folders_by_subject[recording.subject].add(folder)
    fix = "To believe the folders, write {subject} for them in dataset.pattern."
    divided = [
        f"The files of one folder were taken as different people: {some(sorted(subjects))}. If they are one "
        f"person, the score for 'a new person' is too high. {fix}"
        for folder, subjects in subjects_by_folder.items()
        if len(subjects) > 1 and (folder in map(folded, subjects) or known.PERSON.match(folder))
    ]
    merged = [
        f"The folders {some(sorted(own))} were taken as one person, since their files all name "
        f"'{subject}'. {fix}"
        for subject, own in folders_by_subject.items()
        if len(own) > 1 and all(map(known.PERSON.match, own))
    ]
    return divided[:1] + merged[:1]
