"""EMG of four thigh muscles and the knee's angle, in three exercises, 1000 Hz."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from wearlab.datasets.dataset import Source, Unusable
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.public.base import PublicDataset
from wearlab.datasets.public.text import GET_IT_AGAIN, parse_bearing_strays, read_text
from wearlab.datasets.recording import Channel, Recording

RATE_HZ = 1000.0
EXERCISES = {"mar": "walk", "pie": "leg_flexion_standing", "sen": "extension_seated"}
MUSCLES = ("rectus_femoris", "biceps_femoris", "vastus_medialis", "semitendinosus")
CHANNELS = (
    *(Channel(muscle, "emg", "mV", "thigh") for muscle in MUSCLES),
    Channel("knee_flexion", "gon", "deg", "knee"),
)
COPIES = ("2npie", "2nsen")


@dataclass(kw_only=True)
class LowerLimb(PublicDataset):
    """Three exercises of 22 subjects, with EMG of four thigh muscles and the knee's angle, at 1000 Hz.

    The dataset has no direct address, so it must be downloaded by hand.
    """

    name = "lower_limb"
    citation = "EMG dataset in Lower Limb, UCI dataset 278, doi:10.24432/C5ZW3P"
    terms = "CC BY 4.0"
    homepage = "https://doi.org/10.24432/C5ZW3P"
    layout = r"(?P<subject>[0-9]+[NA])(?P<exercise>mar|pie|sen)\.txt"
    example = "N_TXT/1Nmar.txt"

    def sources(self) -> Iterator[Source]:
        for file in self.files():
            subject, label = file["subject"].upper(), EXERCISES[file["exercise"].lower()]
            yield Source(
                subject, file.path.stem, [file.path], partial(_read, file.path, subject, label), label
            )


def _read(path: Path, subject: str, label: str) -> list[Recording]:
    if path.stem.casefold() in COPIES:
        raise Unusable("they repeat subject 1N's numbers, and would leak across subjects")
    text = read_text(path)
    first_row = re.search(r"^-?[0-9].*$", text, re.MULTILINE)
    n_columns = len(first_row[0].split()) if first_row else 0  # a sixth is digital
    if not first_row or n_columns < len(CHANNELS):
        raise WearlabError(f"{path}: no row has {len(CHANNELS)} numbers.\n{GET_IT_AGAIN}")
    rows = text[first_row.start() :].splitlines()
    while len(rows[-1].split()) < n_columns:  # the slower goniometer runs on after the EMG has ended
        rows.pop()
    table, n_strays = parse_bearing_strays("\n".join(rows), n_columns, "\t", path)
    warnings = (f"lower_limb: {path.name} has {n_strays} broken lines, which are not used.",) * bool(n_strays)
    signal = np.ascontiguousarray(table[:, : len(CHANNELS)].T)
    return [Recording(subject, path.stem, CHANNELS, RATE_HZ, signal, warnings=warnings).labelled(label)]
