"""Read the files of an Empatica E4 session, whose header is a row of start times and a row of rates."""

import math
import re
from dataclasses import replace
from pathlib import PurePath

from wearlab.datasets.errors import NotARecording
from wearlab.datasets.formats.cells import BadCell, decimal_mark, parse_number
from wearlab.datasets.formats.headings import rename
from wearlab.datasets.formats.layout import Layout
from wearlab.datasets.formats.naming import words
from wearlab.datasets.formats.preamble import set_rate, set_start
from wearlab.datasets.recording import Stamps

_DATE = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?")
# Each one-column signal's rate in Hz, and its unit.
_SIGNALS = {"BVP": (64, ""), "EDA": (4, "uS"), "TEMP": (4, "°C"), "HR": (1, "bpm")}


def read_empatica(layout: Layout) -> bool:
    """Update the layout and return True if it is that of an E4 signal. A file of events is refused."""
    _refuse_events(layout)
    if len(layout.sample) < 3:
        return False
    starts, rates = (list(filter(None, cells)) for _, cells in layout.sample[:2])
    if not all(map(_is_moment, starts)) or len(set(map(_number, rates))) > 1:
        return False
    if (rate_hz := _number(rates[0])) not in (1, 4, 32, 64):
        return False
    set_rate(layout, rate_hz)
    layout.above, layout.sample = layout.above + layout.sample[:2], layout.sample[2:]
    if _DATE.fullmatch(starts[0]):
        set_start(layout, starts[0])
        layout.start = layout.start and replace(layout.start, utc_offset_s=0.0)
    else:
        layout.start = Stamps("date", (_number(starts[0]),), utc_offset_s=0.0)
    _name_columns(layout, rate_hz)
    return True


def _number(cell: str) -> float:
    try:
        return parse_number(cell, decimal_mark([cell]) or ".")
    except BadCell:
        return math.nan


def _is_moment(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell)) or 1e9 <= _number(cell) < 3e9


def _name_columns(layout: Layout, rate_hz: float) -> None:
    headings = layout.headings[: len(layout.value_columns)]
    if len(headings) == 3 and rate_hz == 32:
        rename(headings, "xyz")
        # Files that were converted to g keep the two rows, but have fractions.
        is_raw = not any(_number(cell) % 1 > 0 for _, cells in layout.sample for cell in cells)
        for heading in headings:
            heading.kind, heading.unit = "acc", "1/64 g" if is_raw else ""
    elif len(headings) == 1:
        names = [name for name, (its_hz, _) in _SIGNALS.items() if its_hz == rate_hz]
        if len(names) > 1:  # only the file's name tells EDA from TEMP
            names = [name for name in names if name.lower() in _file_words(layout)]
        if len(names) == 1:
            rename(headings, names)
            headings[0].kind, headings[0].unit = "other", _SIGNALS[names[0]][1]


def _file_words(layout: Layout) -> list[str]:
    return words(PurePath(str(layout.path)).name)


def _refuse_events(layout: Layout) -> None:
    first = list(filter(None, (layout.above or layout.sample)[0][1]))
    if not _is_moment(first[0]):
        return
    if first[1:] == ["IBI"]:
        events = "heartbeats"
    elif len(first) == 1 and "tags" in _file_words(layout):
        events = "button presses"
    else:
        return
    raise NotARecording(
        f"{layout.path}: it lists an Empatica E4's {events}, which are events and not a signal.\n"
        "Use the session's ACC, BVP, EDA, HR or TEMP file."
    )
