"""Measure how well one reading of a table's times fits the recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.folder.labels import clock
from wearlab.datasets.folder.labels.clock import ROUNDING_S, Indices, Ranges, Run, Span
from wearlab.datasets.folder.labels.times import DAY_S, Floats, Reading
from wearlab.datasets.recording import Recording, Stamps

OVERHANG_S = 1.0
"""How far a label may reach past its recording and still be taken to lie within it."""
_EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Timeline:
    """What labels need to know of one source."""

    spans: tuple[Span, ...]
    """The start and end of each of its segments."""
    stamps: Stamps | None = None
    rate_hz: float | None = None
    name: str = "the recording"
    subject: str = ""

    @classmethod
    def of(cls, segments: Sequence[Recording]) -> "Timeline":
        spans, first = tuple(sorted((segment.offset_s, segment.end_s) for segment in segments)), segments[0]
        return cls(spans, first.stamps, first.rate_hz, first.name, first.subject)

    @property
    def end_s(self) -> float:
        return self.spans[-1][1]


@dataclass(frozen=True)
class Fit:
    """A reading against the recordings. Each row may label the timelines in its group."""

    reading: Reading
    timelines: Sequence[Timeline]
    groups: Sequence[Sequence[int]]
    row_groups: Indices
    swapped: bool = False
    """Whether to exchange day and month in the recordings' dates."""

    @cached_property
    def clocks(self) -> list[Stamps]:
        stamps = (timeline.stamps for timeline in self.timelines)
        return [found for found in stamps if found and found.kind != "elapsed"]

    @cached_property
    def in_utc(self) -> bool:
        """Whether both sides have zones. If not, they are compared as their clocks showed them."""
        zoned = all(stamps.utc_offset_s is not None for stamps in self.clocks)
        return zoned and self.reading.utc_offsets_s is not None

    @cached_property
    def is_daily(self) -> bool:
        """Whether one side has no dates, so that only times of day can be compared."""
        undated = bool(self.clocks) and all(stamps.kind == "time of day" for stamps in self.clocks)
        return self.reading.axis == "time of day" or (self.reading.axis == "date" and undated)

    @cached_property
    def times(self) -> tuple[Floats, Floats]:
        starts, ends, offsets_s = self.reading.starts, self.reading.ends, self.reading.utc_offsets_s
        return (
            (starts, ends)
            if offsets_s is None or self.in_utc
            else (starts + offsets_s[0], ends + offsets_s[1])
        )

    @cached_property
    def runs(self) -> list[list[Run]]:
        return [self._runs(timeline) for timeline in self.timelines]

    def _runs(self, timeline: Timeline) -> list[Run]:
        reading, stamps = self.reading, timeline.stamps
        if reading.is_from_start:
            return [Run(0, 0, timeline.end_s * ((timeline.rate_hz or 1) if reading.axis == "samples" else 1))]
        if stamps is None:
            return []
        if reading.axis == "own clock":
            return [] if stamps.kind == "date" else clock.runs_of(stamps, timeline.spans)
        if stamps.kind == "elapsed" or (stamps.kind == "time of day" and not self.is_daily):
            return []
        shift_s = 0.0
        if stamps.utc_offset_s is not None and not self.in_utc:
            shift_s = stamps.utc_offset_s if reading.utc_offsets_s is None else reading.utc_offsets_s[0, 0]
        if self.swapped:
            shift_s += _swap_s(stamps.shown_s[0] + (stamps.utc_offset_s or 0))
        return clock.runs_of(stamps, timeline.spans, shift_s)

    @cached_property
    def ranges(self) -> Ranges:
        ranges = []
        for group, members in enumerate(self.groups):
            for member in members:
                for run in self.runs[member]:
                    lows = (
                        [run.shown_s % DAY_S + day * DAY_S for day in (-1, 0, 1)] if self.is_daily else None
                    )
                    length = run.end_s - run.start_s
                    ranges += [(group, low, low + length, member) for low in lows or [run.shown_s]]
        return Ranges.of(ranges)

    def bounds(self, shift_s: float) -> tuple[Floats, Floats]:
        starts, ends = (times + shift_s for times in self.times)
        ends = clock.next_day_ends(starts, ends) if self.reading.wraps else ends
        days_s = starts // DAY_S * DAY_S if self.is_daily else 0
        return np.minimum(starts, ends) - days_s, np.maximum(starts, ends) - days_s

    def meets(self, shift_s: float = 0) -> NDArray[np.bool_]:
        """Return whether each row shares a moment with a recording."""
        lows, highs = self.bounds(shift_s)
        margin_s = 0.0 if self.reading.is_from_start else -ROUNDING_S
        return self.ranges.meet(self.row_groups, lows - margin_s, highs + margin_s)

    @cached_property
    def has_changes(self) -> bool:
        return any(len(runs) > 1 for runs in self.runs)

    def score(self, shift_s: float = 0) -> tuple[int, int]:
        """Count the rows that meet a recording, and their starts and ends that lie within one."""
        met = self.meets(shift_s)
        within = (
            self.ranges.meet(self.row_groups, at - OVERHANG_S, at + OVERHANG_S) for at in self.bounds(shift_s)
        )
        return int(met.sum()), sum(int((inside & met).sum()) for inside in within)

    @property
    def perfect(self) -> tuple[int, int]:
        return len(self.row_groups), 2 * len(self.row_groups)


def _swap_s(shown_s: float) -> float:
    """Return how far a date moves if its day and month are exchanged, or 0 if they cannot be."""
    try:
        day = _EPOCH + timedelta(seconds=shown_s)
        return (day.replace(month=day.day, day=day.month) - day).total_seconds()
    except (ValueError, OverflowError):
        return 0.0
