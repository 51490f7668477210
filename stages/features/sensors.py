"""Group channels into the axes of sensors."""

import re
from collections import defaultdict
from collections.abc import Sequence

from wearlab.datasets.recording import Channel

_VECTOR_KINDS = ("acc", "gyro", "mag")


def sensor_axes(channels: Sequence[Channel]) -> list[list[int]]:
    """Return the rows of each sensor that has two or three axes.

    Axes share a kind, a site and a unit. Where that does not single them out, they also have names
    that differ only in one x, y or z.
    """
    alike = defaultdict(list)
    for row, channel in enumerate(channels):
        alike[channel.kind, channel.site, channel.unit].append(row)
    sensors = []
    for (kind, site, _), rows in alike.items():
        by_name = _by_axis_letter(rows, channels)
        if kind in _VECTOR_KINDS and len(rows) in (2, 3) and (site or not by_name):
            sensors.append(rows)
        else:
            sensors.extend(by_name)
    return sorted(sensors)


def _by_axis_letter(rows: list[int], channels: Sequence[Channel]) -> list[list[int]]:
    by_stem = defaultdict(list)
    for row in rows:
        name = channels[row].name.casefold()
        for letter in re.finditer("[xyz]", name):
            by_stem[name[: letter.start()], name[letter.end() :]].append(row)
    return [axes for axes in by_stem.values() if len(axes) in (2, 3)]
