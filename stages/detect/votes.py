"""Find events where several samples in a row get the same prediction (Sikder 2017, section 3.6.2)."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.stages.detect.detector import Event

_FAINTEST_NEAR_MISS = -5.0


def voted_events(
    leads: NDArray[np.float64],
    labels: Sequence[str],
    votes: int,
    rate_hz: float,
    offset_s: float = 0.0,
    first: int = 0,
) -> list[Event]:
    """Return the events and near misses. A sample votes for a label where `leads[sample, label] >= 0`.

    A run of `votes` samples is as strong as its weakest, and runs that touch make one event. `leads` begins
    `first` samples after `offset_s`.
    """
    if len(leads) < votes:
        return []
    runs = sliding_window_view(leads, votes, axis=0).min(axis=-1)
    margins = runs.max(axis=1)

    def events_above(least: float) -> list[Event]:
        starts = np.flatnonzero(margins >= least)
        events = []
        for group in np.split(starts, np.flatnonzero(np.diff(starts) > votes) + 1) if len(starts) else []:
            best = group[margins[group].argmax()]
            start_s, end_s = (
                offset_s + int(first + sample) / rate_hz for sample in (group[0], group[-1] + votes)
            )
            events.append(Event(start_s, end_s, labels[runs[best].argmax()], float(margins[best])))
        return events

    near_misses = [event for event in events_above(_FAINTEST_NEAR_MISS) if event.margin < 0]
    return sorted(events_above(0) + near_misses, key=lambda event: event.start_s)
