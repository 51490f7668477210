"""What every dataset yields: a subject's named channels, and the labelled stretches in them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
"""Shape `(n_channels, n_samples)`. NaN marks a missing sample."""

KINDS = ("acc", "gyro", "mag", "emg", "gon", "other")
BAND = "band"
"""The kind of an image's channels."""
OPPOSITE = {
    "up": "down",
    "down": "up",
    "forward": "backward",
    "backward": "forward",
    "left": "right",
    "right": "left",
}
"""Each way that an axis can point, and its opposite."""


@dataclass(frozen=True)
class Channel:
    """One measured quantity. An empty `unit`, `site` or `points` is unknown, never guessed."""

    name: str
    kind: str = "other"
    unit: str = ""
    site: str = ""
    points: str = ""
    """Where the axis points on a standing person: up, down, forward, backward, left or right."""
    rate_hz: float | None = None
    """The rate it was measured at, where that is not its recording's."""
    unit_as_stored: str = field(default="", compare=False, repr=False)
    """How its file spells `unit`."""


@dataclass(frozen=True)
class Interval:
    """A labelled stretch `[start_s, end_s)`, in seconds from the start of the source."""

    start_s: float
    end_s: float
    label: str
    first_channel: str = ""
    """The channel in which an event began, where that is known."""
    category: str = ""
    """The kind of event that it is, such as "fall", whichever of its dataset's labels it has."""


@dataclass(frozen=True)
class Tile:
    """A rectangle of an image, in pixels. `bottom` and `right` lie just outside it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left


class LazySignal(Protocol):
    """Samples that stay on disk until they are asked for. It must be picklable."""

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
    """An unbroken, evenly sampled stretch of one subject's signal."""

    subject: str
    name: str
    channels: tuple[Channel, ...]
    rate_hz: float
    signal: NDArray[np.number] | LazySignal = field(repr=False)
    intervals: tuple[Interval, ...] = ()
    timed_labels: bool = True
    """False where a trial has one label and no times, so its interval only spans the whole."""
    offset_s: float = 0.0
    """The time of the first sample, for a piece of a longer source."""
    placement: str = ""
    """Where the sensor was worn, for datasets that repeat their classes in several places."""
    warnings: tuple[str, ...] = ()
    """What was odd about the source, and what was done about it."""
    annotated: bool = False
    """Whether the source was labelled. Intervals imply it; with none, it says that nothing happened."""
    tile: Tile | None = None
    """For an image, whose samples are its pixels row by row: which part of it this is."""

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
        """Samples `[start, stop)`. The result may share memory with the recording: do not write to it."""
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        if isinstance(self.signal, np.ndarray):
            return np.asarray(self.signal[:, start:stop], dtype=np.float64)
        return self.signal.read(start, stop)

    def span(self, interval: Interval) -> tuple[int, int]:
        """The samples `[start, stop)` that an interval covers."""
        start, stop = (round((t - self.offset_s) * self.rate_hz) for t in (interval.start_s, interval.end_s))
        return min(max(start, 0), self.n_samples), min(max(stop, 0), self.n_samples)

    def labelled(self, label: str, category: str = "") -> Self:
        """This recording as a trial with one label."""
        whole = Interval(self.offset_s, self.end_s, label, category=category)
        return replace(self, intervals=(whole,), timed_labels=False)

    def unlabelled(self) -> Self:
        """This recording with nothing that could give its labels away, its file's name included."""
        return replace(self, name="recording", intervals=(), timed_labels=True, annotated=False, warnings=())

    def cut(self, start: int, stop: int) -> Self:
        """Samples `[start, stop)` as a recording of their own, which keeps the source's clock."""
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
        """Just these channels, in this order."""
        if list(rows) == list(range(len(self.channels))):
            return self
        signal: NDArray[np.number] | LazySignal
        if isinstance(self.signal, np.ndarray):
            signal = self.signal[list(rows)]
        else:
            signal = _View(self.signal, tuple(rows), 0, self.n_samples)
        return replace(self, signal=signal, channels=tuple(self.channels[row] for row in rows))
