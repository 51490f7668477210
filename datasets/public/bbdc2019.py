"""Bremen Big Data Challenge 2019: clips of 22 movements, from a knee bandage with sensors, 1000 Hz."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wearlab.datasets.dataset import Source, Unusable
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.base import PublicDataset
from wearlab.datasets.public.text import GET_IT_AGAIN, read_tables, read_text
from wearlab.datasets.recording import Channel, Recording

RATE_HZ = 1000.0
_MOTION_HZ = 100.0  # each value of these columns is stored ten times
_MIDDLE_COUNT = 2**15
_FLEXION, _LATERAL = 12, 8
_CROSSED_GONIOMETER = "Subject02"


def _axes(site: str, kind: str) -> list[Channel]:
    return [Channel(f"{site}_{kind}_{axis}", kind, "counts", site, rate_hz=_MOTION_HZ) for axis in "xyz"]


CHANNELS = (
    *(Channel(f"emg{number}", "emg", "counts") for number in range(1, 5)),
    Channel("microphone", "other", "counts", "knee"),
    *_axes("thigh", "acc"),
    Channel("knee_lateral", "gon", "counts", "knee", rate_hz=_MOTION_HZ),
    *_axes("shank", "acc"),
    Channel("knee_flexion", "gon", "counts", "knee", rate_hz=_MOTION_HZ),
    *_axes("thigh", "gyro"),
    *_axes("shank", "gyro"),
)


@dataclass(kw_only=True)
class Bbdc2019(PublicDataset):
    """Bremen Big Data Challenge 2019: clips of 22 movements, with 19 channels at the knee, at 1000 Hz."""

    name = "bbdc2019"
    citation = "Cognitive Systems Lab, University of Bremen, Bremen Big Data Challenge 2019"
    terms = "No licence seen; credit the Cognitive Systems Lab"
    address = "https://bbdc.csl.uni-bremen.de/images/2019/bbdc_2019_Bewegungsdaten_mit_referenz.zip"
    layout = r"(?P<subject>Subject[0-9]+)_Aufnahme[0-9]+\.csv|[^/]*(?:train|challenge|referen)[^/]*\.csv"
    example = "Subject02/Subject02_Aufnahme000.csv"

    def sources(self) -> Iterator[Source]:
        files = self.files()
        labels = {
            name: label for file in files if not file["subject"] for name, label in _read_labels(file.path)
        }
        if not labels:
            raise WearlabError(
                f"{files[0].path.parent}: bbdc2019's train.csv is missing or has no labels.\n"
                "Put it beside the subjects' folders."
            )
        for file in files:
            if subject := file["subject"]:
                name, label = f"{subject}/{file.path.stem}", labels.get(file.name.casefold(), "")
                yield Source(
                    subject, name, [file.path], partial(_read, file.path, subject, name, label), label
                )


def _read_labels(path: Path) -> Iterator[tuple[str, str]]:
    """Yield each clip's file name and label. The challenge's own list has an X for a withheld label."""
    for row in csv.DictReader(read_text(path).splitlines()):
        label = (row.get("Label") or "").strip().casefold().replace("-", "_")
        if label not in ("", "x"):
            yield (row.get("Datafile") or "").strip().rpartition("/")[2].casefold(), label


def _read(path: Path, subject: str, name: str, label: str) -> list[Recording]:
    if not label:
        raise Unusable("no list gives their label")
    (counts,) = read_tables([path], len(CHANNELS), ",")
    if not ((counts >= 0) & (counts < 2 * _MIDDLE_COUNT)).all():
        raise WearlabError(f"{path}: some values are not 16-bit counts.\n{GET_IT_AGAIN}")
    signal = np.ascontiguousarray((counts - _MIDDLE_COUNT).T, dtype=np.int16)
    if subject == _CROSSED_GONIOMETER:
        signal[[_FLEXION, _LATERAL]] = signal[[_LATERAL, _FLEXION]]
    return [Recording(subject, name, CHANNELS, RATE_HZ, signal).labelled(label)]
