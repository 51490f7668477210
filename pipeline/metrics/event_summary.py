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
    """A row for each muscle that took part in a detected event."""
    for event in events:
        if event.margin >= 0:
            alone = [(event.first_channel, event.start_s, event.end_s)]
            for name, start_s, end_s in getattr(event, "muscles", alone):
                values = event.start_s, name, start_s, end_s, name == event.first_channel
                yield dict(zip(MUSCLE_COLUMNS, values, strict=True))


def by_hour(events: pd.DataFrame, scanned: Sequence[Recording]) -> pd.DataFrame:
    """Each scanned hour of each recording. An event counts where it began; its seconds, where they fell."""
    spans = defaultdict(list)
    for piece in scanned:
        spans[piece.subject, piece.name].append((piece.offset_s, piece.end_s))
    found = {origin: rows[["start_s", "end_s"]].to_numpy(float) for origin, rows in events.groupby(_ORIGIN)}
    table = []
    for origin, pieces in spans.items():
        own = found.get(origin, np.zeros((0, 2)))
        hours = {h for a, b in pieces for h in range(int(a // _HOUR_S), int(np.ceil(b / _HOUR_S)))}
        for hour in sorted(hours):
            count = int((own[:, 0] // _HOUR_S == hour).sum())
            table.append((*origin, hour, _seconds_in(hour, pieces), count, _seconds_in(hour, own)))
    return pd.DataFrame(table, columns=[*_ORIGIN, "hour", "scanned_s", "events", "duration_s"])


def by_muscle(muscles: pd.DataFrame, scanned: Sequence[Recording]) -> pd.DataFrame:
    """Each EMG channel of each recording: the events that it took part in, and those that it started."""
    keys = [*_ORIGIN, "muscle"]
    present = [(p.subject, p.name, each.name) for p in scanned for each in p.channels if each.kind == "emg"]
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
