"""A simulated waist sensor on someone who walks, stumbles, falls and gets up again every few seconds."""

from dataclasses import dataclass

import numpy as np

from wearlab.datasets.dataset import Dataset, Source
from wearlab.datasets.recording import Channel, Interval, Recording

RATE_HZ = 50.0
CHANNELS = tuple(
    Channel(f"waist_acc_{axis}", "acc", "g", "waist", points)
    for axis, points in zip("xyz", ("up", "forward", "right"), strict=True)
)


def restless(seed, duration_s, rate_hz=RATE_HZ, script=None, kinds=True):
    """Each step of `script` is a time, the size of a jolt in g, and "stand", "walk" or "lie" from then on."""
    rng, times_s = np.random.default_rng(seed), np.arange(round(duration_s * rate_hz)) / rate_hz
    script = list(_script(rng, duration_s)) if script is None else script
    tilt_rad, roll_rad, sizes_g = np.zeros(len(times_s)), np.zeros(len(times_s)), np.ones(len(times_s))
    intervals, before = [], "stand"
    for (at_s, jolt_g, doing), end_s in zip(
        script, [*(step[0] for step in script[1:]), duration_s], strict=True
    ):
        turn = (doing == "lie") - (before == "lie")
        tilt_rad += turn * np.pi / 2 * np.clip((times_s - at_s) / 0.5 + 1, 0, 1)
        sizes_g += (jolt_g - 1) * np.exp(-(((times_s - at_s) / 0.06) ** 2))
        label = doing
        if doing == "walk":
            sizes_g += 0.35 * np.sin(11.3 * times_s) * ((times_s >= at_s) & (times_s < end_s))
            label = "stumble" if jolt_g > 1 else "walk"
        if turn == 1:
            is_sideways = kinds and len(intervals) % 2 == 1
            roll_rad[times_s >= at_s - 0.5] = is_sideways
            label = "fall_side" if is_sideways else "fall"
        intervals.append(Interval(at_s, end_s, label))
        before = doing
    down = np.sin(tilt_rad)
    signal = sizes_g * np.array([np.cos(tilt_rad), down * np.cos(roll_rad), down * np.sin(roll_rad)])
    signal += rng.normal(0, 0.02, signal.shape)
    return Recording(f"S{seed}", f"restless{seed}", CHANNELS, rate_hz, signal, tuple(intervals))


def _script(rng, duration_s):
    at_s, doing = 2.0, "stand"
    while at_s < duration_s - 0.5:
        doing = "stand" if doing == "lie" else str(rng.choice(["walk", "lie"]))
        is_hard = doing == "lie" or rng.random() < 0.3
        yield at_s, rng.uniform(2.5, 6) if is_hard else 1, doing
        at_s += rng.uniform(1.5, 16 if doing == "walk" else 6)


@dataclass(kw_only=True)
class Restless(Dataset):
    simulated = True
    kinds: bool = True

    def sources(self):
        for seed in range(2):
            recording = restless(seed, 300, kinds=self.kinds)
            yield Source(recording.subject, recording.name, [], lambda recording=recording: [recording])
