"""Decoded timelines, each under the true one."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from wearlab.datasets.recording import Interval
from wearlab.pipeline.reporting.colours import Colours
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.plots.signals import draw_bands, draw_key, labels_in
from wearlab.pipeline.reporting.wording import plain


def draw_timelines(
    timelines: Mapping[str, Mapping[str, Sequence[Interval]]], path: Path, title: str, colours: Colours
) -> None:
    """Plot a panel for each named recording, with a band for each of its timelines."""
    labels = labels_in(band for bands in timelines.values() for band in bands.values())
    colours = {label: colours[label] for label in labels}
    with open_figure(path, 10, 0.6 + 1.05 * len(timelines), [title, *timelines, *colours]) as figure:
        axes = figure.subplots(len(timelines), squeeze=False, gridspec_kw={"hspace": 1.0})[:, 0]
        for axis, (name, bands) in zip(axes, timelines.items(), strict=True):
            draw_bands(axis, bands, colours)
            axis.set_title(plain(name, 90), loc="left", fontsize=8)
            axis.margins(x=0)
        axes[0].annotate(plain(title, 110), (0, 1), (0, 24), "axes fraction", "offset points", fontsize=11)
        axes[-1].set_xlabel("time (s)")
        draw_key(axes[-1], colours)
