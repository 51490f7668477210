"""What every plot shares: its figure, its style, and text that is shown as the user wrote it."""

import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_FONT = "DejaVu Sans"  # comes with matplotlib
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.grid": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


@contextmanager
def open_figure(path: Path, width_in: float, height_in: float, texts: Iterable[str] = ()) -> Iterator[Figure]:
    """Yield a figure to draw on, and save it when the block ends, cropped or enlarged to fit its contents.

    `texts` are the user's words in it, so that fonts can be found for their scripts.
    """
    style = {**_STYLE, "font.family": _fonts_for("".join(texts))}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width_in, height_in), dpi=120, facecolor="white")
        canvas = FigureCanvasAgg(figure)
        yield figure
        # bbox_inches="tight" would lay the whole figure out once more.
        figure.savefig(
            path, dpi="figure", bbox_inches=figure.get_tightbbox(canvas.get_renderer()).padded(0.15)
        )


def plain(text: object, most: int = 40) -> str:
    """Return one line of at most `most` characters, cut in the middle as similar names differ at an end."""
    line = " ".join(unicodedata.normalize("NFC", str(text)).split())
    line = "".join("?" if unicodedata.category(letter) in {"Cc", "Cs"} else letter for letter in line)
    if len(line) <= most:
        return line
    tail = (most - 1) // 2
    return f"{line[: most - 1 - tail]}…{line[len(line) - tail :]}"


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
