"""Helpers that apply what a preamble states, such as a rate or a start, to a table's layout."""

import re

import numpy as np
import pyarrow as pa

from wearlab.datasets.formats.cells import BadCell, parse_numbers
from wearlab.datasets.formats.dates import is_date, parse_dates, zone_offset_s
from wearlab.datasets.formats.layout import Layout
from wearlab.datasets.recording import Stamps

_NUMBER = r"(?P<rate>\d+(?:[ .,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE_WORDS = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|(?:update|output|data)[ _]?rate|sampled at|\bfs|\bsrate"
    r"|abtast(?:rate|frequenz)|fr[ée]quence d.[ée]chantillonnage|frecuencia de muestreo"
    r"|frequenza di campionamento|taxa de amostragem|采样率|サンプリング周波数"
)
_RATE_VALUE = (
    r"""(?:[ _]*[(\[]?(?P<before>k?hz)[)\]]?)?(?:[\s:=,;|"']|of|is)*"""
    + _NUMBER
    + r"[ ,;\t]*(?P<after>[^\W\d]*)"
)


def parse_rate_hz(text: str, decimal: str | None) -> float | None:
    try:
        rate_hz = float(parse_numbers([text], decimal or ".")[0])
    except BadCell:
        return None
    return rate_hz if 0 < rate_hz < float("inf") else None


def apply_stated_rate(preamble: str, layout: Layout) -> None:
    """Apply a line such as `Sampling rate: 100 Hz`. A bare `Frequency` counts only if no filter is named."""
    filtered = re.search("filter|notch|pass|cut.?off|mains", preamble, re.IGNORECASE)
    words = _RATE_WORDS if filtered else rf"{_RATE_WORDS}|^\W*(?:rate|frequency)(?=.*hz)"
    rates = set()
    for found in re.finditer(f"(?:{words}){_RATE_VALUE}", preamble, re.IGNORECASE | re.MULTILINE):
        units = {(found["before"] or "").lower(), found["after"].lower()}
        rate_hz = parse_rate_hz(found["rate"], layout.decimal)
        if rate_hz and not units & {"s", "ms", "us", "µs", "sec", "g", "dps", "bit", "kbps"}:
            rates.add(rate_hz * (1000 if units & {"khz", "k"} else 1))
    if len(rates) == 1:
        set_rate(layout, rates.pop())
    elif rates:
        listed = ", ".join(f"{rate:g}" for rate in sorted(rates))
        layout.warnings.append(f"The header states several rates ({listed} Hz), so none of them was used.")


def set_rate(layout: Layout, rate_hz: float | None) -> None:
    for heading in layout.headings:
        heading.rate_hz = heading.rate_hz or rate_hz


def mark(layout: Layout, name_pattern: str, kind: str, unit: str = "") -> None:
    for heading in layout.headings:
        if re.match(name_pattern, heading.name, re.IGNORECASE):
            heading.kind, heading.unit = kind, heading.unit or unit


def value_after(key: str, layout: Layout) -> str:
    """Return the rest of the first row above the values that begins with the pattern `key`, or ""."""
    for _, cells in layout.above:
        if found := re.match(rf"\W*(?:{key})[:\s]+(.*)", " ".join(cells).replace("\0", ""), re.IGNORECASE):
            return found[1].strip()
    return ""


def set_start(layout: Layout, stamp: str, day_first: bool | None = None, delay_s: float = 0.0) -> None:
    """Set the start to `delay_s` after a date and time. One that is incomplete or ambiguous sets nothing."""
    if not (is_date(stamp) and re.search(r"\d:\d\d?:\d", stamp) and np.isfinite(delay_s)):
        return
    orders = (True, False) if day_first is None else (day_first,)
    try:
        moment, *others = {parse_dates(pa.array([stamp]), order)[0] for order in orders}
    except BadCell:
        return
    # A clock that was never set starts in 1970 or on the first day of 2000.
    if not others and moment.dtype.kind == "M" and moment >= np.datetime64("2000-01-02"):
        shown_s = int(moment.astype(np.int64)) / 10**9 + delay_s
        layout.start = Stamps("date", (shown_s,), utc_offset_s=zone_offset_s(stamp))
