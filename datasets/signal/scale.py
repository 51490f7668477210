"""What a model remembers of its sensors' scale, and the warning for new data that is far from it."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from wearlab.datasets.errors import some
from wearlab.datasets.formats.naming import match_key
from wearlab.datasets.signal.gravity import gravity_in
from wearlab.datasets.signal.profile import Profile, by_file, usually_lively
from wearlab.datasets.signal.sensors import SensorRows, sensors_of
from wearlab.datasets.signal.sizes import (
    Size,
    against_stated_unit,
    least_ratio,
    quantiles,
    sizes_of,
    usual_gravity,
)
from wearlab.datasets.signal.unit_hints import (
    gravity_reason,
    motion_reason,
    times,
)

_FIX = "Predictions may be wrong. State the true unit in the column's name, as in `acc_x (m/s^2)`."
_LEAST_TURN_RATIO = 8.0


@dataclass(frozen=True)
class SensorScale:
    """The scale of one sensor in the training data, in its channels' unit. `Size` explains the measures."""

    channels: list[str]
    quiet: float
    """The least motion under any label of any file."""
    active: float
    """The most."""
    typical: float
    """The median of the files' active motion."""
    level: float
    """The highest level of any file."""
    is_lively: bool
    """Whether it usually changes at most of its samples, as a thermometer does not."""
    gravity: float | None = None
    turn: list[float] | None = None
    """The low, median and high of the files' turn."""

    def __post_init__(self) -> None:
        numbers = [self.quiet, self.active, self.typical, self.gravity or 1, *(self.turn or ())]
        if not all(0 < number < math.inf for number in numbers) or not self.level >= 0:
            raise ValueError("its scale is not positive")
        if self.turn is not None and len(self.turn) != 3:
            raise ValueError("its scale is incomplete")


def scale_of(profiles: Sequence[Profile]) -> list[SensorScale]:
    """Measure each sensor that varies."""
    files, lively, scales = by_file(profiles), usually_lively(profiles), []
    for sensor in sensors_of(profiles[0].recording.channels):
        if not (sizes := sizes_of(files, sensor)):
            continue
        gravity = usual_gravity(sizes, sensor)
        if gravity and 5 * sum(size.against_gravity(gravity) is not None for size in sizes) > 2 * len(sizes):
            gravity = None
        quiet, active = zip(*(motion for size in sizes for motion in size.motion.values()), strict=True)
        turns = [size.turn for size in sizes if size.turn]
        (typical,) = quantiles([_motion_range(size)[1] for size in sizes], 0.5)
        level = max(size.level for size in sizes)
        is_lively = bool(lively[list(sensor.rows)].any())
        turn = quantiles(turns, 0.02, 0.5, 0.98) if turns else None
        scales.append(
            SensorScale(sensor.names, min(quiet), max(active), typical, level, is_lively, gravity, turn)
        )
    return scales


def far_from(scales: Sequence[SensorScale], profiles: Sequence[Profile], is_brief: bool = False) -> list[str]:
    """Warn of each file whose sensors are far from their scale or, if they have none, from gravity.

    `is_brief` says that the profiles are too short a sample to tell a small unit from a person at rest.
    """
    by_names, notes = {tuple(scale.channels): scale for scale in scales}, []
    for file in by_file(profiles):
        by_reason = defaultdict(list)
        for sensor in sensors_of(file[0].recording.channels):
            size = Size.of(file, sensor)
            if size and (found := _distance(size, sensor, by_names.get(tuple(sensor.names)), is_brief)):
                by_reason[found[1]].append((sensor, found[0]))
        for reason, group in by_reason.items():
            names = some([name for sensor, _ in group for name in sensor.names], 6)
            notes.append(f"{file[0].recording.name}: the scale of {names} is {group[0][1]}: {reason} {_FIX}")
    return notes


def unverified_units(file: Sequence[Profile], unsure: Collection[str]) -> list[str]:
    """For a model with no scale, warn of the `unsure` channels whose unit gravity does not show."""
    names = []
    for sensor in sensors_of(file[0].recording.channels):
        size = Size.of(file, sensor)
        if not (size and gravity_in(sensor.channels[0].unit) and size.could_be_gravity(sensor)):
            names += [name for name in sensor.names if match_key(name) in unsure]
    if not names:
        return []
    return [
        f"The unit of {some(names)} is known for the model or for the new data, but not for both, and was "
        "taken to be the same. Train the model again to have the scale checked."
    ]


def _distance(
    size: Size, sensor: SensorRows, scale: SensorScale | None, is_brief: bool
) -> tuple[str, str] | None:
    """Return how far the file is from the scale, and the likely reason, or None if it is near."""
    if scale is None:
        unit = sensor.channels[0].unit
        if ratio := against_stated_unit(size, sensor):
            return f"{times(ratio)} gravity's in {unit}", gravity_reason(size, gravity_in(unit) or 1)
        return None
    if scale.gravity:
        ratio = size.against_gravity(scale.gravity)
        return (f"{times(ratio)} the training data's", gravity_reason(size, scale.gravity)) if ratio else None
    if ratio := _motion_ratio(size, sensor, scale, is_brief):
        return f"{times(ratio)} the training data's", motion_reason(sensor, ratio)
    if size.could_be_gravity(sensor) and size.level > 4 * scale.level > 0:
        return f"{times(size.level / scale.level)} the training data's", "it probably includes gravity."
    return None


def _motion_ratio(size: Size, sensor: SensorRows, scale: SensorScale, is_brief: bool) -> float | None:
    if size.turn and scale.turn:
        low, usual, high = scale.turn
        if not low / _LEAST_TURN_RATIO < size.turn < high * _LEAST_TURN_RATIO:
            return size.turn / usual
        if 0.2 < size.turn / usual < 5:
            return None
    # The training data's extremes already span its people and activities.
    (quiet, active), least = _motion_range(size), least_ratio(sensor) ** 0.7
    is_small = not is_brief and quiet < scale.quiet / least and active < scale.typical / least
    return active / scale.typical if is_small or active > scale.active * least else None


def _motion_range(size: Size) -> tuple[float, float]:
    quiet, active = zip(*size.motion.values(), strict=True)
    return min(quiet), max(active)
