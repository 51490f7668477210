"""What every plot shares: its figure, its style, and text that is shown as the user wrote it."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Bbox, BboxTransformFrom

_FONT = "DejaVu Sans"  # comes with matplotlib
_DPI = 120
_OF_THE_LOOK = (
    "axes.",
    "figure.",
    "font.",
    "grid.",
    "legend.",
    "lines.",
    "patch.",
    "savefig.",
    "text.",
    "xtick.",
    "ytick.",
)
_STYLE: dict[Any, Any] = {
    # A user's own style, such as white text for a dark notebook, must not reach our white figures.
    **{name: value for name, value in matplotlib.rcParamsDefault.items() if name.startswith(_OF_THE_LOOK)},
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.grid": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_collected: ContextVar[dict[str, Figure] | None] = ContextVar("collected_figures", default=None)


class NotebookFigure(Figure):
    """A figure that a notebook can show although pyplot, and so the choice of a backend, was never used."""

    def _repr_png_(self) -> bytes:
        with _styled(), io.BytesIO() as png:
            self.savefig(png, format="png")
            return png.getvalue()


def image_figure(pixels: Any) -> Figure:
    """Return a figure that is filled by a stored plot, at its own size."""
    figure = NotebookFigure(figsize=(pixels.shape[1] / _DPI, pixels.shape[0] / _DPI), dpi=_DPI)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(pixels, aspect="auto", origin="upper", interpolation="none")
    axes.set_axis_off()
    return figure


@contextmanager
def _styled(texts: Iterable[str] = ()) -> Iterator[None]:
    style = {**_STYLE, "font.family": _fonts_for("".join(texts))}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        yield


@contextmanager
def collect_figures() -> Iterator[dict[str, Figure]]:
    """Yield a dict that gets each figure drawn in the block, under its file's stem, such as "confusion"."""
    figures: dict[str, Figure] = {}
    token = _collected.set(figures)
    try:
        yield figures
    finally:
        _collected.reset(token)
        if (outer := _collected.get()) is not None:
            outer |= figures


@contextmanager
def open_figure(path: Path, width_in: float, height_in: float, texts: Iterable[str] = ()) -> Iterator[Figure]:
    """Yield a figure to draw on, and save it when the block ends, cropped or enlarged to fit its contents.

    `texts` are the user's words in it, so that fonts can be found for their scripts.
    """
    with _styled(texts):
        figure = NotebookFigure(figsize=(width_in, height_in), dpi=_DPI, facecolor="white")
        canvas = FigureCanvasAgg(figure)
        yield figure
        # bbox_inches="tight" would lay the whole figure out once more.
        contents_in = figure.get_tightbbox(canvas.get_renderer()).padded(0.15)
        figure.savefig(path, dpi="figure", bbox_inches=contents_in)
        if (figures := _collected.get()) is not None:
            _resize_to(figure, contents_in)
            figures[path.stem] = figure


def _resize_to(figure: Figure, contents_in: Bbox) -> None:
    """Move the figure's edges to its contents, so that a plain `savefig` cuts off no label."""
    moved = Affine2D().scale(*figure.get_size_inches()) + BboxTransformFrom(contents_in)
    for legend in figure.legends:
        anchor = legend.get_bbox_to_anchor().transformed(figure.transFigure.inverted())
        legend.set_bbox_to_anchor(anchor.transformed(moved))
    for text in figure.texts:
        text.set_position(tuple(moved.transform(text.get_position())))
    for axes in figure.axes:
        axes.set_position(axes.get_position().transformed(moved))
    figure.set_size_inches(*contents_in.size)


def _fonts_for(text: str) -> list[str]:
    """Return the default font, followed by installed fonts that have the characters it lacks."""
    fonts = [_FONT]
    missing = {ord(letter) for letter in text if letter.isprintable() and not letter.isascii()}
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != _FONT, font.name)):
        if not missing:
            break
        if font.style != "normal" or font.weight != 400 or font.name.startswith("Last Resort"):
            continue
        with suppress(OSError, RuntimeError):  # removed since matplotlib listed it, or unreadable
            found = missing & font_manager.get_font(font.fname).get_charmap().keys()
            if found and font.name not in fonts:
                fonts.append(font.name)
            missing -= found
    return fonts
