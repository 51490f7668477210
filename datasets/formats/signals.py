"""Convert a table's columns to tracks of timed channels, labelled intervals and a subject."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import digest, rows_of
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import stamps
from wearlab.datasets.formats.clock import Clock
from wearlab.datasets.formats.columns import columns_with_role, with_roles
from wearlab.datasets.formats.contents import Column, Contents, Table, Track
from wearlab.datasets.formats.counters import numbers_if_consistent, sample_numbers
from wearlab.datasets.formats.label_column import intervals_of
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.rates import fit_parts
from wearlab.datasets.formats.roles import Role
from wearlab.datasets.formats.shown import keeps_pace, stamps_of
from wearlab.datasets.formats.steps import RESTART_BREAK_S
from wearlab.datasets.formats.stored import as_times, stacked
from wearlab.datasets.formats.subjects import subject_of
from wearlab.datasets.formats.timeline import Timeline, timeline_of
from wearlab.datasets.recording import Stamps

Rows = slice | NDArray[np.intp]


@dataclass
class _Stream:
    """Signal columns that have values in the same rows, and the time of each of those rows."""

    columns: list[Column]
    rows: Rows
    seconds: NDArray[np.float64] | None
    is_sparse: bool
    timeline: Timeline | None
    times: list[Column]
    """All the time columns of these signals, of which `timeline` is the finest."""


def contents_of(table: Table, rate_hz: float | None = None) -> Contents:
    """Interpret a table by the rules in docs/formats/time.md. `rate_hz` is used if it gives no rate."""
    if rate_hz is not None and not 0 < rate_hz < np.inf:
        raise WearlabError(f"{table.path}: the rate cannot be {rate_hz} Hz.\nGive a rate above zero.")
    table, roles = with_roles(table)
    table = _oldest_first(table, roles)
    subject = subject_of(table)

    counters = columns_with_role("counter", table, roles) or (
        [] if "time" in roles else columns_with_role("index", table, roles)
    )
    streams = [
        stream
        for times, signals in _clock_groups(table, roles)
        for stream in _streams(table, times, signals, columns_with_role("trial", table, roles), rate_hz)
    ]
    if not streams:
        raise WearlabError(f"{table.path}: no column holds two samples.\nCheck that the export finished.")
    _align_clocks(table, streams)
    starts_s = [stream.seconds[0] for stream in streams if stream.seconds is not None]
    origin_s = min(starts_s) if starts_s and "time" in roles else 0.0
    tracks = [_track(table, stream, counters, origin_s, rate_hz) for stream in streams]

    fullest = max(range(len(tracks)), key=lambda index: tracks[index].values.shape[1])
    own_hz = tracks[fullest].rate_hz
    if rate_hz and own_hz and abs(own_hz / rate_hz - 1) > 0.01:
        table.warnings.append(
            f"The file's own rate, {own_hz:g} Hz, was believed, not the {rate_hz:g} Hz given."
        )
    if own_hz is None and "time" not in roles:
        table.warnings.append("There is no time column, and no header states the rate.")
    if table.skipped_line and not counters and "time" not in roles:
        table.warnings.append(
            f"Rows without values were left out, first after {table.skipped_line}. There is no time column "
            "to show whether samples were lost there. If they were, write NaN in those rows."
        )
    labels = columns_with_role("label", table, roles)
    intervals = intervals_of(labels, streams[fullest].rows, tracks[fullest], table.warnings)
    warnings = list(dict.fromkeys(table.warnings))
    clock = _stamps(table, streams, tracks)
    tracks = [replace(track, times_s=as_times(track.times_s)) for track in tracks]
    return Contents(table.path, table.format, tracks, intervals, subject, warnings, clock)


def _oldest_first(table: Table, roles: list[Role]) -> Table:
    clocks = [
        column for column in columns_with_role("time", table, roles) if column.values.dtype.kind in "fiumM"
    ]
    clocks = clocks or columns_with_role("counter", table, roles)
    if not any(map(stamps.runs_backwards, clocks)):
        return table
    table.warnings.append("The rows run backwards in time. The times were believed, and the rows reversed.")
    last = len(clocks[0].values) - 1
    columns = [replace(column, values=column.values[::-1]) for column in table.columns]
    return replace(table, columns=columns, place=lambda row: table.place(last - row))


def _clock_groups(table: Table, roles: list[Role]) -> list[tuple[list[Column], list[Column]]]:
    """Pair time columns with their signals. If they alternate, each applies to the signals after it."""
    groups: list[tuple[list[Column], list[Column]]] = [([], [])]
    for column, role in zip(table.columns, roles, strict=True):
        if role == "time" and groups[-1][1]:
            groups.append(([], []))
        if role in ("time", "signal"):
            groups[-1][role == "signal"].append(column)
    if len(groups) == 1 or not all(times and signals for times, signals in groups):
        return [(columns_with_role("time", table, roles), columns_with_role("signal", table, roles))]
    merged: dict[bytes, tuple[list[Column], list[Column]]] = {}
    for times, signals in groups:
        merged.setdefault(digest(times[0].values), (times, []))[1].extend(signals)
    return list(merged.values())


def _streams(
    table: Table, times: list[Column], signals: list[Column], trials: list[Column], rate_hz: float | None
) -> list[_Stream]:
    header_hz = max((column.rate_hz or 0 for column in (*signals, *times)), default=0)
    timeline = None
    has_emg = any(describe(column.name, column.unit, column.kind).kind == "emg" for column in signals)
    known_hz, is_slow = header_hz or rate_hz, stamps.are_slow(signals)
    if clock := stamps.finest_clock(times, known_hz, table.warnings, has_emg, bool(header_hz), is_slow):
        values = ([column.values for column in group] for group in (signals, trials))
        try:
            timeline = timeline_of(clock, table.place, table.warnings, *values)
        except WearlabError as error:
            raise WearlabError(f"{table.path}: {error}") from None
    seconds = None if timeline is None else timeline.seconds

    alike: dict[tuple[float | None, bytes], list[Column]] = defaultdict(list)
    for column in signals:
        present = ~np.isnan(column.values)
        if np.count_nonzero(present) < min(2, len(present)):
            table.warnings.append(f"Column '{column.name}' has only one value, and was left out.")
            continue
        pattern = digest(present) if _is_sparse(present) else b""
        alike[column.rate_hz or (None if pattern else header_hz or None), pattern].append(column)

    streams = []
    for (own_hz, pattern), columns in alike.items():
        rows = _rows_with_values(columns, None if timeline is None else timeline.order)
        if seconds is None and not pattern:  # A row's position is its time, so empty rows must stay.
            is_slower = own_hz is not None and own_hz < header_hz
            rows = slice(rows[-1] + 1 if is_slower and not isinstance(rows, slice) else None)
        own_seconds = None if seconds is None else seconds[rows]
        if own_seconds is not None and not len(own_seconds):  # the columns hold only padding
            continue
        if seconds is None and pattern and not own_hz and (row_hz := header_hz or rate_hz):
            own_seconds = _even_s(columns[0].values, row_hz)[rows]
        columns = [replace(column, rate_hz=own_hz) for column in columns]
        streams.append(_Stream(columns, rows, own_seconds, bool(pattern), timeline, times))
    return streams


def _align_clocks(table: Table, streams: list[_Stream]) -> None:
    """Shift clocks that do not overlap, such as dates and uptime, to a common start: they share rows."""
    clocks = [(stream, stream.seconds) for stream in streams if stream.seconds is not None]
    for stream, seconds in clocks[1:]:
        first = clocks[0][1]
        if max(seconds[0] - first[-1], first[0] - seconds[-1]) > RESTART_BREAK_S:
            stream.seconds = seconds - seconds[0] + first[0]
            table.warnings.append("Its time columns share no moment. They were taken to start together.")


def _is_sparse(present: NDArray[np.bool_]) -> bool:
    """Tell a slower channel, with empty cells throughout, from a dropout, with a few runs of them."""
    if np.count_nonzero(present) > 0.7 * len(present):
        return False
    return bool(np.mean(np.diff(np.flatnonzero(present)) > 1) > 0.45)


def _rows_with_values(columns: list[Column], order: NDArray[np.intp] | None) -> Rows:
    empty = np.isnan(columns[0].values)
    for column in columns[1:]:
        if empty.any():
            empty &= np.isnan(column.values)
    if order is not None:
        return order[~empty[order]]
    return np.flatnonzero(~empty) if empty.any() else slice(None)


def _track(
    table: Table, stream: _Stream, counters: list[Column], origin_s: float, user_hz: float | None
) -> Track:
    header_hz = stream.columns[0].rate_hz
    rate_hz = header_hz or (None if stream.is_sparse else user_hz)
    numbers = times_s = None
    if counters and not stream.is_sparse:
        counter = replace(counters[0], values=counters[0].values[stream.rows])
        if stream.seconds is None:
            numbers = sample_numbers(counter, rate_hz, table.warnings)
        else:
            numbers = numbers_if_consistent(counter, stream.seconds, table.warnings)

    if stream.seconds is not None and stream.seconds[-1] > stream.seconds[0]:
        clock, other_rates = fit_parts(stream.seconds, numbers, rate_hz)
        if other_rates:
            parts = some([f"{part_s:.0f} s at {hz:.3g} Hz" for hz, part_s in other_rates.items()])
            table.warnings.append(
                f"The rate changes: {parts}. Those parts keep their duration, "
                f"and are read at {clock.rate_hz:.4g} Hz like the rest."
            )
        _warn_of_clock(table, clock, stream.seconds, header_hz)
        rate_hz, times_s = clock.rate_hz, clock.times_s
        if (start_s := stream.seconds[0] - origin_s) > 1e-3 / rate_hz:
            times_s = start_s + (_even_s(stream.seconds, rate_hz) if times_s is None else times_s)
    elif numbers is not None and rate_hz:
        times_s = numbers / rate_hz

    seen = Counter[str]()
    channels = []
    for column in stream.columns:
        seen[column.name] += 1
        channel = describe(column.name, column.unit, column.kind)
        channel = replace(channel, site=column.site or channel.site, former_name=column.former_name)
        if seen[column.name] > 1:
            channel = replace(channel, name=f"{column.name} #{seen[column.name]}")
            table.warnings.append(f"Two columns are named '{column.name}'. One became '{channel.name}'.")
        channels.append(channel)
    values = stacked([rows_of(column.values, stream.rows) for column in stream.columns])
    return Track(tuple(channels), rate_hz, values, times_s)


def _even_s(rows: NDArray[Any], rate_hz: float) -> NDArray[np.float64]:
    return np.arange(len(rows), like=rows) / rate_hz


def _stamps(table: Table, streams: list[_Stream], tracks: list[Track]) -> Stamps | None:
    """Return the file's clock: from a column of dates if there is one, or else from the fullest track's."""
    found = []
    for stream, track in sorted(zip(streams, tracks, strict=True), key=lambda pair: -pair[1].values.shape[1]):
        if stream.timeline is None or track.rate_hz is None:
            continue
        timeline, times_s = stream.timeline, cast(NDArray[np.float64] | None, track.times_s)
        if times_s is None:
            times_s = _even_s(timeline.seconds[stream.rows], track.rate_hz)
        if len(stream.times) > 1 and (wall := stamps.wall_clock(stream.times, track.rate_hz)):
            with suppress(WearlabError):  # a column too disordered to use is not needed
                dated = timeline_of(wall, str, [])
                if keeps_pace(dated.seconds[stream.rows], times_s):
                    timeline = dated
        found.append(stamps_of(timeline, stream.rows, times_s, track.rate_hz, table.start))
        if timeline.clock.is_wall_clock:
            return found[-1]
    return next(filter(None, found), table.start)


def _warn_of_clock(table: Table, clock: Clock, seconds: NDArray[np.float64], header_hz: float | None) -> None:
    if header_hz and clock.disagrees:
        believed = "header was" if clock.rate_hz == header_hz else "time stamps were"
        table.warnings.append(
            f"The header says {header_hz:g} Hz, but the time stamps give {clock.measured_hz:g} Hz. "
            f"The {believed} believed."
        )
    if repeats := np.count_nonzero(seconds[1:] == seconds[:-1]):
        table.warnings.append(f"{repeats:,} row(s) repeat the time stamp before. They were spaced evenly.")
