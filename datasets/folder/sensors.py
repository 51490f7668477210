"""Recognise the names of sensors, devices and body sites in paths."""

import re

_KIND = (
    r"acc|accl|accel|acceleration|accelerometer|beschleunigung|gyr|gyro|gyroscope|gyroskop"
    r"|acc?eler[oóô]metro|acc[eé]l[eé]rom[eè]tre|giro(?:sc[oó]pio)?|magnet[oóô]metro"
    r"|mag|magn|magneto|magnetometer|magnetic[ _-]?field|gravity|orientation|quat|quaternions?|euler"
    r"|rotation(?:[ _-]?(?:rate|vector))?|barometer|pressure|imu|s?emg|ecg|ekg|eeg|ppg|bvp|eda|gsr"
    r"|temp|temperature|hr|heart[ _-]?rate"
)
_BEFORE = r"lin|linear|total|user|body|vertical|raw|game|skin"
_AFTER = r"uncalibrated|calibrated|euler|angles?|data|[xyz]"
_DEVICE = (
    r"(?:smart)?(?:phone|watch)|iphone|earbuds?|headphones?|glasses|ring|insole|armband|wristband|pocket"
    r"|(?:sensor|device|node|channel)[ _-]?\d+|(?:imu|ch)\d+"
    r"|(?:(?:left|right|upper|lower|[lr])[ _-]?)?"
    r"(?:wrist|ankle|hip|waist|chest|thigh|shank|shin|foot|forearm|arm|sternum|torso|trunk|lumbar|pelvis"
    r"|hand|head|knee|handgelenk|kn(?:ö|oe)chel|h(?:ü|ue)fte|mu[ñn]eca|tobillo|poignet|cheville"
    r"|biceps|triceps|deltoid|trapezius|soleus|gastrocnemius|tibialis|quadriceps|hamstrings?)"
    r"(?:[ _-]?(?:left|right))?"
)
# A word ends at anything but a letter, or where a capital follows a small letter.
_START, _END = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))", r"(?:(?![^\W\d_])|(?<=[a-z])(?=[A-Z]))"

KIND = re.compile(rf"{_START}(?i:(?:(?:{_BEFORE})[ _-]?)*(?:{_KIND})(?:[ _-]?(?:{_AFTER}){_END})*){_END}")
"""What a sensor measures, such as `Accelerometer`, `linear_acc` or `gyro_x`."""
SENSOR = re.compile(rf"{_START}(?i:{_DEVICE}){_END}|{_START}(?i:{_DEVICE})(?<=\d)|{KIND.pattern}")
"""That, or a device or site, such as `watch`, `left_ankle` or `sensor2`."""
PERHAPS_SENSOR = re.compile(rf"{_START}(?i:(?:imu|s?emg|ch)[ _-]?\d+|(?:left|right){_END})")
"""What names a sensor as often as a trial."""
RATE = re.compile(r"(\d+(?:\.\d+)?) ?hz(?![a-z])", re.IGNORECASE)
_NOT_OF_THE_BODY = re.compile(
    r"location\w*|gps|battery\w*|network|wifi|bluetooth.*|microphone|audio.*|light|brightness|proximity"
    r"|pedometer|steps?|activity|compass|ibi|rr|ppi|tags|annotations?|metadata|study ?metadata|info",
    re.IGNORECASE,
)


def named_for_sensor(name: str, names: re.Pattern[str] = KIND) -> tuple[str, str]:
    """Return the sensor in a file's name, and the path with `*` in its place. Both may be empty."""
    folder, slash, file = name.rpartition("/")
    stem, suffix = re.fullmatch(r"(.+?)((?:\.[A-Za-z]\w*)?(?:\.gz)?)", file).groups()  # type: ignore[union-attr]
    if not (found := list(names.finditer(stem))):
        return "", ""
    return found[-1][0], f"{folder}{slash}{stem[: found[-1].start()]}*{stem[found[-1].end() :]}{suffix}"


def any_of(sensors: list[str]) -> re.Pattern[str]:
    """Return an expression that finds any of these names as whole words, the longest first."""
    choices = "|".join(map(re.escape, sorted(sensors, key=len, reverse=True)))
    return re.compile(rf"{_START}(?<!\d)(?i:{choices})(?:{_END}|(?<=\d))(?!(?<=\d)\d)")


def is_aside(stem: str) -> bool:
    """Return whether a name is that of a phone's or wristband's log of something other than a body signal."""
    return _NOT_OF_THE_BODY.fullmatch(stem) is not None
