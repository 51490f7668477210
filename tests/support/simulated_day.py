"""A simulated day on which every method has something to say.

The pinned releases were trained and asked on it, so its samples must never change.
"""

from dataclasses import dataclass, replace

import numpy as np
import simulated_body

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.recording import Channel, Interval

RATE_HZ = 500.0
_POSTURES = ["sit", "stand", "stand", "stand", "stand", "stand", "lie_back"]
_LABELS = [(0, 10, "sit"), (10, 20, "stand"), (20, 50, "walk"), (50, 57, "stand"), (57, 62, "fall")]


def day(seed, stumbles=False):
    """Someone sits, stands up, walks, has a spasm, and falls."""
    impacts = [(59.5, 5), *([(35.1, 3)] if stumbles else [])]
    body = simulated_body.acted(_POSTURES, RATE_HZ, impacts)
    rng, times_s = np.random.default_rng(seed), np.arange(body.n_samples) / RATE_HZ
    walks, twitches = (times_s >= 20) & (times_s < 50), (times_s >= 52) & (times_s < 56)
    steps = walks * 0.4 * np.sin(2 * np.pi * 1.8 * times_s)
    acc_g = body.signal + steps + rng.normal(0, 0.005, body.signal.shape)
    acc_g[2] += 0.8 * ((times_s >= 58) & (times_s < 60))  # a sideways lurch that averaging does not hide
    drive_uv = 3 + 100 * np.abs(steps) + 300 * twitches * (times_s * 6 % 1 < 0.3)
    return replace(
        body,
        subject=f"S{seed}",
        name=f"day{seed}",
        channels=(*body.channels, *(Channel(f"emg_{n}", "emg", "uV", "right_thigh") for n in (1, 2))),
        signal=np.vstack([acc_g, drive_uv * rng.standard_normal((2, len(times_s)))]),
        intervals=tuple(Interval(*each) for each in [*_LABELS, (62, 70, "lie")]),
    )


@dataclass(kw_only=True)
class Days(Dataset):
    simulated = True

    def sources(self):
        for seed in range(3):
            yield Source(f"S{seed}", f"day{seed}", [], lambda seed=seed: [day(seed)])
