"""Understand the heading of a column of times in a labels table, such as `Begin Time - ss.msec`."""

import re
from dataclasses import dataclass
from functools import lru_cache

from wearlab.datasets.folder.sheet import role_in_signals
from wearlab.datasets.formats.dates import zone_offset_s
from wearlab.datasets.formats.naming import words
from wearlab.datasets.signal.units import factor

# Words are matched in lower case and without accents. "offset" ends an interval, unless a duration does.
_SIDES = {
    "start": "start(?:ed|ing|s)?|begin(?:ning|n)?|onset|from|anfangs?|von|debut|depart|inicio|inicial|desde"
    "|comienzo|inizio|iniziale|van|poczatek|od|начал[оа]|开始|起始|開始|[tx]min",
    "end": "end(?:ed|ing|e|s)?|stop(?:ped|p)?|finish(?:ed)?|to|until|bis|fin(?:ale?|e)?|hasta|fim|termino"
    "|einde?|tot|slutt?|koniec|do|конец|конца|окончани[ея]|结束|終了|[tx]max",
    "offset": "offset",
    "duration": "duration|dur|length|dauer|duree|duracion|duracao|durata|duur|varaktighet|trwania"
    "|длительность|时长|持续|継続",
}
_DAY = "date|day|datum|tag|fecha|data|jour|dia|giorno|дата|日期|日付"
_FILLERS = "at|of|in|on|de|du|di|del|the|stamp|point|zeitpunkt|ora|日時|number|no|nr|posix|local"
_SAMPLES = "samples?|index|idx|rows?"
_ORIGINS = {"clock": "clock|uhrzeit", "start": "elapsed|video|relative|rel"}
_FORMATS = {
    r"h+:mm:ss(?:[.,](?:ms|s+|m+|f+))?(?![:\w])": "h:m:s",
    r"h+:mm:ss:ff": "frames",
    r"h+:mm(?!:)": "h:m",
    r"m+:ss(?:[.,]\w+)?": "m:s",
    r"ss\.msec": "s",
}
_FRAME_RATES_HZ = {r"\bpal.?50\w*": 50.0, r"\bpal\b": 25.0, r"\b(?:ntsc|smpte)\b": 29.97}
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt) ?(?:[+-]\d\d?(?::?\d\d)?)?(?![a-z])", re.IGNORECASE)
_ELAN = re.compile(r".+ - (hh:mm:ss\.ms|ss\.msec|msec|pal.*|ntsc|smpte.*|hh:mm:ss:ff.*)", re.IGNORECASE)


@dataclass(frozen=True)
class TimeHeading:
    text: str = ""
    side: str = ""
    """One of "start", "end", "offset" and "duration", or "" for a column of dates that serves both ends."""
    unit: str = ""
    """A unit of time, "samples", "frames", or the meaning of the colons: "h:m:s", "h:m" or "m:s"."""
    origin: str = ""
    """ "start" if the times count from the first sample, "clock" if they are the recording's own stamps."""
    is_day: bool = False
    frame_rate_hz: float | None = None
    utc_offset_s: float | None = None
    n_other_words: int = 0
    """How far it is from a plain `start (ms)`. Of two columns for one side, the plainer is used."""

    @property
    def is_elan(self) -> bool:
        return _ELAN.fullmatch(self.text) is not None


def unit_of(text: str) -> str:
    """Return the unit that a word or a cell of a units row names, or ""."""
    text = text.strip("()[] ").lower()
    if re.fullmatch(_SAMPLES, text):
        return "samples"
    if re.fullmatch("frames?", text):
        return "frames"
    named = (unit for unit in ("s", "ms", "us", "ns", "min", "h") if text and factor(text, unit) == 1)
    return next(named, "") or next((unit for form, unit in _FORMATS.items() if re.fullmatch(form, text)), "")


@lru_cache(maxsize=4096)
def time_heading(text: str) -> TimeHeading | None:
    """Parse a heading. Return None unless it names a start, an end, a duration or a date."""
    if len(text) > 80:
        return None
    rest, unit, frame_rate_hz, utc_offset_s = text, "", None, None
    if zone := _ZONE.search(rest):
        rest, utc_offset_s = rest.replace(zone[0], " "), zone_offset_s(f"0:00 {zone[0]}")
    if stated := re.search(r"(?:pal.?)?(\d+(?:\.\d+)?)[ _]?fps", rest, re.IGNORECASE):
        rest, frame_rate_hz = rest.replace(stated[0], " "), float(stated[1]) or None
    for pattern, rate_hz in _FRAME_RATES_HZ.items():
        rest, n_found = re.subn(pattern, " ", rest, flags=re.IGNORECASE)
        frame_rate_hz = rate_hz if n_found else frame_rate_hz
    for pattern, meaning in _FORMATS.items():
        rest, n_found = re.subn(pattern, " ", rest, flags=re.IGNORECASE)
        unit = meaning if n_found else unit
    side, origin, is_day, n_other_words = "", "start" if _ELAN.fullmatch(text) else "", False, 0
    for word in (part for whole in words(rest) for part in _split_compound(whole)):
        if not side and (side := _named(word, _SIDES)):
            n_other_words += word not in ("start", "begin", "onset", "end", "stop", "duration")
        elif named_unit := unit_of(word):
            unit = unit or named_unit
        elif named_origin := _named(word, _ORIGINS):
            origin, n_other_words = named_origin, n_other_words + 1
        elif re.fullmatch(_DAY, word):
            is_day = True
        elif _is_filler(word):
            n_other_words += word != "time"
        elif side and role_in_signals(word) != "label":
            return None  # it may be a unit that is not known, or another quantity: `start_speed`
        else:
            n_other_words += 2
    if not side and not (is_day and n_other_words <= 2):
        return None
    unit = "frames" if frame_rate_hz else unit
    return TimeHeading(text, side, unit, origin, is_day, frame_rate_hz, utc_offset_s, n_other_words)


def _named(word: str, patterns: dict[str, str]) -> str:
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, word)), "")


def _is_filler(word: str) -> bool:
    return bool(re.fullmatch(_FILLERS, word)) or role_in_signals(word) == "time"


def _split_compound(word: str) -> list[str]:
    """Split a word such as `starttimems`, `Endzeit` or `tstart` into its parts."""
    sides = "|".join(_SIDES.values())
    if re.fullmatch(sides, word):
        return [word]
    for cut in range(1, len(word)):
        head, tail = word[:cut], word[cut:]
        if head in ("t", "time") and len(tail) > 2 and re.fullmatch(sides, tail):
            return [head, tail]
        if re.fullmatch(sides, head) and (len(head) > 2 or not head.isascii()):
            if tail.startswith("time") and unit_of(tail[4:]):
                return [head, "time", tail[4:]]
            if unit_of(tail) or _is_filler(tail) or re.fullmatch(_DAY, tail):
                return [head, tail]
    return [word]
