"""Daily and Sports Activities: 19 activities, five inertial units, 25 Hz."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.base import DataFile, PublicDataset
from wearlab.datasets.public.text import GET_IT_AGAIN, read_tables
from wearlab.datasets.recording import Channel, Recording

RATE_HZ = 25.0
SEGMENT_SAMPLES = 125
ACTIVITIES = (
    *("sit", "stand", "lie_back", "lie_right", "upstairs", "downstairs", "lift_still", "lift_moving"),
    *("walk_outdoors", "treadmill_flat", "treadmill_inclined", "run", "stepper", "cross_trainer"),
    *("bike_horizontal", "bike_vertical", "row", "jump", "basketball"),
)
# Inferred from gravity when standing, and lying on the back and on the right side. The arms rotate, so only
# their long axis is known.
POINTS = {
    "torso": ("up", "right", "forward"),
    "right_arm": ("up", "", ""),
    "left_arm": ("up", "", ""),
    "right_leg": ("down", "forward", "right"),
    "left_leg": ("down", "backward", "left"),
}
CHANNELS = tuple(
    Channel(f"{site}_{kind}_{axis}", kind, unit, site, points)
    for site, directions in POINTS.items()
    for kind, unit in (("acc", "m/s^2"), ("gyro", "rad/s"), ("mag", ""))
    for axis, points in zip("xyz", directions, strict=True)
)
ZEROS = "dsads: rows in which a unit reads zero on all nine axes are padding, and count as lost samples."


@dataclass(kw_only=True)
class Dsads(PublicDataset):
    """Daily and Sports Activities: 19 activities of 8 subjects, with five inertial units, at 25 Hz.

    Consecutive 5 s segments of one subject and activity form one recording.
    """

    name = "dsads"
    citation = "Barshan and Altun, Daily and Sports Activities, UCI dataset 256, doi:10.24432/C5C59F"
    terms = "CC BY 4.0"
    address = "https://archive.ics.uci.edu/static/public/256/daily+and+sports+activities.zip"
    layout = r"a(?P<activity>0[1-9]|1[0-9])/(?P<subject>p[0-9]+)/s(?P<segment>[0-9]+)\.txt"
    example = "data/a01/p1/s01.txt"

    def sources(self) -> Iterator[Source]:
        files = sorted(self.files(), key=lambda file: int(file["subject"][1:]))
        for folder, segments in groupby(files, lambda file: file.name.rpartition("/")[0]):
            runs = _consecutive_runs(list(segments))
            for run in runs:
                first, paths = run[0], tuple(file.path for file in run)
                name = folder if len(runs) == 1 else f"{folder}/s{first['segment']}-s{run[-1]['segment']}"
                label = ACTIVITIES[int(first["activity"]) - 1]
                read = partial(_read, paths, first["subject"], name, label, int(first["segment"]))
                yield Source(first["subject"], name, paths, read)


def _consecutive_runs(segments: Sequence[DataFile]) -> list[list[DataFile]]:
    runs = groupby(enumerate(segments), lambda pair: int(pair[1]["segment"]) - pair[0])
    return [[file for _, file in run] for _, run in runs]


def _read(paths: Sequence[Path], subject: str, name: str, label: str, first_segment: int) -> list[Recording]:
    tables = read_tables(paths, len(CHANNELS), ",")
    for path, table in zip(paths, tables, strict=True):
        if len(table) != SEGMENT_SAMPLES:
            raise WearlabError(
                f"{path}: expected {SEGMENT_SAMPLES} rows, found {len(table)}.\n{GET_IT_AGAIN}"
            )
    signal = np.ascontiguousarray(np.vstack(tables).T)
    # A working unit always measures gravity and the earth's magnetic field, so it never reads all zeros.
    is_padding = (signal.reshape(len(POINTS), 9, -1) == 0).all(axis=1)
    signal[np.repeat(is_padding, 9, axis=0)] = np.nan
    offset_s = (first_segment - 1) * SEGMENT_SAMPLES / RATE_HZ
    warnings = (ZEROS,) if is_padding.any() else ()
    recording = Recording(subject, name, CHANNELS, RATE_HZ, signal, offset_s=offset_s, warnings=warnings)
    return [recording.labelled(label)]
