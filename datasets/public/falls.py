"""The base class of the datasets of acted falls, where `dataset.target` chooses each trial's label."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from wearlab.datasets.dataset import Source, Unusable
from wearlab.datasets.errors import unknown_name
from wearlab.datasets.public.base import DataFile, PublicDataset
from wearlab.datasets.recording import Recording


@dataclass(frozen=True)
class Activity:
    name: str
    category: str = ""
    """The type of event in the activity: "fall", "stumble", or empty for none."""
    direction: str = ""


@dataclass(kw_only=True)
class FallDataset(PublicDataset):
    """Base class of fall datasets with one trial in each file. A subclass builds its sources with `trial`.

    Parameters
    ----------
    target : {"fall", "direction", "activity"}, default="fall"
        What the labels are: `fall` or `adl` (activity of daily living), the direction of the fall, or the
        dataset's own activities. With "direction", trials without one are left out and counted.
    """

    target: str = "fall"

    def trial(
        self, file: DataFile, subject: str, activity: Activity, read: Callable[[], Recording]
    ) -> Source:
        labels = {
            "fall": "fall" if activity.category == "fall" else "adl",
            "direction": activity.direction,
            "activity": activity.name,
        }
        if self.target not in labels:
            raise unknown_name("dataset.target", self.target, labels)
        label = labels[self.target]
        return Source(subject, file.name, (file.path,), partial(_read_labelled, read, label, activity), label)


def _read_labelled(read: Callable[[], Recording], label: str, activity: Activity) -> list[Recording]:
    if not label:
        raise Unusable("dataset.target=direction takes only falls that state their direction")
    return [read().labelled(label, activity.category)]
