"""Remove mains hum and its harmonics."""

from collections.abc import Sequence

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, LazySignal, Recording, Samples
from wearlab.stages.clean.filters import filter_channels
from wearlab.stages.clean.lazy import InParts, settling_samples
from wearlab.stages.frequencies import to_hz
from wearlab.stages.protocol import Stateless


class Notch(Stateless):
    """Zero-phase notch filters at the mains frequency and its first multiples.

    Parameters
    ----------
    mains_hz : float, default=50
        Mains frequency.
    harmonics : int, default=3
        Number of notches, counting the one at `mains_hz`. Any at or above half the rate are skipped.
    width_hz : float, default=2
        Bandwidth of each notch.
    kinds : sequence of str, optional
        Kinds of channel to filter, such as "emg". By default, all.
    rate_hz, channels : optional
        Filled in by the runner.
    """

    def __init__(
        self,
        mains_hz: float = 50,
        harmonics: int = 3,
        width_hz: float = 2,
        kinds: Sequence[str] | None = None,
        rate_hz: float | None = None,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        self.mains_hz = mains_hz
        self.harmonics = harmonics
        self.width_hz = width_hz
        self.kinds = kinds
        self.rate_hz = rate_hz
        self.channels = channels

    def transform(self, samples: Samples) -> Samples:
        from scipy import signal

        sections, padding = self._design()

        def run(rows: Samples) -> Samples:
            return signal.sosfiltfilt(sections, rows, padlen=min(rows.shape[1] - 1, padding))

        return filter_channels(run, samples, self.kinds, self.channels)

    def transform_lazily(self, recording: Recording) -> LazySignal:
        sections, padding = self._design()
        return InParts(recording, self.transform, settling_samples(sections) + padding)

    def _design(self) -> tuple[Samples, int]:
        """Return the second-order sections, and the samples to pad each end with."""
        from scipy import signal

        rate_hz, mains_hz = to_hz(self.rate_hz, "rate_hz"), to_hz(self.mains_hz, "mains_hz")
        width_hz = to_hz(self.width_hz, "width_hz")
        centres_hz = [n * mains_hz for n in range(1, self.harmonics + 1) if n * mains_hz < rate_hz / 2]
        if not centres_hz:
            raise WearlabError(
                f"At {rate_hz:g} Hz there is no {mains_hz:g} Hz to remove, or harmonics is below 1.\n"
                "Leave the notch out."
            )
        sections = np.array([np.hstack(signal.iirnotch(hz, hz / width_hz, rate_hz)) for hz in centres_hz])
        return sections, round(rate_hz / width_hz)
