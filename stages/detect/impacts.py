"""Peaks of acceleration, and what the body did before, at and after each of them."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.resampling import bridge_gaps
from wearlab.stages.protocol import Features, Windows

RATE_HZ = 20.0
"""That of the slowest sensors. Faster ones are brought down to it, so that all see the same impact."""

_REACH_S = 4.0
_LOWEST_PEAK_G = 1.15
_PEAKS_APART_S = 1.0
_BEFORE_S = (-3.0, -1.5)
_AFTER_S = (1.0, 2.5)
_PHASES_S = (
    (-4, -2),
    (-2, -1),
    (-1, -0.5),
    (-0.5, -0.15),
    (-0.15, 0.2),
    (0.2, 0.5),
    (0.5, 1),
    (1, 2),
    (2, 4),
)
_TURN_EDGES_S = (-1.5, -1.0, -0.7, -0.45, -0.25, 0.0, 0.25, 0.5, 1.0)
_PATH_EDGES_S = (-1.5, -1.0, -0.7, -0.45, -0.25, -0.1, 0.05, 0.2, 0.45, 0.8, 1.5, 3.0)


def impact_peaks(signal_g: Samples) -> NDArray[np.intp]:
    """The samples at which the acceleration peaks. The highest is among them, however soft."""
    sizes_g = np.nan_to_num(np.linalg.norm(signal_g, axis=0), posinf=0)
    if not sizes_g.any():
        return np.empty(0, np.intp)
    lowest_g = min(_LOWEST_PEAK_G, sizes_g.max())
    return find_peaks(np.pad(sizes_g, 1), lowest_g, distance=_PEAKS_APART_S * RATE_HZ)[0] - 1


def around(signal_g: Samples, peaks: NDArray[np.intp]) -> Windows:
    """A window centred on each peak. Beyond either end, the posture of the nearest half second is held."""
    reach, edge = round(_REACH_S * RATE_HZ), round(RATE_HZ / 2)
    whole = bridge_gaps(signal_g)
    first, last = (
        part.mean(1, keepdims=True).repeat(reach, 1) for part in (whole[:, :edge], whole[:, -edge:])
    )
    return np.hstack([first, whole, last])[:, peaks[:, None] + np.arange(2 * reach)].swapaxes(0, 1)


def softened(windows: Windows) -> Windows:
    """The same movements with half the jolt, as of someone who falls more gently than an actor."""
    return (windows + uniform_filter1d(windows, round(RATE_HZ) + 1, axis=-1)) / 2


def severity(windows: Windows) -> NDArray[np.float64]:
    """Which peak is the fall: a hard one across which the body turns, not a jogger's hardest step."""
    turn_rad = _angle_rad(_gravity(windows, *_BEFORE_S), _gravity(windows, *_AFTER_S))
    return np.linalg.norm(_during(windows, 0, 1 / RATE_HZ)[..., 0], axis=1) * (0.2 + turn_rad.clip(max=1))


def fall_features(windows: Windows) -> Features:
    """Sizes, and angles from gravity as it was before the peak: the same however the sensor is turned."""
    before, after = _gravity(windows, *_BEFORE_S), _gravity(windows, *_AFTER_S)
    sizes_g = np.linalg.norm(windows, axis=1)
    along_g = np.einsum("wcs,wc->ws", windows, before)
    across_g = np.sqrt((sizes_g**2 - along_g**2).clip(0))
    columns = [_angle_rad(before, after)]
    for phase_s in _PHASES_S:
        size_g, gravity = _during(sizes_g, *phase_s), _gravity(windows, *phase_s)
        columns += [size_g.mean(1), _angle_rad(gravity, before), _angle_rad(gravity, after)]
        columns += [np.linalg.norm(_during(windows, *phase_s).std(2), axis=1)]
    # The sum of what is missing from 1 g is the speed that the body gains on its way down.
    speeds_g_s = np.cumsum(_during(sizes_g, -1.5, 1)[:, ::-1] - 1, axis=1) / RATE_HZ
    jerks_g = np.linalg.norm(np.diff(_during(windows, -0.5, 0.5)), axis=1)
    columns += [_during(each, -0.5, 0.5).max(1) for each in (sizes_g, along_g, across_g)]
    columns += [_during(sizes_g, -1, 0).min(1), _during(along_g, -0.5, 0.5).min(1), jerks_g.max(1)]
    columns += [(np.maximum.accumulate(speeds_g_s, axis=1) - speeds_g_s).max(1), np.ptp(speeds_g_s, axis=1)]
    return np.column_stack(columns)


def posture_features(windows: Windows) -> Features:
    """Where the sky is before, at and after the peak, in body axes. Left and right count as the same."""
    skies = np.hstack([_gravity(windows, *phase_s) for phase_s in (_BEFORE_S, (-0.1, 0.1), _AFTER_S)])
    skies[:, 2::3] = np.abs(skies[:, 2::3])
    return skies


def turn_features(windows_rad_s: Windows) -> Features:
    """How far the body turns about each axis in each step, and in all steps so far."""
    steps = [_during(windows_rad_s, *step_s).sum(2) / RATE_HZ for step_s in pairwise(_TURN_EDGES_S)]
    return np.hstack([*steps, *np.cumsum(steps, axis=0)[2:]])


def path_features(windows: Windows) -> Features:
    """Which way the body went: the acceleration in each axis, step by step, and its change from before."""
    before = _gravity(windows, *_BEFORE_S)
    steps = [_gravity(windows, *step_s) for step_s in pairwise(_PATH_EDGES_S)]
    return np.hstack([*steps, *(step - before for step in steps)])


def _during(windows: Windows, start_s: float, end_s: float) -> Windows:
    return windows[..., round((_REACH_S + start_s) * RATE_HZ) : round((_REACH_S + end_s) * RATE_HZ)]


def _gravity(windows: Windows, start_s: float, end_s: float) -> Features:
    mean_g = _during(windows, start_s, end_s).mean(2)
    return mean_g / np.linalg.norm(mean_g, axis=1, keepdims=True).clip(1e-9)


def _angle_rad(one: Features, other: Features) -> NDArray[np.float64]:
    return np.arccos((one * other).sum(1).clip(-1, 1))
