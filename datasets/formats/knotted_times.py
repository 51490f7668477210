"""Sample times that run evenly between a few known ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class KnottedTimes:
    samples: NDArray[np.integer]
    """The samples whose times are known, in order, from the first to the last."""
    times_s: NDArray[np.float64]

    def __len__(self) -> int:
        return int(self.samples[-1]) + 1

    def __getitem__(self, samples: slice | NDArray[np.intp], /) -> NDArray[np.float64]:
        wanted = np.arange(*samples.indices(len(self))) if isinstance(samples, slice) else samples % len(self)
        return np.interp(wanted, self.samples, self.times_s)


class ExactTimes(KnottedTimes):
    """Times that are so exact that the samples are interpolated to an even rate, not added or dropped.

    The samples on either side of each gap are among the known ones.
    """
