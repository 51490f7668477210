"""Convert a table's columns to tracks of timed channels, labelled intervals and a subject."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import stamps
from wearlab.datasets.formats.cells import is_number
from wearlab.datasets.formats.clock import Clock, fit_clock
from wearlab.datasets.formats.columns import columns_with_role, with_roles
from wearlab.datasets.formats.contents import Column, Contents, Table, Track
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.roles import Role
from wearlab.datasets.formats.runs import runs_of, text_of
from wearlab.datasets.formats.subjects import subject_of
from wearlab.datasets.recording import Interval

Rows = slice | NDArray[np.intp]


@dataclass
class _Stream:
    """Signal columns that have values in the same rows, and the time of each of those rows."""

    columns: list[Column]
    rows: Rows
    seconds: NDArray[np.float64] | None
    is_sparse: bool = False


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
        for stream in _streams(table, times, signals, rate_hz)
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
    intervals = _intervals(
        table, columns_with_role("label", table, roles), streams[fullest].rows, tracks[fullest]
    )
    warnings = list(dict.fromkeys(table.warnings))
    return Contents(table.path, table.format, tracks, intervals, subject, warnings, table.start)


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
        merged.setdefault(times[0].values.tobytes(), (times, []))[1].extend(signals)
    return list(merged.values())


def _streams(
    table: Table, times: list[Column], signals: list[Column], rate_hz: float | None
) -> list[_Stream]:
    header_hz = max((column.rate_hz or 0 for column in (*signals, *times)), default=0)
    seconds = None
    has_emg = any(describe(column.name, column.unit, column.kind).kind == "emg" for column in signals)
    if clock := stamps.finest_clock(times, header_hz or rate_hz, table.warnings, has_emg):
        try:
            seconds = stamps.seconds_of(*clock, table.place, table.warnings)
        except WearlabError as error:
            raise WearlabError(f"{table.path}: {error}") from None

    alike: dict[tuple[float | None, bytes], list[Column]] = defaultdict(list)
    for column in signals:
        present = ~np.isnan(column.values)
        if np.count_nonzero(present) < min(2, len(present)):
            table.warnings.append(f"Column '{column.name}' has only one value, and was left out.")
            continue
        pattern = np.packbits(present).tobytes() if _is_sparse(present) else b""
        alike[column.rate_hz or (None if pattern else header_hz or None), pattern].append(column)

    streams = []
    for (own_hz, pattern), columns in alike.items():
        rows = _rows_with_values(columns)
        if seconds is None and not pattern:  # A row's position is its time, so empty rows must stay.
            is_slower = own_hz is not None and own_hz < header_hz and not isinstance(rows, slice)
            rows = slice(np.arange(len(columns[0].values))[rows][-1] + 1 if is_slower else None)
        own_seconds = None if seconds is None else seconds[rows]
        if seconds is None and pattern and not own_hz and (row_hz := header_hz or rate_hz):
            own_seconds = np.asarray(rows) / row_hz
        columns = [replace(column, rate_hz=own_hz) for column in columns]
        streams.append(_Stream(columns, rows, own_seconds, bool(pattern)))
    return streams


def _align_clocks(table: Table, streams: list[_Stream]) -> None:
    """Shift clocks that do not overlap, such as dates and uptime, to a common start: they share rows."""
    clocks = [(stream, stream.seconds) for stream in streams if stream.seconds is not None]
    for stream, seconds in clocks[1:]:
        first = clocks[0][1]
        if max(seconds[0] - first[-1], first[0] - seconds[-1]) > stamps.RESTART_BREAK_S:
            stream.seconds = seconds - seconds[0] + first[0]
            table.warnings.append("Its time columns share no moment. They were taken to start together.")


def _is_sparse(present: NDArray[np.bool_]) -> bool:
    """Tell a slower channel, with empty cells throughout, from a dropout, with a few runs of them."""
    if np.count_nonzero(present) > 0.7 * len(present):
        return False
    return bool(np.mean(np.diff(np.flatnonzero(present)) > 1) > 0.45)


def _rows_with_values(columns: list[Column]) -> Rows:
    empty = np.isnan(columns[0].values)
    for column in columns[1:]:
        if empty.any():
            empty &= np.isnan(column.values)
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
            numbers = stamps.sample_numbers(counter, rate_hz, table.warnings)
        else:
            numbers = _numbers_if_consistent(table, counter, stream.seconds)

    if stream.seconds is not None and stream.seconds[-1] > stream.seconds[0]:
        clock = fit_clock(stream.seconds, numbers, rate_hz)
        _warn_of_clock(table, clock, stream.seconds, header_hz)
        rate_hz, times_s = clock.rate_hz, clock.times_s
        if (start_s := stream.seconds[0] - origin_s) > 1e-3 / rate_hz:
            times_s = start_s + (np.arange(len(stream.seconds)) / rate_hz if times_s is None else times_s)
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
    return Track(
        tuple(channels), rate_hz, _stack_rows([c.values[stream.rows] for c in stream.columns]), times_s
    )


def _stack_rows(rows: list[NDArray[Any]]) -> NDArray[np.float64]:
    """Stack rows, without a copy if they are already adjacent in one array."""
    block = rows[0].base
    if isinstance(block, np.ndarray) and block.ndim == 2 and block.dtype == np.float64 and block.size:
        first = (rows[0].ctypes.data - block.ctypes.data) // block.strides[0]
        view = block[first : first + len(rows)]
        if [row.__array_interface__ for row in view] == [row.__array_interface__ for row in rows]:
            return view
    return np.stack(rows, dtype=np.float64)


def _numbers_if_consistent(
    table: Table, counter: Column, seconds: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    """Return the counter's sample numbers, which reveal gaps that jitter hides, if the times agree."""
    numbers = stamps.sample_numbers(counter, None, [])
    if numbers is None:
        return None
    steps, counts = np.diff(seconds), np.diff(numbers)
    skips = counts > 1
    if skips.all() or steps[skips].sum() >= 0.7 * counts[skips].sum() * np.median(steps[~skips]):
        return numbers
    table.warnings.append(f"Counter '{counter.name}' skips where the time does not. The time was believed.")
    return None


def _warn_of_clock(table: Table, clock: Clock, seconds: NDArray[np.float64], header_hz: float | None) -> None:
    if header_hz and clock.disagrees:
        believed = "header was" if clock.rate_hz == header_hz else "time stamps were"
        table.warnings.append(
            f"The header says {header_hz:g} Hz, but the time stamps give {clock.measured_hz:g} Hz. "
            f"The {believed} believed."
        )
    if repeats := np.count_nonzero(seconds[1:] == seconds[:-1]):
        table.warnings.append(f"{repeats:,} row(s) repeat the time stamp before. They were spaced evenly.")


def _intervals(table: Table, columns: list[Column], rows: Rows, track: Track) -> list[Interval]:
    if not columns or track.rate_hz is None:
        return []
    # Words make better class names than their codes do.
    column = min(columns, key=lambda c: is_number(text_of(c.values[len(c.values) // 2]) or "0"))
    if len(columns) > 1:
        others = some([other.name for other in columns if other is not column])
        table.warnings.append(f"The labels are those of column '{column.name}', not of {others}.")
    starts, texts = runs_of(column.values[rows])
    is_lone = len(starts) > 1 and starts[-1] == track.values.shape[1] - 1 > starts[-2] + 1
    if is_lone and texts[-1] and texts[-2].startswith(texts[-1]):
        table.warnings.append(f"The last row's label, '{texts[-1]}', seems cut, and was left out.")
        texts[-1] = ""
    edges = np.array([*starts, track.values.shape[1]])
    if len(starts) > max(32, edges[-1] / 2):
        table.warnings.append(f"Column '{column.name}' was taken as labels, but changes on most rows.")
    if track.times_s is None:
        starts_s, ends_s = edges[:-1] / track.rate_hz, edges[1:] / track.rate_hz
    else:
        starts_s, ends_s = track.times_s[edges[:-1]], track.times_s[edges[1:] - 1] + 1 / track.rate_hz
        ends_s[:-1] = np.where(starts_s[1:] - ends_s[:-1] < 0.5 / track.rate_hz, starts_s[1:], ends_s[:-1])
    return [Interval(*run) for run in zip(starts_s.tolist(), ends_s.tolist(), texts, strict=True) if run[2]]
