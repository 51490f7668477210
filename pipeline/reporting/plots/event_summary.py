"""A plot of the events' counts and durations, by hour and by muscle."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain

_LIGHT, _DARK = "#8fb8de", "#1f4e79"


def draw_event_summary(by_hour: pd.DataFrame, by_muscle: pd.DataFrame, path: Path, title: str) -> None:
    """Plot the counts and durations, summed over the recordings."""
    hours = by_hour.groupby("hour")[["events", "duration_s"]].sum()
    muscles = by_muscle.groupby("muscle", sort=False)[["events", "started", "duration_s"]].sum()
    names, places = [plain(name, 20) for name in muscles.index], np.arange(len(muscles))
    count = len(by_hour.drop_duplicates(["subject", "recording"]))
    with open_figure(path, 10, 5.5, [title, *names]) as figure:
        axes = figure.subplots(2, 2, sharex="col")
        figure.suptitle(plain(title, 80) + (f": the sum of {count} recordings" if count > 1 else ""), y=0.97)
        for (hourly, muscular), column, label in zip(
            axes, ("events", "duration_s"), ("events", "duration (s)"), strict=True
        ):
            hourly.bar(hours.index + 0.5, hours[column], width=0.9, color=_LIGHT)
            muscular.bar(places, muscles[column], color=_LIGHT, label="took part")
            for axis in (hourly, muscular):
                axis.set(ylabel=label, ylim=(0, max(1, axis.get_ylim()[1])))
                axis.yaxis.set_major_locator(MaxNLocator(5, integer=True))
                axis.spines[["top", "right"]].set_visible(False)
        axes[0, 1].bar(places, muscles["started"], color=_DARK, label="started it")
        axes[0, 1].legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 0.98))
        axes[1, 0].set_xlabel("hours from the start of the recording")
        axes[1, 0].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes[1, 0].set_xlim(hours.index.min(), hours.index.max() + 1)
        crowded = len("".join(names)) > 40
        axes[1, 1].set_xticks(places, names, rotation=45 * crowded, ha="right" if crowded else "center")
