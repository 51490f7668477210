"""Each cluster's mean wave, with a band of one standard deviation."""

from pathlib import Path

import pandas as pd

from wearlab.pipeline.reporting.colours import Colours, with_others
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain

_MOST_SUBJECTS, _MOST_CHANNELS = 3, 5


def draw_mean_waves(waves: pd.DataFrame, path: Path, title: str, classes: Colours) -> None:
    """Plot a row for each of the first subjects, and a column for each channel with the clearest waves.

    A cluster has the colour that `classes` gives its label, or one of its own if it has no label.
    """
    keys = waves["label"].where(waves["label"].isin(list(classes)), "#" + waves["cluster"].astype(str))
    waves, colours = waves.assign(key=keys), with_others(classes, keys.unique())
    every_subject, every_channel = waves["subject"].unique(), waves["channel"].unique()
    by_channel = waves.groupby("channel", sort=False)
    clarity = (by_channel["mean"].std() / by_channel["std"].mean()).fillna(0)
    subjects = every_subject[:_MOST_SUBJECTS]
    channels = [name for name in every_channel if name in clarity.nlargest(_MOST_CHANNELS).index]
    heading = plain(title, 100)
    if len(subjects) < len(every_subject) or len(channels) < len(every_channel):
        heading += (
            f"\n{len(subjects)} of {len(every_subject)} subjects and {len(channels)} of "
            f"{len(every_channel)} channels; mean_waves.csv has all"
        )
    height_in = 0.9 + 2.4 * len(subjects)
    texts = [title, *subjects, *channels, *waves["label"].unique()]
    with open_figure(path, 2 + 3 * len(channels), height_in, texts) as figure:
        margins = {"hspace": 0.4, "wspace": 0.3, "top": 1 - 0.8 / height_in}
        grid = figure.subplots(len(subjects), len(channels), squeeze=False, sharex=True, gridspec_kw=margins)
        for subject, row in zip(subjects, grid, strict=True):
            for channel, axes in zip(channels, row, strict=True):
                shown = waves[(waves["subject"] == subject) & (waves["channel"] == channel)]
                for cluster, wave in shown.groupby("cluster"):
                    name = f"{cluster} {plain(wave['label'].iloc[0], 24)} (n = {wave['n_cycles'].iloc[0]})"
                    percent, mean, spread = 100 * wave["phase"], wave["mean"], wave["std"]
                    colour = colours[wave["key"].iloc[0]]
                    axes.plot(percent, mean, label=name, color=colour)
                    axes.fill_between(percent, mean - spread, mean + spread, color=colour, alpha=0.15, lw=0)
                axes.set_title(f"{plain(subject, 16)}: {plain(channel, 24)}", fontsize=9)
            row[-1].legend(title="Cluster", loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        for axes in grid[-1]:
            axes.set_xlabel("% of the cycle")
        figure.suptitle(heading, y=1 - 0.1 / height_in)
