"""Line charts of one score against another."""

from collections.abc import Mapping
from pathlib import Path

from numpy.typing import ArrayLike

from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain


def draw_curves(
    lines: Mapping[str, tuple[ArrayLike, ArrayLike]],
    path: Path,
    title: str,
    axis_labels: tuple[str, str],
    *,
    chosen: tuple[float, float] | None = None,
    x_scale: str = "linear",
) -> None:
    """Plot named `(x, y)` lines. `chosen` marks the point that the run reports."""
    with open_figure(path, 6, 4, [title, *lines]) as figure:
        axis = figure.subplots()
        drawn = [axis.plot(x, y, marker=".")[0] for x, y in lines.values()]
        names = [plain(name) for name in lines]
        if chosen:
            drawn += axis.plot(*chosen, "o", markersize=10, fillstyle="none", color="black", clip_on=False)
            names.append("this run")
        axis.set(xlabel=axis_labels[0], ylabel=axis_labels[1], xscale=x_scale)
        axis.xaxis.set_major_formatter("{x:g}")  # a log axis would write its ticks as mathtext
        axis.tick_params(which="minor", labelbottom=False)
        if x_scale == "symlog":
            axis.set_xlim(left=0)
        axis.set_title(plain(title, 80), loc="left")
        axis.grid(color="0.9")
        if len(drawn) > 1:
            axis.legend(drawn, names, frameon=False)
