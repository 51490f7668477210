"""The view of a loaded dataset. Only the plot of a recording reads any samples."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Recording
from wearlab.datasets.selection import natural_order
from wearlab.pipeline.reporting.notebook.view import View, as_text, channel_table, drawn
from wearlab.pipeline.reporting.tables import TextTable
from wearlab.pipeline.reporting.wording import counted, duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LoadedData(Protocol):
    name: str
    dataset: Dataset
    recordings: Sequence[Recording]
    warnings: list[str]
    left_out: list[str]


def view_of(data: LoadedData) -> View:
    recordings, dataset = data.recordings, data.dataset
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "channels": partial(channel_table, recordings[0].channels)
    }
    plots: dict[str, Callable[[], Figure]] = {}
    if not recordings[0].tile:  # an image has no time
        timed = (_recordings, _intervals, _classes, _subjects)
        tables = {make.__name__[1:]: partial(make, recordings) for make in timed} | tables
        if any(recording.intervals for recording in recordings):
            plots["subjects"] = partial(_draw_subjects, recordings, data.name)
        plots["recordings"] = partial(_draw_recordings, recordings, data.name)

    def shown_tables() -> list[TextTable]:
        titles = {
            "classes": "Classes",
            "channels": "Channels",
            "subjects": "Seconds of each class, by subject",
        }
        return [as_text(titles[name], tables[name](), decimals=1) for name in titles if name in tables]

    return View(
        "Data",
        data.name + " (a simulation)" * dataset.simulated,
        _headline(recordings),
        dataset.simulated,
        data.warnings,
        data.left_out,
        tables,
        plots.copy,
        partial(_draw_signal, recordings),
        shown_tables,
        remarks={"Source to cite": dataset.citation, "Terms": dataset.terms},
    )


def _headline(recordings: Sequence[Recording]) -> str:
    first, subjects = recordings[0], {recording.subject for recording in recordings}
    if first.tile:
        return f"{counted(len(recordings), 'image')} of {counted(len(first.channels), 'band')}"
    whose = "unknown subjects" if subjects == {UNKNOWN_SUBJECT} else counted(len(subjects), "subject")
    n_classes = len({label for recording in recordings for label in recording.labels})
    return (
        f"{counted(len(recordings), 'recording')} of {whose}, "
        f"{duration(sum(recording.duration_s for recording in recordings))} in all; "
        f"{counted(n_classes, 'class', 'classes')}; "
        f"{counted(len(first.channels), 'channel')} at {first.rate_hz:g} Hz"
    )


def _recordings(recordings: Sequence[Recording]) -> pd.DataFrame:
    rows = [
        (own.subject, own.session, own.name, own.offset_s, own.duration_s, ", ".join(own.labels))
        for own in recordings
    ]
    return pd.DataFrame(rows, columns=["subject", "session", "recording", "start_s", "duration_s", "labels"])


def _intervals(recordings: Sequence[Recording]) -> pd.DataFrame:
    rows = [
        (
            own.subject,
            own.name,
            max(interval.start_s, own.offset_s),
            min(interval.end_s, own.end_s),
            interval.label,
        )
        for own in recordings
        for interval in own.intervals
    ]
    table = pd.DataFrame(rows, columns=["subject", "recording", "start_s", "end_s", "label"])
    return table.astype({"start_s": float, "end_s": float}).eval("duration_s = end_s - start_s")


def _classes(recordings: Sequence[Recording]) -> pd.DataFrame:
    table = _intervals(recordings).groupby("label")
    table = table.agg(
        subjects=("subject", "nunique"), intervals=("subject", "size"), seconds=("duration_s", "sum")
    )
    return table.loc[sorted(table.index, key=natural_order)]


def _subjects(recordings: Sequence[Recording]) -> pd.DataFrame:
    """Return each subject's seconds of each class. A subject who has none still has a row."""
    seconds = _intervals(recordings).groupby(["subject", "label"])["duration_s"].sum().unstack(fill_value=0.0)
    subjects = list(dict.fromkeys(recording.subject for recording in recordings))
    return seconds.reindex(subjects, columns=sorted(seconds.columns, key=natural_order), fill_value=0.0)


def _draw_subjects(recordings: Sequence[Recording], title: str) -> "Figure":
    from wearlab.pipeline.reporting.plots.subjects import draw_labelled_time

    return drawn(lambda path: draw_labelled_time(_subjects(recordings), path, title))


def _draw_recordings(recordings: Sequence[Recording], title: str) -> "Figure":
    from wearlab.pipeline.reporting.plots.signals import draw_overview

    return drawn(lambda path: draw_overview(recordings, path, title))


def _draw_signal(recordings: Sequence[Recording], chosen: Any) -> "Figure | None":
    """Plot the recording of this index, or all the segments of the one of this name."""
    from wearlab.pipeline.reporting.colours import class_colours
    from wearlab.pipeline.reporting.plots.signals import draw_signals, traces_of

    if isinstance(chosen, Integral) and not -len(recordings) <= int(chosen) < len(recordings):
        raise WearlabError(f"There is no recording {chosen}.\nGive an index from 0 to {len(recordings) - 1}.")
    if isinstance(chosen, Integral):
        parts = [recordings[int(chosen)]]
    else:
        parts = [
            own for own in recordings if own is chosen or (isinstance(chosen, str) and own.name == chosen)
        ]
    if not parts or parts[0].tile:
        return None
    lines = [_joined(traces) for traces in zip(*map(traces_of, parts), strict=True)]
    bands = {"labels": [interval for part in parts for interval in part.intervals]}
    colours = class_colours(label for own in recordings for label in own.labels)
    return drawn(lambda path: draw_signals(lines, bands, path, parts[0].name, colours=colours))


def _joined(traces: Sequence[Any]) -> Any:
    """Join a channel's traces, with a break between two segments."""
    times_s, values = (
        [np.append(getattr(own, name), np.nan) for own in traces] for name in ("times_s", "values")
    )
    return replace(traces[0], times_s=np.concatenate(times_s), values=np.concatenate(values))
