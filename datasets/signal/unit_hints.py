"""Put a difference in scale into words: the factor, and the units that would explain it."""

import math
from itertools import permutations

from wearlab.datasets.signal import units
from wearlab.datasets.signal.gravity import unit_of_gravity
from wearlab.datasets.signal.sensors import SensorRows
from wearlab.datasets.signal.sizes import Size

_USUAL_UNITS = {
    "acc": ("g", "m/s^2", "mg"),
    "gyro": ("deg/s", "rad/s", "mdeg/s"),
    "emg": ("mV", "uV", "V"),
    "mag": ("uT", "gauss", "nT"),
    "gon": ("deg", "rad"),
}


def times(ratio: float) -> str:
    """Write a ratio as "about 9.8 times" or "about 1/57 of"."""
    rounded = f"{float(f'{max(ratio, 1 / ratio):.2g}'):,.10g}"
    return f"about {rounded} times" if ratio > 1 else f"about 1/{rounded} of"


def gravity_reason(size: Size, gravity: float) -> str:
    """Say what may have made the sensor read as it does, where gravity should read `gravity`."""
    if not size.is_steady and size.level < gravity:
        return "it probably has gravity removed, or another unit."
    usual, odd = unit_of_gravity(gravity), unit_of_gravity(size.level)
    if usual and odd:
        return f"it is probably in {odd} in place of {usual}."
    if pair := _likely_units("acc", size.level / gravity, tolerance=1.2):
        return f"it is probably in {pair}."
    return "it probably has another unit or range" + ", or gravity removed" * (size.level < gravity) + "."


def motion_reason(sensor: SensorRows, ratio: float) -> str:
    pair = _likely_units(sensor.kind, ratio, sensor.channels[0].unit) or _likely_units(sensor.kind, ratio)
    return f"it is probably in {pair}." if pair else "it probably has another unit or gain."


def _likely_units(kind: str, ratio: float, usual_unit: str = "", tolerance: float = 3.0) -> str:
    """Say which units would make values `ratio` times the usual ones, or return "" if none would."""
    kinds = ("acc", "gyro", "emg") if kind == "other" else (kind,)
    fits = [
        (abs(math.log(ratio / (units.factor(usual, odd) or 1))), odd, usual)
        for name in kinds
        for odd, usual in permutations(_USUAL_UNITS.get(name, ()), 2)
        if usual_unit in ("", usual) and (kind != "other" or not {odd, usual} & {"mg", "mdeg/s"})
    ]
    least = min((misfit for misfit, _, _ in fits), default=math.inf)
    if least > math.log(tolerance):
        return ""
    return ", or ".join(f"{odd} in place of {usual}" for misfit, odd, usual in fits if misfit < least + 1e-6)
