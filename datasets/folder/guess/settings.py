"""What `wearlab inspect --suggest` prints: the guesses, tried on the first few recordings."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from wearlab.datasets.errors import WearlabError, some, to_paste
from wearlab.datasets.folder import sensors
from wearlab.datasets.folder.dataset import Folder
from wearlab.datasets.folder.entries import Entry, File, as_unpacked
from wearlab.datasets.folder.guess.columns import guess_columns
from wearlab.datasets.folder.guess.pattern import Guess, guess_pattern, reads_alike, shape_of
from wearlab.datasets.folder.layout import signal_files, survey
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.folder.review.advice import files_of, labels_tables
from wearlab.datasets.folder.review.overlaps import Pooled
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Contents, Table
from wearlab.datasets.formats.packed import is_folder
from wearlab.datasets.formats.read import read_subjects, read_table

_SAMPLED_PAIRS = 3
_SAMPLED_KINDS = 6
_TRIED_RECORDINGS = 12
_ANY_RATE_HZ = 50.0  # to see a file's labels, which need some rate


@dataclass
class Suggestion:
    settings: dict[str, Any] = field(default_factory=dict)
    """Values for the fields of `Folder`."""
    remarks: list[str] = field(default_factory=list)


def suggest(folder: Folder) -> Suggestion:
    """Suggest the settings that `folder` does not have yet."""
    root, found = folder.root_path(), Suggestion()
    entries = survey(root).entries
    signals = signal_files(entries)
    files = _recordings_among(
        [f for f in signals if folder.pattern is None or Pattern(folder.pattern).match(f.name)]
    )
    if not files:
        raise WearlabError(f"{root} holds no recording to learn from.\nGive the folder of the signal files.")
    names, sample = [file.name for file in files], _sample(files)
    paths_give_labels = "label" in guess_pattern(names).values
    if folder.columns is None:
        columns = guess_columns(_tables(sample), paths_give_labels)
        found.remarks += columns.remarks
        if columns.by_position or columns.by_name:
            found.settings["columns"] = columns.by_position or columns.by_name
    roles = ColumnRoles.of(found.settings.get("columns", folder.columns))
    parts = [part for file in sample for part in _read(file, _ANY_RATE_HZ, roles)]
    has_labels = any(part.intervals for part in parts) or any(
        e.labels_files or e.listed.label for e in entries
    )
    has_subjects = any(part.subject for part in parts) or any(entry.listed.subject for entry in entries)
    if folder.rate_hz is None:
        _suggest_rate(sample, roles, found)
    if is_folder(root) and folder.labels_file is None:
        _suggest_labels_file(folder, entries, has_labels or paths_give_labels, found)
    if is_folder(root) and folder.pattern is None and len(signals) > 1:
        has_labels = has_labels or "labels_file" in found.settings or folder.labels_file is not None
        labels = {interval.label for part in parts for interval in part.intervals}
        guess = guess_pattern(names, has_labels, has_subjects, labels=labels)
        if isinstance(pooled := _problem(replace(folder, pattern=guess.pattern), found), Pooled):
            guess = guess_pattern(names, has_labels, has_subjects, files_of(entries, pooled.names), labels)
        read_as_default = reads_alike(guess, entries, has_labels, has_subjects)
        is_more = guess.is_exact and not guess.values.keys().isdisjoint({"sensor", "session"})
        is_more = is_more and not (
            _problem(replace(folder, pattern=guess.pattern), found) and not _problem(folder, found)
        )
        if len(files) < len(signals) or not read_as_default or is_more:
            _suggest_pattern(guess, signals, has_subjects, found)
    if problem := _problem(folder, found):
        found.remarks.append(f"Something is still wrong: {problem}")
    return found


def _sample(files: Sequence[File]) -> list[File]:
    """Pick files from all over the study, each with its neighbour, which may be another sensor's."""
    step = max(2, len(files) // _SAMPLED_PAIRS)
    return [file for start in range(0, len(files), step) for file in files[start : start + 2]]


def _read(file: File, rate_hz: float | None, columns: ColumnRoles | None = None) -> list[Contents]:
    try:
        return read_subjects(file.path, rate_hz, columns)
    except WearlabError:
        return []


def _tables(files: Sequence[File]) -> list[Table]:
    tables = []
    for file in files:
        with suppress(WearlabError):
            tables.append(read_table(file.path))
    return [table for table in tables if table]


def _recordings_among(files: Sequence[File]) -> list[File]:
    """Keep the kinds of file, by depth and format, that are most like a study's recordings."""
    by_shape = defaultdict(list)
    for file in files:
        by_shape[shape_of(as_unpacked(file.name))].append(file)
    kinds = sorted(by_shape.values(), key=len, reverse=True)[:_SAMPLED_KINDS]
    if len(kinds) < 2:
        return list(files)
    firsts = [_read(own[0], _ANY_RATE_HZ) for own in kinds]
    worth = [
        (
            bool(own[0].sidecars or own[0].name.count("/") > 1 or any(part.intervals for part in parts))
            and 5 * len(own) >= len(kinds[0]),
            bool(parts or _tables(own[:2])),
        )
        for own, parts in zip(kinds, firsts, strict=True)
    ]
    best = worth.index(max(worth))
    channels = [
        {c.name for part in parts for track in part.tracks for c in track.channels} for parts in firsts
    ]
    return [
        file
        for at, own in enumerate(kinds)
        if at == best or (worth[at] == worth[best] and channels[at] & channels[best])
        for file in own
    ]


def _suggest_rate(sample: Sequence[File], columns: ColumnRoles, found: Suggestion) -> None:
    parts = [(file, part) for file in sample for part in _read(file, None, columns)]
    untimed = [file for file, part in parts if any(track.rate_hz is None for track in part.tracks)]
    rates = {float(rate) for file in untimed for rate in sensors.RATE.findall(file.name)}
    if len(rates) == 1:
        found.settings["rate_hz"] = rates.pop()
        found.remarks.append("The files give no rate, so it was taken from their paths.")
    elif untimed:
        found.remarks.append(
            "The files give no rate, and it cannot be guessed. Add it, as in dataset.rate_hz=50"
        )


def _suggest_labels_file(
    folder: Folder, entries: Sequence[Entry], has_labels: bool, found: Suggestion
) -> None:
    """Suggest the study's table of intervals, if it has one and no other labels."""
    tables = labels_tables(folder.root_path(), entries)
    if len(tables) == 1 and not has_labels:
        found.settings["labels_file"] = tables[0]
    elif tables:
        found.remarks.append(
            f"For timed labels from a table, add {to_paste('dataset.labels_file', tables[0])}"
        )


def _suggest_pattern(guess: Guess, files: Sequence[File], has_subjects: bool, found: Suggestion) -> None:
    if not guess.is_exact:
        found.remarks.append(
            f"The paths look like {guess.pattern}, but no pattern can cut them there, since each name takes "
            "the shortest text that fits. List each file's subject and label in manifest.csv."
        )
        return
    found.settings = {"pattern": guess.pattern, **found.settings}
    found.remarks += [
        f"{role.capitalize()}s ({len(own)}): {some(own, 8)}" for role, own in guess.values.items()
    ]
    if not has_subjects and "subject" not in guess.values:
        found.remarks.append(
            "Nothing says whose the files are. If a part of the path does, write {subject} there."
        )
    pattern = Pattern(guess.pattern)
    if others := [file.name for file in files if not pattern.match(as_unpacked(file.name))]:
        found.remarks.append(f"The pattern leaves out {some(others, 3)}")
    of_the_body = [name for name in guess.values.get("sensor", ()) if not sensors.is_aside(name)]
    if 0 < len(of_the_body) < len(guess.values.get("sensor", ())):
        found.settings["channels"] = of_the_body


def _problem(folder: Folder, found: Suggestion) -> WearlabError | None:
    """Read the first few recordings with the settings so far, and return what stops that."""
    unnarrowed: dict[str, Any] = {"subjects": None, "labels": None, "labels_file": None}
    settings: dict[str, Any] = {"rate_hz": folder.rate_hz or _ANY_RATE_HZ} | found.settings | unnarrowed
    try:
        replace(folder, **settings).load(lambda sources: sources[:_TRIED_RECORDINGS])
    except WearlabError as error:
        return error
    return None
