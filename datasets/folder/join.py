"""Join the streams of several sensors into one recording, over the time that all of them cover."""

from bisect import bisect_right
from collections import defaultdict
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
_LABEL_LAG_S = 0.5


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


def join(
    name: str, streams: Sequence[Stream], origin: Stamps | None = None, labelling: Sequence[Stream] = ()
) -> list[Recording]:
    """Resample the streams to the fastest one's grid. Streams with no clock are taken to start together.

    Times count from the first sample of the stream whose clock is `origin`, or else from the earliest.
    The streams in `labelling` give their labels alone.
    """
    notes = [note for stream in streams for note in stream[0].warnings]
    every = [[replace(segment, name=name) for segment in stream] for stream in (*streams, *labelling)]
    streams = every[: (n_signals := len(streams))]
    _check_common_label(every)
    clocks = _common_clocks([stream[0].stamps for stream in every])
    if clocks is None:
        notes += _unaligned(every)
        clocks, origin = [_FROM_THE_START] * len(every), None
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
        for at, stream in enumerate(every)
    ]
    joined = [
        replace(_shifted(whole, delay_s), stamps=stamps)
        for segment, *tracks in zip(streams[lead], *beside, strict=True)
        for start, stop in _covered(segment, tracks[:n_signals])
        for whole in [_assembled(segment.cut(start, stop), tracks[:n_signals], (tracks[lead], *tracks))]
    ]
    if not joined:
        raise _no_common_time(streams, clocks[:n_signals])
    left_out = [note for stream in streams for note in stream[0].left_out]
    lost_s = max(sum(part.duration_s for part in stream) for stream in streams) - sum(
        p.duration_s for p in joined
    )
    if lost_s > 1.5 / min(stream[0].rate_hz for stream in streams):
        left_out.append(f"{name}: {seconds_text(lost_s)} that not every sensor covers")
    notes += _check_labels_agree(name, list(zip(*beside, strict=True)))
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
    uses_s = defaultdict(list)
    for (i, j), shift_s in shifts_s.items():
        start_s, end_s = lead[i].offset_s - shift_s, lead[i].end_s - shift_s
        uses_s[j].append((max(start_s, other[j].offset_s), min(end_s, other[j].end_s)))
    for own in found:
        own.sort(key=lambda segment: segment.offset_s)
        _refuse_overlap([(part.offset_s, part.end_s) for part in own], other, lead)
    for spans_s in uses_s.values():
        _refuse_overlap(sorted(spans_s), lead, other)
    return found


def _refuse_overlap(spans_s: Sequence[tuple[float, float]], restarting: Stream, other: Stream) -> None:
    """Refuse to lay two segments of one stream on the same time of another."""
    slack_s = 2 / restarting[0].rate_hz + 0.1
    if any(end_s - later_s > slack_s for (_, end_s), (later_s, _) in pairwise(spans_s)):
        raise WearlabError(
            f"{other[0].name}: the clock of {_sensor(restarting)} starts again where that of "
            f"{_sensor(other)} does not, so it is unclear which samples belong together.\n"
            "Save each trial in files of its own."
        )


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


def _assembled(grid: Recording, tracks: Sequence[Stream], labelling: Sequence[Stream]) -> Recording:
    """Put the tracks on the grid, with the first labels that are found in `labelling`."""
    joined = on_grid(grid, tracks)
    labelled = (track for track in labelling if any(part.intervals for part in track))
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


def _check_labels_agree(name: str, tracks_by_segment: Sequence[Sequence[Stream]]) -> list[str]:
    """Warn if tracks on one timeline give different labels for more than a moment. Refuse if mostly so."""
    shared_s = [overlap for tracks in tracks_by_segment for overlap in _label_overlaps(tracks)]
    # A slow sensor's label changes only at its next sample.
    lag_s = _LABEL_LAG_S + max(1 / p.rate_hz for tracks in tracks_by_segment for own in tracks for p in own)
    differ_s = sum(time_s for time_s, is_same in shared_s if not is_same and time_s > lag_s)
    if 2 * differ_s > sum(time_s for time_s, _ in shared_s):
        raise WearlabError(
            f"{name}: its sensors have different labels most of the time, so their trials are in another "
            "order or their clocks differ.\nSave each trial in files of its own, or choose one sensor with "
            "dataset.channels."
        )
    problem = f"Its sensors do not have the same labels for {seconds_text(differ_s)}"
    return [f"{name}: {problem}. Those of the fastest were believed."] * bool(differ_s)


def _label_overlaps(tracks: Sequence[Stream]) -> Iterator[tuple[float, bool]]:
    """Yield the seconds that each two intervals of different tracks share, and whether they agree."""
    labelled = [own for track in tracks if (own := [i for part in track for i in part.intervals])]
    for other in labelled[1:]:
        starts_s = [interval.start_s for interval in other]
        for ours in labelled[0]:
            first, last = (bisect_right(starts_s, time_s) for time_s in (ours.start_s, ours.end_s))
            for theirs in other[max(first - 1, 0) : last]:
                if (time_s := min(ours.end_s, theirs.end_s) - max(ours.start_s, theirs.start_s)) > 0:
                    yield time_s, folded(ours.label) == folded(theirs.label)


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
