"""Simulated fields along a line, free of noise. A field is a recording of positions and the values there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Recording

CHANNELS = (Channel("field_position"), Channel("field_value"))
_FIELDS = {
    "curved": lambda x: 4.5 - 0.6 * np.exp(x) - 1.3 * np.exp(-x),
    "straight": lambda x: 2 + 5 * x,
}
_FEWEST_POINTS, _MOST_POINTS = 5, 1001


def is_field(recording: Recording) -> bool:
    return recording.channels == CHANNELS


@dataclass(kw_only=True)
class SimulatedField(Dataset):
    """A curved and a straight field along a line, for choosing where to measure.

    Parameters
    ----------
    n_points : int, default=61
        The number of evenly spaced positions from -1.5 to 1.5, between 5 and 1001.
    """

    citation = "wearlab's own simulation of the two fields of Hajj Chehade 2012, section 6.4.4"
    simulated = True

    n_points: int = 61

    def sources(self) -> Iterator[Source]:
        if type(self.n_points) is not int or not _FEWEST_POINTS <= self.n_points <= _MOST_POINTS:
            raise WearlabError(
                f"dataset.n_points={self.n_points} cannot work.\n"
                f"Give a whole number from {_FEWEST_POINTS} to {_MOST_POINTS}."
            )
        for name in _FIELDS:
            yield Source(name, name, [], partial(_simulate, name, self.n_points))


def _simulate(name: str, n_points: int) -> list[Recording]:
    positions = np.linspace(-1.5, 1.5, n_points)
    return [Recording(name, name, CHANNELS, 1.0, np.stack([positions, _FIELDS[name](positions)]))]
