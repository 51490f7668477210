"""Simulated accelerometers on chest and thigh, for a person who moves from posture to posture."""

import numpy as np

from wearlab.datasets.recording import Channel, Recording

# Where the sky is for the chest and for the thigh, as (up, forward, right).
SKY = {
    "stand": (1, 0, 0, 1, 0, 0),
    "sit": (1, 0, 0, 0.2, 1, 0),
    "squat": (1, -0.4, 0, -0.35, 1, 0),
    "lie_back": (0, 1, 0, 0, 1, 0),
    "lie_front": (0, -1, 0, 0, -1, 0),
    "lie_left": (0, 0, 1, 0, 0, 1),
    "lie_right": (0, 0, -1, 0, 0, -1),
    "stoop": (0.77, -0.64, 0, 1, 0, 0),
    "stoop_more": (0.57, -0.82, 0, 0.8, 0.6, 0),
    "bend": (0.1, -1, 0, 1, 0, 0),
}
CHANNELS = tuple(
    Channel(f"{site}_{axis}", "acc", "g", site, points)
    for site in ("chest", "right_thigh")
    for axis, points in zip("xyz", ("up", "forward", "right"), strict=True)
)


def acted(postures, rate_hz=50.0, impacts=(), **fields):
    """Each posture has 10 s, and changes in the last. `impacts` are pairs of a time and a size in g."""
    times_s = np.arange(round(10 * len(postures) * rate_hz)) / rate_hz
    knots_s = [10 * index + at_s for index in range(len(postures)) for at_s in (0, 9)]
    skies = np.repeat([SKY[each] for each in postures], 2, axis=0)
    signal = np.array([np.interp(times_s, knots_s, row) for row in skies.T]).reshape(2, 3, -1)
    signal /= np.linalg.norm(signal, axis=1, keepdims=True)
    for time_s, size_g in impacts:
        signal *= 1 + (size_g - 1) * np.exp(-(((times_s - time_s) / 0.05) ** 2))
    signal = signal.reshape(6, -1) + np.random.default_rng(0).normal(0, 0.005, (6, len(times_s)))
    return Recording("S1", "acted", CHANNELS, rate_hz, signal, **fields)
