"""A run's PNG figures, to embed in its page, each with a caption that says how to read it."""

import struct
from base64 import b64encode
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

SHOWN_IN_SECTIONS = ("confusion", "miss", "false_alarm")
_LEAST_SCALE = 0.45  # smaller text cannot be read, so a phone scrolls the figure instead
_CAPTIONS = {
    "miss": "A missed event: the signal around it, under its labels and any detections.",
    "false_alarm": "The strongest false alarm: the signal around it, under the labels and the detections.",
    "detections": "The signal around the first detection, under the labels and the detections.",
    "curve": (
        "What another threshold would trade: up finds more events, and left raises fewer false alarms. A "
        "threshold read off this curve was chosen on the test data."
    ),
    "precision_recall": "The share of alarms that are true against the share of events found, by threshold.",
    "burden": "How many events there were and how long they lasted, by hour and by muscle.",
    "tsne": "The first fold's training examples. Classes that lie apart are easy to tell apart.",
    "coverage": "The error among the classified against how much is classified, by confidence threshold.",
    "learning_curve": "The score against the amount of training data. If it still rises, more would help.",
    "timeline": "Decoded timelines under the true ones, for recordings spread evenly over the test.",
    "misclassification": "The share of time that was wrong: so far, and in the latest tenth of a timeline.",
    "mean_waves": "Each cluster's mean cycle, with a band of one standard deviation.",
    "map": "Each image's labels, its predictions, and where the two differ.",
    "errors_by_noise": "How often the wrong model is picked, as the noise falls. Lower is better.",
    "errors_by_measurements": "How often the wrong model is picked, as measurements are added.",
    "errors_by_distance": "How often the wrong model is picked against the distance moved, by travel cost.",
}


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    base64: str
    least_width_px: int


def figures_in(folder: Path, names: Collection[str] | None = None) -> list[Figure]:
    """Read the figures of these names that exist, or by default those that no section shows."""
    found = {path.stem: path for path in sorted(folder.glob("*.png"))}
    names = [name for name in found if name not in SHOWN_IN_SECTIONS] if names is None else names
    return [_figure(name, found[name].read_bytes()) for name in names if name in found]


def _figure(name: str, png: bytes) -> Figure:
    (width_px,) = struct.unpack(">I", png[16:20])
    return Figure(name, _CAPTIONS.get(name, ""), b64encode(png).decode(), round(_LEAST_SCALE * width_px))
