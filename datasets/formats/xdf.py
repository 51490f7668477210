"""Read XDF, the recordings of Lab Streaming Layer. Each signal stream is a track, whose samples stay on disk.

Not pyxdf 1.17: it holds the whole file, and spreads a dropout of under 500 samples over the recording.
"""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.formats.headers import distinct
from wearlab.datasets.formats.naming import describe, site_of, with_sensor
from wearlab.datasets.formats.xdf_chunks import Index, Stream
from wearlab.datasets.formats.xdf_clock import Timing, timing_of
from wearlab.datasets.recording import Channel, Stamps

_MARKERS = re.compile(r"(string)?(markers?|events?|triggers?)", re.IGNORECASE)
_UNIX_S = (1e9, 4e9)  # LSL's own clock counts from when the computer started


def read_xdf(path: Path) -> Contents:
    index = Index(path)
    # By name, since the streams' order in a file is the one in which they answered the recorder.
    streams = sorted(
        index.streams.values(), key=lambda stream: (stream.name, _text(stream.info, "source_id"))
    )
    names = dict(zip(streams, distinct([stream.name or "stream" for stream in streams]), strict=True))
    contents = Contents(path, "XDF", [], warnings=index.warnings)
    timings = _timed_signals(names, contents.warnings)
    if not timings:
        raise WearlabError(
            f"{path}: it holds no regularly sampled signal. {' '.join(contents.warnings)}".rstrip()
            + "\nGive a file with a sensor's stream, or copy this one again."
        )
    limits.refuse_above(limits.CHANNELS, sum(stream.n_channels for stream in timings), "channels", path)
    zero_s = min(float(timing.times.times_s[0]) for timing in timings.values())
    is_alone = sum(not _holds_markers(stream) for stream in streams) == 1
    channels = iter(_channels({stream: names[stream] for stream in timings}, is_alone))
    for stream, timing in timings.items():
        times = replace(timing.times, times_s=timing.times.times_s - zero_s)
        is_even = np.abs(times.times_s * timing.rate_hz - times.samples).max() < 0.25
        own = tuple(next(channels) for _ in range(stream.n_channels))
        contents.tracks.append(Track(own, timing.rate_hz, stream, None if is_even else times))
        contents.tracks[-1].may_have_missing = stream.number is not None and stream.number.kind == "f"
    contents.stamps = _clock(index.info, zero_s, min(map(_start_s, timings.values())))
    return contents


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(tag) or "").split())


def _holds_markers(stream: Stream) -> bool:
    return stream.number is None or bool(_MARKERS.fullmatch(_text(stream.info, "type")))


def _timed_signals(names: dict[Stream, str], warnings: list[str]) -> dict[Stream, Timing]:
    """Time the streams that are signals, and say why the others are left out."""
    timings = {}
    for stream, name in names.items():
        if _holds_markers(stream):
            texts = f": {some(list(filter(None, stream.texts)))}" * any(stream.texts)
            if stream.shape[1]:
                warnings.append(f"The markers of {name} have no duration, and label nothing{texts}.")
        elif not stream.shape[1]:
            warnings.append(f"Left out stream {name}, which is empty.")
        elif timing := timing_of(stream):
            timings[stream] = timing
            if stream.may_have_lost_count:
                timing.warnings.append("samples without stamps follow the damage, and may be timed too early")
            warnings += [f"Stream {name}: {note}." for note in timing.warnings]
        else:
            warnings.append(f"Left out stream {name}, which has no steady rate.")
    return timings


def _channels(names: dict[Stream, str], is_alone: bool) -> list[Channel]:
    """Describe all streams' channels. Their labels follow their stream's name, unless it is the only one."""
    channels = []
    for stream, name in names.items():
        described = stream.info.findall("desc/channels/channel")
        if len(described) != stream.n_channels:  # there is no telling which is which
            described = [Element("channel")] * stream.n_channels
        for position, element in enumerate(described, 1):
            label = _text(element, "label") or _text(element, "name")
            channel = describe(label or f"channel {position}", _text(element, "unit"))
            # An EMG amplifier's stream also carries its triggers, whose own type says so.
            for sensor in (
                (_text(element, "type"),) if _text(element, "type") else (_text(stream.info, "type"), name)
            ):
                channel = with_sensor(channel, sensor)
            is_bare = label and (is_alone or label.casefold().startswith(name.casefold()))
            channels.append(
                replace(
                    channel,
                    name=channel.name if is_bare else f"{name} {channel.name}",
                    site=channel.site or site_of(name),
                    sensor=name,
                    former_name="" if is_bare else label,
                )
            )
    n_called = Counter(channel.former_name.casefold() for channel in channels)
    return [
        replace(own, name=name, former_name=own.former_name * (n_called[own.former_name.casefold()] == 1))
        for own, name in zip(channels, distinct([channel.name for channel in channels]), strict=True)
    ]


def _start_s(timing: Timing) -> float:
    """Return when a stream began, judged a second later: its first samples may be stale ones."""
    later = min(int(timing.rate_hz), len(timing.times) // 2)
    return float(timing.times[later : later + 1][0]) - later / timing.rate_hz


def _clock(info: Element, zero_s: float, start_s: float) -> Stamps:
    """Return the clock. The date in the file's header is taken for the moment `start_s`."""
    dated = None
    with suppress(ValueError):
        dated = datetime.fromisoformat(_text(info, "datetime"))
    zone = dated.utcoffset() if dated else None
    if _UNIX_S[0] < zero_s < _UNIX_S[1]:
        return Stamps("date", (zero_s,), utc_offset_s=zone.total_seconds() if zone else 0.0)
    if dated is None:
        return Stamps("elapsed", (zero_s,))
    shown_s = round(dated.replace(tzinfo=dated.tzinfo or UTC).timestamp() + zero_s - start_s, 6)
    return Stamps("date", (shown_s,), utc_offset_s=None if zone is None else zone.total_seconds())
