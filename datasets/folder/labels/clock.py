"""Find when a recording's clock showed an interval, though it may have been set or restarted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.folder.labels.times import DAY_S, Floats
from wearlab.datasets.recording import Stamps

Span = tuple[float, float]
Indices = NDArray[np.intp]

ROUNDING_S = 1e-6
_LONGEST_OVERNIGHT_S = 20 * 3600.0
"""A row that ends before it starts runs past midnight, unless it would then be longer than this."""
_EDGE_S = 1.0


class Run(NamedTuple):
    """A part of a recording in which its clock ran evenly, from `shown_s` at `start_s`."""

    shown_s: float
    start_s: float
    end_s: float

    @property
    def last_shown_s(self) -> float:
        return self.shown_s + self.end_s - self.start_s


def runs_of(stamps: Stamps, spans: Sequence[Span], shift_s: float = 0.0) -> list[Run]:
    """Return the runs of a clock over a source's segments, with `shift_s` added to what it showed."""
    runs = []
    bounds = pairwise((*stamps.times_s, math.inf))
    for shown_s, (from_s, to_s) in zip(stamps.shown_s, bounds, strict=True):
        if held := [span for span in spans if span[0] < to_s - ROUNDING_S and span[1] > from_s + ROUNDING_S]:
            start_s, end_s = max(held[0][0], from_s), min(held[-1][1], to_s)
            runs.append(Run(shown_s + shift_s + start_s - from_s, start_s, end_s))
    return runs


def next_day_ends(starts: Floats, ends: Floats) -> Floats:
    """Move to the next day the ends of the rows that run past midnight."""
    return np.where((ends < starts) & (ends + DAY_S - starts <= _LONGEST_OVERNIGHT_S), ends + DAY_S, ends)


def sessions_of(runs: Sequence[Run]) -> list[list[Run]]:
    """Split runs where the clock restarts out of order. Where it was only set, time itself goes on."""
    sessions = [[runs[0]]]
    for before, run in pairwise(runs):
        is_hour = abs(before.last_shown_s - run.shown_s - 3600) < _EDGE_S
        if run.last_shown_s <= before.shown_s + ROUNDING_S and not is_hour:
            sessions.append([])
        sessions[-1].append(run)
    return sessions


def occurrences(runs: Sequence[Run], start: float, end: float, is_duration: bool) -> list[Span]:
    """Return each span in which the clock may have gone from `start` to `end`, even outside the runs."""
    starts = _moments(runs, start)
    if is_duration:
        pairs = [(outside, 0, at, at + end - start) for at, _, outside in starts]
    else:
        pairs = [
            # Outside the recording, nothing suggests that a row spans a change of the clock.
            (outside + beyond, (outside and beyond) * abs(last - first), at, until)
            for at, first, outside in starts
            for until, last, beyond in _moments(runs, end)
        ]
    pairs = [pair for pair in pairs if pair[3] > pair[2]]
    best = min((pair[:2] for pair in pairs), default=None)
    return sorted({(round(pair[2], 6), round(pair[3], 6)) for pair in pairs if pair[:2] == best})


def _moments(runs: Sequence[Run], shown: float) -> list[tuple[float, int, int]]:
    """Return when the clock showed a time, in which run, and whether that is outside the recording."""
    moments = []
    for number, run in enumerate(runs):
        at = run.start_s + shown - run.shown_s
        if run.start_s - ROUNDING_S <= at <= run.end_s + ROUNDING_S:
            moments.append((at, number, 0))
        elif (at < run.start_s and number == 0) or (at > run.end_s and number == len(runs) - 1):
            moments.append((at, number, int(not run.start_s - _EDGE_S <= at <= run.end_s + _EDGE_S)))
        elif at < run.start_s and shown > runs[number - 1].last_shown_s:
            moments.append((run.start_s, number, 0))  # the clock skipped it
    return moments


def in_row_order(choices: Sequence[Sequence[Span]]) -> tuple[list[Span], list[int]]:
    """Choose each row's earliest span that keeps the rows in order, and list the rows that had a choice."""
    earliest, latest, ordered = [], [], True
    bound = -math.inf
    for spans in choices:
        fitting = [span for span in spans if span[0] >= bound - ROUNDING_S]
        ordered &= bool(fitting) or len(spans) == 1
        earliest.append((fitting or spans)[0])
        bound = earliest[-1][1]
    bound = math.inf
    for spans in reversed(choices):
        latest.append(([span for span in spans if span[1] <= bound + ROUNDING_S] or spans)[-1])
        bound = latest[-1][0]
    unsure = [
        row
        for row, (spans, first, last) in enumerate(zip(choices, earliest, reversed(latest), strict=True))
        if len(spans) > 1 and (first != last or not ordered)
    ]
    return earliest, unsure


@dataclass(frozen=True)
class Ranges:
    """Ranges of clock time in numbered groups, for looking up many rows at once.

    NumPy orders complex numbers by their real and then their imaginary part: here, by group and then time.
    """

    lows: NDArray[np.complex128]
    highs: NDArray[np.complex128]
    reach: NDArray[np.complex128]
    """The highest of `highs` so far."""
    owners: Indices

    @classmethod
    def of(cls, ranges: Sequence[tuple[int, float, float, int]]) -> "Ranges":
        """Index ranges that are given as group, low, high and owner."""
        groups, lows, highs, owners = np.array([(-1, 0, 0, -1), *sorted(ranges)], dtype=np.float64).T
        ends = _keys(groups, highs)
        return cls(_keys(groups, lows), ends, np.maximum.accumulate(ends), owners.astype(np.intp))

    def meet(self, groups: Indices, lows: Floats, highs: Floats) -> NDArray[np.bool_]:
        """Return whether each row shares a moment with a range of its group."""
        last = np.searchsorted(self.lows, _keys(groups, highs)) - 1
        return np.asarray(self.reach[last] > _keys(groups, lows))

    def owners_met(self, groups: Indices, lows: Floats, highs: Floats) -> list[set[int]]:
        """Return the owners of the ranges that each row meets."""
        keys = _keys(groups, lows)
        firsts = np.searchsorted(self.reach, keys, "right")
        lasts = np.searchsorted(self.lows, _keys(groups, highs))
        return [
            set(self.owners[first:last][self.highs[first:last] > key].tolist())
            for first, last, key in zip(firsts, lasts, keys, strict=True)
        ]


def _keys(groups: Indices | Floats, times: Floats) -> NDArray[np.complex128]:
    keys = groups.astype(np.complex128)
    keys.imag = times  # multiplying an infinite time by 1j would give NaN
    return keys
