"""Read a model's input, from files or a table, as recordings."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wearlab.datasets.dataset import Unusable
from wearlab.datasets.errors import NotARecording, WearlabError, WearlabWarning
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.layout import Entry
from wearlab.datasets.folder.new_files import NewFiles
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.folder.reading import Part, Reading, read_parts, segments_of
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.contents import Column, Contents, Table
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.formats.read import parts_of
from wearlab.datasets.formats.roles import is_unnamed
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import folded

Data: TypeAlias = str | Path | Sequence[str | Path] | Entry | pd.DataFrame | Recording
Remembered: TypeAlias = Mapping[str, Any]
"""How the training files were read, as `Dataset.how_read` returns it. It is empty for older models."""


def entries_in(paths: Sequence[str | Path], remembered: Remembered) -> list[Entry]:
    """Group files and the files of folders into recordings, and warn of those that are left out."""
    pattern = Pattern(remembered["pattern"]) if remembered.get("pattern") else None
    new_files = NewFiles(pattern, tuple(remembered.get("sensors", ())))
    layout = new_files.layout([Path(path).expanduser() for path in paths])
    for note in layout.left_out:
        _warn(note)
    return layout.entries


def recordings_in(
    data: Data, rate_hz: float | None, wanted: Sequence[Channel], remembered: Remembered | None = None
) -> list[Recording]:
    """Return a recording for each unbroken segment. Channels that are not `wanted` do not set the rate."""
    remembered = remembered or {}
    if isinstance(data, Recording):
        return [data]
    reading = _reading(remembered, rate_hz, wanted)
    if isinstance(data, pd.DataFrame):
        parts = [
            Part("table", list(map(reading.info.apply, parts_of(_table(data), reading.rate_hz, False))), [])
        ]
        return _segments(parts[0], reading, wanted)
    if isinstance(data, Entry):
        return _read(data, reading, wanted, rate_hz is None)
    recordings, reasons = [], []
    for entry in entries_in([data] if isinstance(data, str | Path) else data, remembered):
        try:
            recordings += _read(entry, reading, wanted, rate_hz is None)
        except NotARecording as reason:
            reasons.append(reason)
    if not recordings:
        raise reasons[0] if reasons else WearlabError("There is nothing to predict.\nGive a signal file.")
    for left_out in reasons:
        _warn(str(left_out).splitlines()[0])
    return recordings


def _reading(remembered: Remembered, rate_hz: float | None, wanted: Sequence[Channel]) -> Reading:
    former_names = tuple(channel.former_name for channel in wanted if channel.former_name)
    used = {folded(channel.sensor.split("/")[0]) for channel in wanted}
    return Reading(
        rate_hz or remembered.get("rate_hz"),
        remembered.get("max_gap_s", Reading.max_gap_s),
        ChannelInfo(**remembered.get("channel_info", {"stated": {}})),
        replace(ColumnRoles.of(remembered.get("columns")), former_names=former_names),
        keep_dead=bool(remembered.get("keep_dead")),
        unread_sensors=tuple(set(map(folded, remembered.get("sensors", ()))) - used),
    )


def _read(
    entry: Entry, reading: Reading, wanted: Sequence[Channel], is_rate_assumed: bool
) -> list[Recording]:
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
        streams = part.streams
        if (
            is_rate_assumed
            and any(c.stamps is None and t.rate_hz == reading.rate_hz for c in streams for t in c.tracks)
            and reading.rate_hz
        ):
            _warn(
                f"Files with no clock were taken to be at {reading.rate_hz:g} Hz, as in training. "
                "If they are not, give --rate."
            )
        named = entry.listed.subject or entry.from_path.subject
        is_column_first = len(parts) > 1 or reading.columns.gives("subject")
        for segment in _segments(replace(part, name=entry.name), reading, wanted):
            subject = segment.subject if is_column_first and segment.subject else named or segment.subject
            recordings.append(replace(segment, subject=subject))
    return recordings


def _segments(part: Part, reading: Reading, wanted: Sequence[Channel]) -> list[Recording]:
    keys = {match_key(channel.name) for channel in wanted}
    streams = [
        _name_by_position(contents, wanted) if len(part.streams) == 1 else contents
        for contents in part.streams
    ]
    if not keys <= _keys_in(streams) and keys <= _keys_in(renamed := list(map(_with_former_names, streams))):
        streams = renamed if len(streams) == 1 else streams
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


def _keys_in(streams: Sequence[Contents]) -> set[str]:
    return {match_key(c.name) for contents in streams for track in contents.tracks for c in track.channels}


def _with_former_names(contents: Contents) -> Contents:
    """Call the channels what they were called when an older model was trained."""
    tracks = [
        replace(track, channels=tuple(replace(c, name=c.former_name or c.name) for c in track.channels))
        for track in contents.tracks
    ]
    return replace(contents, tracks=tracks)


def _warn(message: str) -> None:
    warnings.warn(message, WearlabWarning, stacklevel=2)


def _table(frame: pd.DataFrame) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.reset_index()
    columns = []
    for name, cells in frame.items():
        if isinstance(cells.dtype, pd.DatetimeTZDtype):
            cells = cells.dt.tz_convert(None)
        if cells.dtype.kind in "mM":
            values = cells.to_numpy(f"{cells.dtype.kind}8[ns]")
        elif pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(np.float64, na_value=np.nan)
        else:
            values = cells.astype(object).fillna("").astype(str).to_numpy(object)
        columns.append(Column(name if isinstance(name, str) else "", values))
    return Table(Path("table"), "DataFrame", columns)


def _name_by_position(contents: Contents, wanted: Sequence[Channel]) -> Contents:
    """Take the columns of a file with no header to be the `wanted` channels, in order."""
    (track, *others), names = contents.tracks, [channel.name for channel in wanted]
    unnamed = all(is_unnamed(channel.name) for channel in track.channels) and not all(map(is_unnamed, names))
    if others or not unnamed or len(track.channels) != len(wanted):
        return contents
    _warn(f"{contents.path} has no header, so its columns were taken in the model's order and units.")
    return replace(contents, tracks=[replace(track, channels=tuple(wanted))])
