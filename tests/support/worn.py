"""The rehearsal's recordings as a dataset, with several sets of channels."""

from dataclasses import dataclass, replace
from functools import cache

from wearlab.datasets.dataset import Dataset, Source
from wearlab.stages.conformance.rehearsal import rehearsal_recordings

WORN = {"body": (100, range(9)), "wrist": (100, range(3)), "one_emg": (500, [6])}
"""The rate and the rows of each set."""


@cache
def recordings(worn):
    rate_hz, rows = WORN[worn]
    picked = [each.pick(rows) for each in rehearsal_recordings(rate_hz)]
    if worn != "wrist":
        return picked
    return [replace(each, channels=tuple(replace(c, site="wrist") for c in each.channels)) for each in picked]


@dataclass(kw_only=True)
class Worn(Dataset):
    worn: str

    def sources(self):
        return [
            Source(each.subject, each.name, [], lambda each=each: [each]) for each in recordings(self.worn)
        ]
