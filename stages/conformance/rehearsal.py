"""Short simulated recordings that give every kind of stage something to work on."""

import numpy as np

from wearlab.datasets.recording import Channel, Interval, Recording

_CHANNELS = (
    *(
        Channel(f"{site}_{axis}", "acc", "g", site, points)
        for site in ("chest", "right_thigh")
        for axis, points in zip("xyz", ("up", "forward", "right"), strict=True)
    ),
    Channel("emg_front", "emg", "uV", "right_thigh"),
    Channel("emg_back", "emg", "uV", "right_thigh"),
    Channel("knee", "gon", "deg", "right_knee"),
)
_SCRIPT = ((0, 7, "sit"), (7, 12, "stand"), (12, 30, "walk"), (30, 34, "fall"), (34, 42, "lie_back"))
_OFFSET_S = 100.0  # not 0, so that a stage that forgets the source's clock is caught


def rehearsal_recordings(rate_hz: float = 1000.0) -> list[Recording]:
    """Simulate three people who sit, stand up, walk, fall, and lie with a spasm. The last also stumbles."""
    return [_simulate(seed, rate_hz, stumble_g=2.0 * (seed == 2)) for seed in range(3)]


def _simulate(seed: int, rate_hz: float, stumble_g: float) -> Recording:
    rng, times_s = np.random.default_rng(seed), np.arange(0, _SCRIPT[-1][1], 1 / rate_hz)

    def during(start_s: float, end_s: float) -> np.ndarray:
        return (times_s >= start_s) & (times_s < end_s)

    def jolt(time_s: float) -> np.ndarray:
        return np.exp(-(((times_s - time_s) / 0.05) ** 2))

    chest_rad = np.interp(times_s, [31, 32], [0, np.pi / 2])
    thigh_rad = chest_rad + np.interp(times_s, [6, 7], [1.4, 0])
    steps = during(12, 30) * np.sin(2 * np.pi * 1.8 * times_s)
    sway_g = 0.8 * during(30.5, 32.5)
    acc_g = np.array(
        [axis for tilt in (chest_rad, thigh_rad) for axis in (np.cos(tilt), np.sin(tilt), sway_g)]
    )
    acc_g = acc_g * (1 + 4 * jolt(31.5) + stumble_g * jolt(22)) + 0.4 * steps
    drive_uv = 3 + 40 * np.abs(steps) + 300 * during(36, 40) * (times_s * 6 % 1 < 0.3)
    signal = np.vstack([acc_g, drive_uv * rng.standard_normal((2, len(times_s))), 30 * (steps + 1)])
    signal += rng.normal(0, 0.005, signal.shape)
    intervals = tuple(Interval(start + _OFFSET_S, end + _OFFSET_S, label) for start, end, label in _SCRIPT)
    return Recording(
        f"S{seed}", f"rehearsal{seed}", _CHANNELS, rate_hz, signal, intervals, offset_s=_OFFSET_S
    )
