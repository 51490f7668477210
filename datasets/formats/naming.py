"""Infer a channel's unit, kind of sensor and body site from its name."""

import re
import unicodedata

from wearlab.datasets.recording import KINDS, Channel
from wearlab.datasets.signal.units import quantity_of, standard_unit

_KIND_WORDS = {
    "emg": r"s?emg\w*|electromyo\w*",
    "gyro": r"gyr[xyz]?|gyro\w*|giro\w*|angvel\w*|rotationrate|drehrate",
    "acc": r"(lin|free|user|body|total)?(acc|accl|accel|acce|acel)[xyz]?|ac?celer\w*|beschleunigung\w*",
    "mag": r"mag[xyz]?|magn[xyz]?|magnet\w*|compass",
    "gon": r"gon|gonio\w*",
}
_KIND_OF_LETTER = {"a": "acc", "g": "gyro", "m": "mag"}
_QUANTITY_OF_KIND = {
    "acc": "acceleration",
    "gyro": "angular velocity",
    "mag": "magnetic field",
    "emg": "voltage",
    "gon": "angle",
}
# Volts and degrees are missing here: an ECG is in volts too, and a heading in degrees.
_KIND_OF_QUANTITY = {"acceleration": "acc", "angular velocity": "gyro", "magnetic field": "mag"}
_UNCONVERTED_UNITS = re.compile(
    r"%|°[cf]|deg ?[cf]|bpm|hz|[kh]?pa|mbar|k?n|n[ .]?m+|[cmk]?m|m/s|km/h|kg|[km]?ohms?|lux|db"
    r"|a\.?u\.?|counts?|lsb|adc|raw"
)
_SITE = re.compile(
    r"\b((?:upper|lower) (?:arm|leg|back)|head|neck|chest|sternum|torso|trunk|waist|pelvis|sacrum|lumbar"
    r"|hip|back|shoulder|forearm|arm|elbow|wrist|hand|thigh|knee|shank|shin|calf|leg|ankle|foot)\b"
)
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}
_BRACKETED = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))+)\)|\[([^\[\]]+)\])")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_,/]+in\s+|[\s_,/.-]+)(?=(\S.*))")


def describe(name: str, unit: str = "", kind: str = "") -> Channel:
    """Build a channel from its name. A `unit` or `kind` that the file states overrides the name's."""
    stem, named_unit = split_unit(name)
    parts = words(stem)
    stated = unit.strip() or named_unit
    if kind not in KINDS:
        kind = _named_kind(parts) or _KIND_OF_QUANTITY.get(quantity_of(stated)) or _lettered_kind(parts)
    meant = {"G": "gauss", "Gs": "gauss", "mG": "mgauss"}.get(stated, stated) if kind == "mag" else stated
    return Channel(name, kind, standard_unit(meant), _site(parts), unit_as_stored=stated)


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
    name = name.strip()
    if match := _BRACKETED.fullmatch(name):
        stem, unit = match[1], (match[2] or match[3]).strip()
        if _is_plausible_unit(stem, unit) or _UNCONVERTED_UNITS.fullmatch(unit.lower()):
            return stem, unit
    for match in _SUFFIXED.finditer(name):
        stem, unit = name[: match.end(1)], match[2]
        if _is_plausible_unit(stem, unit) and (len(unit) > 1 or _is_unit_letter(stem, unit)):
            return stem, unit
    return name, ""


def _is_plausible_unit(stem: str, unit: str) -> bool:
    """Return whether a suffix is a plausible unit. In `EMG_MG` it is a muscle, and in `acc_min` a minimum."""
    quantity, kind = quantity_of(unit), _named_kind(words(stem))
    if not quantity or not kind:
        return bool(quantity) and unit not in ("MG", "MT", "min")
    return quantity == _QUANTITY_OF_KIND[kind] or (kind == "mag" and unit in ("G", "Gs", "mG"))


def _is_unit_letter(stem: str, letter: str) -> bool:
    parts = words(stem)
    is_axis = bool(parts) and re.fullmatch("a?[xyz]", parts[-1]) is not None
    return letter == "s" or bool(_named_kind(parts)) or (letter == "g" and is_axis)


def _named_kind(parts: list[str]) -> str:
    if re.search(r"\b(angular (velocity|rate|vel)|ang vel|rotation rate)\b", " ".join(parts)):
        return "gyro"
    for kind, pattern in _KIND_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in parts):
            return kind
    return ""


def _lettered_kind(parts: list[str]) -> str:
    """Infer the kind from a single letter, as in `ax`, `Gy` or `wrist_m_z`."""
    match = re.search(r"\b([agm]) ?[xyz]\b", " ".join(parts))
    return _KIND_OF_LETTER[match[1]] if match else "other"


def _site(parts: list[str]) -> str:
    match = _SITE.search(" ".join(parts))
    if not match:
        return ""
    side = [_SIDES[word] for word in parts if word in _SIDES][:1]
    return "_".join([*side, *match[1].split()])
