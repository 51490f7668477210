"""SisFall: 15 kinds of acted fall and 19 daily activities, one unit at the waist, 200 Hz."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearlab.datasets.dataset import Source
from wearlab.datasets.public.base import DataFile
from wearlab.datasets.public.falls import Activity, FallDataset
from wearlab.datasets.public.text import parse_bearing_strays, read_text
from wearlab.datasets.recording import Channel, Recording

RATE_HZ = 200.0
DIRECTIONS = {
    **dict.fromkeys(("f01", "f04", "f05", "f08", "f10", "f13"), "forward"),
    **dict.fromkeys(("f02", "f11", "f14"), "backward"),
    **dict.fromkeys(("f03", "f09", "f12", "f15"), "sideways"),
}
STUMBLE = "d18"
# Upright reads y = -1 and face down z = -1; the axes are right-handed.
CHANNELS = tuple(
    Channel(f"waist_{sensor}_{axis}", kind, unit, "waist", points)
    for sensor, kind, unit in (("acc", "acc", "g"), ("gyro", "gyro", "deg/s"), ("acc2", "acc", "g"))
    for axis, points in zip("xyz", ("right", "down", "forward"), strict=True)
)
UNITS_PER_COUNT = np.repeat([1 / 256, 4000 / 65536, 1 / 1024], 3)


@dataclass(kw_only=True)
class Sisfall(FallDataset):
    """SisFall: 15 kinds of acted fall and 19 daily activities, with one unit at the waist, at 200 Hz."""

    name = "sisfall"
    citation = "Sucerquia, López and Vargas-Bonilla (2017), SisFall: a fall and movement dataset, Sensors 17"
    terms = "No licence seen; cite the paper"
    address = (
        "https://huggingface.co/datasets/Trupal7/Sisfall_Dataset/resolve/"
        "f8a95e5c953169985dc9641e1a5772e6b7b47a83/SisFall_dataset.zip"
    )
    checksum = "sha256:7f0dd1583e39fee0f402a6855976eb12517f7eaecdacce871d5b3421793ad665"
    layout = (
        r"(?:(?P<folder>S[AE][0-9]+)/)?"
        r"(?P<code>F0[1-9]|F1[0-5]|D0[1-9]|D1[0-9])_(?P<subject>S[AE][0-9]+)_R[0-9]+\.txt"
    )
    example = "SA01/F01_SA01_R01.txt"

    def sources(self) -> Iterator[Source]:
        for file in self.files():
            # Trust the folder: SA15's only D17 trials are named for SE15, who has D17 trials too.
            subject = (file["folder"] or file["subject"]).upper()
            code = file["code"].lower()
            category = "fall" if code.startswith("f") else "stumble" if code == STUMBLE else ""
            activity = Activity(code, category, DIRECTIONS.get(code, ""))
            yield self.trial(file, subject, activity, partial(_read, file, subject))


def _read(file: DataFile, subject: str) -> Recording:
    counts, n_strays = parse_bearing_strays(read_text(file.path).replace(";", ""), 9, ",", file.path)
    warnings = []
    if n_strays:
        warnings.append(f"sisfall: {file.name} has stray or broken lines ({n_strays}), which are not used.")
    if file["subject"].upper() != subject:
        warnings.append(
            f"sisfall: files named for {file['subject']} lie in {subject}'s folder, and count as {subject}'s."
        )
    # Exact in float32: a 16-bit count times 125 at most, over a power of two.
    signal = np.ascontiguousarray((counts * UNITS_PER_COUNT).T, dtype=np.float32)
    name = file.name.rpartition(".")[0]
    return Recording(subject, name, CHANNELS, RATE_HZ, signal, warnings=tuple(warnings))
