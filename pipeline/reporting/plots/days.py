"""Days of predictions, one under the other, from midnight to midnight."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from numpy.typing import NDArray

from wearlab.pipeline.reporting.colours import Colours
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.plots.signals import draw_key
from wearlab.pipeline.reporting.wording import plain

_MINUTES = 1440


@dataclass(frozen=True)
class Day:
    person: str
    date: str
    minutes: NDArray[np.object_]
    """The label that fills most of each minute, or "" outside the recording."""
    events: dict[str, NDArray[np.float64]]
    """The hours at which each label's events began. They would be too short to see."""

    @classmethod
    def of(cls, person: str, date: str, intervals: pd.DataFrame, is_event: NDArray[np.bool_]) -> Self:
        """Reduce intervals that have a `label`, their `start_s` from midnight and their `seconds`."""
        minutes, most_s = np.full(_MINUTES, "", object), np.full(_MINUTES, 1e-3)
        for label, own in intervals[~is_event].groupby("label", observed=True):
            starts_s = own["start_s"].to_numpy()
            filled_s = np.diff(
                _seconds_since(starts_s) - _seconds_since(starts_s + own["seconds"].to_numpy())
            )
            minutes[filled_s > most_s], most_s = label, np.maximum(filled_s, most_s)
        starts = intervals[is_event].groupby("label", observed=True)["start_s"]
        return cls(person, date, minutes, {str(label): own.to_numpy() / 3600 for label, own in starts})


def _seconds_since(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return, for each whole minute, the sum of its distances from the times before it."""
    times_s, minutes_s = np.sort(times_s), 60.0 * np.arange(_MINUTES + 1)
    n_before = times_s.searchsorted(minutes_s)
    return np.asarray(n_before * minutes_s - np.append(0, times_s.cumsum())[n_before])


def draw_days(days: Sequence[Day], colours: Colours, path: Path, title: str) -> None:
    """Plot a row for each day, under its person's name."""
    labels = {label for day in days for label in (*day.minutes, *day.events)} - {""}
    colours = {label: shade for label, shade in colours.items() if label in labels}
    shades = {label: to_rgba(shade) for label, shade in {**colours, "": "white"}.items()}
    people = [(person, list(own)) for person, own in groupby(days, lambda day: day.person)]
    n_rows = len(days) + len(people)
    with open_figure(path, 11, 0.27 * n_rows + 0.8, [title, *dict(people), *colours]) as figure:
        axis = figure.subplots(
            gridspec_kw={"bottom": 0.5 / figure.get_figheight(), "top": 1 - 0.3 / figure.get_figheight()}
        )
        dates, row = {}, -1
        for person, own in people:
            axis.text(0.05, (row := row + 1) + 0.1, plain(person, 90), va="center", fontweight="bold")
            for day in own:
                dates[row := row + 1] = _with_weekday(day.date)
                pixels = np.array([[shades[label] for label in day.minutes]])
                axis.imshow(
                    pixels, extent=(0, 24, row + 0.42, row - 0.42), aspect="auto", interpolation="nearest"
                )
                for label, hours in day.events.items():
                    axis.vlines(hours, row - 0.42, row + 0.42, colors=[shades[label]], linewidth=1.5)
        axis.set_yticks(list(dates), list(dates.values()))
        axis.set_xticks(range(0, 25, 3), [f"{hour:02}:00" for hour in range(0, 25, 3)])
        axis.set(xlim=(0, 24), ylim=(n_rows - 0.4, -0.5))
        axis.tick_params(axis="x", top=True, labeltop=n_rows > 12)
        axis.tick_params(axis="y", length=0)
        axis.set_title(plain(title, 110), loc="left")
        draw_key(axis, colours)


def _with_weekday(date: str) -> str:
    return date if date.startswith("day") else f"{np.datetime64(date).item():%a} {date}"
