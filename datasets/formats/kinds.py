"""Decide a channel's kind of sensor: by its own name and unit first, and then by its sensor's name."""

import re

from wearlab.datasets.signal.units import quantity_of, standard_unit

_KIND_WORDS = re.compile(
    r"\b(?:(?P<emg>s?emg\w*|electromyo\w*)"
    r"|(?P<gyro>gyr[xyz]?|gyro\w*|giro\w*|angvel\w*|rotation ?rate|drehrate"
    r"|angular (?:velocity|rate|vel)|ang vel)"
    r"|(?P<acc>(?:lin|free|user|body|total)?(?:acc|accl|accel|acce|acel)[xyz]?|ac?celer\w*|beschleunigung\w*)"
    r"|(?P<mag>mag[xyz]?|magn[xyz]?|magnet\w*|compass)"
    r"|(?P<gon>gon|gonio\w*))\b(?: [xyz]\b)?"
)
_OTHER_WORDS = re.compile(
    r"\b(e[ckeo]g|eda|gsr|ppg|bvp|hr|heart|temperature|orientation|quat\w*|q ?[wxyz]|euler|battery"
    r"|baro\w*|pressure|force|moment|impedance|light|lux|button|accuracy|bearing|heading|steps?)\b"
)
_MUSCLES = re.compile(
    r"\b([bt]r?iceps?|deltoid\w*|trapezius|pectoralis|latissimus|brachi[ao]\w*|flexor|extensor|erector"
    r"|rectus|vastus|glute\w*|semitend\w*|hamstrings?|quadriceps|tibialis|gastroc\w*|soleus|peroneus"
    r"|masseter|tib ant|(med|lat) gastro)\b"
)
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
_GAUSS = {"G": "gauss", "Gs": "gauss", "mG": "mgauss"}
OTHER_UNITS = re.compile(
    r"%|°[cf]|deg ?[cf]|bpm|hz|[kh]?pa|mbar|k?n|n[ .]?m+|[cmk]?m|m/s|km/h|kg|[km]?ohms?|lux|db", re.IGNORECASE
)
"""Units that are not converted, and that none of the kinds is measured in."""


def named_kinds(text: str) -> list[str]:
    """Return the kinds that a name's lower-case words mention, with the one that it most likely is last."""
    # An axis marks the channel's own name. Without one, `mag` may be a magnitude.
    found = sorted(
        _KIND_WORDS.finditer(text), key=lambda word: (word[0][-1] in "xyz") - (word[0] in ("mag", "magn"))
    )
    return [str(word.lastgroup) for word in found]


def own_kind(text: str, unit: str) -> str:
    """Return the kind that a channel's own words and unit show, or "" if they leave it open."""
    by_unit = _KIND_OF_QUANTITY.get(quantity_of(unit), "")
    if named := named_kinds(text):
        return by_unit if unit_overrules(text, unit) else named[-1]
    letter = re.search(r"\b([agm]) ?[xyz]\b", text)  # `ax`, `Gy`, `wrist_m_z`
    lettered = _KIND_OF_LETTER[letter[1]] if letter else ""
    if by_unit:
        return "mag" if lettered == "mag" and unit in _GAUSS else by_unit
    is_voltage = quantity_of(unit) == "voltage"
    if lettered == "mag" and (is_voltage or re.search(r"\b(force|moment)\b", text)):
        return "other"  # a force plate's moment
    if lettered and could_measure(lettered, unit):
        return lettered
    if _OTHER_WORDS.search(text):
        return "other"
    return "emg" if is_voltage and _MUSCLES.search(text) else ""


def kind_on_sensor(own: str, unit: str, sensor_text: str) -> str:
    """Return the kind of a channel, given what `own_kind` found and the words of its sensor's name."""
    kinds = set(named_kinds(sensor_text))
    sensor = kinds.pop() if len(kinds) == 1 else ""  # `acc_gyro` does not say which column is which
    if sensor == "mag" and unit in _GAUSS:
        return "mag"
    return own or (sensor if sensor and could_measure(sensor, unit) else "other")


def unit_overrules(text: str, unit: str) -> bool:
    """Return whether the unit shows that the kind in a name is the sensor's: `EMG sensor 3 x (deg/s)`."""
    kind = named_kinds(text)[-1]
    if quantity_of(unit) not in _KIND_OF_QUANTITY or is_unit_of(kind, unit):
        return False
    if len(unit.strip("()[]")) <= 2 and not re.search(r"\b[xyz]\b", text):  # `MG` is a muscle too
        return False
    return kind in ("emg", "gon") or re.search(r"\b(sensor|device|node)( \d+)* [xyz]$", text) is not None


def is_unit_of(kind: str, unit: str) -> bool:
    return quantity_of(unit_for(kind, unit)) == _QUANTITY_OF_KIND.get(kind)


def could_measure(kind: str, unit: str) -> bool:
    """Return whether a unit allows a kind. Any sensor may give volts or counts, and EMG a percentage."""
    if is_unit_of(kind, unit) or (kind, unit) == ("emg", "%"):
        return True
    allowed = ("", "voltage", "angle") if kind == "gyro" else ("", "voltage")  # `deg` may be short for deg/s
    return quantity_of(unit) in allowed and not OTHER_UNITS.fullmatch(unit)


def unit_for(kind: str, stated: str) -> str:
    """Return the standard unit that a spelling means for this kind: a magnetometer's `G` is gauss."""
    if re.fullmatch("[uµμ]S", stated):  # skin conductance, not microseconds
        return "uS"
    return standard_unit(_GAUSS.get(stated, stated) if kind == "mag" else stated)
