"""Read a sampling rate from a column's name, as in `EMG 1 (1259Hz)`, and never any other frequency."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from wearlab.datasets.errors import some
from wearlab.datasets.formats.contents import Column, Table
from wearlab.datasets.formats.naming import RATE_IN_NAME, describe, match_key, without_frequency, words
from wearlab.datasets.formats.roles import role_of

_NOT_SAMPLING = re.compile(
    r"\w*filt\w*|flt|[lhb]pf?|\w*pass|low|high|band\w*|bw|notch\w*|cut\w*|fc|butter\w*|smooth\w*|env|envelope"
    r"|mains|hum|noise|below|above|under|over|pow|power|psd|[dfs]t?ft|spec\w*|energy|amp|ampl\w*|phase|peak"
    r"|bins?|f|freq\w*|harmonic|coherence|wavelet|cwt|delta|theta|alpha|beta|gamma|ssvep|stim\w*|tone|sine?"
    r"|vib\w*|tremor"
)
# The lower edge of a band, as in `20-450Hz` and `0.5_3Hz`. In `emg_2_1000Hz` it is a channel's number.
_LOWER_EDGE = re.compile(
    r"(?<![a-z\d])(\d[\d.]*\s*(-|–|~|_?to_?)\s*|(\d\d+|\d\.\d+)_)$|[<>≤≥]\s*$", re.IGNORECASE
)
# Nobody samples these more slowly, while filters are often set there.
_SLOWEST_HZ = {"emg": 100, "acc": 10, "gyro": 10}


def named_rate_hz(name: str) -> float | None:
    """Return the sampling rate that a name states, if it states one."""
    found = list(RATE_IN_NAME.finditer(name))
    if len(found) != 1 or _LOWER_EDGE.search(name[: found[0].start()]):
        return None
    rest = re.sub(r"(?i)sampl(e|ing)[ _]?freq[a-z]*", "", without_frequency(name))
    if not re.search(r"[^\W\d_]", rest) or any(map(_NOT_SAMPLING.fullmatch, words(rest))):
        return None
    number = re.sub(r",(?=\d{3}$)", "", found[0]["rate"]).replace(",", ".")
    rate_hz = float(number) * (1000 if found[0]["kilo"] else 1)
    return rate_hz if 0 < rate_hz < np.inf and rate_hz >= _SLOWEST_HZ.get(describe(name).kind, 0) else None


def with_named_rates(table: Table) -> Table:
    """Give each column the rate in its name, if the header states no other."""
    rates_hz = [None if column.rate_hz else named_rate_hz(column.name) for column in table.columns]
    if not any(rates_hz):
        return table
    # One signal at several frequencies is a spectrum, or has filtered copies.
    keys = [match_key(without_frequency(column.name)) for column in table.columns]
    versions = defaultdict(set)
    for key, column in zip(keys, table.columns, strict=True):
        versions[key].add(tuple(RATE_IN_NAME.findall(column.name)))
    columns = [
        replace(column, rate_hz=rate_hz) if rate_hz and len(versions[key]) == 1 else column
        for column, key, rate_hz in zip(table.columns, keys, rates_hz, strict=True)
    ]
    return replace(table, columns=columns, warnings=[*table.warnings, *_unequal_durations(columns)])


def _unequal_durations(columns: list[Column]) -> list[str]:
    """Warn of slower columns that fill every row, where no time column shows whether they were resampled."""
    fastest_hz = max(column.rate_hz or 0 for column in columns)
    full = [
        column.name
        for column in columns
        if column.rate_hz and column.rate_hz < 0.9 * fastest_hz and column.values.dtype.kind == "f"
        if not np.isnan(column.values[-2:]).any()
    ]
    if not full or any(role_of(column, at) == "time" for at, column in enumerate(columns)):
        return []
    return [
        f"By the rates in their names, {some(full)} last longer than the columns at {fastest_hz:g} Hz. "
        "If all columns were resampled to one rate, correct the names."
    ]
