"""How many events there were, and how long they lasted, by hour and by muscle."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from wearlab.datasets.recording import Recording
from wearlab.stages.detect.detector import Event

MUSCLE_COLUMNS = ["event_start_s", "muscle", "start_s", "end_s", "first"]
_ORIGIN = ["subject", "recording"]
_HOUR_S = 3600


def muscle_rows(events: Sequence[Event]) -> Iterator[dict[str, Any]]:
    """Yield a row for each muscle that took part in a detected event."""
    for event in events:
        if event.margin >= 0:
            alone = [(event.first_channel, event.start_s, event.end_s)]
            for name, start_s, end_s in getattr(event, "muscles", alone):
                values = event.start_s, name, start_s, end_s, name == event.first_channel
                yield dict(zip(MUSCLE_COLUMNS, values, strict=True))


def by_hour(events: pd.DataFrame, scanned: Sequence[Recording]) -> pd.DataFrame:
    """Sum the events in each scanned hour of each recording.

    An event is counted in the hour in which it began. Its duration is split among the hours that it spans.
    """
    spans = defaultdict(list)
    for recording in scanned:
        spans[recording.subject, recording.name].append((recording.offset_s, recording.end_s))
    found = {origin: rows[["start_s", "end_s"]].to_numpy(float) for origin, rows in events.groupby(_ORIGIN)}
    table = []
    for origin, scanned_spans in spans.items():
        event_spans = found.get(origin, np.zeros((0, 2)))
        hours = {
            hour
            for start_s, end_s in scanned_spans
            for hour in range(int(start_s // _HOUR_S), int(np.ceil(end_s / _HOUR_S)))
        }
        for hour in sorted(hours):
            count = int((event_spans[:, 0] // _HOUR_S == hour).sum())
            table.append(
                (*origin, hour, _seconds_in(hour, scanned_spans), count, _seconds_in(hour, event_spans))
            )
    return pd.DataFrame(table, columns=[*_ORIGIN, "hour", "scanned_s", "events", "duration_s"])


def by_muscle(muscles: pd.DataFrame, scanned: Sequence[Recording]) -> pd.DataFrame:
    """Count, for each EMG channel of each recording, the events that it took part in and that it started."""
    keys = [*_ORIGIN, "muscle"]
    present = [
        (recording.subject, recording.name, channel.name)
        for recording in scanned
        for channel in recording.channels
        if channel.kind == "emg"
    ]
    parts = muscles.assign(
        events=1, started=muscles["first"], duration_s=muscles["end_s"] - muscles["start_s"]
    )
    kinds = {"events": int, "started": int, "duration_s": float}
    sums = parts.astype(kinds).groupby(keys)[list(kinds)].sum()
    index = pd.MultiIndex.from_frame(pd.DataFrame(list(dict.fromkeys(present)), columns=keys))
    return sums.reindex(index, fill_value=0).round(3).reset_index()


def _seconds_in(hour: int, spans: ArrayLike) -> float:
    inside: NDArray[np.float64] = np.clip(np.asarray(spans), hour * _HOUR_S, (hour + 1) * _HOUR_S)
    return round(float(np.diff(inside).sum()), 3)
