"""Shoulder exercises recorded with a smartwatch. The file comes with the package seglearn."""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import Mistyped, WearlabError
from wearlab.datasets.recording import Channel, Recording

FILE_NAME = "watch_dataset.npy"
SHA256 = "eb122f23cdf06ef6bd6c6c5312958ec5cf9d038e2e6d457b8081662c75a42537"
RATE_HZ = 50.0
SUBJECTS = range(1, 11)  # the checksum fixes the content
ARMS = ("left_arm", "right_arm")
CHANNELS = tuple(
    Channel(f"wrist_{kind}_{axis}", kind, unit, "wrist")
    for kind, unit in (("acc", "g"), ("gyro", "rad/s"))
    for axis in "xyz"
)
_INSTALL = "Run: pip install --force-reinstall --no-deps seglearn==1.2.5"


@dataclass(kw_only=True)
class Watch(Dataset):
    """Seven shoulder exercises of 10 subjects, with a smartwatch on each arm in turn, at 50 Hz.

    The recordings are installed with the package seglearn, so nothing is downloaded.
    """

    citation = (
        "Burns, Leung, Hardisty, Whyne, Henry and McLachlin (2018), Shoulder physiotherapy exercise "
        "recognition: machine learning the inertial signals from a smartwatch, "
        "Physiological Measurement 39(7)"
    )
    terms = "BSD licence, as part of seglearn"

    def __post_init__(self) -> None:
        if self.root is not None:  # this is the default dataset, so the root is most often another's
            self._file()

    def sources(self) -> Iterator[Source]:
        path = self._file()
        for subject in SUBJECTS:
            yield Source(str(subject), f"subject {subject}", (path,), partial(_read, path, subject))

    def _file(self) -> Path:
        if self.root is not None:
            root = Path(str(self.root)).expanduser().absolute()
            places = [root, root / FILE_NAME, root / "data" / FILE_NAME]
            problem = f"dataset.root={self.root} has no {FILE_NAME}, which the default dataset=watch reads."
            error: WearlabError = Mistyped.fixed_by(problem, ["dataset=folder"])
        else:
            spec = find_spec("seglearn")  # finds the package without running it
            folders = (spec and spec.submodule_search_locations) or []
            places = [Path(folder) / "data" / FILE_NAME for folder in folders]
            error = WearlabError(
                f"The package seglearn, which carries the watch recordings, is missing.\n{_INSTALL}"
            )
        for path in places:
            if path.is_file():
                return path
        raise error


def _read(path: Path, subject: int) -> list[Recording]:
    data = _unpickle(path, path.stat().st_mtime_ns)
    recordings = []
    for index in sorted(
        np.flatnonzero(data["subject"] == subject), key=lambda i: (data["y"][i], data["side"][i])
    ):
        label, arm = data["y_labels"][data["y"][index]].lower(), ARMS[int(data["side"][index])]
        signal = np.array(data["X"][index].T, dtype=np.float64, order="C")
        recording = Recording(
            str(subject), f"{subject}/{arm}/{label}", CHANNELS, RATE_HZ, signal, placement=arm
        )
        recordings.append(recording.labelled(label))
    return recordings


@lru_cache(maxsize=1)
def _unpickle(path: Path, modified_ns: int) -> dict[str, Any]:
    """Load the pickle from the same bytes that passed the checksum, because a pickle can run code."""
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != SHA256:
        raise WearlabError(
            f"{path}: its SHA-256 is not that of seglearn 1.2.5's file, so it was not opened.\n{_INSTALL}"
        )
    return np.load(io.BytesIO(content), allow_pickle=True).item()
