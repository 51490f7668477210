"""A simulated signal that repeats one wave in several modes (Rebelo 2012, appendix)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Interval, Recording

_RATE_HZ = 100.0


@dataclass(kw_only=True)
class SimulatedWaves(Dataset):
    """A random wave repeated in several slightly different modes at 100 Hz, for clustering.

    Parameters
    ----------
    modes : sequence of int, default=(296, 104, 524)
        The number of cycles in each mode.
    snr : float or None, default=None
        The standard deviation of the signal divided by that of the noise. None adds no noise.
    change : float, default=0.25
        The height of the bump that distinguishes a mode, as a fraction of the wave's range.
    wave_samples : int, default=100
        The number of samples in one cycle, at least 20.
    n_subjects : int, default=1
        The number of subjects. Each has one recording, made from a different random wave.
    data_seed : int, default=0
        Seeds the waves and the noise.
    """

    simulated: ClassVar[bool] = True
    citation: ClassVar[str] = (
        "Simulated by wearlab, after the synthetic signal in Rebelo dos Santos 2012, appendix "
        "(Nunes et al., Clustering Algorithm for Human Behavior Recognition based on Biosignals Analysis)"
    )

    modes: Sequence[int] = (296, 104, 524)
    snr: float | None = None
    change: float = 0.25
    wave_samples: int = 100
    n_subjects: int = 1
    data_seed: int = 0

    def sources(self) -> Iterable[Source]:
        if not isinstance(self.modes, list | tuple) or not self.modes:
            raise WearlabError(f"dataset.modes={self.modes} cannot work.\nList each mode's cycles: [30,20].")
        counts = [("modes", n_cycles, 1) for n_cycles in self.modes] + [
            ("wave_samples", self.wave_samples, 20),
            ("n_subjects", self.n_subjects, 1),
            ("data_seed", self.data_seed, 0),
        ]
        for name, value, least in counts:
            if type(value) is not int or value < least:
                raise WearlabError(f"dataset.{name}: {value} cannot work.\nGive a whole number from {least}.")
        for name, size in (("snr", 1 if self.snr is None else self.snr), ("change", self.change)):
            if not isinstance(size, int | float) or not size > 0:
                raise WearlabError(f"dataset.{name}={size} cannot work.\nGive a number above 0.")
        for number in range(1, self.n_subjects + 1):
            yield Source(f"sim{number}", f"sim{number}/waves", [], partial(self._simulate, number))

    def _simulate(self, number: int) -> list[Recording]:
        rng, length = np.random.default_rng([self.data_seed, number]), self.wave_samples
        walk = np.convolve(rng.standard_normal(length).cumsum(), np.ones(length // 10), "same")
        wave = walk * np.hanning(length)
        wave /= np.ptp(wave)
        bump, first = np.zeros(length), rng.integers(length // 5, 3 * length // 5)
        bump[first : first + length // 5] = self.change * np.hanning(length // 5)
        parts, intervals, start = [], [], 0
        for mode, n_cycles in enumerate(self.modes):
            height = (mode + 1) // 2 * (1 if mode % 2 else -1)  # 0, 1, -1, 2, ...
            stop, pause = start + n_cycles * length, length // 2 if mode == 0 else 0
            parts += [np.tile(wave + height * bump, n_cycles), np.zeros(pause)]
            intervals.append(Interval(start / _RATE_HZ, stop / _RATE_HZ, f"mode_{mode + 1}"))
            start = stop + pause
        signal = np.concatenate(parts)
        if self.snr is not None:
            signal += rng.normal(0, signal.std() / self.snr, len(signal))
        name = f"sim{number}"
        return [
            Recording(name, f"{name}/waves", (Channel("wave"),), _RATE_HZ, signal[None], tuple(intervals))
        ]
