"""Match a logger's axes, which its files do not name, to the names that tables give them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from wearlab.datasets.errors import some
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.formats.roles import is_unnamed
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import folded

_KIND_WORDS = {
    "acc": "a|acc|accl|acce|acel|accel|acceleration|accelerometer|",  # bare x, y and z are acceleration
    "gyro": "g|gyr|gyro|gyroscope|angularvelocity",
    "mag": "m|mag|magn|magnetometer",
}
_PLAIN_NAMES = {
    kind: re.compile(f"(?:{words})(?:axis)?([xyz])(?:axis)?|([xyz])(?:axis)?(?:{words})")
    for kind, words in _KIND_WORDS.items()
}
_AS_EXPORTED = [(kind, axis) for kind in _KIND_WORDS for axis in "xyz"]

_Axis = tuple[str, str, str]
"""A sensor's name, if it has one, its kind, and x, y or z."""


def with_axes_named_as(recording: Recording, channels: Sequence[Channel]) -> Recording:
    """Give each axis the name that it has in `channels`, where one of the two is a logger's."""
    if not any(channel.is_unnamed_axis for channel in (*recording.channels, *channels)):
        return recording
    keys, wanted = {match_key(own.name) for own in recording.channels}, _axes_in(channels)
    names = {
        own.name: other.name
        for axis, own in _axes_in(recording.channels).items()
        if (other := wanted.get(axis))
        and (own.is_unnamed_axis or other.is_unnamed_axis)
        and match_key(other.name) not in keys
    }
    notes = []
    if guessed := [f"{old} as {new}" for old, new in names.items() if is_unnamed(old) or is_unnamed(new)]:
        notes.append(f"Columns with no header were matched to a logger's axes in order: {some(guessed, 9)}.")
    renamed = tuple(replace(own, name=names.get(own.name, own.name)) for own in recording.channels)
    return replace(recording, channels=renamed, warnings=(*recording.warnings, *notes))


def _axes_in(channels: Sequence[Channel]) -> dict[_Axis, Channel]:
    """Return the channels whose name says no more than a kind and an axis, where no other says the same."""
    if len(channels) in (3, 6, 9) and all(is_unnamed(channel.name) for channel in channels):
        return {("", *axis): channel for axis, channel in zip(_AS_EXPORTED, channels, strict=False)}
    found = defaultdict(list)
    for channel in channels:
        key = match_key(channel.name).removeprefix(match_key(channel.sensor))
        kind = "acc" if channel.kind == "other" else channel.kind
        if kind in _PLAIN_NAMES and (
            match := _PLAIN_NAMES[kind].fullmatch(key) or re.fullmatch("([xyz])", key)
        ):
            # A file that is named for its kind of sensor, such as acc.csv, names no sensor of its own.
            is_kind = _PLAIN_NAMES[kind].fullmatch(f"{match_key(channel.sensor)}x")
            found["" if is_kind else folded(channel.sensor), kind, match[1] or match[2]].append(channel)
    return {axis: own[0] for axis, own in found.items() if len({channel.name for channel in own}) == 1}
