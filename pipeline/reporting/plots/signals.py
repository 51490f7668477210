"""Plots of signals against time, with labelled intervals above them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.datasets.signal.quality import Reader, read_in_blocks
from wearlab.pipeline.reporting.colours import ERROR, Colours, class_colours
from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain

_POINTS = 1500
_MOST_PANELS = 10
_LINES_IN_A_PANEL = 6


@dataclass
class Trace:
    """A channel's lowest and highest value in each short segment, so that no peak is lost."""

    channel: Channel
    times_s: NDArray[np.float64]
    values: NDArray[np.float64]


def traces(channels: Sequence[Channel], read: Reader, n_samples: int, rate_hz: float) -> list[Trace]:
    """Reduce a signal of any length to traces, reading it in blocks. Their times start at 0."""
    step = max(1, n_samples // _POINTS)
    ends = []
    for block in read_in_blocks(read, (len(channels), n_samples), multiple_of=step):
        starts = np.arange(0, block.shape[1], step)
        ends.append(np.stack([end.reduceat(block, starts, axis=1) for end in (np.fmin, np.fmax)], axis=2))
    values = np.concatenate(ends, axis=1).reshape(len(channels), -1)
    times_s = np.arange(0, n_samples, step).repeat(2) / rate_hz
    return [Trace(channel, times_s, row) for channel, row in zip(channels, values, strict=True)]


def traces_of(recording: Recording) -> list[Trace]:
    lines = traces(recording.channels, recording.read, recording.n_samples, recording.rate_hz)
    return [Trace(trace.channel, trace.times_s + recording.offset_s, trace.values) for trace in lines]


def draw_signals(
    lines: Sequence[Trace],
    bands: Mapping[str, Sequence[Interval]],
    path: Path,
    title: str,
    x_label: str = "time (s)",
    *,
    colours: Colours | None = None,
    outlined_s: tuple[float, float] | None = None,
    width_in: float = 10,
) -> None:
    """Plot a panel for each kind and unit of channel, under a row of intervals for each of `bands`.

    `outlined_s` is the start and the end of an error to mark.
    """
    panels = _panels(lines)
    if len(panels) > _MOST_PANELS:
        panels = panels[:_MOST_PANELS]
        title += f" ({sum(map(len, panels))} of {len(lines)} channels)"
    bands = {name: intervals for name, intervals in bands.items() if any(bands.values())}
    heights = [0.3 * len(bands)] * bool(bands) + [1.2] * len(panels)
    words = [title, *(trace.channel.name for trace in lines), *labels_in(bands.values())]
    with open_figure(path, width_in, sum(heights) + 1, words) as figure:
        axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        axes[0].set_title(plain(title, 110), loc="left")
        if bands:
            labels = labels_in(bands.values())
            colours = colours or class_colours(labels)
            draw_bands(axes[0], bands, colours)
            draw_key(axes[-1], {label: colours[label] for label in labels})
        for axis in axes if outlined_s else ():
            axis.axvspan(*outlined_s or (), fill=False, color=ERROR, linestyle="--", zorder=3)
        for axis, panel in zip(axes[bool(bands) :], panels, strict=True):
            drawn = [axis.plot(trace.times_s, trace.values, linewidth=0.6)[0] for trace in panel]
            names = [plain(trace.channel.name, 32) for trace in panel]
            axis.legend(drawn, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=7)
            axis.set_ylabel(plain(panel[0].channel.unit, 14))
            axis.margins(x=0)
        axes[-1].set_xlabel(x_label)


def labels_in(rows: Iterable[Sequence[Interval]]) -> list[str]:
    return sorted({interval.label for row in rows for interval in row})


def draw_bands(axis: Axes, bands: Mapping[str, Sequence[Interval]], colours: Mapping[str, Any]) -> None:
    for row, intervals in enumerate(bands.values()):
        spans = [(interval.start_s, interval.end_s - interval.start_s) for interval in intervals]
        shades = [colours[interval.label] for interval in intervals]
        # The edge keeps a short event visible in a long recording.
        axis.broken_barh(spans, (row - 0.4, 0.8), facecolors=shades, edgecolors=shades, linewidth=0.4)
    axis.set_yticks(range(len(bands)), [plain(name) for name in bands])
    axis.set_ylim(len(bands) - 0.5, -0.5)


def draw_key(axis: Axes, colours: Mapping[str, Any]) -> None:
    """Draw the legend of the labels' colours under `axis`, which is the figure's lowest."""
    figure = axis.get_figure(root=True)
    assert figure is not None
    below = axis.get_position().y0 - 0.5 / figure.get_figheight()
    patches = [Patch(color=shade) for shade in colours.values()]
    names = [plain(label, 28) for label in colours]
    figure.legend(patches, names, loc="upper center", bbox_to_anchor=(0.5, below), ncols=5, frameon=False)


def draw_overview(recordings: Sequence[Recording], path: Path, title: str, most: int = 60) -> None:
    """Plot a row for each file, which shows how long it is and where its labels lie."""
    rows: dict[str, list[Interval]] = defaultdict(list)
    for recording in recordings:
        rows[recording.name] += [Interval(recording.offset_s, recording.end_s, ""), *recording.intervals]
    if len(rows) > most:
        title += f" (the first {most} of {len(rows)} files)"
    shown = dict(list(rows.items())[:most])
    labels = [label for label in labels_in(shown.values()) if label]
    colours = {label: colour for label, colour in class_colours(labels).items() if label in labels}
    with open_figure(path, 10, 1 + 0.2 * len(shown), [title, *shown, *colours]) as figure:
        axis = figure.subplots()
        draw_bands(axis, shown, {**colours, "": "0.88"})
        axis.set_title(plain(title, 110), loc="left")
        axis.set_xlabel("time (s)")
        draw_key(axis, {**colours, "(no label)": "0.88"})


def _panels(lines: Sequence[Trace]) -> list[list[Trace]]:
    groups = defaultdict(list)
    for trace in lines:
        channel = trace.channel
        alone = channel.kind in ("emg", "other")
        groups[channel.kind, channel.unit, channel.site, channel.name if alone else ""].append(trace)
    ordered = sorted(groups.values(), key=lambda group: group[0].channel.kind == "other")
    return [
        group[first : first + _LINES_IN_A_PANEL]
        for group in ordered
        for first in range(0, len(group), _LINES_IN_A_PANEL)
    ]
