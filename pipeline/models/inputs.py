"""Read a model's input, from a file or a table, as recordings."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.folder.assemble import recordings_of
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.formats.contents import Column, Contents, Table
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.formats.read import read_subjects
from wearlab.datasets.formats.roles import is_unnamed
from wearlab.datasets.formats.signals import contents_of
from wearlab.datasets.recording import Channel, Recording

Data: TypeAlias = str | Path | pd.DataFrame | Recording


def recordings_in(data: Data, rate_hz: float | None, wanted: Sequence[Channel]) -> list[Recording]:
    """Return a recording for each unbroken segment. Channels that are not `wanted` do not set the rate."""
    if isinstance(data, Recording):
        return [data]
    if isinstance(data, str | Path):
        path = Path(data).expanduser()
        parts = [ChannelInfo.beside(path).apply(contents) for contents in read_subjects(path, rate_hz)]
    else:
        parts = [contents_of(_table(data), rate_hz)]
    keys = {match_key(channel.name) for channel in wanted}
    recordings = []
    for contents in (_name_by_position(part, wanted) for part in parts):
        if any(track.rate_hz is None for track in contents.tracks):
            raise WearlabError(
                f"{contents.path}: the sampling rate is unknown. {' '.join(contents.warnings)}\n"
                "Give it with --rate HZ, or in Python with rate_hz."
            )
        present = {match_key(channel.name) for track in contents.tracks for channel in track.channels}
        keep = (lambda channel: match_key(channel.name) in keys) if keys <= present else None
        recordings += recordings_of(contents, contents.subject, str(contents.path), keep=keep)
    return recordings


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
    message = f"{contents.path} has no header, so its columns were taken in the model's order and units."
    warnings.warn(message, WearlabWarning, stacklevel=2)
    return replace(contents, tracks=[replace(track, channels=tuple(wanted))])
