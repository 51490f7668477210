"""A detector at work: the signal around its first detection, around a miss and around a false alarm."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from wearlab.datasets.recording import Interval, Recording
from wearlab.pipeline.metrics.events import FALSE_ALARM, MISS, NORMAL_TRIAL
from wearlab.pipeline.reporting.colours import Colours
from wearlab.pipeline.reporting.plots.signals import draw_signals, traces_of

_SHOWN_S = 120  # of a long recording
_AROUND_AN_ERROR_S = 10


def draw_detections(
    tables: Mapping[str, pd.DataFrame],
    tested: Sequence[Recording],
    kinds: Sequence[str],
    colours: Colours,
    folder: Path,
) -> None:
    """Write `detections.png`, and `miss.png` and `false_alarm.png` if there are such errors.

    The errors are drawn with only the `kinds` of channel that the detector needs, if it names any.
    """
    found = tables["candidates"].query("margin >= 0")
    marks = found[found["labels"] != NORMAL_TRIAL], found, tables["truth"], tables["scanned"]
    first = next(table for table in marks if len(table)).iloc[0]
    part = _excerpt(first, tested, first["start_s"] - _SHOWN_S / 6, _SHOWN_S)
    draw_signals(traces_of(part), _bands(part, found), folder / "detections.png", part.name, colours=colours)
    if "failures" not in tables:
        return
    failures = tables["failures"]
    for kind, name, heading in ((MISS, "miss", "Missed"), (FALSE_ALARM, "false_alarm", "False alarm")):
        if len(errors := failures[failures["error"] == kind]):
            error = errors.sort_values("margin", ascending=False, kind="stable").iloc[0]
            length_s = min(_SHOWN_S, error["end_s"] - error["start_s"] + 2 * _AROUND_AN_ERROR_S)
            part = _excerpt(error, tested, error["start_s"] - _AROUND_AN_ERROR_S, length_s)
            needed = [row for row, channel in enumerate(part.channels) if channel.kind in kinds]
            draw_signals(
                traces_of(part.pick(needed) if needed else part),
                _bands(part, found[found["fold"] == error["fold"]]),
                folder / f"{name}.png",
                f"{heading}: {part.name}",
                colours=colours,
                outlined_s=(max(error["start_s"], part.offset_s), min(error["end_s"], part.end_s)),
                width_in=6,
            )


def _excerpt(event: pd.Series, tested: Sequence[Recording], start_s: float, length_s: float) -> Recording:
    """Cut from the tested part of a recording in which the event begins, or else from the next."""
    parts = [part for part in tested if (part.subject, part.name) == (event["subject"], event["recording"])]
    at_s = event["start_s"]
    part = min(parts, key=lambda part: (part.end_s <= at_s, max(part.offset_s - at_s, 0)))
    start = min(max(0, round((start_s - part.offset_s) * part.rate_hz)), part.n_samples - 1)
    return part.cut(start, min(part.n_samples, start + max(1, round(length_s * part.rate_hz))))


def _bands(part: Recording, found: pd.DataFrame) -> dict[str, Sequence[Interval]]:
    rows = found[(found["subject"] == part.subject) & (found["recording"] == part.name)]
    rows = rows[(rows["end_s"] >= part.offset_s) & (rows["start_s"] < part.end_s)]
    detected = [
        Interval(max(start_s, part.offset_s), min(end_s, part.end_s), label)
        for start_s, end_s, label in rows[["start_s", "end_s", "label"]].itertuples(index=False)
    ]
    return {"truth": part.intervals, "detected": detected}
