"""Infer a channel's unit, kind of sensor and body site from its name."""

import re
import unicodedata
from dataclasses import replace

from wearlab.datasets.formats import kinds
from wearlab.datasets.recording import KINDS, Channel
from wearlab.datasets.signal.units import quantity_of

RATE_IN_NAME = re.compile(
    r"(?<![\d.])(?<!\d[^\W\d_])(?<!\(-)(?P<rate>\d+(?:[.,]\d+)?)[ _]?(?P<kilo>k?)hz(?![a-z])", re.IGNORECASE
)
_RAW_UNITS = re.compile(r"a\.?u\.?|counts?|lsb|adc|raw", re.IGNORECASE)
_SITE = re.compile(
    r"\b((?:upper|lower) (?:arm|leg|back)|head|neck|chest|sternum|torso|trunk|waist|pelvis|sacrum|lumbar"
    r"|hip|back|shoulder|forearm|arm|elbow|wrist|hand|thigh|knee|shank|shin|calf|leg|ankle|foot)\b"
)
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}
_BRACKETED = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))+)\)|\[([^\[\]]+)\])")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_,/]+in\s+|[\s_,/.-]+)(?=(\S.*))")


def describe(name: str, unit: str = "", kind: str = "") -> Channel:
    """Build a channel from its name. A `unit` or `kind` that the file states overrides the name's."""
    stem, named_unit = split_unit(without_frequency(name))
    stated = unit.strip() or named_unit
    if kind not in KINDS:
        sensor, own = _sensor_and_own(stem)
        kind = kinds.kind_on_sensor(kinds.own_kind(_text(own), stated), stated, _text(sensor))
    return Channel(name, kind, kinds.unit_for(kind, stated), site_of(stem), unit_as_stored=stated)


def with_sensor(channel: Channel, sensor: str) -> Channel:
    """Fill in the kind, site and unit that a channel leaves open from its sensor's name.

    The channel must still have its own name, without the sensor's.
    """
    stem, sensor_unit = split_unit(without_frequency(sensor))
    stated = channel.unit_as_stored or channel.unit
    own = channel.kind
    if own == "other":
        own = kinds.own_kind(_text(split_unit(channel.name)[0]), stated) and "other"
    is_named = own and kinds.named_kinds(_text(channel.name))
    kind = own if is_named else kinds.kind_on_sensor(own, stated, _text(stem))
    unit = channel.unit if kind == channel.kind else kinds.unit_for(kind, stated)
    if not unit and kinds.is_unit_of(kind, sensor_unit):
        unit = kinds.unit_for(kind, sensor_unit)
    return replace(channel, kind=kind, unit=unit, site=channel.site or site_of(stem))


def without_frequency(name: str) -> str:
    """Remove a number of hertz, which may hide the unit: `acc_x (g, 100 Hz)` becomes `acc_x (g)`."""
    bare, found = RATE_IN_NAME.subn("", name)
    return re.sub(r"[\s_,;@-]+(?=[)\]]|$)|(?<=[(\[])[\s,;]+|\s*(\(\)|\[\])", "", bare) if found else name


def match_key(name: str) -> str:
    """Return a key that is equal for spellings of one channel, such as `Acc X (g)` and `acc_x [m/s^2]`."""
    # Digits stay apart, so that `ch1_11` is not `ch11_1`.
    joined = re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(split_unit(name)[0])))
    return joined or name.strip()


def words(name: str) -> list[str]:
    """Split a name into words and numbers, in lower case and without accents: `AccX_2` is acc, x, 2."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    return re.findall(r"\d+|[^\W\d_]+", spaced.casefold())


def split_unit(name: str) -> tuple[str, str]:
    """Split a name into its stem and trailing unit. `(left)` or `[2]` is not a unit, and stays."""
    name = name.strip().replace("（", "(").replace("）", ")")
    if match := _BRACKETED.fullmatch(name):
        stem, unit = match[1], (match[2] or match[3]).strip()
        if _is_plausible_unit(stem, unit) or kinds.OTHER_UNITS.fullmatch(unit) or _RAW_UNITS.fullmatch(unit):
            return stem, unit
    for match in _SUFFIXED.finditer(name):
        stem, unit = name[: match.end(1)], match[2]
        if unit[0].isdigit():  # `acc_1_64g` gives a range
            continue
        if _is_plausible_unit(stem, unit) and (len(unit) > 1 or _is_unit_letter(stem, unit)):
            return stem, unit
    return name, ""


def site_of(name: str) -> str:
    """Return the body site that a name mentions, such as `left_wrist`, or ""."""
    parts = words(name)
    match = _SITE.search(" ".join(parts))
    if not match:
        return ""
    side = [_SIDES[word] for word in parts if word in _SIDES][:1]
    return "_".join([*side, *match[1].split()])


def is_site(name: str) -> bool:
    """Return whether a name is a site and no more: `Left wrist` or `Thigh IMU 2`, but not `Back squat`."""
    rest = set(words(name)) - {*site_of(name).split("_"), *_SIDES, "sensor", "imu"}
    return bool(site_of(name)) and all(word.isdigit() for word in rest)


def has_axis(name: str) -> bool:
    return re.search(r"\b(a|g|m|acc|accel|gyro?|mag)?[xyz]\b", _text(name)) is not None


def _sensor_and_own(name: str) -> tuple[str, str]:
    """Split `EMG 01: ACC X` at its colon. `Acc: mag` is a magnitude, and stays whole."""
    sensor, _, own = name.rpartition(":")
    return ("", name) if words(own)[-1:] in ([], ["mag"]) else (sensor, own)


def _text(name: str) -> str:
    return " ".join(words(name))


def _is_plausible_unit(stem: str, unit: str) -> bool:
    """Return whether a suffix is a plausible unit. In `EMG_MG` it is a muscle, and in `acc_min` a minimum."""
    if not quantity_of(unit):
        return False
    text = _text(_sensor_and_own(stem)[1])
    if named := kinds.named_kinds(text):
        return kinds.is_unit_of(named[-1], unit) or kinds.unit_overrules(text, unit)
    return unit not in ("MG", "MT", "min")


def _is_unit_letter(stem: str, letter: str) -> bool:
    text = _text(stem)
    is_axis = re.search(r"\ba?[xyz]$", text) is not None
    is_named = bool(kinds.named_kinds(_text(_sensor_and_own(stem)[1])))
    return letter == "s" or is_named or (letter == "g" and is_axis)
