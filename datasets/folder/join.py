"""Join the streams of several sensors into one recording, over the time that all of them cover."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.assemble import on_grid
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.naming import with_sensor, words
from wearlab.datasets.formats.roles import is_unnamed
from wearlab.datasets.notes import seconds_text
from wearlab.datasets.recording import Channel, Recording, Stamps
from wearlab.datasets.selection import folded
from wearlab.datasets.signal.dead import merged
from wearlab.datasets.signal.harmonize import CLOCK_ERROR

Stream = Sequence[Recording]
"""One sensor's continuous segments, in order."""

_FROM_THE_START = Stamps("elapsed", (0.0,))
_DAY_S = 86400.0
_SLACK_S = 1e-6
_LABEL_LAG_S = 0.25


class NotOneRecording(WearlabError):
    """The labels of files that were to be joined show that they are separate recordings."""


def named_for(sensor: str, contents: Contents) -> Contents:
    """Put the sensor's name before those of its channels, unless they begin with it already."""
    stored = [channel.name for track in contents.tracks for channel in track.channels]
    title = " ".join(f"sensor {part}" if part.isdecimal() else part for part in sensor.split("/"))

    def renamed(channel: Channel) -> Channel:
        own = channel.name
        if all(map(is_unnamed, stored)) and len(stored) in (1, 3):
            own = "xyz"[stored.index(own)] if len(stored) == 3 else ""
        has_name = "".join(words(own)) == "".join(words(title)) or words(own)[: len(words(title))] == words(
            title
        )
        name = own if has_name else f"{title} {own}".strip()
        known = with_sensor(channel, title)
        return replace(known, name=name, sensor=sensor, former_name=channel.former_name or channel.name)

    tracks = [replace(track, channels=tuple(map(renamed, track.channels))) for track in contents.tracks]
    return replace(contents, tracks=tracks, sensor=sensor)


def join(name: str, streams: Sequence[Stream], origin: Stamps | None = None) -> list[Recording]:
    """Resample the streams to the fastest one's grid. Streams with no clock are taken to start together.

    Times count from the first sample of the stream whose clock is `origin`, or else from the earliest.
    """
    notes = [note for stream in streams for note in stream[0].warnings]
    streams = [[replace(segment, name=name) for segment in stream] for stream in streams]
    _check_common_label(streams)
    clocks = _common_clocks([stream[0].stamps for stream in streams])
    if clocks is None:
        notes += _unaligned(streams)
        clocks, origin = [_FROM_THE_START] * len(streams), None
    top_hz = max(stream[0].rate_hz for stream in streams)
    lead = next(at for at, stream in enumerate(streams) if stream[0].rate_hz >= top_hz * (1 - CLOCK_ERROR))
    firsts_s = [clock.shown_s[0] for clock in clocks]
    zero_s = origin.shown_s[0] if origin and origin.kind == clocks[0].kind else min(firsts_s)
    delay_s = firsts_s[lead] - zero_s
    stamps = streams[lead][0].stamps if clocks[0] is _FROM_THE_START else _delayed(clocks[lead], delay_s)

    beside = [
        [[segment] for segment in stream]
        if at == lead
        else _beside(streams[lead], clocks[lead], stream, clocks[at])
        for at, stream in enumerate(streams)
    ]
    joined = [
        replace(_shifted(_assembled(segment.cut(start, stop), tracks, lead), delay_s), stamps=stamps)
        for segment, *tracks in zip(streams[lead], *beside, strict=True)
        for start, stop in _covered(segment, tracks)
    ]
    if not joined:
        raise _no_common_time(streams, clocks)
    left_out = [note for stream in streams for note in stream[0].left_out]
    lost_s = max(sum(part.duration_s for part in stream) for stream in streams) - sum(
        p.duration_s for p in joined
    )
    if lost_s > 1.5 / min(stream[0].rate_hz for stream in streams):
        left_out.append(f"{name}: {seconds_text(lost_s)} that not every sensor covers")
    if any(_labels_differ(tracks) for tracks in zip(*beside, strict=True)):
        notes.append(f"{name}: Its sensors do not have the same labels. Those of the fastest were believed.")
    first = replace(joined[0], warnings=tuple(dict.fromkeys(notes)), left_out=tuple(left_out))
    return [first, *joined[1:]]


def shown(stamps: Stamps, shown_s: float) -> str:
    """Spell a moment on a file's clock."""
    if stamps.kind == "elapsed":
        return f"{shown_s:,.1f} s"
    moment = datetime.fromtimestamp(shown_s + (stamps.utc_offset_s or 0), UTC)
    return moment.strftime("%Y-%m-%d %H:%M:%S" if stamps.kind == "date" else "%H:%M:%S")


def _common_clocks(clocks: Sequence[Stamps | None]) -> list[Stamps] | None:
    """Return the clocks in terms that compare, or None if they cannot be compared."""
    known = [clock for clock in clocks if clock]
    kinds = {clock.kind for clock in known}
    if len(known) < len(clocks) or (len(kinds) > 1 and "elapsed" in kinds):
        return None
    dated = next((clock for clock in known if clock.kind == "date"), known[0])
    zone_s = next((clock.utc_offset_s for clock in known if clock.utc_offset_s is not None), None)
    common = []
    for clock in known:
        shift_s = -(zone_s or 0.0) if clock.utc_offset_s is None else 0.0
        if clock.kind == "time of day":  # each counts from its own first midnight
            shift_s += round((dated.shown_s[0] - clock.shown_s[0] - shift_s) / _DAY_S) * _DAY_S
        common.append(
            replace(
                clock, kind=dated.kind, shown_s=tuple(s + shift_s for s in clock.shown_s), utc_offset_s=zone_s
            )
        )
    return common


def _unaligned(streams: Sequence[Stream]) -> list[str]:
    """Warn where starting together is in doubt."""
    name, ends_s = streams[0][0].name, [stream[-1].end_s for stream in streams]
    if any(stream[0].stamps for stream in streams):
        return [f"{name}: Its sensors' clocks cannot be compared, so they were taken to start together."]
    if max(ends_s) - min(ends_s) > max(1.0, 0.1 * max(ends_s)):
        return [
            f"{name}: Its sensors have no clock and were taken to start together, but one lasts "
            f"{min(ends_s):.1f} s and another {max(ends_s):.1f} s. Check that they have the same rate."
        ]
    return []


def _runs(stream: Stream, clock: Stamps) -> NDArray[np.float64]:
    """Cut the segments where their clock was set. Return their numbers, runs, stamps and offsets."""
    rows = []
    for number, segment in enumerate(stream):
        for start_s, end_s in clock.runs(segment.offset_s, segment.end_s):
            offset_s = np.median([clock.at(t) - t for t in np.linspace(start_s, end_s, 9, endpoint=False)])
            run = bisect_right(clock.steps_s, start_s + _SLACK_S)
            rows.append((number, run, start_s + offset_s, end_s + offset_s, offset_s))
    return np.array(rows).T


def _beside(lead: Stream, lead_clock: Stamps, other: Stream, clock: Stamps) -> list[list[Recording]]:
    """For each segment of `lead`, return the segments of `other` that share time with it, on its timeline."""
    ours, theirs = _runs(lead, lead_clock), _runs(other, clock)
    pairs = [
        (shared_s[j], i, j)
        for i, (start_s, end_s) in enumerate(ours[2:4].T)
        for shared_s in [np.minimum(end_s, theirs[3]) - np.maximum(start_s, theirs[2])]
        for j in np.flatnonzero(shared_s > _SLACK_S)
    ]
    # Clocks that start again show the same time twice. If both do so alike, the order decides.
    alike = [pair for pair in pairs if ours[1, pair[1]] == theirs[1, pair[2]]]
    if len({ours[1, i] for _, i, _ in alike}) == len(set(ours[1])) == len(set(theirs[1])):
        pairs = alike
    shifts_s = {(int(ours[0, i]), int(theirs[0, j])): theirs[4, j] - ours[4, i] for _, i, j in sorted(pairs)}
    found: list[list[Recording]] = [[] for _ in lead]
    for (i, j), shift_s in shifts_s.items():
        found[i].append(_shifted(other[j], float(shift_s)))
    for own in found:
        own.sort(key=lambda segment: segment.offset_s)
        if any(first.end_s - second.offset_s > 2 / first.rate_hz + 0.1 for first, second in pairwise(own)):
            raise WearlabError(
                f"{lead[0].name}: the clock of {_sensor(other)} starts again where that of {_sensor(lead)} "
                "does not, so it is unclear which samples belong together.\n"
                "Save each trial in files of its own."
            )
    return found


def _covered(segment: Recording, tracks: Sequence[Sequence[Recording]]) -> Iterator[tuple[int, int]]:
    """Yield the ranges of a segment's samples that every track covers."""
    spans = [(0, segment.n_samples)]
    for track in tracks:
        own = [
            [round((time_s - segment.offset_s) * segment.rate_hz) for time_s in (part.offset_s, part.end_s)]
            for part in track
        ]
        spans = [(max(a, c), min(b, d)) for a, b in spans for c, d in own if max(a, c) < min(b, d)]
    last = 0
    for start, stop in spans:
        if stop > (start := max(start, last)):
            yield start, (last := stop)


def _assembled(grid: Recording, tracks: Sequence[Sequence[Recording]], lead: int) -> Recording:
    joined = on_grid(grid, tracks)
    labelled = (track for track in (tracks[lead], *tracks) if any(part.intervals for part in track))
    intervals = tuple(interval for part in next(labelled, ()) for interval in part.intervals)
    dead_s = tuple(merged(span for track in tracks for part in track for span in part.dead_s))
    return replace(joined, intervals=intervals, dead_s=dead_s, warnings=(), left_out=()).cut(
        0, joined.n_samples
    )


def _shifted(segment: Recording, shift_s: float) -> Recording:
    intervals = tuple(
        replace(interval, start_s=interval.start_s + shift_s, end_s=interval.end_s + shift_s)
        for interval in segment.intervals
    )
    own_s = ((max(start_s, segment.offset_s), min(end_s, segment.end_s)) for start_s, end_s in segment.dead_s)
    dead_s = tuple((start_s + shift_s, end_s + shift_s) for start_s, end_s in own_s if start_s < end_s)
    return replace(segment, offset_s=segment.offset_s + shift_s, intervals=intervals, dead_s=dead_s)


def _delayed(clock: Stamps, delay_s: float) -> Stamps:
    """Return the same clock for a timeline that begins this much earlier."""
    later = [
        (time_s + delay_s, shown_s) for time_s, shown_s in zip(clock.times_s, clock.shown_s, strict=True)
    ]
    times_s, shown_s = zip(
        (0.0, clock.at(-delay_s)), *(pair for pair in later[1:] if pair[0] > 0), strict=True
    )
    return replace(clock, shown_s=shown_s, times_s=times_s)


def _sensor(stream: Stream) -> str:
    return stream[0].channels[0].sensor


def _check_common_label(streams: Sequence[Stream]) -> None:
    labels = {
        _sensor(stream): own
        for stream in streams
        if (own := {folded(label) for segment in stream for label in segment.labels})
    }
    if labels and not set.intersection(*labels.values()):
        listed = "; ".join(f"{sensor} has {some(sorted(own), 3)}" for sensor, own in labels.items())
        raise NotOneRecording(
            f"{streams[0][0].name}: its sensors' files have no label in common ({listed}), so they are "
            "not one recording.\nSay which part of the path is which with dataset.pattern."
        )


def _labels_differ(tracks: Sequence[Sequence[Recording]]) -> bool:
    """Return whether, for more than a moment, tracks on one timeline give different labels."""
    labelled = [own for track in tracks if (own := [i for part in track for i in part.intervals])]
    for other in labelled[1:]:
        starts_s = [interval.start_s for interval in other]
        for interval in labelled[0]:
            middle_s = (interval.start_s + interval.end_s) / 2
            theirs = other[max(bisect_right(starts_s, middle_s) - 1, 0)]
            is_inside = theirs.start_s + _LABEL_LAG_S < middle_s < theirs.end_s - _LABEL_LAG_S
            if is_inside and folded(theirs.label) != folded(interval.label):
                return True
    return False


def _no_common_time(streams: Sequence[Stream], clocks: Sequence[Stamps]) -> WearlabError:
    spans = [
        f"{_sensor(stream)} from {shown(clock, clock.shown_s[0])} "
        f"to {shown(clock, clock.at(stream[-1].end_s))}"
        for stream, clock in zip(streams, clocks, strict=True)
    ]
    return WearlabError(
        f"{streams[0][0].name}: its sensors share no time, so they cannot be joined: {'; '.join(spans)}.\n"
        "Choose sensors with dataset.channels. If they started together, skip their time columns with "
        "dataset.columns.NAME=skip, and give dataset.rate_hz."
    )
