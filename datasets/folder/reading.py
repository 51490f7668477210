"""Read one entry of a user's folder as recordings, joining its sensors."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from wearlab.datasets import selection
from wearlab.datasets.dataset import Unusable
from wearlab.datasets.errors import NotARecording, WearlabError, some
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.entries import Entry, File
from wearlab.datasets.folder.join import NotOneRecording, join, named_for
from wearlab.datasets.folder.labels.sources import with_labels
from wearlab.datasets.folder.side_files import SIDE_FILE, why_no_recording
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.formats.read import read_subjects, read_table
from wearlab.datasets.formats.stored import StoredChannels, consolidated
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Channel, Recording, Stamps
from wearlab.datasets.selection import folded

_MOST_ROWS_IN_A_SIDE_TABLE = 5000


@dataclass(frozen=True)
class Reading:
    """The settings by which a folder's files are read."""

    rate_hz: float | None = None
    max_gap_s: float = 1.0
    info: ChannelInfo = field(default_factory=lambda: ChannelInfo({}))
    columns: ColumnRoles = field(default_factory=ColumnRoles)
    channels: selection.Wanted = None
    unread_sensors: tuple[str, ...] = ()
    """The folded names of the sensors that `channels` rules out."""
    has_timed_labels: bool = False
    """Whether labels from a table will count seconds from a recording's first sample."""
    keep_dead: bool = False
    needed: tuple[str, ...] = ()
    """The names of a model's channels. Like those in `channels`, they bring in a file's optional tracks."""


@dataclass
class Part:
    """The streams of one recording in an entry's files, which may hold several subjects and sessions."""

    name: str
    streams: list[Contents]
    left_out: list[str]
    file_names: dict[Path, str] = field(default_factory=dict)
    """For messages, the name of each sensor's own file."""


def read_entry(entry: Entry, reading: Reading) -> list[Recording]:
    """Read an entry's labelled recordings. The result depends only on the arguments and the entry's files."""
    try:
        return _read_together(entry, reading)
    except NotOneRecording:
        if entry.by_pattern or len(entry.files) == 1:
            raise
    # Only their names suggested that these files are sensors. They are classes, such as `rotation.csv`.
    alone = (replace(entry, name=file.name, files=(replace(file, sensor=""),)) for file in entry.files)
    return [recording for own in alone for recording in _read_together(own, reading)]


def _read_together(entry: Entry, reading: Reading) -> list[Recording]:
    parts = read_parts(entry, reading)
    has_sidecar = bool(entry.labels_files)
    if len({folded(part.streams[0].subject) for part in parts}) > 1 or (has_sidecar and len(parts) > 1):
        if has_sidecar or entry.listed.subject:
            other = "a labels file" if has_sidecar else "one subject in the manifest"
            raise WearlabError(
                f"{entry.files[0].path}: it holds several subjects or sessions, so it cannot have {other}.\n"
                "Keep its subjects and labels in its own columns, or save each subject's rows in a file."
            )
        entry = replace(entry, from_path=replace(entry.from_path, subject=""))
    origins = _origins(entry, reading, parts) if has_sidecar or reading.has_timed_labels else {}
    return [
        recording
        for part in parts
        for recording in labelled_segments(part, entry, reading, origins.get(part.name))
    ]


def read_parts(entry: Entry, reading: Reading) -> list[Part]:
    """Read the entry's files, and collect the streams that belong together."""
    if entry.problem:
        raise WearlabError(entry.problem)
    streams: dict[tuple[str, str, int], list[Contents]] = defaultdict(list)
    reasons = {}
    for file in entry.files:
        if folded(file.sensor) in reading.unread_sensors:
            continue
        try:
            own = _read_file(file, reading)
        except NotARecording as reason:
            reasons[file.name] = str(reason)
            continue
        n_seen = Counter[tuple[str, ...]]()
        for contents in own:
            who = (folded(contents.subject), folded(contents.session)) if len(own) > 1 else ("", "")
            n_seen[*who, contents.sensor] += 1
            streams[*who, n_seen[*who, contents.sensor]].append(contents)
    if not streams:
        raise Unusable(next(iter(reasons.values()), "none of the chosen sensors is there"), "file")
    left_out = [f"{name}: {reason}" for name, reason in reasons.items()]
    names = [f"{entry.name} #{n}" for n in range(1, len(streams) + 1)] if len(streams) > 1 else [entry.name]
    file_names = {file.path: file.name for file in entry.files if file.sensor}
    return [Part(name, own, left_out, file_names) for name, own in zip(names, streams.values(), strict=True)]


def segments_of(
    part: Part, keep: Callable[[Channel], bool], reading: Reading, origin: Stamps | None = None
) -> list[Recording]:
    """Return a part's continuous segments, with the channels to `keep` and the labels of its own columns."""
    chosen = [
        contents
        for contents in part.streams
        if any(keep(channel) for track in contents.tracks for channel in track.channels)
    ]
    subjects = {folded(contents.subject): contents.subject for contents in part.streams if contents.subject}
    if len(subjects) > 1:
        raise WearlabError(
            f"{part.name}: its sensors' files name different subjects ({some(list(subjects.values()))}).\n"
            "Say which part of the path is which with dataset.pattern."
        )
    subject = next(iter(subjects.values()), "")

    def read(contents: Contents, keep: Callable[[Channel], bool] | None, keep_dead: bool) -> list[Recording]:
        name = part.file_names.get(contents.path, part.name)
        return recordings_of(
            contents, subject, name, max_gap_s=reading.max_gap_s, keep=keep, keep_dead=keep_dead
        )

    streams = [read(contents, keep, reading.keep_dead) for contents in chosen or part.streams]
    labelled = [] if any(own.intervals for own in chosen) else [c for c in part.streams if c.intervals]
    labelling = [read(contents, None, True) for contents in labelled[:1]]
    first, *others = join(part.name, streams, origin, labelling) if part.streams[0].sensor else streams[0]
    return [replace(first, left_out=(*first.left_out, *part.left_out)), *others]


def unread_sensors(entries: Sequence[Entry], reading: Reading) -> tuple[str, ...]:
    """Return the sensors that `channels` rules out, but for one whose files alone have a column of labels."""
    files = {folded(file.sensor): file for entry in reversed(entries) for file in entry.files if file.sensor}
    unchosen = sorted(selection.unchosen_sensors(reading.channels, files))

    def has_labels(sensor: str) -> bool:
        with suppress(WearlabError):
            return any(contents.intervals for contents in _read_file(files[sensor], reading))
        return False

    is_lacking = unchosen and not any(map(has_labels, set(files) - set(unchosen)))
    labelling = next(filter(has_labels, unchosen), None) if is_lacking else None
    return tuple(sensor for sensor in unchosen if sensor != labelling)


def entry_name(recording: Recording) -> str:
    """Return the name of the entry that a recording was read from."""
    return re.sub(r" #\d+$", "", recording.name)


def readable(entries: Sequence[Entry], reading: Reading) -> Iterator[Contents]:
    """Yield the streams of the entries that can be read. Loading reports the others."""
    for entry in entries:
        with suppress(WearlabError, Unusable):
            yield from (contents for part in read_parts(entry, reading) for contents in part.streams)


def headers(entries: Sequence[Entry], reading: Reading) -> Iterator[tuple[str, ...]]:
    """Yield the names of the columns of each file that has some, even if it is no use as it is read."""
    for file in (file for entry in entries for file in entry.files):
        with suppress(WearlabError):
            yield (
                read_table(file.path, reading.columns) or read_subjects(file.path, None, reading.columns)[0]
            ).header


def _read_file(file: File, reading: Reading) -> list[Contents]:
    """Read a file's streams. Raise `NotARecording`, with the reason alone, for a side file."""
    try:
        parts = read_subjects(file.path, reading.rate_hz, reading.columns, reading.channels)
    except NotARecording as error:
        raise NotARecording(why_no_recording(file.path) or SIDE_FILE) from error
    except WearlabError:
        if reason := why_no_recording(file.path, file.is_typical):
            raise NotARecording(reason) from None
        raise
    n_rows = sum(track.values.shape[1] for part in parts for track in part.tracks)
    if (
        not file.is_typical
        and n_rows < _MOST_ROWS_IN_A_SIDE_TABLE
        and (reason := why_no_recording(file.path))
    ):
        raise NotARecording(reason)
    return streams_of(parts, reading, file.sensor)


def streams_of(parts: Sequence[Contents], reading: Reading, of_sensor: str = "") -> list[Contents]:
    """Name a table's channels for their sensors, and apply what the user stated of them."""
    named = (
        named_for(sensor, part) if (sensor := "/".join(filter(None, (of_sensor, part.sensor)))) else part
        for part in parts
    )
    return [reading.info.apply(_without_unasked(contents, reading)) for contents in named]


def _without_unasked(contents: Contents, reading: Reading) -> Contents:
    """Leave out each optional track, unless one of its channels is asked for by name."""
    asked = {match_key(str(name)) for name in (*selection.as_list(reading.channels or []), *reading.needed)}
    tracks = [
        track
        for track in contents.tracks
        if not track.is_optional
        or any(match_key(name) in asked for c in track.channels for name in (c.name, c.former_name or c.name))
    ]
    return replace(contents, tracks=tracks)


def _origins(entry: Entry, reading: Reading, parts: Sequence[Part]) -> dict[str, Stamps | None]:
    """Return each part's clock from whose first sample labels count, whichever of its sensors are chosen."""
    if reading.channels is not None and parts[0].streams[0].sensor:
        with suppress(WearlabError):
            parts = read_parts(entry, replace(reading, channels=None, unread_sensors=()))
    owners = [file.path for file in entry.files if file.sidecars][:1]
    return {
        part.name: min(
            (own.stamps for own in part.streams if own.stamps and own.path in (owners or [own.path])),
            key=lambda clock: clock.shown_s[0],
            default=None,
        )
        for part in parts
    }


def labelled_segments(part: Part, entry: Entry, reading: Reading, origin: Stamps | None) -> list[Recording]:
    """Return a part's continuous segments, with the chosen channels, their subject and their labels."""
    stored = [channel for contents in part.streams for track in contents.tracks for channel in track.channels]
    try:
        chosen = {channel.name for channel in selection.chosen_channels(reading.channels, stored)}
    except WearlabError as error:
        place = entry.files[0].path if len(entry.files) == 1 else part.name
        raise WearlabError(f"{place}: {error}") from error
    segments = segments_of(part, lambda channel: channel.name in chosen, reading, origin)
    subject, session = (
        _first_source(role, entry, segments[0], reading.columns) for role in ("subject", "session")
    )
    notes = _column_warnings(part, subject, entry, reading)
    segments = [
        replace(_sort_channels(s), subject=subject or UNKNOWN_SUBJECT, session=session) for s in segments
    ]
    segments, label_notes = with_labels(segments, entry, part.streams, reading.columns)
    if any(isinstance(track.values, StoredChannels) for own in part.streams for track in own.tracks):
        segments = consolidated(segments)
    # Every segment carries the notes, because dataset.labels may drop the first.
    warnings, left_out = (*segments[0].warnings, *label_notes, *notes), segments[0].left_out
    return [replace(segment, warnings=warnings, left_out=left_out) for segment in segments]


def _first_source(role: str, entry: Entry, read: Recording, columns: ColumnRoles) -> str:
    """Return the subject or the session. What the user set comes before what was inferred."""
    listed, from_path, from_column = (getattr(facts, role) for facts in (entry.listed, entry.from_path, read))
    if columns.gives(role) or not entry.by_pattern:
        return listed or from_column or from_path
    return listed or from_path or from_column


def _column_warnings(part: Part, subject: str, entry: Entry, reading: Reading) -> list[str]:
    notes, from_column = [], part.streams[0].subject
    if from_column and not (entry.listed.subject or selection.may_be_same_subject(from_column, subject)):
        notes.append("Some files name another subject in a column than in their path, which was believed.")
    missing = reading.columns.not_in([name for contents in part.streams for name in contents.header])
    if missing and not reading.unread_sensors:
        notes.append(f"{part.name}: It has no column {some(missing)}, which dataset.columns names.")
    return notes


def _sort_channels(segment: Recording) -> Recording:
    """Sort the channels by name, so that a forest's predictions do not depend on a file's column order."""
    keys = [selection.natural_order(match_key(channel.name)) for channel in segment.channels]
    return segment.pick(sorted(range(len(keys)), key=keys.__getitem__))
