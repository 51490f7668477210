"""What every dataset yields: recordings of a subject's named channels, with labelled intervals."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
"""Shape `(n_channels, n_samples)`. NaN marks a missing sample."""

KINDS = ("acc", "gyro", "mag", "emg", "gon", "other")
BAND = "band"
"""The kind of an image's channels."""
UNKNOWN_SUBJECT = "(unknown)"
"""The subject of recordings that do not say whose they are, and may be those of several people."""
OPPOSITE = {
    "up": "down",
    "down": "up",
    "forward": "backward",
    "backward": "forward",
    "left": "right",
    "right": "left",
}
"""Each direction in which an axis can point, and its opposite."""


@dataclass(frozen=True)
class Channel:
    """One measured quantity. An empty `unit`, `site` or `points` means unknown, and is never guessed.

    Parameters
    ----------
    name : str
        The channel's name, such as "acc_x".
    kind : str, default="other"
        The type of sensor: "acc", "gyro", "mag", "emg", "gon" (goniometer) or "other". The channels of
        an image have the kind "band".
    unit : str, default=""
        The unit of the samples, such as "g" or "deg/s".
    site : str, default=""
        Where on the body the sensor is worn, such as "waist".
    points : str, default=""
        Where the axis points on a standing person: up, down, forward, backward, left or right.
    rate_hz : float or None, default=None
        The rate at which the channel was measured, in Hz, if that differs from its recording's.
    unit_as_stored : str, default=""
        The unit as the file spells it. Like those below, it is ignored when channels are compared.
    sensor : str, default=""
        The file or stream that it came from, in a recording that was joined from several.
    former_name : str, default=""
        Its name before a setting or a device's header gave it a better one, such as "column2".
    is_unnamed_axis : bool, default=False
        Whether it is an axis of a logger whose files name none. Any plain name of that axis then matches it.
    """

    name: str
    kind: str = "other"
    unit: str = ""
    site: str = ""
    points: str = ""
    rate_hz: float | None = None
    unit_as_stored: str = field(default="", compare=False, repr=False)
    sensor: str = field(default="", compare=False, repr=False)
    former_name: str = field(default="", compare=False, repr=False)
    is_unnamed_axis: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True)
class Interval:
    """A labelled, half-open interval of time, `[start_s, end_s)`.

    Parameters
    ----------
    start_s, end_s : float
        Seconds from the start of the source.
    label : str
        The class of the activity or event.
    first_channel : str, default=""
        The channel in which the event began, if known.
    category : str, default=""
        The type of event, such as "fall". It stays the same whichever set of labels the dataset uses.
    """

    start_s: float
    end_s: float
    label: str
    first_channel: str = ""
    category: str = ""


@dataclass(frozen=True)
class Stamps:
    """What a file's own clock showed at each moment of its recordings.

    Parameters
    ----------
    kind : {"date", "time of day", "elapsed"}
        Whether the clock counts seconds from 1970, from the first day's midnight, or from an unknown moment.
    shown_s : tuple of float
        What it showed at each of `times_s`. From there it runs evenly, gaps included, until the next.
    times_s : tuple of float, default=(0.0,)
        Seconds from the start of the source: 0, and then each moment at which the clock was set or restarted,
        or had drifted.
    utc_offset_s : float or None, default=None
        None if the file's dates have no zone, so that `shown_s` is local time. Otherwise `shown_s` is UTC,
        and this is the offset with which the file wrote it: 0 for Unix time.
    is_nominal : bool, default=False
        Whether the date may be that of a conversion, as in many EDF files, and so proves no overlap.
    doubt : str, default=""
        Why its dates may mislead, for whoever shows them. It changes no interval between samples.
    """

    kind: Literal["date", "time of day", "elapsed"]
    shown_s: tuple[float, ...]
    times_s: tuple[float, ...] = (0.0,)
    utc_offset_s: float | None = None
    is_nominal: bool = False
    doubt: str = ""

    def at(self, time_s: float) -> float:
        """Return what the clock showed this many seconds after the start of the source."""
        run = max(bisect_right(self.times_s, time_s + 1e-6) - 1, 0)
        return self.shown_s[run] + time_s - self.times_s[run]

    def runs(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """Cut a span of the source's time wherever the clock was set or restarted. Drift is no cut."""
        return list(
            pairwise([start_s, *(t for t in self.steps_s if start_s + 1e-6 < t < end_s - 1e-6), end_s])
        )

    @cached_property
    def steps_s(self) -> list[float]:
        """The moments at which the clock jumped by more than half a second."""
        jumps_s = np.diff(self.shown_s) - np.diff(self.times_s)
        return np.asarray(self.times_s[1:])[np.abs(jumps_s) > 0.5].tolist()


@dataclass(frozen=True)
class Tile:
    """A rectangle of an image, in pixels. `bottom` and `right` are exclusive."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left


class LazySignal(Protocol):
    """Samples that stay on disk until they are read. An implementation must be picklable."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def read(self, start: int, stop: int) -> Samples: ...


@dataclass(frozen=True)
class _View:
    signal: LazySignal
    rows: tuple[int, ...]
    start: int
    stop: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.stop - self.start

    def read(self, start: int, stop: int) -> Samples:
        return self.signal.read(self.start + start, self.start + stop)[list(self.rows)]


@dataclass(frozen=True, eq=False)
class Recording:
    """A continuous, evenly sampled segment of one subject's signal.

    Parameters
    ----------
    subject : str
        The identifier of the person who was recorded.
    name : str
        The recording's name in messages and results.
    channels : tuple of Channel
        One for each row of `signal`.
    rate_hz : float
        The sampling rate, in Hz.
    signal : ndarray or LazySignal of shape (n_channels, n_samples)
        The samples, with NaN for a missing one. Use `read` to get them as float64.
    intervals : tuple of Interval, default=()
        The labelled intervals, timed from the start of the source.
    timed_labels : bool, default=True
        False for a trial that has one label and no times. Its one interval then spans the recording.
    offset_s : float, default=0.0
        The time of the first sample, in seconds, for a segment of a longer source.
    placement : str, default=""
        Where the sensor was worn, for datasets that repeat their classes at several placements.
    warnings : tuple of str, default=()
        What was unusual about the source, and how it was handled.
    annotated : bool, default=False
        Whether the source was labelled. It is set to True if there are intervals. True without
        intervals means that no event occurred.
    tile : Tile or None, default=None
        For an image, whose samples are its pixels row by row: the rectangle that this recording covers.
    session : str, default=""
        The visit or wearing of the sensor in which it was recorded, if known.
    stamps : Stamps or None, default=None
        The source's own clock, if it has one.
    left_out : tuple of str, default=()
        What of the source was not used, and why. Each begins with a file's name and a colon.
    dead_s : tuple of (float, float), default=()
        When a sensor was asleep or dead, in order and timed from the start of the source. Its samples are
        missing there: they are never filled, and that time is not scored.
    """

    subject: str
    name: str
    channels: tuple[Channel, ...]
    rate_hz: float
    signal: NDArray[np.number] | LazySignal = field(repr=False)
    intervals: tuple[Interval, ...] = ()
    timed_labels: bool = True
    offset_s: float = 0.0
    placement: str = ""
    warnings: tuple[str, ...] = ()
    annotated: bool = False
    tile: Tile | None = None
    session: str = ""
    stamps: Stamps | None = None
    left_out: tuple[str, ...] = ()
    dead_s: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if self.intervals:
            object.__setattr__(self, "annotated", True)
        if len(self.signal.shape) != 2 or self.signal.shape[0] != len(self.channels):
            raise ValueError(
                f"{self.name}: a signal is (n_channels, n_samples), but this one is "
                f"{self.signal.shape} for {len(self.channels)} channels."
            )

    @property
    def n_samples(self) -> int:
        return self.signal.shape[1]

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.offset_s + self.duration_s

    @property
    def labels(self) -> list[str]:
        """The distinct labels, in order of appearance."""
        return list(dict.fromkeys(interval.label for interval in self.intervals))

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Return samples `[start, stop)`. Do not modify the result: it may share memory with `signal`."""
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        if isinstance(self.signal, np.ndarray):
            return np.asarray(self.signal[:, start:stop], dtype=np.float64)
        return self.signal.read(start, stop)

    def span(self, interval: Interval) -> tuple[int, int]:
        """Return the range of samples `[start, stop)` that an interval covers."""
        start, stop = (round((t - self.offset_s) * self.rate_hz) for t in (interval.start_s, interval.end_s))
        return min(max(start, 0), self.n_samples), min(max(stop, 0), self.n_samples)

    def labelled(self, label: str, category: str = "") -> Self:
        """Return this recording as a trial with a single label.

        Parameters
        ----------
        label : str
            The class of the whole recording.
        category : str, default=""
            The type of event that the trial holds, such as "fall".
        """
        whole = Interval(self.offset_s, self.end_s, label, category=category)
        return replace(self, intervals=(whole,), timed_labels=False)

    def unlabelled(self) -> Self:
        """Return a copy without anything that could reveal the labels, including the file's name."""
        anonymous = replace(self, name="recording", session="", stamps=None, warnings=(), left_out=())
        return replace(anonymous, intervals=(), timed_labels=True, annotated=False)

    def cut(self, start: int, stop: int) -> Self:
        """Return samples `[start, stop)` as a recording, still timed from the start of the source."""
        signal: NDArray[np.number] | LazySignal
        if isinstance(self.signal, np.ndarray):
            signal = self.signal[:, start:stop]
        else:
            signal = _View(self.signal, tuple(range(len(self.channels))), start, stop)
        first_s, last_s = (self.offset_s + sample / self.rate_hz for sample in (start, stop))
        intervals = tuple(
            replace(interval, start_s=max(interval.start_s, first_s), end_s=min(interval.end_s, last_s))
            for interval in self.intervals
            if (span := self.span(interval))[0] < stop and span[1] > start
        )
        return replace(self, signal=signal, offset_s=first_s, intervals=intervals, tile=None)

    def pick(self, rows: Sequence[int]) -> Self:
        """Return a recording with only the channels at `rows`, in that order."""
        if list(rows) == list(range(len(self.channels))):
            return self
        signal: NDArray[np.number] | LazySignal
        if isinstance(self.signal, np.ndarray):
            signal = self.signal[list(rows)]
        else:
            signal = _View(self.signal, tuple(rows), 0, self.n_samples)
        return replace(self, signal=signal, channels=tuple(self.channels[row] for row in rows))
