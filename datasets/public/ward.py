"""The Wearable Action Recognition Database: 13 activities, five sensors, raw counts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.mat5 import read_mat5
from wearlab.datasets.public.base import PublicDataset
from wearlab.datasets.public.text import GET_IT_AGAIN, Table
from wearlab.datasets.recording import Channel, Recording

ACTIVITIES = (
    *("stand", "sit", "lie", "walk_forward", "walk_left_circle", "walk_right_circle", "turn_left"),
    *("turn_right", "upstairs", "downstairs", "jog", "jump", "push_wheelchair"),
)
SITES = ("left_forearm", "right_forearm", "waist", "left_ankle", "right_ankle")
AXES = (("acc", "x"), ("acc", "y"), ("acc", "z"), ("gyro", "x"), ("gyro", "y"))
CHANNELS = tuple(
    Channel(f"{site}_{kind}_{axis}", kind, "counts", site) for site in SITES for kind, axis in AXES
)
UNEQUAL = "ward: where a trial's sensors differ in length, all are cut to the shortest."


@dataclass(kw_only=True)
class Ward(PublicDataset):
    """The Wearable Action Recognition Database: 13 activities, with five sensors, in raw counts.

    Parameters
    ----------
    rate_hz : float, default=20.0
        The sampling rate to assume, in Hz. The files give none, and one account of them says 30 Hz.
    """

    name = "ward"
    citation = (
        "Yang, Jafari, Sastry and Bajcsy (2009), Distributed recognition of human actions using "
        "wearable motion sensor networks, Journal of Ambient Intelligence and Smart Environments 1(2)"
    )
    terms = "Non-commercial use only"
    address = "https://people.eecs.berkeley.edu/~yang/software/WAR/WARD1.zip"
    layout = r"(?P<subject>Subject[0-9]+)/a(?P<activity>[0-9]+)t[0-9]+\.mat"
    example = "WARD1.0/Subject1/a1t1.mat"

    rate_hz: float = 20.0

    def sources(self) -> Iterator[Source]:
        if not isinstance(self.rate_hz, int | float) or not 0 < self.rate_hz < math.inf:
            raise WearlabError(f"dataset.rate_hz is {self.rate_hz!r}.\nGive a positive number, such as 20.")
        for file in self.files():
            subject, name = file["subject"], file.name.rpartition(".")[0]
            read = partial(_read, file.path, subject, name, int(file["activity"]), float(self.rate_hz))
            yield Source(subject, name, (file.path,), read)


def _read(path: Path, subject: str, name: str, activity: int, rate_hz: float) -> list[Recording]:
    if not 1 <= activity <= len(ACTIVITIES):
        raise WearlabError(f"{path}: WARD has no activity {activity}.\nIts activities are a1 to a13.")
    stated, sensors = _read_mat(path)
    shortest, longest = min(map(len, sensors)), max(map(len, sensors))
    signal = np.vstack([sensor[:shortest].T for sensor in sensors])
    signal[np.isinf(signal)] = np.nan
    warnings = [UNEQUAL] if shortest < longest else []
    if longest - shortest > rate_hz:
        warnings.append(f"ward: a sensor of {name} stops early, so {shortest} of {longest} samples are kept.")
    if stated.isdecimal() and int(stated) != activity:
        warnings.append(f"ward: {name} says inside that it is activity {stated}. Its name is believed.")
    recording = Recording(subject, name, CHANNELS, rate_hz, signal, warnings=tuple(warnings))
    return [recording.labelled(ACTIVITIES[activity - 1])]


def _read_mat(path: Path) -> tuple[str, list[Table]]:
    """Return the class stored in a trial's file, and each sensor's readings."""
    try:
        variables = read_mat5(path)
        cells = [array for name, array in variables.items() if name.startswith("WearableData.Reading")]
        if not cells or any(cell is None for cell in cells):
            raise ValueError("it has no such arrays of numbers")
        with np.errstate(invalid="ignore"):
            sensors = [np.atleast_2d(np.asarray(cell, dtype=np.float64)) for cell in cells]
        stored = variables.get("WearableData.Class")
        stated = "" if stored is None or stored.size != 1 else str(stored.item()).removesuffix(".0")
    except Exception as error:  # a damaged file fails in struct, zlib or NumPy, each in its own way
        raise WearlabError(
            f"{path}: not a MATLAB file with WearableData.Reading ({error}).\n{GET_IT_AGAIN}"
        ) from error
    if len(sensors) != len(SITES):
        raise WearlabError(f"{path}: expected {len(SITES)} sensors, found {len(sensors)}.\n{GET_IT_AGAIN}")
    for site, sensor in zip(SITES, sensors, strict=True):
        if not sensor.size or sensor.shape[1:] != (len(AXES),):
            found = " × ".join(map(str, sensor.shape)) if sensor.size else "no samples"
            raise WearlabError(
                f"{path}: expected {len(AXES)} columns for {site}, found {found}.\n{GET_IT_AGAIN}"
            )
    return stated, sensors
