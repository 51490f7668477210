"""Clean a long recording part by part as it is read, with the same result as cleaning it whole."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.resampling import read_with_gap_ends


def offers(stage: Any, method: str, instead_of: Sequence[str] = ("transform",)) -> bool:
    """Return whether a stage has this other form of its `transform`, or of the methods `instead_of`.

    A subclass that overrides one of them may look further than its parent, so it inherits no other form.
    """
    defining = (vars(cls) for cls in type(stage).__mro__ if {method, *instead_of} & vars(cls).keys())
    return method in next(defining, ())


@dataclass(frozen=True)
class InParts:
    """The lazy output of a `transform` that gives one sample for each `hop`, from inputs within `reach`.

    `bridges` says whether it interpolates across gaps, and so depends on their far ends.
    """

    source: Recording
    transform: Callable[[Samples], Samples]
    reach: int
    hop: int = 1
    bridges: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source.channels), self.source.n_samples // self.hop

    def read(self, start: int, stop: int) -> Samples:
        source, spare = self.source, self.reach // self.hop + 1
        first = max(0, start - spare)
        span = first * self.hop, min(source.n_samples, (stop + spare) * self.hop)
        part = (
            read_with_gap_ends(source.read, source.n_samples, *span) if self.bridges else source.read(*span)
        )
        return np.asarray(self.transform(part))[:, start - first : stop - first]


def settling_samples(sections: Samples) -> int:
    """Return after how many samples an IIR filter has forgotten its state, to the rounding of a float."""
    radius = max(np.abs(np.roots(denominator)).max(initial=0.5) for denominator in sections[:, 3:])
    return math.ceil(math.log(1e-18) / math.log(min(radius, 1 - 1e-12))) + 2 * len(sections)
