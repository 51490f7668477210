"""Work out what a file's own clock showed at each moment of a track, without its jitter."""

from dataclasses import replace

import numpy as np

from wearlab.datasets.blockwise import mapped, repeat, take
from wearlab.datasets.formats.clock import packet_starts
from wearlab.datasets.formats.stamps import DAY_S
from wearlab.datasets.formats.ticks import Floats, Indexes, Mask, no_rows, running_median
from wearlab.datasets.formats.timeline import Timeline
from wearlab.datasets.recording import Stamps

_TOLERANCE_SAMPLES = 0.2
_STAMPS_IN_A_BLOCK = 256
_PROBES = 4096
_MOST_MARKS = 2**18
_SHORTEST_JUMP_S = 0.1


def stamps_of(
    timeline: Timeline, rows: slice | Indexes, times_s: Floats, rate_hz: float, start: Stamps | None
) -> Stamps | None:
    """Return the clock of a time column whose `rows` have these times in a track.

    `start` is the header's time of the first row. It gives the date to a column that has none.
    """
    clock, seconds = timeline.clock, timeline.seconds[rows]
    if clock.kind is None:
        return start
    is_dated = start is not None and clock.kind == "elapsed" and not timeline.restarts
    ahead_s = None if timeline.ahead_s is None or is_dated else timeline.ahead_s[rows]
    changes = np.empty(0, np.intp) if ahead_s is None else np.flatnonzero(np.diff(ahead_s)) + 1
    entries, offsets_s = _offsets(seconds, times_s, changes, _TOLERANCE_SAMPLES / rate_hz)
    entries_s = np.append(0.0, times_s[entries[1:]])
    shown_s = entries_s + offsets_s + clock.zero_s + (0.0 if ahead_s is None else ahead_s[entries])
    stamps = Stamps(clock.kind, tuple(shown_s.tolist()), tuple(entries_s.tolist()), clock.utc_offset_s)
    stamps = replace(stamps, doubt=clock.column.doubt)
    if start and is_dated:
        return _moved(stamps, start, start.shown_s[0] - timeline.seconds.min())
    if start and start.kind == "date" and clock.kind == "time of day":
        zone_s = 0.0 if clock.utc_offset_s is not None else start.utc_offset_s or 0.0
        days = round((start.shown_s[0] + zone_s - shown_s[0]) / DAY_S)
        like = start if clock.utc_offset_s is None else replace(start, utc_offset_s=clock.utc_offset_s)
        return _moved(stamps, like, days * DAY_S - zone_s)
    return stamps


def keeps_pace(seconds: Floats, times_s: Floats) -> bool:
    """Return whether a time column advances with the samples, unlike one of when they were saved."""
    rows = np.flatnonzero(np.diff(seconds) > 0) + 1
    rows = rows[:: 1 + len(rows) // 16]
    if len(rows) < 2:
        return len(rows) == 1
    return bool(0.7 < np.median(np.diff(seconds[rows]) / np.maximum(np.diff(times_s[rows]), 1e-9)) < 1.4)


def _moved(stamps: Stamps, like: Stamps, by_s: float) -> Stamps:
    return replace(like, shown_s=tuple(float(s + by_s) for s in stamps.shown_s), times_s=stamps.times_s)


def _offsets(
    seconds: Floats, times_s: Floats, changes: Indexes, tolerance_s: float
) -> tuple[Indexes, Floats]:
    """Return the rows from which the stamps lead the track's times by a new amount, and the amounts."""
    entries, first_s = np.append(0, changes), seconds[0] - times_s[0]
    probes = np.append(np.random.default_rng(0).integers(len(seconds), size=_PROBES), -1)
    if np.abs(seconds[probes] - times_s[probes] - first_s).max() <= tolerance_s:
        return entries, seconds[entries] - times_s[entries]

    gaps = np.flatnonzero(np.diff(times_s) > max(_SHORTEST_JUMP_S, 25 * tolerance_s)) + 1
    marks, runs = _marks(seconds, np.union1d(entries, gaps))
    if len(marks) > _MOST_MARKS:  # a part of them tells as much
        stride = min(8, len(marks) // _MOST_MARKS + 1)
        chosen = (np.diff(runs, prepend=-1) > 0) | (np.arange(len(marks), like=marks) % stride == 0)
        marks, runs = marks[chosen], runs[chosen]
    offsets_s = seconds[marks] - times_s[marks] - first_s
    jitter_s = float(np.median(np.abs(np.diff(offsets_s)))) if len(marks) > 1 else 0.0
    least_jump_s = max(_SHORTEST_JUMP_S, 8 * jitter_s)
    if len(marks) > 5 and (np.abs(np.diff(offsets_s)) > least_jump_s).any():
        # A median removes a delay that is made up for, and keeps a step of the clock.
        typical_s = running_median(offsets_s, 5)
        is_inner = runs[4:] == runs[:-4]
        is_inner = np.concatenate([is_inner[[0, 0]], is_inner, is_inner[[-1, -1]]])
        offsets_s = np.where(is_inner & (np.abs(offsets_s - typical_s) > least_jump_s), typical_s, offsets_s)
    opens = np.append(True, np.diff(runs) > 0)
    smooth_s = _smooth(
        times_s[marks], offsets_s, opens | (np.abs(np.diff(offsets_s, prepend=0)) > least_jump_s)
    )
    rows = np.where(opens, runs, marks)

    tolerance_s = max(tolerance_s, 6 * jitter_s / np.sqrt(min(len(marks), _STAMPS_IN_A_BLOCK)))
    if abs(smooth_s[0]) < tolerance_s / 2:  # the first stamp is good, and rounder than an estimate
        smooth_s[0] = 0.0
    is_entry = mapped(lambda block: np.isin(block, entries), rows)
    moves = np.flatnonzero((np.diff(np.rint(4 * smooth_s / tolerance_s)) != 0) | is_entry[1:]) + 1
    kept, kept_s = [0], smooth_s[0]
    for at, is_needed, offset_s in zip(moves, is_entry[moves], smooth_s[moves], strict=True):
        if is_needed or abs(offset_s - kept_s) > tolerance_s:
            kept.append(int(at))
            kept_s = offset_s
    return rows[kept], smooth_s[kept] + first_s


def _marks(seconds: Floats, starts: Indexes) -> tuple[Indexes, Indexes]:
    """Return the rows whose stamps tell their own time, and for each the first row of its run."""
    steps = np.diff(seconds)
    marks = packet_starts(steps) if steps.any() else starts
    if len(marks) < len(seconds):  # a run may begin part of the way through a packet or a coarse stamp
        is_mark = no_rows(seconds)
        is_mark[marks] = True
        is_mark[starts] = False
        is_mark[starts] = ~np.logical_or.reduceat(is_mark, starts)
        marks = np.flatnonzero(is_mark)
    return marks, take(starts, np.searchsorted(starts, marks, "right") - 1)


def _smooth(times_s: Floats, offsets_s: Floats, opens: Mask) -> Floats:
    """Fit a line to each block of offsets. No block reaches across the start of a run."""
    runs = np.flatnonzero(opens)
    lengths = np.diff(runs, append=len(opens))
    within = np.arange(len(opens), like=opens) - repeat(runs, lengths, opens)
    blocks = (
        within
        * repeat(np.maximum(lengths // _STAMPS_IN_A_BLOCK, 1), lengths, opens)
        // repeat(lengths, lengths, opens)
    )
    starts = np.flatnonzero(opens | (np.diff(blocks, prepend=0) != 0))
    sizes = np.diff(starts, append=len(opens))

    def mean(values: Floats) -> Floats:
        return repeat(np.add.reduceat(values, starts) / sizes, sizes, opens)

    centred_s, level_s = times_s - mean(times_s), mean(offsets_s)
    slopes = mean(centred_s * (offsets_s - level_s)) / np.maximum(mean(centred_s**2), 1e-18)
    return level_s + slopes * centred_s
