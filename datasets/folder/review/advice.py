"""Word the pattern that would settle a doubt about a study's paths, ready to paste."""

import re
from collections.abc import Sequence
from pathlib import Path

from wearlab.datasets.errors import some, to_paste
from wearlab.datasets.folder.entries import Entry, File, Layout, as_unpacked
from wearlab.datasets.folder.grouping import by_pattern
from wearlab.datasets.folder.guess import vocabulary as known
from wearlab.datasets.folder.guess.pattern import guess_pattern, reads_alike
from wearlab.datasets.folder.layout import signal_files
from wearlab.datasets.folder.listing import list_files
from wearlab.datasets.folder.pattern import PathFacts, Pattern
from wearlab.datasets.folder.side_files import is_labels_table
from wearlab.datasets.formats.packed import is_folder
from wearlab.datasets.formats.read import is_stray
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Recording
from wearlab.datasets.selection import folded

_MOST_TABLES = 50


def pattern_advice(entries: Sequence[Entry], recordings: Sequence[Recording] = ()) -> str:
    """Offer the pattern that the paths suggest, unless it would read them as `recordings` were read."""
    has_labels, has_subjects, in_files = _said_by_files(entries, recordings)
    guess = guess_pattern(_names(entries), has_labels, has_subjects, labels=in_files)
    # Of a lone word, such as a folder's name in a study with no labels, only its meaning tells the role.
    is_blind = list(guess.values) == ["label"] and not any(map(known.ACTIVITY.search, guess.values["label"]))
    if recordings and (
        len(entries) == 1
        or reads_alike(guess, entries, has_labels, has_subjects)
        or (is_blind and not any(recording.labels for recording in recordings))
    ):
        return ""
    return f"Try {to_paste('dataset.pattern', guess.pattern)}" if guess.is_exact and guess.values else ""


def _said_by_files(entries: Sequence[Entry], recordings: Sequence[Recording]) -> tuple[bool, bool, set[str]]:
    """Return whether labels and whether subjects came from elsewhere than the paths, and those labels."""
    subjects = {folded(recording.subject) for recording in recordings} - {UNKNOWN_SUBJECT}
    has_subjects = not subjects <= {folded(entry.from_path.subject) for entry in entries}
    labels = {folded(label) for recording in recordings for label in recording.labels}
    by_path = bool(labels) and labels <= {folded(entry.from_path.label) for entry in entries}
    has_labels = any(recording.annotated for recording in recordings) and not by_path
    return has_labels, has_subjects, set() if by_path else labels


def files_of(entries: Sequence[Entry], recordings: Sequence[str]) -> list[str]:
    """Return the name of a file of each named recording. A name may have `*` for its sensor."""
    names = [file.name for entry in entries for file in entry.files]
    patterns = (re.escape(re.sub(r" #\d+$", "", name)).replace(r"\*", "[^/]*") for name in recordings)
    return [next(filter(re.compile(pattern).fullmatch, names)) for pattern in patterns]


def pooling_advice(entries: Sequence[Entry], recordings: Sequence[Recording], pooled: Sequence[str]) -> str:
    """Offer the pattern that joins the recordings named in `pooled`, or that tells whose they are."""
    together = files_of(entries, pooled)
    has_labels, has_subjects, in_files = _said_by_files(entries, recordings)
    guess = guess_pattern(_names(entries), has_labels, has_subjects, together, in_files)
    one, other = (Pattern(guess.pattern).match(as_unpacked(name)) or PathFacts() for name in together)
    if (
        guess.is_exact
        and one.sensor
        and len(
            by_pattern(
                [Entry(name, (File(Path(name), name),)) for name in together],
                Pattern(guess.pattern),
                Layout([]),
            )
        )
        == 1
    ):
        return f"To join them, add {to_paste('dataset.pattern', guess.pattern)}"
    if guess.is_exact and (one.subject, one.session, one.label) != (
        other.subject,
        other.session,
        other.label,
    ):
        return f"To tell them apart, add {to_paste('dataset.pattern', guess.pattern)}"
    return (
        "To join them, let their paths differ only in the sensor, and put {sensor} there in dataset.pattern."
    )


def cut_labels(entries: Sequence[Entry], pattern: str) -> list[str]:
    """Warn if a pattern's `{label}` stops at the first word of labels that have several."""
    read = {folded(entry.from_path.label) for entry in entries}
    guess = guess_pattern(_names(entries)) if re.search(r"\{label\}[ _.-]\*", pattern) else None
    whole = [] if guess is None or guess.is_exact else guess.values.get("label", [])
    cut = [
        label
        for label in whole
        if folded(label) not in read and folded(re.split(r"[ _.-]", label)[0]) in read
    ]
    if len(cut) < 2:
        return []
    return [
        f"{{label}} takes the shortest text that fits, so {some(cut, 3)} lost their ends. If they are "
        "different classes, put the text that follows them in dataset.pattern, or list them in manifest.csv."
    ]


def labels_tables(root: Path, entries: Sequence[Entry]) -> list[str]:
    """Return the tables of intervals near the root that label no recording yet, the likeliest first."""
    in_use = {path for entry in entries for path in entry.labels_files}
    in_use |= {file.path for entry in entries for file in entry.files if file.is_typical}
    paths = list_files(root, most_depth=2).paths if is_folder(root) else {}
    names = [name for name, path in paths.items() if path not in in_use and not is_stray(path)]
    names.sort(key=lambda name: ("label" not in name.lower(), name.count("/")))
    return [name for name in names[:_MOST_TABLES] if is_labels_table(paths[name])]


def _names(entries: Sequence[Entry]) -> list[str]:
    return [file.name for file in signal_files(entries) or entries[0].files]
