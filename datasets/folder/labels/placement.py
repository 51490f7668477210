"""Place the rows of a labels table in recordings, as seconds from their first samples."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.labels import clock
from wearlab.datasets.folder.labels.choice import choose_reading, describe_mismatch, zone_shift_s
from wearlab.datasets.folder.labels.clock import ROUNDING_S, Run, Span
from wearlab.datasets.folder.labels.fit import Fit, Timeline
from wearlab.datasets.folder.labels.table import LabelTable
from wearlab.datasets.folder.labels.times import DAY_S, Reading, readings_of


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


def place(
    table: LabelTable,
    timelines: Sequence[Timeline],
    groups: Sequence[Sequence[int]],
    row_groups: Sequence[int],
) -> Placement:
    """Place a table's rows. Row `i` may label the timelines whose positions are `groups[row_groups[i]]`."""
    indices = np.array(row_groups, dtype=np.intp)
    fits = [Fit(reading, timelines, groups, indices) for reading in readings_of(table)]
    notes: list[str] = []
    fit = choose_reading(table, fits, notes)
    shift_s = zone_shift_s(table, fit, notes)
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
        placement.mismatch = describe_mismatch(fit, placement.missed)
    placement.notes = [f"{table.path.name}: {note}" for note in notes]
    return placement


def _place_from_start(table: LabelTable, fit: Fit, placement: Placement) -> None:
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
    table: LabelTable, fit: Fit, shift_s: float, placement: Placement, notes: list[str]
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
        for runs, found in _choices(fit, fit.runs[owner], {row: rows[row] for row in candidates}):
            spans, doubts = clock.in_row_order(list(found.values()))
            unsure += [list(found)[at] for at in doubts] if doubts else []
            for row, (start_s, end_s) in zip(found, spans, strict=True):
                span = max(runs[0].start_s, start_s), min(end_s, runs[-1].end_s)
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
            f"the recording's clock shows the times of {table.listed(unsure)} more than once. The earliest "
            "that keeps the rows in order was used. Give seconds from the first sample to be sure."
        )


def _choices(
    fit: Fit, runs: list[Run], rows: dict[int, tuple[float, float, float]]
) -> Iterator[tuple[list[Run], dict[int, list[Span]]]]:
    """Yield each session of a recording's clock, with the spans that each row may cover in it."""
    sessions, left = clock.sessions_of(runs), set(rows)
    for session in sessions:
        found = {row: spans for row, times in rows.items() if (spans := _spans_in(fit, session, *times))}
        left -= found.keys()
        yield session, found
    if len(sessions) > 1:
        # A row that ends before it starts may have begun before a restart, and ended after it.
        across = {
            row: _spans_in(fit, runs, *rows[row]) for row in sorted(left) if rows[row][1] < rows[row][0]
        }
        yield runs, {row: spans for row, spans in across.items() if spans}


def _spans_in(fit: Fit, runs: Sequence[Run], start: float, end: float, later_end: float) -> list[Span]:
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
