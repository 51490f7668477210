"""Human Activities and Postural Transitions: a phone at the waist, continuous, 50 Hz."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wearlab.datasets.dataset import Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.base import PublicDataset
from wearlab.datasets.public.text import GET_IT_AGAIN, read_tables, read_text
from wearlab.datasets.recording import Channel, Interval, Recording

RATE_HZ = 50.0
ACTIVITIES = (
    *("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying"),
    *("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand"),
)
# The phone's place on the belt varies, so only the vertical axis is known.
CHANNELS = tuple(
    Channel(f"waist_{kind}_{axis}", kind, unit, "waist", "up" if axis == "x" else "")
    for kind, unit in (("acc", "g"), ("gyro", "rad/s"))
    for axis in "xyz"
)


@dataclass(kw_only=True)
class Hapt(PublicDataset):
    """Continuous recordings of 6 activities and 6 postural transitions, from a waist-worn phone at 50 Hz."""

    name = "hapt"
    citation = (
        "Reyes-Ortiz, Oneto, Samà, Parra and Anguita (2016), Transition-aware human activity "
        "recognition using smartphones, Neurocomputing 171; UCI dataset 341"
    )
    terms = "Non-commercial use only"
    address = (
        "https://archive.ics.uci.edu/static/public/341/"
        "smartphone+based+recognition+of+human+activities+and+postural+transitions.zip"
    )
    checksum = "sha256:4ac4ae064227c07045a99551876b54d204837e995e298b6488559e209b3deb09"
    layout = r"(?P<kind>acc|gyro)_(?P<name>exp(?P<experiment>[0-9]+)_(?P<subject>user[0-9]+))\.txt"
    example = "RawData/acc_exp01_user01.txt"

    def sources(self) -> Iterator[Source]:
        # Either file of an acc and gyro pair creates the source, so that a missing partner is reported.
        pairs = {file["name"]: file for file in self.files()}
        for name, file in sorted(pairs.items(), key=lambda pair: int(pair[1]["experiment"])):
            folder = file.path.parent
            paths = (folder / f"acc_{name}.txt", folder / f"gyro_{name}.txt", folder / "labels.txt")
            places = (folder / "activity_labels.txt", folder.parent / "activity_labels.txt")
            names = next((path for path in places if path.is_file()), None)
            read = partial(_read, *paths, names, file["subject"], name, int(file["experiment"]))
            yield Source(file["subject"], name, (*paths, names) if names else paths, read)


def _read(
    acc: Path, gyro: Path, labels: Path, names: Path | None, subject: str, name: str, experiment: int
) -> list[Recording]:
    tables = read_tables([acc, gyro], 3, " ")
    n_samples = len(tables[0])
    if len(tables[1]) != n_samples:
        raise WearlabError(f"{gyro}: {len(tables[1])} rows, but {acc.name} has {n_samples}.\n{GET_IT_AGAIN}")
    activities = _activities(names)
    (rows,) = read_tables([labels], 5, " ")
    intervals = []
    for row in np.flatnonzero(rows[:, 0] == experiment):
        activity, first, last = rows[row, 2:].tolist()
        place = f"{labels}, row {row + 1}"
        if activity not in activities:
            raise WearlabError(f"{place}: there is no activity {activity:g}.\n{GET_IT_AGAIN}")
        if not 1 <= first <= last <= n_samples:
            raise WearlabError(
                f"{place}: samples {first:g} to {last:g} are not among the {n_samples} of {acc.name}.\n"
                f"{GET_IT_AGAIN}"
            )
        # Sample numbers count from 1 and include the last.
        intervals.append(Interval((first - 1) / RATE_HZ, last / RATE_HZ, activities[activity]))
    intervals.sort(key=lambda interval: interval.start_s)
    warnings = () if intervals else (f"hapt: labels.txt has no label for {name}.",)
    signal = np.ascontiguousarray(np.hstack(tables).T)
    return [Recording(subject, name, CHANNELS, RATE_HZ, signal, tuple(intervals), warnings=warnings)]


def _activities(path: Path | None) -> dict[int, str]:
    """Read the names in `activity_labels.txt`, or return the published ones if there is no such file."""
    if path is None:
        return dict(enumerate(ACTIVITIES, 1))
    activities = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if match := re.fullmatch(r"([0-9]+)\s+(.+)", line.strip()):
            activities[int(match[1])] = re.sub(r"\W+", "_", match[2].lower())
        elif line.strip():
            raise WearlabError(f"{path}, line {number}: expected a number and a name.\n{GET_IT_AGAIN}")
    return activities
