"""Follow what a stream's time column shows, so that a decision can be given its date and time."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.stamps import TimeColumn, wall_clock
from wearlab.datasets.formats.timeline import timeline_of
from wearlab.datasets.recording import Stamps

_MOST_STEPS = 1024


class ShownClock:
    """The recent `Stamps` of a stream. They get an entry wherever the clock has left the samples' pace."""

    def __init__(self, time: TimeColumn, first_s: float, is_followed: bool) -> None:
        self._first = Stamps(time.kind or "elapsed", (first_s,), utc_offset_s=time.utc_offset_s)
        self._zero_s, self._is_followed = time.zero_s, is_followed
        self._steps = deque([(0.0, first_s)], _MOST_STEPS)
        self._ahead_s = first_s

    @classmethod
    def of(
        cls, times: Sequence[Column], read: TimeColumn, is_as_read: bool, rate_hz: float
    ) -> "ShownClock | None":
        """Return the clock of these first rows, if they tell the date or the time of day.

        `read` is the column that times the rows. If another tells the date, or `is_as_read` is False because
        it had to be put together, only the start is taken from that.
        """
        wall = wall_clock(list(times), rate_hz) if len(times) > 1 else None
        time = wall if wall and wall.column.name != read.column.name else read
        if not time.is_wall_clock:
            return None
        with suppress(WearlabError):
            timeline = timeline_of(time, str, [])
            is_followed = is_as_read and time is read
            # A coarse stamp tells the time only in the row where it changes.
            rises = np.flatnonzero(np.diff(timeline.seconds) > 0)
            row = int(rises[0]) + 1 if len(rises) and rises[0] and timeline.order is None else 0
            return cls(time, float(timeline.seconds[row] + time.zero_s - row / rate_hz), is_followed)
        return None

    def see(self, time_s: float, stamp_s: float, tolerance_s: float) -> None:
        """Note the stamp of the row that is this long after the stream's start."""
        shown_s = stamp_s + self._zero_s
        if self._is_followed and abs(shown_s - time_s - self._ahead_s) > tolerance_s:
            self._steps.append((time_s, shown_s))
            self._ahead_s = shown_s - time_s

    @property
    def stamps(self) -> Stamps:
        times_s, shown_s = zip(*self._steps, strict=True)
        return replace(self._first, shown_s=shown_s, times_s=times_s)
