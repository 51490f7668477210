"""Run a detector over a moving buffer, with the events that it would find in the whole signal."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.profile import read_in_blocks
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.excerpt import Excerpt
from wearlab.stages.live import require_offer

LIVE_MEMORY_S = 120.0
_WAIT_SHARE = 0.25  # of the memory: how long the end of a gap is waited for
_PERIOD_S = (0.2, 1.0)  # the shortest and longest time from scan to scan, where no event is due
_ENOUGH_TO_CHECK_S = 10.0
_ROUNDING_S = 1e-7


def reach_of(detector: Detector, rate_hz: float) -> Reach:
    """Return the detector's reach, or raise `WearlabError` with the reason why it has none."""
    require_offer(detector, "reach", instead_of=("scan", "prepare"))
    return cast(Reach, detector.reach(rate_hz))


class Scanner:
    """The `EventStream` of any detector that has a `reach`.

    Parameters
    ----------
    detector : Detector
        A fitted detector.
    source : Recording
        Gives the channels, the rate and the start. Its samples, if it has any, are those that will be pushed.
    memory_s : float
        The most signal that is kept beyond the detector's reach, for a long gap or a chain of events.
    """

    def __init__(self, detector: Detector, source: Recording, memory_s: float = LIVE_MEMORY_S) -> None:
        self._detector, self._source, self._memory_s = detector, source, memory_s
        self._reach = reach_of(detector, source.rate_hz)
        self._period_s = float(np.clip(self._reach.ahead_s, *_PERIOD_S))
        self._blocks: list[Samples] = []
        self._first = self._n_received = 0
        self._n_present = np.zeros(len(source.channels), int)
        self._present_in_whole: Callable[[], NDArray[np.intp]] = cache(self._count_whole)
        self._is_checked = False
        self._settled_s = self._last_end_s = -math.inf
        self._due_s = source.offset_s + self._period_s
        self._pending: list[Event] = []
        self.delay_s = self._reach.ahead_s
        self.begun: Event | None = None

    @property
    def n_wanted(self) -> int:
        due = (self._due_s - self._source.offset_s - _ROUNDING_S / 2) * self._source.rate_hz
        return math.ceil(due) - self._n_received

    def push(self, block: Samples, is_last: bool) -> list[Event]:
        events = []
        # Where the buffer's extent matters, it must not depend on how the signal was cut into blocks.
        while not self._reach.is_exact and (n_wanted := self.n_wanted) <= block.shape[1]:
            events += self._push(block[:, :n_wanted], False)
            block = block[:, n_wanted:]
        return events + self._push(block, is_last)

    def _push(self, block: Samples, is_last: bool) -> list[Event]:
        if block.shape[1]:
            self._blocks.append(block)
            self._n_received += block.shape[1]
            self._n_present += np.isfinite(block).sum(axis=1)
        if not self._blocks or (self.n_wanted > 0 and not is_last):
            return []
        held = self._held(is_last)
        prepared = self._detector.prepare(held) if hasattr(self._detector, "prepare") else held
        if is_last:
            found, settled_s = self._detector.scan(prepared), math.inf
        else:
            found, settled_s = self._detector.scan_so_far(self._before_open_gaps(prepared), self._reach)
        events = [self._continued(event) for event in found if event.margin >= 0 and self._is_new(event)]
        oldest_s = held.end_s - self._reach.ahead_s - self._memory_s
        self._settled_s = max(self._settled_s, settled_s + _ROUNDING_S, oldest_s)
        sure = [event for event in events if event.end_s <= self._settled_s]
        self._pending = [event for event in events if event.end_s > self._settled_s]
        self._last_end_s = max([self._last_end_s, *(event.end_s for event in sure)])
        begun = (event for event in self._pending if event.start_s <= self._settled_s)
        self.begun = next(begun, None) if self._reach.open_ended else None
        if not is_last:
            self._plan_next_scan(held.end_s)
            self._forget(prepared)
        return sure

    def _held(self, is_last: bool) -> Recording:
        self._blocks = [np.hstack(self._blocks)]
        source, samples = self._source, self._blocks[0]
        held = replace(source, signal=samples, offset_s=source.offset_s + self._first / source.rate_hz)
        if is_last and not self._first:
            return held
        is_enough = np.isfinite(samples).any(axis=0).sum() >= _ENOUGH_TO_CHECK_S * source.rate_hz
        checks = bool(is_enough) and not self._is_checked
        self._is_checked |= checks
        return Excerpt(
            **vars(held),
            origin_s=source.offset_s,
            first=self._first,
            count_present=self._count_present,
            stands_for_whole=checks,
        )

    def _count_present(self, channel: Channel) -> int:
        places = [(own.name, own.site) for own in self._source.channels]
        counts = self._present_in_whole() if self._source.n_samples else self._n_present
        return int(counts[places.index((channel.name, channel.site))])

    def _count_whole(self) -> NDArray[np.intp]:
        blocks = read_in_blocks(self._source.read, self._source.signal.shape)
        return np.sum([np.isfinite(block).sum(axis=1) for block in blocks], axis=0)

    def _before_open_gaps(self, prepared: Recording) -> Recording:
        """Leave out the end from a gap on, while the samples that will bridge it may still come."""
        if not self._reach.bridges_gaps:
            return prepared
        present, stop = np.isfinite(prepared.read()), prepared.n_samples
        earliest = stop - _WAIT_SHARE * self._memory_s * prepared.rate_hz
        while starts := [start for start in _starts_of_gaps(present, stop - 1) if start > earliest]:
            stop = min(starts)
        return prepared if stop == prepared.n_samples else prepared.cut(0, stop)

    def _is_new(self, event: Event) -> bool:
        if self._reach.is_exact:
            return event.end_s > self._settled_s
        # Its ends may have moved since the last scan, across the time that was settled then.
        is_recent = event.end_s > self._settled_s - self._reach.ahead_s
        return is_recent and (event.start_s + event.end_s) / 2 > self._last_end_s

    def _continued(self, event: Event) -> Event:
        """Give an event back its start, if that has left the buffer."""
        for earlier in self._pending:
            if earlier.start_s < self._settled_s - self._memory_s and event.start_s < earlier.end_s:
                best = max(earlier, event, key=lambda part: part.margin)
                return replace(earlier, end_s=event.end_s, label=best.label, margin=best.margin)
        return event

    def _plan_next_scan(self, now_s: float) -> None:
        dues_s = [event.end_s + self._reach.ahead_s for event in self._pending]
        next_s = (due_s if due_s > now_s + _ROUNDING_S else now_s + _PERIOD_S[0] for due_s in dues_s)
        first_news_s = self._settled_s - _ROUNDING_S + self._reach.ahead_s  # later, where nothing is unsure
        self._due_s = min([max(now_s + self._period_s, first_news_s), *next_s])

    def _forget(self, prepared: Recording) -> None:
        """Drop the samples on which no later event can depend."""
        back_s, source = self._reach.back_s, self._source
        keep_s = min([self._settled_s, *(event.start_s for event in self._pending)]) - back_s
        if self._last_end_s > keep_s:  # an event may have hidden its neighbour, which then hides no other
            keep_s = prepared.offset_s - back_s
        elif self._reach.bridges_gaps and keep_s > prepared.offset_s:
            at = int((keep_s - prepared.offset_s) * prepared.rate_hz)
            starts = np.array(_starts_of_gaps(np.isfinite(prepared.read()), at))
            keep_s = np.min(prepared.offset_s + starts / prepared.rate_hz - back_s, initial=keep_s)
        keep_s = max(keep_s, self._settled_s - back_s - self._memory_s)
        grid = max(1, round(self._reach.grid_s * source.rate_hz))
        first = max(self._first, math.floor((keep_s - source.offset_s) * source.rate_hz) // grid * grid)
        self._blocks, self._first = [self._blocks[0][:, first - self._first :]], first


def _starts_of_gaps(present: NDArray[np.bool_], at: int) -> list[int]:
    """Return where the gaps that cover a sample began, in the channels that have a sample before it."""
    before = (np.flatnonzero(row[:at]) for row in present[~present[:, at]])
    return [int(known[-1]) + 1 for known in before if len(known)]
