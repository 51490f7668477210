"""Normalise the spellings of units, and convert between units of the same quantity.

Not pint: it reads `g` as grams, and does not know devices' spellings such as `dps`, `m/s2` and `mSecs`.
"""

import math
import re
import unicodedata

_STANDARD_GRAVITY = 9.80665

# Each unit's quantity, its size in that quantity's SI unit, and its other spellings after `_folded`.
_UNITS: dict[str, tuple[str, float, str]] = {
    "m/s^2": ("acceleration", 1.0, "m/s2 m/s/s ms-2 mps2 mpss ms2 m/ss mss м/с2"),
    "cm/s^2": ("acceleration", 1e-2, "cm/s2 cms-2"),
    "mm/s^2": ("acceleration", 1e-3, "mm/s2 mms-2"),
    "ft/s^2": ("acceleration", 0.3048, "ft/s2"),
    "g": ("acceleration", _STANDARD_GRAVITY, "gs g's gn g-force"),
    "mg": ("acceleration", _STANDARD_GRAVITY / 1e3, "millig milli-g"),
    "1/64 g": ("acceleration", _STANDARD_GRAVITY / 64, "1/64g"),  # Empatica E4
    "rad/s": ("angular velocity", 1.0, "rads-1 radps rads"),
    "deg/s": ("angular velocity", math.pi / 180, "dps degs-1 degps degs"),
    "mdeg/s": ("angular velocity", math.pi / 180e3, "mdps"),
    "rad": ("angle", 1.0, ""),
    "deg": ("angle", math.pi / 180, ""),
    "V": ("voltage", 1.0, "volt volts"),
    "mV": ("voltage", 1e-3, "millivolt millivolts"),
    "uV": ("voltage", 1e-6, "microvolt microvolts microv"),
    "nV": ("voltage", 1e-9, ""),
    "T": ("magnetic field", 1.0, "tesla"),
    "mT": ("magnetic field", 1e-3, "millitesla"),
    "uT": ("magnetic field", 1e-6, "microtesla microt"),
    "nT": ("magnetic field", 1e-9, "nanotesla"),
    "gauss": ("magnetic field", 1e-4, ""),
    "mgauss": ("magnetic field", 1e-7, "milligauss"),
    "h": ("time", 3600.0, "hr hour hours"),
    "min": ("time", 60.0, "mins minute minutes"),
    "s": ("time", 1.0, "sek seg sekunden segundos secondes с 秒"),
    "ms": ("time", 1e-3, "millis milli millisecond milliseconds millisec msec msecs мс"),
    "us": ("time", 1e-6, "micros microsecond microseconds microsec usec"),
    "ns": ("time", 1e-9, "nanos nanosecond nanoseconds nanosec nsec"),
}
_BY_SPELLING = {
    spelling: unit for unit, (_, _, others) in _UNITS.items() for spelling in (unit.lower(), *others.split())
}


def standard_unit(spelling: str) -> str:
    """Return a unit's standard spelling, such as `m/s^2` for `m/s²`. An unknown unit is only trimmed."""
    return _BY_SPELLING.get(_folded(spelling), spelling.strip())


def quantity_of(unit: str) -> str:
    """Return what a unit measures, such as "acceleration" or "time", or "" for an unknown unit."""
    return _UNITS.get(standard_unit(unit), ("",))[0]


def factor(from_unit: str, to_unit: str) -> float | None:
    """Return the factor that converts values between two units, or None if there is none."""
    source, target = standard_unit(from_unit), standard_unit(to_unit)
    if source == target:
        return 1.0
    if not quantity_of(source) or quantity_of(source) != quantity_of(target):
        return None
    return _UNITS[source][1] / _UNITS[target][1]


def _folded(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°")).lower()
    text = re.sub(r"[\s()\[\]{}^*·.]", "", text).replace("μ", "u").replace("−", "-")
    text = re.sub(r"_?per_?|_", "/", text)
    text = re.sub(r"°|degrees?|grados|grad", "deg", text)
    text = re.sub(r"radians?", "rad", text)
    return re.sub(r"(^|/)sec(onds?|s)?(?=2?($|/))", r"\1s", text)
