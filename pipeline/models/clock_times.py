"""Turn seconds from the start of a source into what its clock showed."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearlab.datasets.recording import Stamps

Seconds = NDArray[np.float64]

ZONE_STEP_S = 900  # every zone changes its offset on a quarter of an hour


def has_clock(stamps: Stamps | None) -> bool:
    return stamps is not None and stamps.kind != "elapsed"


def shown_s(stamps: Stamps, times_s: ArrayLike) -> Seconds:
    """Compute `Stamps.at` for many times."""
    times, known_s = np.asarray(times_s, float), np.asarray(stamps.times_s)
    runs = np.maximum(known_s.searchsorted(times + 1e-6, "right") - 1, 0)
    return np.asarray(np.asarray(stamps.shown_s)[runs] + (times - known_s[runs]))


def utc_offsets_s(stamps: Stamps, shown: Seconds, zone: ZoneInfo | None) -> Seconds:
    """Return what to add to each reading of the clock to get local time. A date with no zone is local."""
    if zone is None or stamps.utc_offset_s is None or stamps.kind != "date":
        return np.full(len(shown), stamps.utc_offset_s or 0.0)
    steps, which = np.unique(shown // ZONE_STEP_S, return_inverse=True)
    moments = (datetime.fromtimestamp(step * ZONE_STEP_S, UTC).astimezone(zone) for step in steps)
    return np.array([offset.total_seconds() if (offset := m.utcoffset()) else 0.0 for m in moments])[which]


def start_times(stamps: Stamps | None, starts_s: ArrayLike, zone: ZoneInfo | None = None) -> list[str]:
    """Spell each time in ISO 8601, to the millisecond. It is empty if the source has no clock.

    A clock that knows no date gives the time of day alone.
    """
    if stamps is None or not has_clock(stamps) or not np.size(starts_s):
        return [""] * np.size(starts_s)
    shown = np.round(shown_s(stamps, starts_s), 3)
    offsets_s = utc_offsets_s(stamps, shown, zone)
    texts: list[str] = np.rint((shown + offsets_s) * 1000).astype("M8[ms]").astype(str).tolist()
    if stamps.kind == "time of day":
        texts = [text.partition("T")[2] for text in texts]
    if stamps.utc_offset_s is None:
        return texts
    suffixes = {offset_s: _suffix(offset_s) for offset_s in np.unique(offsets_s).tolist()}
    return [text + suffixes[offset_s] for text, offset_s in zip(texts, offsets_s.tolist(), strict=True)]


def _suffix(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"
