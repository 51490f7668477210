"""How often a design picks the wrong model: against the noise, the measurements and the distance."""

from pathlib import Path

import pandas as pd

from wearlab.pipeline.reporting.plots.canvas import open_figure
from wearlab.pipeline.reporting.wording import plain

_STYLES = ("-", "--", ":", "-.")
_AXES = {
    "dpnr_db": "Difference power to noise ratio (dB)",
    "n_measurements": "Measurements",
    "distance": "Mean distance travelled",
}


def draw_error_rates(
    errors: pd.DataFrame, paths: pd.DataFrame, target: float, folder: Path, title: str
) -> None:
    most, level_db = errors["n_measurements"].max(), min(errors["dpnr_db"], key=abs)
    by_noise, by_count = errors[errors["n_measurements"] == most], errors[errors["dpnr_db"] == level_db]
    paths = paths.assign(sampling=[f"cost {cost:g}" for cost in paths["travel_cost"]])
    for name, table, x, held in (
        ("noise", by_noise, "dpnr_db", f"{most} measurements"),
        ("measurements", by_count, "n_measurements", f"at {level_db:g} dB"),
        ("distance", paths, "distance", f"at {paths['dpnr_db'].iloc[0]:g} dB"),
    ):
        _draw(table, x, held, target, folder / f"errors_by_{name}.png", title)


def _draw(table: pd.DataFrame, x: str, held: str, target: float, path: Path, title: str) -> None:
    fields = table.groupby("subject", sort=False)
    with open_figure(path, 4.5 * len(fields), 3.6, [title]) as figure:
        axes = figure.subplots(1, len(fields), sharey=True, squeeze=False)[0]
        for axis, (field, rows) in zip(axes, fields, strict=True):
            axis.axhline(target, color="0.6", linewidth=0.8)
            for colour, (criterion, lines) in enumerate(rows.groupby("criterion", sort=False)):
                for style, (sampling, line) in enumerate(lines.groupby("sampling", sort=False)):
                    seen = line[line["error_rate"] > 0]  # a logarithmic axis has no zero
                    look = f"C{colour}.{_STYLES[style % len(_STYLES)]}"
                    axis.plot(
                        seen[x], seen["error_rate"], look, markersize=3, label=f"{criterion}, {sampling}"
                    )
            axis.set(xlabel=_AXES[x], yscale="log")
            axis.locator_params(axis="x", integer=True)
            axis.yaxis.set_major_formatter("{x:g}")  # a log axis would write its ticks as mathtext
            axis.tick_params(which="minor", labelleft=False)
            axis.set_title(f"{plain(field)} field, {held}", loc="left")
            axis.grid(color="0.9")
        axes[0].set_ylabel("Share of runs that pick the wrong model")
        axes[-1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        figure.suptitle(plain(title, 80), x=0.125, y=1.02, ha="left")
