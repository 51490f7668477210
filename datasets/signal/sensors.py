"""Group channels into the sensors that measured them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

from wearlab.datasets.errors import some
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.recording import Channel

_WITHOUT_GRAVITY = re.compile(r"lin(ear)?acc|(user|free|body|dynamic)acc|acc[a-z]*(linear|free|user)")


@dataclass(frozen=True)
class SensorRows:
    """The rows of one sensor's axes or electrodes."""

    rows: tuple[int, ...]
    channels: tuple[Channel, ...]
    has_axes: bool
    """Whether the names differ in x, y and z."""

    @property
    def kind(self) -> str:
        return self.channels[0].kind

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def is_lone_unknown(self) -> bool:
        """Whether this is one channel of unknown kind, such as a thermometer or a code."""
        return self.kind == "other" and len(self.rows) == 1

    @property
    def may_feel_gravity(self) -> bool:
        """Whether these could be the three axes of an accelerometer from which gravity was not removed."""
        is_free = _WITHOUT_GRAVITY.search(match_key(f"{self.channels[0].sensor} {self.channels[0].name}"))
        return len(self.rows) == 3 and self.kind in ("acc", "other") and not is_free

    def __str__(self) -> str:
        return some(self.names, 3)


def sensors_of(channels: tuple[Channel, ...]) -> tuple[SensorRows, ...]:
    """Group the channels that share a kind, site and `sensor`, and whose names differ only in the axis.

    The other channels of a known kind form one sensor. Those of unknown kind stay alone, unless their names
    differ only in a number: these are taken in threes, as the columns of a file with no header.
    """
    return _sensors_of(channels, tuple(channel.sensor for channel in channels))


@lru_cache(maxsize=256)
def _sensors_of(channels: tuple[Channel, ...], sources: tuple[str, ...]) -> tuple[SensorRows, ...]:
    places = [(channel.kind, channel.site, source) for channel, source in zip(channels, sources, strict=True)]
    keys = [match_key(channel.name) for channel in channels]
    by_stem = defaultdict(list)
    for row, key in enumerate(keys):
        for axis in re.finditer("[wxyz]", key):  # with w, so that a quaternion is not three axes
            by_stem[places[row], key[: axis.start()], key[axis.end() :]].append(row)
    groups: list[tuple[list[int], bool]] = []
    left = set(range(len(channels)))
    for rows in sorted(by_stem.values(), key=len, reverse=True):
        if len(rows) > 1 and left.issuperset(rows):
            groups.append((rows, True))
            left.difference_update(rows)
    others = defaultdict(list)
    for row in sorted(left):
        others[places[row], re.sub(r"\d+", "#", keys[row]) if channels[row].kind == "other" else ""].append(
            row
        )
    for ((kind, *_), _), rows in others.items():
        size = 3 if kind == "other" or (kind != "emg" and len(rows) % 3 == 0) else len(rows)
        groups += [(rows[first : first + size], False) for first in range(0, len(rows), size)]
    return tuple(
        SensorRows(tuple(rows), tuple(channels[row] for row in rows), has_axes)
        for rows, has_axes in sorted(groups)
    )
