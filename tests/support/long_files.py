"""Simulated text files of any length, with each kind of clock and fault, and a way to read them in blocks."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from wearlab.datasets.blockwise import array
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import parquet, stored, text_blocks
from wearlab.datasets.recording import Recording

UNIX_S = 1_709_596_700  # 100 s before a midnight


@contextmanager
def in_blocks(n_bytes, n_rows):
    """Treat every file as a long one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_blocks, "IN_MEMORY_BYTES", 0)
        patch.setattr(text_blocks, "BLOCK_BYTES", n_bytes)
        patch.setattr(parquet, "IN_MEMORY_VALUES", 0)
        patch.setattr(parquet, "BLOCK_VALUES", n_bytes // 8)
        patch.setattr(stored, "_BLOCK_VALUES", n_bytes // 8)
        patch.setattr(array, "BLOCK_ROWS", n_rows)
        yield


def outcome(read):
    """Return the contents that `read` gives, or its error's message."""
    try:
        return read()
    except WearlabError as error:
        return str(error)


def assert_same(found, expected):
    """Compare outcomes. Only fitted times may differ, by the order in which floats were summed."""
    if isinstance(found, str) or isinstance(expected, str):
        assert found == expected
        return
    for ours, theirs in zip(found, expected, strict=True):
        bare = {"tracks": [], "stamps": None, "intervals": []}
        assert replace(ours, **bare) == replace(theirs, **bare)
        for own, other in zip(ours.intervals, theirs.intervals, strict=True):
            assert vars(own) == pytest.approx(vars(other), abs=1e-6)
        assert bool(ours.stamps) == bool(theirs.stamps)
        for name, value in vars(theirs.stamps).items() if theirs.stamps else ():
            assert getattr(ours.stamps, name) == pytest.approx(value, abs=1e-6), name
        for own, other in zip(ours.tracks, theirs.tracks, strict=True):
            assert (own.channels, own.rate_hz) == (other.channels, other.rate_hz)
            np.testing.assert_array_equal(_samples(own), _samples(other))
            assert (own.times_s is None) == (other.times_s is None)
            if own.times_s is not None:
                np.testing.assert_allclose(own.times_s[:], other.times_s[:], rtol=0, atol=1e-6)


def _samples(track):
    return Recording("", "", track.channels, 1.0, track.values).read()


def _after(t, share):
    return np.arange(len(t)) >= share * len(t)


def _with_gaps(t, rng):
    return t + 0.03 * _after(t, 0.2) + 0.5 * _after(t, 0.4) + 90 * _after(t, 0.7)


def _late(t, rng):
    at = len(t) // 2
    return np.concatenate([t[:at], t[at + 20 : at + 70], t[at : at + 20], t[at + 70 :]])


def _dates(t, spelling="%Y-%m-%d %H:%M:%S.%f", start_s=UNIX_S, zone="UTC"):
    """Spell each distinct minute once, which is far quicker than spelling each row."""
    minutes, micros = np.divmod(np.rint(t * 1e6).astype(np.int64) + start_s * 10**6, 60 * 10**6)
    distinct, codes = np.unique(minutes, return_inverse=True)
    moments = pd.to_datetime(distinct * 60, unit="s", utc=True).tz_convert(zone)
    forms = moments.strftime(spelling.replace("%S.%f", "{:06.3f}").replace("%S", "{:02.0f}")).tolist()
    seconds = micros / 1e6 if "%f" in spelling else micros // 10**6
    return [forms[code].format(second) for code, second in zip(codes.tolist(), seconds.tolist(), strict=True)]


def _blanked(values, rng, share, blank=np.nan):
    return np.where((rng.random(len(values)) < share) & _after(values, 0.1), blank, values)


def _unix(t):
    return {"time": (UNIX_S + t).round(4)}


# Each gives the columns that go before the signals, from even times at 100 Hz.
COLUMNS = {
    "no clock": lambda t, rng: {},
    "seconds": lambda t, rng: {"time": t},
    "gaps": lambda t, rng: {"time": _with_gaps(t, rng).round(2)},
    "milliseconds at 30 Hz": lambda t, rng: {"time_ms": np.rint(t * 1e4 / 3).astype(int)},
    "nanoseconds": lambda t, rng: {
        "timestamp": np.rint(_with_gaps(t, rng) * 1e9).astype(int) + UNIX_S * 10**9
    },
    "jitter": lambda t, rng: _unix(_with_gaps(t, rng) + rng.uniform(0, 0.008, len(t))),
    "jitter that runs backwards": lambda t, rng: _unix(t + rng.normal(0, 0.005, len(t))),
    "drift": lambda t, rng: _unix(t + 0.3 * np.sin(9 * t / t[-1]) + rng.uniform(0, 0.002, len(t))),
    "many losses": lambda t, rng: _unix(np.cumsum(1 + (rng.random(len(t)) < 0.1)) / 100),
    "packets": lambda t, rng: _unix(_with_gaps(t[np.arange(len(t)) // 5 * 5], rng)),
    "two rates": lambda t, rng: {"time": np.cumsum(np.where(_after(t, 0.7), 0.02, 0.01)).round(2)},
    "restart": lambda t, rng: {"time": t[np.arange(len(t)) % (len(t) // 3 + 1)]},
    "setback": lambda t, rng: _unix(t - 3 * _after(t, 0.6)),
    "late rows": lambda t, rng: _unix(_late(t, rng)),
    "newest first": lambda t, rng: _unix(_with_gaps(t, rng)[::-1]),
    "register": lambda t, rng: {"time_us": (np.rint(t * 1e6).astype(int) + 2**32 - 10**7) % 2**32},
    "missing stamps": lambda t, rng: {"time": _blanked(t, rng, 0.01)},
    "zero stamps": lambda t, rng: {"time": _blanked(UNIX_S + t, rng, 0.001, 0)},
    "ISO": lambda t, rng: {"time": _dates(_with_gaps(t, rng))},
    "ISO with a zone": lambda t, rng: {"time": _dates(t, "%Y-%m-%dT%H:%M:%S.%f%z", zone="Asia/Tokyo")},
    "whole seconds": lambda t, rng: {"time": _dates(t + 0.4, "%Y-%m-%d %H:%M:%S")},
    "daylight saving": lambda t, rng: {"time": _dates(t, start_s=1_729_990_790, zone="Europe/Paris")},
    "named zone": lambda t, rng: {
        "time": _dates(t, "%Y-%m-%d %H:%M:%S.%f Europe/Paris", 1_729_990_790, "Europe/Paris")
    },
    "date and time": lambda t, rng: {
        "date": _dates(t, "%d.%m.%Y", UNIX_S + 20 * 86400 + 90),
        "time": _dates(t, "%H:%M:%S.%f", UNIX_S + 90),
    },
    "ambiguous date": lambda t, rng: {"time": _dates(t, "%d/%m/%Y %H:%M:%S.%f", UNIX_S + 90)},
    "across midnight": lambda t, rng: {"time": _dates(t, "%H:%M:%S.%f", UNIX_S + 90)},
    "dates beside uptime": lambda t, rng: {"date": _dates(t, "%Y-%m-%d %H:%M:%S"), "time_ms": t * 1000 + 77},
    "counter": lambda t, rng: {"nSeq": np.cumsum(1 + (rng.random(len(t)) < 0.01)) % 256},
    "counter and time": lambda t, rng: {
        "packet": (counts := np.cumsum(1 + (rng.random(len(t)) < 0.01))),
        **_unix(counts / 100 + rng.uniform(0, 0.008, len(t))),
    },
    "labels": lambda t, rng: {
        "time": _with_gaps(t, rng).round(2),
        "label": np.array(["walk", "", "sit, still", "läuft"])[(11 * t // t[-1]).astype(int) % 4],
    },
    "subjects": lambda t, rng: {
        "time": t,
        "subject": np.array(["a", "b", "a"])[(2.9 * t // t[-1]).astype(int)],
    },
    "sensors": lambda t, rng: {
        "time": t // 0.02 * 0.02,
        "unit": np.array(["hip", "arm"])[np.arange(len(t)) % 2],
    },
    "missing cells": lambda t, rng: {
        "time": t,
        "gyro_x": _blanked(rng.normal(size=len(t)).round(3), rng, 0.02),
    },
    "slow channel": lambda t, rng: {
        "time": t,
        "temp": np.where(np.arange(len(t)) % 4, np.nan, rng.normal(size=len(t)).round(3)),
    },
}


def frame_of(kind, n_rows, seed=0):
    rng = np.random.default_rng(seed)
    columns = COLUMNS[kind](np.arange(n_rows) / 100, rng)
    return pd.DataFrame(columns | {f"acc_{axis}": rng.normal(size=n_rows).round(3) for axis in "xy"})
