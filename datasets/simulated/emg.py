"""Simulated leg EMG with clonus at known times, among voluntary contractions and mains hum."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Interval, Recording, Samples

RATE_HZ = 1000.0
CHANNELS = tuple(
    Channel(name, "emg", "uV", "leg") for name in ("gastrocnemius", "tibialis", "soleus", "vastus")
)
_SLOT_S = 15  # each holds one event, with rest around it
_MOST_MINUTES = 600


@dataclass(kw_only=True)
class SimulatedEmg(Dataset):
    """Simulated EMG of four leg muscles at 1000 Hz, with a spasm or a voluntary contraction every 15 s.

    Parameters
    ----------
    n_subjects : int, default=3
        The number of subjects, each with one recording.
    minutes : float, default=4
        The length of each recording, rounded down to a multiple of 15 s. It must be at least 0.25, and
        all recordings together at most 600.
    seed : int, default=0
        Seeds the events and the noise.
    noise_uv : float, default=6
        The standard deviation of the white noise, in µV. A burst's is 60 to 500 µV at its peak.
    """

    citation = "wearlab's own simulation; clonus as Sikder 2017, chapter 5, describes it"
    simulated = True

    n_subjects: int = 3
    minutes: float = 4
    seed: int = 0
    noise_uv: float = 6

    def sources(self) -> Iterator[Source]:
        counts_valid = all(type(value) is int for value in (self.n_subjects, self.seed)) and self.seed >= 0
        total = (
            self.n_subjects * self.minutes if counts_valid and isinstance(self.minutes, int | float) else 0
        )
        if not (0 < total <= _MOST_MINUTES and self.minutes >= _SLOT_S / 60):
            raise WearlabError(
                f"dataset.n_subjects={self.n_subjects} and dataset.minutes={self.minutes} cannot work.\n"
                f"Give each subject {_SLOT_S / 60} minutes or more, and at most {_MOST_MINUTES} in all."
            )
        if not 0 <= self.noise_uv < np.inf:
            raise WearlabError(f"dataset.noise_uv={self.noise_uv} cannot work.\nGive 0 µV or more.")
        for number in range(1, self.n_subjects + 1):
            subject = f"simulated{number}"
            n_slots = int(self.minutes * 60 / _SLOT_S)
            read = partial(_simulate, subject, n_slots, self.noise_uv, (self.seed, number))
            yield Source(subject, subject, [], read)


def _simulate(subject: str, n_slots: int, noise_uv: float, seed: tuple[int, int]) -> list[Recording]:
    from scipy.signal import butter, sosfilt

    random = np.random.default_rng(seed)
    slot_times_s = np.arange(_SLOT_S * RATE_HZ) / RATE_HZ
    drives, spasms = [], []
    for slot in range(n_slots):
        start_s, length_s = random.uniform(2, 4), random.uniform(2, 9)
        muscles = random.permutation(len(CHANNELS))[: random.integers(1, len(CHANNELS))]
        is_spasm = random.random() < 0.6
        drive_uv = np.zeros((len(CHANNELS), len(slot_times_s)))
        beat_hz = random.uniform(5, 9) if is_spasm else 0
        for rank, muscle in enumerate(muscles):
            delay_s = rank * random.uniform(0.08, 0.25)
            shape = _contraction(slot_times_s - start_s - delay_s, length_s - delay_s, beat_hz)
            drive_uv[muscle] = random.uniform(60, 500) * shape
        drives.append(drive_uv)
        if is_spasm:
            start_s += slot * _SLOT_S
            spasms.append(Interval(start_s, start_s + length_s, "spasm", CHANNELS[muscles[0]].name))
    drive_uv = np.hstack(drives)
    fibres = sosfilt(
        butter(3, (25, 250), "bandpass", fs=RATE_HZ, output="sos"), random.normal(size=drive_uv.shape)
    )
    hum_uv = 12 * np.sin(2 * np.pi * 50 * np.arange(drive_uv.shape[1]) / RATE_HZ)
    signal = drive_uv * fibres / fibres.std() + hum_uv + random.normal(0, noise_uv, drive_uv.shape)
    return [Recording(subject, subject, CHANNELS, RATE_HZ, signal, tuple(spasms), annotated=True)]


def _contraction(times_s: Samples, length_s: float, beat_hz: float) -> Samples:
    """Return a muscle's activation: short bursts at `beat_hz`, or one smooth swell if that is 0."""
    active = (times_s >= 0) & (times_s < length_s)
    if not beat_hz:
        return np.where(active, np.sin(np.pi * times_s / length_s) ** 2, 0.0)
    return np.where(active, np.sin(np.pi * np.minimum(times_s * beat_hz % 1 / 0.4, 1)), 0.0)
