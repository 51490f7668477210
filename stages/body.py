"""Find accelerometers by where they are worn, and read them in g and in body axes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import OPPOSITE, Channel, Recording, Samples
from wearlab.datasets.signal.units import factor
from wearlab.stages.excerpt import Excerpt, n_present
from wearlab.stages.features.sensors import sensor_axes

AXES = ("up", "forward", "right")
"""The rows of a signal in body axes. At rest, an axis reads +1 g when it points at the sky."""

# Words in a site's name, best first: the higher on the trunk, the better it tells upright from lying.
SITES = {
    "trunk": (
        *("chest", "sternum", "thorax", "torso", "trunk", "waist", "belt", "back", "lowerback"),
        *("lumbar", "spine", "l5", "sacrum", "abdomen", "pelvis", "hip"),
    ),
    "thigh": ("thigh", "upperleg", "leg"),
}
_ELSEWHERE = {"pocket", "hand", "head", "wrist", "arm", "foot", "ankle", "shank", "lowerleg"}
_DIRECTIONS = "up, down, forward, backward, left or right"


@dataclass(frozen=True)
class Sensor:
    """The three axes of one accelerometer, and their rows in the signal."""

    rows: tuple[int, ...]
    channels: tuple[Channel, ...]

    @property
    def site(self) -> str:
        return self.channels[0].site

    def in_g(self, signal: Samples, axes: Sequence[str] = ("up",)) -> Samples:
        """Return this sensor's rows of `(..., n_channels, n_samples)`, in g and in the order of `AXES`.

        The orientation of `axes` must be known. Unknown axes take the remaining rows, in stored order.
        """
        return self._to_body_axes(axes, signal[..., list(self.rows), :])

    def read(self, recording: Recording, axes: Sequence[str] = ("up",)) -> Samples:
        """Read a whole recording as `in_g` does, and check that the signal includes gravity."""
        acceleration_g = self._to_body_axes(axes, recording.pick(self.rows).read())
        if not isinstance(recording, Excerpt) or recording.stands_for_whole:
            self.check_gravity(acceleration_g, recording.rate_hz)
        return acceleration_g

    def check_gravity(self, acceleration_g: Samples, rate_hz: float) -> None:
        """Refuse a signal whose magnitude is mostly far from 1 g. Less than a second is not checked."""
        magnitudes_g = np.linalg.norm(acceleration_g, axis=-2)
        magnitudes_g = magnitudes_g[np.isfinite(magnitudes_g)]
        if magnitudes_g.size < max(rate_hz, 1):
            return
        # Quartiles, because half of a run or a jump may be spent in the air.
        low_g, median_g, high_g = np.percentile(magnitudes_g, [25, 50, 75])
        if high_g < 0.6 or low_g > 2.5:
            raise WearlabError(
                f"{self._names}: read as {self.channels[0].unit}, the median magnitude is {median_g:.3g} g, "
                "but gravity alone gives 1 g.\n"
                f"If the unit is wrong, state the right one (g, mg, m/s^2): {self._unit_setting}, or in "
                "channels.yaml. If gravity was removed, use the raw acceleration and no high-pass filter."
            )

    @property
    def _names(self) -> str:
        return ", ".join(channel.name for channel in self.channels)

    @property
    def _unit_setting(self) -> str:
        return " ".join(_setting(channel, "unit", "g") for channel in self.channels)

    def _to_body_axes(self, axes: Sequence[str], stored: Samples) -> Samples:
        to_g = factor(self.channels[0].unit, "g")
        if to_g is None:
            unit = self.channels[0].unit
            problem = f"{unit!r} cannot be converted to g" if unit else "the unit is unknown"
            raise WearlabError(
                f"{self._names}: {problem}, and this method's thresholds are in g.\n"
                f"State the unit (g, mg, m/s^2), as in {self._unit_setting}, or in channels.yaml. "
                "Raw counts must be scaled first. With a public dataset, choose another method."
            )
        known = self.known_axes()
        if missing := [axis for axis in axes if axis not in known]:
            unstated = [channel for channel in self.channels if channel.points not in OPPOSITE]
            raise WearlabError(
                f"{self._names}: the orientation is unknown: no axis is stated to point "
                f"{' or '.join(missing)}.\n"
                f"State where the axes point on a standing person ({_DIRECTIONS}), as in "
                f"{_setting(unstated[0], 'points', missing[0])}, or in channels.yaml. "
                "At rest, the axis that points up reads +1 g, and one that points down reads -1 g. "
                "With a public dataset, choose another method."
            )
        used = {row for row, _ in known.values()}
        spare = iter((row, 1.0) for row in range(3) if row not in used)
        rows, signs = zip(*(known.get(axis) or next(spare) for axis in AXES), strict=True)
        return stored[..., list(rows), :] * (to_g * np.array(signs))[:, None]

    def known_axes(self) -> dict[str, tuple[int, float]]:
        """Map each of `AXES` whose orientation is stated to its index among the channels and its sign."""
        # The third axis is never derived from two: some devices negate all three, and are left-handed.
        known: dict[str, tuple[int, float]] = {}
        for axis in AXES:
            opposite = OPPOSITE[axis]
            rows = [row for row, channel in enumerate(self.channels) if channel.points in (axis, opposite)]
            if len(rows) > 1:
                raise WearlabError(
                    f"{self._names}: {len(rows)} axes are stated to point {axis} or {opposite}.\n"
                    "A sensor's axes are at right angles: correct `points` in dataset.channel_info or "
                    "channels.yaml."
                )
            if rows:
                known[axis] = rows[0], 1.0 if self.channels[rows[0]].points == axis else -1.0
        return known


def accelerometers(channels: Sequence[Channel]) -> list[Sensor]:
    """Return every three-axis accelerometer."""
    return [
        Sensor(tuple(rows), tuple(channels[row] for row in rows))
        for rows in sensor_axes(channels)
        if len(rows) == 3 and channels[rows[0]].kind == "acc"
    ]


def worn_on(part: str, channels: Sequence[Channel], site: str | None = None) -> list[Sensor]:
    """Return the accelerometers, if any, at `site` or else on a body part of `SITES`, best first."""
    sensors = accelerometers(channels)
    if site is not None:
        return [sensor for sensor in sensors if sensor.site.casefold() == str(site).casefold()]
    if part == "trunk" and len(sensors) == 1 and not sensors[0].site:
        return sensors
    words = [(sensor, _words(sensor.site)) for sensor in sensors]
    words.sort(key=lambda pair: "right" not in pair[1])
    ranked = (sensor for word in SITES[part] for sensor, own in words if word in own and not own & _ELSEWHERE)
    return list(dict.fromkeys(ranked))


def required_on(part: str, channels: Sequence[Channel], site: str | None = None) -> list[Sensor]:
    """Return the accelerometers that `worn_on` finds, or raise `WearlabError` if there are none."""
    if sensors := worn_on(part, channels, site):
        return sensors
    others = accelerometers(channels)
    if not others:
        raise WearlabError(
            f"This method needs a three-axis accelerometer on the {part}, and the channels "
            f"({', '.join(channel.name for channel in channels)}) hold none.\n"
            "State the kind, site and unit of its three channels, as in dataset.channel_info.NAME.kind=acc "
            f"dataset.channel_info.NAME.site={SITES[part][0]} dataset.channel_info.NAME.unit=g, or in "
            "channels.yaml."
        )
    sites = (sensor.site or f"an unknown site ({sensor.channels[0].name})" for sensor in others)
    found = ", ".join(dict.fromkeys(sites))
    example = next((sensor for sensor in others if not sensor.site), None)
    name = example.channels[0].name if example else "NAME"
    raise WearlabError(
        f"No accelerometer is {f'on the {part}' if site is None else f'at {site!r}'}; found: {found}.\n"
        "Choose another method, or name one of the sites found in this one's settings. For your own files, "
        f"state the site of each axis, as in dataset.channel_info.{name}.site={SITES[part][0]}, or in "
        "channels.yaml."
    )


def fullest(sensors: Sequence[Sensor], recording: Recording) -> Sensor:
    """Return the first sensor that has at least 90% as many samples as the most complete one."""
    if len(sensors) == 1:
        return sensors[0]
    counts = [n_present(recording, sensor.rows) for sensor in sensors]
    return next(sensor for sensor, count in zip(sensors, counts, strict=True) if count >= 0.9 * max(counts))


def trunk_acceleration(
    recording: Recording, site: str | None = None, *, axes: Sequence[str] = ("up",)
) -> Samples:
    """Return `(3, n_samples)` in g and body axes, from `site` or the best trunk sensor that has data.

    Missing samples stay NaN, so all are NaN if no such sensor has any.
    """
    return fullest(required_on("trunk", recording.channels, site), recording).read(recording, axes)


def angles_deg(vectors: Samples) -> Samples:
    """Return each axis's angle from straight up, for mean accelerations of shape `(3, ...)`."""
    with np.errstate(invalid="ignore"):
        return np.degrees(np.arccos((vectors / np.linalg.norm(vectors, axis=0)).clip(-1, 1)))


def _words(site: str) -> set[str]:
    """Split a site into words, and add each adjacent pair joined: `upper_leg` also gives "upperleg"."""
    words = re.findall(r"[a-z]+\d*", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", site).casefold())
    return {*words, *(word.rstrip("0123456789") for word in words), *map(str.__add__, words, words[1:])}


def _setting(channel: Channel, fact: str, value: str) -> str:
    return f"dataset.channel_info.{channel.name}.{fact}={value}"
