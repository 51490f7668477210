"""Bring recordings to the same channels, in the same order and units, at the same rate."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import median_low
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.recording import OPPOSITE, Channel, LazySignal, Recording, Samples
from wearlab.datasets.signal import units
from wearlab.datasets.signal.axes import with_axes_named_as
from wearlab.datasets.signal.resampling import Resampled

CLOCK_ERROR = 0.015
"""Rates that differ by at most this fraction count as one rate, measured by different clocks."""
MAX_DRIFT_S = 0.1
"""The largest shift in time allowed when a recording is given such a rate without being resampled."""

_OTHER_SENSOR = (
    " If it holds another sensor, join the files with {sensor} in dataset.pattern. If it is no recording, "
    "give a pattern that it does not match."
)

_Key = tuple[str, int]


def match_channels(
    recording: Recording, channels: Sequence[Channel], rate_hz: float, by_placement: bool = True
) -> Recording:
    """Return new data as a trained method expects it: with these channels, in their units, at this rate.

    With `by_placement`, channels are matched by kind, site and direction if that finds them all, and an
    axis that points the opposite way is negated. Otherwise they are matched by name.
    """
    matches = [match for wanted in channels if (match := _match_by_placement(wanted, recording.channels))]
    if by_placement and len({row for row, _ in matches}) == len(channels):
        rows, signs = zip(*matches, strict=True)
        picked = recording.pick(rows)
        renamed = tuple(
            replace(own, name=wanted.name, points=wanted.points)
            for own, wanted in zip(picked.channels, channels, strict=True)
        )
        recording = _convert(replace(picked, channels=renamed), signs, picked.rate_hz)
    return conform(recording, channels, rate_hz)


def conform(recording: Recording, channels: Sequence[Channel], rate_hz: float) -> Recording:
    """Return the recording with only these channels, in their units, at this rate.

    A lazy signal stays lazy. A unit that only one side knows is taken to be the same: the checks of scale
    tell if it is not.
    """
    if recording.channels == tuple(channels) and recording.rate_hz == rate_hz:
        return recording
    rows = {key: row for row, key in enumerate(_keys(recording.channels))}
    if not rows.keys() >= set(_keys(channels)):
        recording = with_axes_named_as(recording, channels)
        rows = {key: row for row, key in enumerate(_keys(recording.channels))}
    if missing := [
        channel.name for key, channel in zip(_keys(channels), channels, strict=True) if key not in rows
    ]:
        raise WearlabError(
            f"{recording.name}: it has no channel {some(missing)}; it has "
            f"{some([channel.name for channel in recording.channels], 12)}.\nChannels are matched by name: "
            "rename its columns, or keep to the channels that all files have with dataset.channels."
            + _OTHER_SENSOR
            * (len(missing) == len(channels))
        )
    picked = recording.pick([rows[key] for key in _keys(channels)])
    pairs = list(zip(picked.channels, channels, strict=True))
    factors = tuple(_factor(own, wanted, recording.name) for own, wanted in pairs)
    notes = []
    if not _same_clock(picked.rate_hz, rate_hz):
        notes.append(_resampled([picked.rate_hz], rate_hz))
    elif picked.end_s * abs(picked.rate_hz / rate_hz - 1) <= MAX_DRIFT_S:
        picked = _retime(picked, rate_hz)
    picked = replace(picked, channels=tuple(channels), warnings=(*picked.warnings, *notes))
    return _convert(picked, factors, rate_hz)


def unsure_units(channels: Iterable[Channel]) -> set[str]:
    """Return the `match_key` of each channel that occurs both with and without a unit."""
    known = {(match_key(channel.name), bool(channel.unit)) for channel in set(channels)}
    return {key for key, has_unit in known if (key, not has_unit) in known}


def matched(
    recordings: Sequence[Recording],
    refuse: Callable[[WearlabError], None],
    leave_out: Callable[[str], None] | None = None,
) -> list[Recording]:
    """Conform all recordings to the channels, units and rate that most of the scored files have.

    `refuse` is called with the error of each recording that cannot be conformed. For a file that would not
    have been scored, `leave_out` is called instead, with a note.
    """
    if len({(recording.channels, recording.rate_hz) for recording in recordings}) == 1:
        return list(recordings)
    if axes := list(dict.fromkeys(c for own in recordings for c in own.channels if c.is_unnamed_axis)):
        recordings = [with_axes_named_as(recording, axes) for recording in recordings]
    scored = [recording for recording in recordings if recording.annotated] or recordings
    voters = {(recording.subject, recording.name): recording for recording in scored}
    files = list(voters.values())
    channels = _common_channels(files)
    keys = set(_keys(channels))
    rate_hz = _common_rate([file.rate_hz for file in files if keys <= set(_keys(file.channels))] or [1.0])
    result, other_rates_hz = [], set()
    for recording in recordings:
        try:
            conformed = conform(recording, channels, rate_hz)
        except WearlabError as error:
            if leave_out and (recording.subject, recording.name) not in voters:
                problem = str(error).splitlines()[0].removeprefix(f"{recording.name}: ")
                leave_out(f"{recording.name}: it has no labels, and is unlike the files that do: {problem}")
            else:
                refuse(error)
            continue
        if not _same_clock(recording.rate_hz, rate_hz):
            other_rates_hz.add(recording.rate_hz)
            conformed = replace(conformed, warnings=recording.warnings)  # one line names all the rates
        if extra := [
            c.name
            for key, c in zip(_keys(recording.channels), recording.channels, strict=True)
            if key not in keys
        ]:
            note = f"{recording.name}: {some(extra)} is not used, because most files do not have it."
            conformed = replace(conformed, warnings=(*conformed.warnings, note))
        result.append(conformed)
    if other_rates_hz:
        result[0] = replace(result[0], warnings=(*result[0].warnings, _resampled(other_rates_hz, rate_hz)))
    return result


def _resampled(rates_hz: Iterable[float], to_hz: float) -> str:
    rates = list(dict.fromkeys(f"{float(f'{rate_hz:.3g}'):g} Hz" for rate_hz in sorted(rates_hz)))
    return f"Recordings at {some(rates)} were resampled to {to_hz:g} Hz."


def _match_by_placement(wanted: Channel, channels: Sequence[Channel]) -> tuple[int, float] | None:
    """Return the row that measures the same thing, and its sign. Among several, the same name wins."""
    signs = {wanted.points: 1.0, OPPOSITE.get(wanted.points): -1.0} if wanted.points else {}
    rows = [
        row
        for row, own in enumerate(channels)
        if (own.kind, own.site) == (wanted.kind, wanted.site) and own.points in signs
    ]
    if not rows:
        return None
    row = max(rows, key=lambda row: match_key(channels[row].name) == match_key(wanted.name))
    return row, signs[channels[row].points]


def _convert(recording: Recording, factors: tuple[float, ...], rate_hz: float) -> Recording:
    """Multiply each channel by its factor, and resample. A lazy signal stays lazy."""
    if recording.rate_hz == rate_hz and set(factors) <= {1.0}:
        return recording
    converted = _Scaled(Resampled(recording, rate_hz), factors)
    signal: Samples | LazySignal = converted
    if isinstance(recording.signal, np.ndarray):
        n_channels, n_samples = converted.shape
        n_values = n_channels * n_samples
        limits.refuse_above(limits.VALUES_IN_MEMORY, n_values, "resampled values", recording.name)
        signal = converted.read(0, n_samples)
    result = replace(recording, signal=signal, rate_hz=rate_hz)
    if result.intervals and not result.timed_labels:
        return result.labelled(result.intervals[0].label, result.intervals[0].category)
    return result


def _keys(channels: Sequence[Channel]) -> list[_Key]:
    """Return a key for each channel. Channels of one file with matching names are told apart by order."""
    seen: Counter[str] = Counter()
    keys = []
    for key in (match_key(channel.name) for channel in channels):
        keys.append((key, seen[key]))
        seen[key] += 1
    return keys


def _commonest(values: Iterable[Any], unknown: Any) -> Any:
    """Return the commonest known value. A tie goes to the largest, so file order does not matter."""
    counts = Counter(value for value in values if value != unknown)
    return max(counts, key=lambda value: (counts[value], value), default=unknown)


def _common_channels(files: Sequence[Recording]) -> tuple[Channel, ...]:
    """Return the channels that at least half of the files have, in the commonest order."""
    versions = defaultdict(list)
    for file in files:
        for key, channel in zip(_keys(file.channels), file.channels, strict=True):
            versions[key].append(channel)
    common = {key for key, found in versions.items() if 2 * len(found) >= len(files)}
    # Two kinds of file in equal numbers each have half of the votes, and no file has the channels of both.
    if not common or not any(common <= set(_keys(file.channels)) for file in files):
        examples = {some([c.name for c in file.channels], 3): file.name for file in reversed(files)}
        shown = "; ".join(f"{name} has {names}" for names, name in sorted(examples.items())[:3])
        raise WearlabError(
            f"{'No file has all the usual channels' if common else 'No channel is in even half of the files'}"
            f": {shown}.\n"
            "Channels are matched by name. If each sensor has its own file, join them with {sensor} in "
            "dataset.pattern, as in dataset.pattern={subject}/{label}/{sensor}.csv. To read one kind of file "
            "only, give a pattern that the others do not match. If the same channels have other names in "
            "each file, name them by position, as in dataset.columns=[time_ms,x,y,z]."
        )
    orders = [tuple(key for key in _keys(file.channels) if key in common) for file in files]
    order = _commonest((keys for keys in orders if len(keys) == len(common)), ()) or sorted(common)
    return tuple(_typical_channel(versions[key]) for key in order)


def _typical_channel(versions: Sequence[Channel]) -> Channel:
    unit = _commonest((channel.unit for channel in versions), "")
    return Channel(
        _commonest(
            (channel.name for channel in versions if channel.unit == unit), ""
        ),  # a name may hold its unit
        _commonest((channel.kind for channel in versions), "other"),
        unit,
        _commonest((channel.site for channel in versions), ""),
        _commonest((channel.points for channel in versions), ""),
        _commonest((channel.rate_hz for channel in versions), None),
        sensor=_commonest((channel.sensor for channel in versions), ""),
        former_name=_commonest((channel.former_name for channel in versions), ""),
        is_unnamed_axis=any(channel.is_unnamed_axis for channel in versions),
    )


def _same_clock(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) <= CLOCK_ERROR * max(one_hz, other_hz)


def _common_rate(rates_hz: Sequence[float]) -> float:
    """Return the commonest rate. The slower wins a tie, since slower files lack the high frequencies."""
    groups = ([rate for rate in rates_hz if _same_clock(rate, centre)] for centre in sorted(set(rates_hz)))
    largest = max(groups, key=len)
    return median_low(largest)


def _factor(own: Channel, wanted: Channel, name: str) -> float:
    if own.points and wanted.points and own.points != wanted.points:
        raise WearlabError(
            f"{name}: {own.name} points {own.points}, but it must point {wanted.points}.\n"
            "Use recordings in which the sensor sits the same way."
        )
    if own.unit == wanted.unit or not (own.unit and wanted.unit):
        return 1.0
    factor = units.factor(own.unit, wanted.unit)
    if factor is None:
        raise WearlabError(
            f"{name}: {own.name} is in {own.unit}, which cannot be converted to {wanted.unit}.\n"
            "Export it in that unit. If the unit is only misspelt, state it with dataset.channel_info."
        )
    return factor


def _retime(recording: Recording, rate_hz: float) -> Recording:
    """Assign a slightly different rate without resampling. Each interval keeps its samples."""
    scale = recording.rate_hz / rate_hz
    intervals = tuple(
        replace(interval, start_s=interval.start_s * scale, end_s=interval.end_s * scale)
        for interval in recording.intervals
    )
    return replace(recording, rate_hz=rate_hz, offset_s=recording.offset_s * scale, intervals=intervals)


@dataclass(frozen=True)
class _Scaled:
    signal: LazySignal
    factors: tuple[float, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.signal.shape

    def read(self, start: int, stop: int) -> Samples:
        return self.signal.read(start, stop) * np.array(self.factors)[:, None]
