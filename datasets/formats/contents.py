"""What the readers return: a `Table` of columns as they are stored, or the `Contents` of a signal file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Channel, Interval, LazySignal, Stamps


@dataclass
class Column:
    name: str
    """The name as the file spells it, trimmed. Empty if the file has no header."""
    values: NDArray[Any]
    """float64 with NaN for an empty cell; int64 for whole numbers too long for a float;
    datetime64[ns] with NaT for dates; timedelta64[ns] for times of day; else objects of str."""
    unit: str = ""
    """The unit as the file spells it, if it is given apart from the name: in a units row or preamble."""
    kind: str = ""
    """One of `KINDS`; or "time", "counter", "ignore", "signal", "label", "subject", "session" or "sensor".
    Set only where the format, the device or the user says so."""
    rate_hz: float | None = None
    """The sampling rate, if the header states it."""
    site: str = ""
    """Where the sensor was worn, if the header states it apart from the name."""
    former_name: str = ""
    """See `Channel.former_name`."""
    utc_offset_s: float | None = None
    """For dates that were converted to UTC, the offset that the first was written with."""
    doubt: str = ""
    """See `Stamps.doubt`."""


def _row_number(row: int) -> str:
    return f"row {row + 1}"


@dataclass
class Table:
    """Columns of equal length, whose roles are not yet known."""

    path: Path
    format: str
    columns: list[Column]
    warnings: list[str] = field(default_factory=list)
    place: Callable[[int], str] = _row_number
    """Returns a row's location in the file, such as "line 812". It may be slow."""
    skipped_line: str = ""
    """The location after which empty rows or comments were first skipped among the values, if any."""
    header: tuple[str, ...] = ()
    """The columns' names before `dataset.columns` changed them, if it was given."""
    start: Stamps | None = None
    """When the first row was measured, if the header states it."""


class LazyTimes(Protocol):
    """Sample times that are read or computed as they are needed. An implementation must be picklable."""

    def __len__(self) -> int: ...

    def __getitem__(self, samples: slice | NDArray[np.intp], /) -> NDArray[np.float64]: ...


@dataclass
class Track:
    """Channels that share one clock, with their values as stored: unconverted, and with no gap filled."""

    channels: tuple[Channel, ...]
    rate_hz: float | None
    """The sampling rate. None if neither the file nor the user gave it."""
    values: NDArray[np.float64] | LazySignal
    """Shape `(n_channels, n_samples)`."""
    times_s: NDArray[np.float64] | LazyTimes | None = None
    """Each sample's time since the file's first sample, never decreasing. None for even steps from 0."""
    may_have_missing: bool = True
    """False if there are no missing values to fill, which spares a pass over the samples."""
    is_optional: bool = False
    """Whether its channels are used only if they are asked for, like a logger's light and temperature."""


@dataclass
class Contents:
    """Everything read from one signal file. The warnings do not name the file."""

    path: Path
    format: str
    tracks: list[Track]
    intervals: list[Interval] = field(default_factory=list)
    """The intervals from a label column or the format's annotations, on the tracks' clock."""
    subject: str = ""
    """The subject, if the file has a subject column."""
    warnings: list[str] = field(default_factory=list)
    stamps: Stamps | None = None
    """The file's own clock, from its time column or its header."""
    session: str = ""
    sensor: str = ""
    """Which stream of a long table this is."""
    header: tuple[str, ...] = ()
    """See `Table.header`."""
