"""The argparse types that several commands share."""

import argparse
import math
from pathlib import Path


def path(text: str) -> Path:
    return Path(text).expanduser()


def rate_hz(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a rate: give samples per second, such as 50")


def figure_path(text: str) -> Path:
    """Accept only a figure's file extensions, so that a mistyped command cannot overwrite a recording."""
    if path(text).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"'{text}' must end in .png, .svg or .pdf")
    return path(text)
