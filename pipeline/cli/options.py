"""The arguments that several commands share."""

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from wearlab.datasets.errors import WearlabError, capture_warnings

if TYPE_CHECKING:
    from wearlab.pipeline.models.model import Model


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


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the commands that apply a model."""
    parser.add_argument(
        "--channel",
        type=_name_pair,
        action="append",
        default=[],
        metavar="THEIRS=OURS",
        help="take the data's channel THEIRS as the model's OURS",
    )
    parser.add_argument(
        "--time-zone", type=_zone, metavar="ZONE", help="for Unix times and other UTC, as in Europe/Lisbon"
    )
    parser.add_argument("--trust", action="append", default=[], metavar="CLASS", help="allow your own stage")
    parser.add_argument(
        "--config-dir",
        "-cd",
        type=_folder,
        action="append",
        default=[],
        metavar="DIR",
        help="the folder with your own stage's module",
    )


def load_model(chosen: argparse.Namespace) -> tuple["Model", list[str]]:
    """Load the chosen model, and return it with what the user should know of it."""
    from wearlab.pipeline.models.storage import load

    sys.path += [str(folder) for folder in chosen.config_dir if str(folder) not in sys.path]
    model, notes = capture_warnings(load, chosen.model, chosen.trust)
    return model, notes + ["This model was trained on a simulation."] * bool(model.about.get("simulated"))


def channel_names(chosen: argparse.Namespace) -> dict[str, str]:
    names: dict[str, str] = {}
    for theirs, ours in chosen.channel:
        if names.setdefault(theirs, ours) != ours:
            raise WearlabError(f"--channel gives {theirs} as both {names[theirs]} and {ours}.\nKeep one.")
    return names


def _name_pair(text: str) -> tuple[str, str]:
    theirs, _, ours = (part.strip() for part in text.rpartition("="))
    if not (theirs and ours):
        raise argparse.ArgumentTypeError(f"'{text}' is not THEIRS=OURS, such as 'Accel X=acc_x'")
    return theirs, ours


def _folder(text: str) -> Path:
    if not path(text).is_dir():
        raise argparse.ArgumentTypeError(f"'{text}' is not a folder")
    return path(text).resolve()


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"'{name}' is no time zone: give one like Europe/Lisbon") from None
