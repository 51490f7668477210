"""Read a model's input, from files or a table, as recordings."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from wearlab.datasets.dataset import Unusable
from wearlab.datasets.errors import NotARecording, WearlabError, WearlabWarning, some
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.new_files import NewFiles
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.folder.reading import Part, Reading, read_parts, segments_of, streams_of
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Contents, Table
from wearlab.datasets.formats.frame_rows import tables_in
from wearlab.datasets.formats.frames import table_of
from wearlab.datasets.formats.naming import describe, match_key
from wearlab.datasets.formats.read import parts_of
from wearlab.datasets.formats.roles import is_unnamed
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import folded
from wearlab.pipeline.config.python_calls import wrong_type
from wearlab.pipeline.models.renaming import Renames, renamed, unknown_names

Input: TypeAlias = Entry | pd.DataFrame | Recording
"""What is read and predicted as one."""
Data: TypeAlias = str | Path | Input | Sequence[str | Path | Input]
Remembered: TypeAlias = Mapping[str, Any]
"""How the training files were read, as `Dataset.how_read` returns it. It is empty for older models."""


def inputs_in(data: Data, remembered: Remembered) -> list[Input]:
    items: list[Any] = (
        list(data) if isinstance(data, Iterable) and not isinstance(data, str | Input | Mapping) else [data]
    )
    if others := [item for item in items if not isinstance(item, str | PathLike | Input)]:
        raise wrong_type("The data", others[0], "a path, a DataFrame, an array, or what wearlab.load returns")
    paths = [item for item in items if not isinstance(item, Input)]
    return [*entries_in(paths, remembered), *(item for item in items if isinstance(item, Input))]


def entries_in(
    paths: Sequence[str | Path], remembered: Remembered, pattern: str | None = None
) -> list[Entry]:
    """Group files and the files of folders into recordings, and warn of those that are left out.

    A `pattern` takes the place of the remembered one, and must match.
    """
    text = pattern or remembered.get("pattern")
    new_files = NewFiles(Pattern(text) if text else None, tuple(remembered.get("sensors", ())))
    layout = new_files.layout([Path(path).expanduser() for path in paths])
    if pattern and (others := [own.name for own in layout.entries if not (own.by_pattern or own.problem)]):
        raise WearlabError(
            f"--pattern {pattern} matches no path in a folder that has {some(others, 3)}.\n"
            "Write the path from that folder on, with {subject} for the person and * for any other text."
        )
    for note in (*layout.left_out, *layout.warnings):
        warn(note)
    return layout.entries


@dataclass(frozen=True)
class Reader:
    """Reads new data as the training files were read. Channels that are not `wanted` do not set the rate."""

    wanted: Sequence[Channel]
    remembered: Remembered
    rate_hz: float | None = None
    renames: Renames = field(default_factory=dict)

    def read(self, given: Input) -> list[Recording]:
        """Return a recording for each unbroken segment."""
        if isinstance(given, Recording):
            return [replace(given, channels=tuple(self.renamed(given.channels, given.name)))]
        reading = self._reading()
        if isinstance(given, Entry):
            return self._read_entry(given, reading)
        if named := self.remembered.get("frame"):  # read as the training frame was
            return [
                segment
                for name, table in tables_in(
                    given, "frame", reading.columns, named["time"], named["recording"]
                )
                for segment in self._segments(
                    Part(name, streams_of(parts_of(table, reading.rate_hz), reading), []), reading
                )
            ]
        streams = list(map(reading.info.apply, parts_of(self.with_roles(table_of(given)), reading.rate_hz)))
        parts = [streams] if streams[0].sensor else [[contents] for contents in streams]
        return [segment for own in parts for segment in self._segments(Part("table", own, []), reading)]

    def with_roles(self, table: Table) -> Table:
        """Give a table's columns the names and roles that the study's `dataset.columns` gave by name."""
        columns = ColumnRoles(by_name=self._reading().columns.by_name)
        columns.apply_to_table(table)
        columns.settle(table)
        return table

    def renamed(self, channels: Sequence[Channel], place: str) -> list[Channel]:
        if unknown := unknown_names(channels, self.renames):
            warn(f"{place}: It has no column {some(unknown)}, which --channel names.")
        return renamed(channels, self.renames, place)

    def _reading(self) -> Reading:
        remembered = self.remembered
        former_names = tuple(channel.former_name for channel in self.wanted if channel.former_name)
        used = {folded(channel.sensor.split("/")[0]) for channel in self.wanted}
        return Reading(
            self.rate_hz or remembered.get("rate_hz"),
            remembered.get("max_gap_s", Reading.max_gap_s),
            ChannelInfo(**remembered.get("channel_info", {"stated": {}})),
            replace(ColumnRoles.of(remembered.get("columns")), former_names=former_names),
            channels=sorted({channel.sensor for channel in self.wanted} - {""}) or None,
            needed=(*(channel.name for channel in self.wanted), *self.renames),
            keep_dead=bool(remembered.get("keep_dead")),
            unread_sensors=tuple(set(map(folded, remembered.get("sensors", ()))) - used),
        )

    def _read_entry(self, entry: Entry, reading: Reading) -> list[Recording]:
        beside = ChannelInfo.beside(entry.files[0].path)
        reading = replace(reading, info=beside) if beside.stated else reading
        try:
            parts = read_parts(entry, reading)
        except Unusable as reason:
            raise NotARecording(
                f"{entry.name}: it was left out, because {reason}.\nGive a signal file."
            ) from None
        recordings = []
        for part in parts:
            unstamped = (track for own in part.streams if own.stamps is None for track in own.tracks)
            if (
                self.rate_hz is None
                and reading.rate_hz
                and any(track.rate_hz == reading.rate_hz for track in unstamped)
            ):
                warn(
                    f"Files with no clock were taken to be at {reading.rate_hz:g} Hz, as in training. "
                    "If they are not, give --rate."
                )
            is_column_first = len(parts) > 1 or reading.columns.gives("subject")
            for segment in self._segments(replace(part, name=entry.name), reading):
                subject = segment.subject if is_column_first and segment.subject else entry.subject
                recordings.append(replace(segment, subject=subject or segment.subject))
        return recordings

    def _segments(self, part: Part, reading: Reading) -> list[Recording]:
        keys, streams = {match_key(channel.name) for channel in self.wanted}, part.streams
        streams = _with_channels(streams, self.renamed(_channels_in(streams), part.name))
        streams = [self._named_by_position(own) if self._lacks_header(own) else own for own in streams]
        former = [replace(c, name=c.former_name or c.name) for c in _channels_in(streams)]
        if (
            len(streams) == 1
            and not keys <= _keys_in(streams)
            and keys <= {match_key(c.name) for c in former}
        ):
            streams = _with_channels(streams, former)  # as an older model knows them
        for contents in streams:
            if any(track.rate_hz is None for track in contents.tracks):
                raise WearlabError(
                    f"{contents.path}: the sampling rate is unknown. {' '.join(contents.warnings)}\n"
                    "Give it with --rate HZ, or in Python with rate_hz."
                )
        has_all = keys <= _keys_in(streams)
        return segments_of(
            replace(part, streams=streams),
            lambda channel: not has_all or match_key(channel.name) in keys,
            reading,
        )

    def _lacks_header(self, contents: Contents) -> bool:
        """Tell whether a stream has no names for its columns, where the training files had."""
        own, wanted = _channels_in([contents]), self._wanted_in(contents)
        if contents.sensor:  # joining has named the columns already, as x, y and z
            names, known = ([c.former_name or c.name for c in channels] for channels in (own, wanted))
        else:
            names, known = ([c.name for c in channels] for channels in (own, wanted))
        return len(contents.tracks) == 1 and all(map(is_unnamed, names)) and not all(map(is_unnamed, known))

    def _wanted_in(self, contents: Contents) -> list[Channel]:
        return [own for own in self.wanted if folded(contents.sensor) in ("", folded(own.sensor))]

    def _named_by_position(self, contents: Contents) -> Contents:
        """Take the columns to be those of the training files, or only the model's among them, in order."""
        wanted, whose = self._wanted_in(contents), "training files'"
        stored = stored_channels(self.remembered, wanted, contents.sensor)
        if not stored and contents.sensor:
            return contents
        if not stored:
            stored, whose = wanted, "model's"
        for channels in ([channel for channel in stored if channel in wanted], stored):
            if len(channels) == len(contents.tracks[0].channels):
                names = some([channel.name for channel in channels], 12)
                warn(
                    f"{contents.path} has no header, so its columns were taken in the {whose} order and "
                    f"units: {names}."
                )
                return _with_channels([contents], channels)[0]
        return contents


def stored_channels(remembered: Remembered, wanted: Sequence[Channel], sensor: str = "") -> list[Channel]:
    """Return the channels of the training files, or of one sensor's, in their order, if that is known."""
    orders = (
        own for name, own in remembered.get("order", {}).items() if folded(sensor) in ("", folded(name))
    )
    by_key = {match_key(channel.name): channel for channel in wanted}
    stored = [by_key.get(match_key(name)) or describe(name) for order in orders for name in order]
    return stored if all(stored.count(channel) == 1 for channel in wanted) else []


def _channels_in(streams: Sequence[Contents]) -> list[Channel]:
    return [channel for contents in streams for track in contents.tracks for channel in track.channels]


def _keys_in(streams: Sequence[Contents]) -> set[str]:
    return {match_key(channel.name) for channel in _channels_in(streams)}


def _with_channels(streams: Sequence[Contents], channels: Sequence[Channel]) -> list[Contents]:
    """Replace the channels of `_channels_in`, one for one."""
    new = iter(channels)
    return [
        replace(
            contents,
            tracks=[replace(own, channels=tuple(next(new) for _ in own.channels)) for own in contents.tracks],
        )
        for contents in streams
    ]


def warn(message: str) -> None:
    warnings.warn(message, WearlabWarning, stacklevel=2)
