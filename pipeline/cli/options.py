"""Kinds of argument that several commands take."""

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


def picture_path(text: str) -> Path:
    """Refusing other endings also keeps a slip of the hand from overwriting a recording."""
    if path(text).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"'{text}' must end in .png, .svg or .pdf")
    return path(text)
