"""Choose the reading of a table's times that the recordings bear out, and place its rows in them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder import label_clock as clock
from wearlab.datasets.folder.label_clock import ROUNDING_S, Indices, Ranges, Run, Span
from wearlab.datasets.folder.label_table import LabelTable
from wearlab.datasets.folder.label_times import DAY_S, Floats, Reading, readings_of
from wearlab.datasets.recording import Recording, Stamps

OVERHANG_S = 1.0
"""How far a label may reach past its recording and still be taken to lie within it."""
_EPOCH = datetime(1970, 1, 1)
_ZONES_S = [3600.0 * hours for hours in (*range(-12, 15), -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5)]
_SAY_WHICH = "Head the columns clock_start and clock_end, or elapsed_start and elapsed_end, with any unit."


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


@dataclass
class Placement:
    reading: Reading
    spans: dict[int, list[tuple[int, Span]]] = field(default_factory=dict)
    """For each timeline that has labels, the rows and their seconds from its first sample."""
    missed: list[int] = field(default_factory=list)
    """The rows that share no moment with any of their recordings."""
    mismatch: str = ""
    """For clock times that missed: both ranges, and on a second line the likely cause."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Fit:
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


def place(
    table: LabelTable,
    timelines: Sequence[Timeline],
    groups: Sequence[Sequence[int]],
    row_groups: Sequence[int],
) -> Placement:
    """Place a table's rows. Row `i` may label the timelines whose positions are `groups[row_groups[i]]`."""
    indices = np.array(row_groups, dtype=np.intp)
    fits = [_Fit(reading, timelines, groups, indices) for reading in readings_of(table)]
    notes: list[str] = []
    fit = _choose(table, fits, notes)
    shift_s = _zone_shift_s(table, fit, notes)
    if fit.reading.caveat:
        notes.append(fit.reading.caveat)
    placement = Placement(fit.reading)
    if fit.reading.is_from_start:
        _place_from_start(table, fit, placement)
    else:
        _place_by_clock(table, fit, shift_s, placement, notes)
    placed = {row for spans in placement.spans.values() for row, _ in spans}
    placement.missed = [row for row in range(len(table.lines)) if row not in placed]
    if placement.missed and not fit.reading.is_from_start:
        placement.mismatch = _mismatch(fit, placement.missed)
    placement.notes = [f"{table.path.name}: {note}" for note in notes]
    return placement


def _choose(table: LabelTable, fits: list[_Fit], notes: list[str]) -> _Fit:
    """Choose the reading that fits best, and warn if another one fits as well."""
    dated = [fit for fit in fits if fit.reading.axis == "date"]
    # Seconds from the first sample stand only if something says which recording they belong to.
    is_tied = all(len(group) == 1 for group in fits[0].groups)
    usable = [fit for fit in fits if _is_credible(fit) and (is_tied or not fit.reading.is_from_start)]
    if not any(fit.score()[0] for fit in usable):
        usable = [fit for fit in fits if _is_credible(fit) or fit.reading.is_from_start] or fits
    best = max(usable, key=_Fit.score)
    if best.score() < best.perfect and dated:
        swapped = max(
            (replace(fit, swapped=True) for fit in dated if not fit.is_daily), key=_Fit.score, default=best
        )
        if swapped.score()[0] > best.score()[0]:
            notes.append(
                "its dates meet the recordings' only if day and month are exchanged in one of them, so that "
                "was done. Write dates as 2024-01-31 in both to be sure."
            )
            return swapped
    if not best.score()[0]:
        # No reading fits as it is: a time zone may explain that, or else the likeliest one is reported.
        return next((fit for fit in usable if _zones_that_fit(fit)), usable[0])
    plain = next((fit for fit in usable if fit.reading.axis == "start"), None)
    if best.reading.axis == "own clock" and plain and plain.score()[0] == plain.perfect[0]:
        best = plain
    elif best.reading.is_unit_guessed and not _starts_late(best):
        notes.append(f"its times have no unit, and were read as {best.reading.name}. Head them with one.")
    rivals = [fit for fit in usable if fit is not best and fit.score() >= best.score() and _differ(fit, best)]
    if best.reading.is_from_start:
        rivals += filter(_may_be_a_diary, fits)
    if table.headings["start"].text.lower() == "start_s" and best.score() == best.perfect:
        rivals = []
    if rivals and rivals[0].reading.axis == best.reading.axis == "date" and not best.is_daily:
        row = int(np.argmax(rivals[0].times[0] != best.times[0]))
        raise WearlabError(
            f"{table.place(row)}: its date may have the day or the month first, and both fit.\n"
            "Write dates as 2024-01-31."
        )
    if rivals:
        notes.append(
            f"its times were read as {best.reading.name}, but may be {rivals[0].reading.name}. " + _SAY_WHICH
        )
    return best


def _is_credible(fit: _Fit) -> bool:
    """Return whether bare numbers fit a recording's own clock too well for chance. Other readings pass."""
    if fit.reading.axis != "own clock":
        return True
    if fit.reading.is_unit_guessed and not _starts_late(fit):
        # Any large numbers are small enough in some unit, so they must reach the end of the recording.
        reach = max((run.last_shown_s for runs in fit.runs for run in runs), default=math.inf)
        return fit.score() == fit.perfect and fit.times[1].max() >= 0.9 * reach
    n_met, n_within = fit.score()
    if any(len(group) > 1 for group in fit.groups) and not _starts_late(fit):
        return False  # clocks that start near zero tie no row to a recording
    return n_met > 0 and (n_within > n_met or (_starts_late(fit) and n_met == fit.perfect[0]))


def _may_be_a_diary(fit: _Fit) -> bool:
    """Return whether times that miss a recording's clock may yet be times of day, as in another zone."""
    if fit.reading.axis not in ("time of day", "date") or not fit.clocks:
        return False
    first_h = (fit.reading.starts % DAY_S).min() / 3600
    return bool(first_h >= 5 or (first_h >= 1 and _zones_that_fit(fit)))


def _starts_late(fit: _Fit) -> bool:
    return all(runs[0].shown_s > runs[-1].end_s for runs in fit.runs if runs)


def _differ(one: _Fit, other: _Fit) -> bool:
    """Return whether two readings would put some row in noticeably different places."""

    def offsets_s(fit: _Fit) -> Floats:
        origins_s = [
            next((fit.runs[at][0].shown_s for at in group if fit.runs[at]), 0) for group in fit.groups
        ]
        offsets_s: Floats = np.stack(fit.times) - np.array(origins_s)[fit.row_groups]
        return offsets_s

    apart_s = offsets_s(one) - offsets_s(other)
    if one.is_daily or other.is_daily:
        apart_s = (apart_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return bool((np.abs(apart_s) > OVERHANG_S).any())


def _swap_s(shown_s: float) -> float:
    """Return how far a date moves if its day and month are exchanged, or 0 if they cannot be."""
    try:
        day = _EPOCH + timedelta(seconds=shown_s)
        return (day.replace(month=day.day, day=day.month) - day).total_seconds()
    except (ValueError, OverflowError):
        return 0.0


def _possible_shifts_s(fit: _Fit) -> list[float]:
    """Return the shifts of the labels that a zone could call for, where only one side is in UTC."""
    offsets_s = fit.reading.utc_offsets_s
    if fit.reading.axis not in ("date", "time of day") or fit.in_utc:
        return []
    if offsets_s is None:
        return [-zone for zone in _ZONES_S if zone] if any(s.utc_offset_s == 0 for s in fit.clocks) else []
    return [-float(offsets_s[0, 0])] if offsets_s.any() else [zone for zone in _ZONES_S if zone]


def _zones_that_fit(fit: _Fit) -> list[float]:
    shifts_s = [shift_s for shift_s in _possible_shifts_s(fit) if fit.score(shift_s) == fit.perfect]
    return list({shift_s % DAY_S: shift_s for shift_s in shifts_s}.values()) if fit.is_daily else shifts_s


def _zone_shift_s(table: LabelTable, fit: _Fit, notes: list[str]) -> float:
    """Return the shift that brings local time to UTC or back, if exactly one fits. Warn of any doubt."""
    if table.headings["start"].utc_offset_s is not None:
        return 0.0
    score = fit.score()
    rivals = [shift_s for shift_s in _possible_shifts_s(fit) if fit.score(shift_s) >= max(score, (1, 0))]
    if not rivals:
        return 0.0
    fitting = _zones_that_fit(fit)
    if len(fitting) == 1 and not score[0]:
        notes.append(
            f"its times meet the recordings' only if they are moved by {fitting[0] / 3600:+g} h, so that was "
            f"done. {_zone_advice(fit, fitting[0])}"
        )
        return fitting[0]
    nearest_s = max(rivals, key=lambda shift_s: (fit.score(shift_s), -abs(shift_s)))
    doubt = f"{_both_ranges(fit, range(len(table.lines)))}."
    if fit.score(nearest_s)[0] > score[0]:
        raise WearlabError(
            f"{table.path}: its times seem to be off by a time zone: {doubt}\n{_zone_advice(fit, nearest_s)}"
        )
    notes.append(
        f"its times were taken as they are, but may be off by a time zone: {doubt} {_zone_advice(fit, 0)}"
    )
    return 0.0


def _zone_advice(fit: _Fit, shift_s: float) -> str:
    offsets_s = fit.reading.utc_offsets_s
    zone_s = -shift_s if offsets_s is None else offsets_s[0, 0] + shift_s
    hours, minutes = divmod(round(abs(zone_s) / 60), 60)
    zone = f"UTC{'-' if zone_s < 0 else '+'}{hours:02}:{minutes:02}"
    local = "labels are" if offsets_s is None else "recording's clock is"
    return f"Only the {local} in local time. Give its zone in the headings, as in start ({zone})."


def _place_from_start(table: LabelTable, fit: _Fit, placement: Placement) -> None:
    met = fit.meets()
    for row, (start, end) in enumerate(zip(*(times.tolist() for times in fit.times), strict=True)):
        group = fit.groups[fit.row_groups[row]]
        timeline = fit.timelines[group[0]]
        if fit.reading.axis == "samples":
            if not timeline.rate_hz or len(timeline.spans) > 1:
                cause = "has gaps" if timeline.rate_hz else "has no known rate"
                raise WearlabError(
                    f"{table.place(row)}: sample numbers give no times, since {timeline.name} {cause}.\n"
                    + ("Give seconds or clock time." if timeline.rate_hz else "Give dataset.rate_hz.")
                )
            start, end = start / timeline.rate_hz, end / timeline.rate_hz
        if end <= start:
            raise _backwards(table, row, f"{start:g} s to {end:g} s")
        if met[row] or len(group) > 1:
            placement.spans.setdefault(group[0], []).append((row, (start, end)))


def _backwards(table: LabelTable, row: int, times: str) -> WearlabError:
    return WearlabError(
        f"{table.place(row)}: {times} does not end after it starts.\nCorrect its start or end."
    )


def _place_by_clock(
    table: LabelTable, fit: _Fit, shift_s: float, placement: Placement, notes: list[str]
) -> None:
    starts, ends = (times + shift_s for times in fit.times)
    later_ends = clock.next_day_ends(starts, ends) if fit.reading.wraps else ends
    lows, highs = fit.bounds(shift_s)
    rows_of = defaultdict(list)
    for row, owners in enumerate(fit.ranges.owners_met(fit.row_groups, lows - 1e-3, highs + 1e-3)):
        for owner in owners:
            rows_of[owner].append(row)
    rows = list(zip(starts.tolist(), ends.tolist(), later_ends.tolist(), strict=True))
    unsure: list[int] = []
    days = defaultdict(set)
    for owner, candidates in sorted(rows_of.items()):
        for runs in clock.sessions_of(fit.runs[owner]):
            found = {row: spans for row in candidates if (spans := _spans_in(fit, runs, *rows[row]))}
            spans, doubts = clock.in_row_order(list(found.values()))
            unsure += [list(found)[at] for at in doubts] if doubts else []
            for row, (start_s, end_s) in zip(found, spans, strict=True):
                span = max(start_s, runs[0].start_s), min(end_s, runs[-1].end_s)
                placement.spans.setdefault(owner, []).append((row, span))
                # Days that one side gives and the other does not must agree from match to match.
                apart_s = runs[0].shown_s - runs[0].start_s + start_s - rows[row][0]
                days[row if fit.reading.axis == "time of day" else owner].add((round(apart_s / DAY_S), row))
    placed = {row for spans in placement.spans.values() for row, _ in spans}
    for row in np.flatnonzero(later_ends <= starts).tolist():
        if row not in placed and (not fit.has_changes or starts[row] - ends[row] > 3600):
            last = "end" if "end" in table.cells else "duration"
            raise _backwards(table, row, f"'{table.cells['start'][row]}' to '{table.cells[last][row]}'")
    for matches in days.values() if fit.is_daily else ():
        if len({day for day, _ in matches}) > 1:
            raise WearlabError(
                f"{table.place(max(row for _, row in matches))}: labels and recordings can be compared only "
                "by time of day, and that fits several days.\nGive both dates, or add a column headed file."
            )
    if unsure:
        notes.append(
            f"the recording's clock shows the times of {table.listed(unsure)} more than once, so the earliest "
            "that keeps the rows in order was used. Give dates, or seconds from the first sample, to be sure."
        )


def _spans_in(fit: _Fit, runs: Sequence[Run], start: float, end: float, later_end: float) -> list[Span]:
    """Return the spans that a row may cover in one session of a recording."""
    days = range(1)
    if fit.is_daily:
        first, last = min(run.shown_s for run in runs), max(run.last_shown_s for run in runs)
        last = first + DAY_S if math.isinf(last) else last
        days = range(
            math.floor((first - max(start, later_end)) / DAY_S), math.ceil((last - start) / DAY_S) + 1
        )
    for until in dict.fromkeys(
        (end, later_end)
    ):  # a clock that was set back explains it before midnight does
        spans = [
            span
            for day in days
            for span in clock.occurrences(
                runs, start + day * DAY_S, until + day * DAY_S, fit.reading.has_durations
            )
            if span[0] < runs[-1].end_s - ROUNDING_S and span[1] > runs[0].start_s + ROUNDING_S
        ]
        if spans:
            return spans
    return []


def _both_ranges(fit: _Fit, rows: Sequence[int]) -> str:
    def shown(low: float, high: float, is_dated: bool) -> str:
        if fit.reading.axis == "own clock":
            return f"{low:.10g} s to {high:.10g} s"
        moments = (str(np.datetime64(round(min(abs(at), 9e9) * np.sign(at)), "s")) for at in (low, high))
        return " to ".join(text.replace("T", " ")[0 if is_dated else 11 :] for text in moments)

    starts, ends = (times[list(rows)] for times in fit.times)
    members = {member for group in set(fit.row_groups[list(rows)].tolist()) for member in fit.groups[group]}
    runs = [run for member in members for run in fit.runs[member]]
    labels = f"the labels run from {shown(starts.min(), ends.max(), fit.reading.axis == 'date')}"
    if not runs:
        return f"{labels}, but no dates or times of day were found in the recording"
    is_dated = any(stamps.kind == "date" for stamps in fit.clocks)
    recorded = shown(min(run.shown_s for run in runs), max(run.last_shown_s for run in runs), is_dated)
    return f"{labels}, and the recording{'s' * (len(members) > 1)} from {recorded}{' (UTC)' * fit.in_utc}"


def _mismatch(fit: _Fit, rows: Sequence[int]) -> str:
    if not any(fit.runs[member] for row in rows[:1] for member in fit.groups[fit.row_groups[row]]):
        cause = "Give seconds from the first sample, or keep the recording's column of clock times."
    elif _possible_shifts_s(fit):
        cause = f"They may differ by a time zone. {_zone_advice(fit, 0)}"
    elif not fit.score()[0] and any(fit.score(zone_s) == fit.perfect for zone_s in _ZONES_S):
        cause = "The clocks seem to differ by a time zone or by daylight saving. Correct the labels."
    else:
        cause = "Check the dates, and that the labels are this recording's."
    return f"{_both_ranges(fit, rows)}.\n{cause}"
