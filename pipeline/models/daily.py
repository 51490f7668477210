"""Give each second of a recording one label and one day, and sum them."""

from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wearlab.datasets.formats.stamps import DAY_S
from wearlab.datasets.formats.steps import RESTART_BREAK_S
from wearlab.datasets.recording import Stamps
from wearlab.datasets.signal.dead import Spans, is_within, merged
from wearlab.datasets.signal.wear import Wear
from wearlab.pipeline.models.clock_times import ZONE_STEP_S, Seconds, shown_s, utc_offsets_s
from wearlab.pipeline.models.inputs import warn
from wearlab.pipeline.models.predicted import Predicted
from wearlab.pipeline.models.time_spent import stretches
from wearlab.stages.protocol import UNCLASSIFIED

NO_SIGNAL = "no signal"
NOT_WORN = "not worn"
NO_EVENT = "no event"
DAILY_KEYS = ["subject", "recording", "date", "label"]


def day_timeline(predicted: Predicted, are_events: bool, zone: ZoneInfo | None) -> pd.DataFrame:
    """Cut the time from the first sample to the last into intervals that have one label and one day.

    The columns are `date`, `start_s` from that day's midnight, `seconds` and `label`.
    """
    wear, stamps = predicted.wear, predicted.stamps
    assert wear is not None
    breaks_s = _breaks_s(stamps, wear) if stamps else ()
    if stamps is None or not predicted.has_clock:
        stamps = Stamps("elapsed", (-wear.start_s,))
    layers = _layers(predicted, wear, are_events)
    cuts_s = [np.ravel(spans) for _, spans in layers] + [_quarter_hours_s(stamps, wear.end_s)]
    edges_s = np.unique(np.concatenate([[wear.start_s, wear.end_s], *cuts_s]).clip(wear.start_s, wear.end_s))
    middles_s, seconds = (edges_s[:-1] + edges_s[1:]) / 2, np.diff(edges_s)
    labels = np.full(len(seconds), NO_SIGNAL, object)
    for label, spans in layers:
        labels[is_within(spans, middles_s)] = label
    shown = shown_s(stamps, middles_s)
    days, of_day_s = np.divmod(shown + utc_offsets_s(stamps, shown, zone), DAY_S)
    days, which = np.unique(days.astype(int), return_inverse=True)
    dates = days.astype("M8[D]").astype(str) if stamps.kind == "date" else [f"day {n + 1}" for n in days]
    columns = {"start_s": of_day_s - seconds / 2, "seconds": seconds, "label": pd.Categorical(labels)}
    timeline = pd.DataFrame({"date": pd.Categorical.from_codes(which, dates), **columns})
    is_time = seconds > 1e-5  # one moment, rounded in two ways, is no interval
    return timeline[is_time & ~is_within(breaks_s, middles_s)]


def daily_table(predicted: Predicted, timeline: pd.DataFrame) -> pd.DataFrame:
    """Sum a `day_timeline` by day and label, and warn of what could not be told."""
    name, stamps = predicted.recording, predicted.stamps
    if stamps is None or stamps.kind != "date":
        days = "midnight" if predicted.has_clock else "24 hours from its start"
        warn(f"{name}: It has no dates, so --daily counts day 1, day 2 and so on, which end at {days}.")
    if predicted.wear and predicted.wear.not_worn_s is None:
        warn(
            f"{name}: Time not worn is not told apart in --daily. That needs the three axes of an "
            "accelerometer among the model's channels, with their unit or with gravity."
        )
    totals = timeline.groupby(["date", "label"], observed=True)["seconds"].sum().round(3).reset_index()
    totals = totals[totals["seconds"] > 0].astype({"date": str, "label": str})
    return totals.assign(subject=predicted.person, recording=name)[[*DAILY_KEYS, "seconds"]]


def _layers(predicted: Predicted, wear: Wear, are_events: bool) -> list[tuple[str, Spans]]:
    """Return each label's spans. Where they overlap the last one counts, so rare labels come last."""
    found = stretches(predicted.rows.assign(recording=0))
    by_label = {
        str(label): tuple(merged(own[["start_s", "end_s"]].to_numpy().tolist()))
        for label, own in found[found["label"] != UNCLASSIFIED].groupby("label")
    }
    labelled = sorted(by_label.items(), key=lambda layer: -np.diff(layer[1]).sum())
    not_worn = NOT_WORN, wear.not_worn_s or ()
    if are_events:
        return [(NO_EVENT, wear.with_signal_s), not_worn, *labelled]
    return [(UNCLASSIFIED, wear.with_signal_s), *labelled, not_worn]


def _breaks_s(stamps: Stamps, wear: Wear) -> Spans:
    """Return the pauses that a reader puts before each restart of a clock. No clock measured them."""
    gaps = ((end_s, start_s) for (_, end_s), (start_s, _) in pairwise(wear.with_signal_s))
    steps_s = np.asarray(stamps.steps_s)
    return tuple(
        gap
        for gap in gaps
        if abs(gap[1] - gap[0] - RESTART_BREAK_S) < 1 and (abs(steps_s - gap[1]) < 1).any()
    )


def _quarter_hours_s(stamps: Stamps, end_s: float) -> Seconds:
    """Return when the clock was set or showed a quarter of an hour: each midnight, in any zone, is one."""
    starts_s = np.asarray(stamps.times_s)
    ends_s = np.append(starts_s[1:], end_s)
    firsts_s = starts_s + -(np.asarray(stamps.shown_s) + (stamps.utc_offset_s or 0)) % ZONE_STEP_S
    runs_s = np.array([firsts_s, ends_s]).T[firsts_s < ends_s]
    return np.concatenate(
        [starts_s, *(np.arange(first_s, last_s, ZONE_STEP_S) for first_s, last_s in runs_s)]
    )
