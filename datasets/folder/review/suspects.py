"""Notice subjects and classes that are probably something else, from their names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from wearlab.datasets.errors import some
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.sensors import SENSOR
from wearlab.datasets.recording import Recording
from wearlab.datasets.selection import folded

_SUFFIXED = re.compile(
    r"(?P<stem>.+?)(?:[ _.-]+|(?<=\d)(?=[a-z]))"
    r"(?P<suffix>(?P<word>session|sess|ses|day|visit|week|night|trial|run|rec|take|[dsvtr])?[ _.-]?\d[\d_.-]*"
    r"|[a-z]|(?P<phase>pre|post|baseline|follow[ _-]?up|retest|before|after|morning|evening|left|right))"
)


def doubts_about_people(subjects: Sequence[str], labels: Sequence[str]) -> Iterator[str]:
    """Yield each reason to doubt that different subjects are different people."""
    are_people = all(map(known.PERSON.match, subjects))
    if splits := [subject for subject in subjects if known.SPLIT.match(subject)]:
        yield f"The subjects {some(splits)} are named like parts of a split, and not like people."
    elif alike := _alike_but_for_session(subjects):
        yield (
            f"The subjects {some(alike[0], 3)} may be sessions of one person"
            + f", as may those of {len(alike) - 1} more" * (len(alike) > 1)
            + ". If so, that person is on both sides of a test, and the score is too high."
        )
    elif len(labels) > 1 and all(map(known.PERSON.match, labels)) and not are_people:
        yield f"The classes {some(labels)} look like people, and the subjects {some(subjects, 3)} do not."
    elif len(subjects) > 1 and all(map(SENSOR.fullmatch, subjects)):
        yield f"The subjects {some(subjects)} are named like sensors, and not like people."
    elif len(subjects) > 1 and all(map(known.SESSION.match, subjects)):
        yield f"The subjects {some(subjects)} are named like sessions, and not like people."
    elif not labels and len(subjects) > 1 and all(map(known.ACTIVITY.match, subjects)):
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


def split_subjects(recordings: Sequence[Recording]) -> list[str]:
    """Warn if only some files in a subject's folder name another subject, which could leak across folds."""
    subjects_by_folder = defaultdict(set)
    for recording in recordings:
        subjects_by_folder[folded(recording.name.split("/")[0])].add(recording.subject)
    return [
        f"The files of one folder were taken as different people: {some(sorted(subjects))}. If they are one "
        "person, the score for 'a new person' is too high. Name each file's subject in manifest.csv."
        for folder, subjects in subjects_by_folder.items()
        if len(subjects) > 1 and folder in map(folded, subjects)
    ]


def _alike_but_for_session(subjects: Sequence[str]) -> list[list[str]]:
    """Group names such as `P1-1` and `P1-2`, but not `sub-1` and `sub-2`, nor the people of a few sites."""
    groups, is_certain = defaultdict(list), set()
    for subject in subjects:
        match = None if known.PERSON.match(subject) else _SUFFIXED.fullmatch(folded(subject))
        stem = match["stem"] if match else folded(subject)
        groups[stem].append(subject)
        if match and (known.PERSON.match(stem) or match["phase"] or len(match["word"] or "") > 1):
            is_certain.add(stem)
    largest = max(map(len, groups.values()))
    return [
        group
        for stem, group in groups.items()
        if len(group) > 1 and not known.GROUP.match(stem) and (stem in is_certain or len(groups) >= largest)
    ]
