"""Find peaks of acceleration, and extract features from the movement before, at and after each."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from wearlab.datasets.recording import Samples
from wearlab.datasets.signal.resampling import KERNEL_LOBES, bridge_gaps
from wearlab.stages.detect.peaks import first_unsure_peak, magnitudes
from wearlab.stages.protocol import Features, Windows

RATE_HZ = 20.0
"""The rate of the slowest sensors. Faster ones are resampled to it, so that all see the same impact."""

UNSURE_END_S = 0.25
"""The end of a resampled signal that later samples can still change by more than `_RINGING_G`."""

_RINGING_G = 0.25
_UNTURNED = 0.2
_FULL_TURN_RAD = 1.0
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


def impact_peaks(signal_g: Samples, with_highest: bool = True) -> NDArray[np.intp]:
    """Return the samples at which the acceleration peaks and, `with_highest`, the highest however soft."""
    magnitudes_g = magnitudes(signal_g)
    if not magnitudes_g.any():
        return np.empty(0, np.intp)
    lowest_g = min(_LOWEST_PEAK_G, magnitudes_g.max()) if with_highest else _LOWEST_PEAK_G
    return find_peaks(np.pad(magnitudes_g, 1), lowest_g, distance=_PEAKS_APART_S * RATE_HZ)[0] - 1


def open_severities(signal_g: Samples) -> NDArray[np.float64]:
    """Return the `ceilings` of `first_unsure` for a signal that goes on, with severities as ranks."""
    magnitudes_g = magnitudes(signal_g)
    n_final = max(0, len(magnitudes_g) - KERNEL_LOBES - 1)
    judged = first_unsure_peak(magnitudes_g[:n_final], _LOWEST_PEAK_G, _PEAKS_APART_S * RATE_HZ)
    judged = max(0, min(judged, n_final - round(_REACH_S * RATE_HZ)))
    magnitudes_g[n_final:] += _RINGING_G
    ceilings = np.where(magnitudes_g >= _LOWEST_PEAK_G, magnitudes_g * (_UNTURNED + _FULL_TURN_RAD), -np.inf)
    ceilings[:judged] = -np.inf
    at_rest = np.flatnonzero(ceilings[: max(0, n_final - round(_AFTER_S[1] * RATE_HZ))] > 0)
    if len(at_rest):
        ceilings[at_rest] = severity(around(signal_g, at_rest))
    return ceilings[: max(0, len(ceilings) - round(UNSURE_END_S * RATE_HZ))]


def around(signal_g: Samples, peaks: NDArray[np.intp]) -> Windows:
    """Cut a window centred on each peak. Either end is padded with the mean of its nearest half second."""
    reach, edge = round(_REACH_S * RATE_HZ), round(RATE_HZ / 2)
    whole = bridge_gaps(signal_g)
    first, last = (
        part.mean(1, keepdims=True).repeat(reach, 1) for part in (whole[:, :edge], whole[:, -edge:])
    )
    return np.hstack([first, whole, last])[:, peaks[:, None] + np.arange(2 * reach)].swapaxes(0, 1)


def softened(windows: Windows) -> Windows:
    """Halve the jolt of each movement, to imitate someone who falls more gently than an actor."""
    return (windows + uniform_filter1d(windows, round(RATE_HZ) + 1, axis=-1)) / 2


def severity(windows: Windows) -> NDArray[np.float64]:
    """Score each peak by its height and the body's rotation across it, so a fall outranks a jogger's step."""
    turn_rad = _angle_rad(_gravity(windows, *_BEFORE_S), _gravity(windows, *_AFTER_S))
    weights = _UNTURNED + turn_rad.clip(max=_FULL_TURN_RAD)
    return np.linalg.norm(_during(windows, 0, 1 / RATE_HZ)[..., 0], axis=1) * weights


def fall_features(windows: Windows) -> Features:
    """Extract orientation-invariant features: magnitudes, and angles from gravity before and after."""
    before, after = _gravity(windows, *_BEFORE_S), _gravity(windows, *_AFTER_S)
    magnitudes_g = np.linalg.norm(windows, axis=1)
    along_g = np.einsum("wcs,wc->ws", windows, before)
    across_g = np.sqrt((magnitudes_g**2 - along_g**2).clip(0))
    columns = [_angle_rad(before, after)]
    for phase_s in _PHASES_S:
        magnitude_g, gravity = _during(magnitudes_g, *phase_s), _gravity(windows, *phase_s)
        columns += [magnitude_g.mean(1), _angle_rad(gravity, before), _angle_rad(gravity, after)]
        columns += [np.linalg.norm(_during(windows, *phase_s).std(2), axis=1)]
    # The sum of what is missing from 1 g is the speed that the body gains on its way down.
    speeds_g_s = np.cumsum(_during(magnitudes_g, -1.5, 1)[:, ::-1] - 1, axis=1) / RATE_HZ
    jerks_g = np.linalg.norm(np.diff(_during(windows, -0.5, 0.5)), axis=1)
    columns += [_during(series_g, -0.5, 0.5).max(1) for series_g in (magnitudes_g, along_g, across_g)]
    columns += [_during(magnitudes_g, -1, 0).min(1), _during(along_g, -0.5, 0.5).min(1), jerks_g.max(1)]
    columns += [(np.maximum.accumulate(speeds_g_s, axis=1) - speeds_g_s).max(1), np.ptp(speeds_g_s, axis=1)]
    return np.column_stack(columns)


def posture_features(windows: Windows) -> Features:
    """Extract the direction of gravity before, at and after the peak, in body axes. Left equals right."""
    directions = np.hstack([_gravity(windows, *phase_s) for phase_s in (_BEFORE_S, (-0.1, 0.1), _AFTER_S)])
    directions[:, 2::3] = np.abs(directions[:, 2::3])
    return directions


def turn_features(windows_rad_s: Windows) -> Features:
    """Extract the rotation about each axis in each time step, and its running total."""
    steps = [_during(windows_rad_s, *step_s).sum(2) / RATE_HZ for step_s in pairwise(_TURN_EDGES_S)]
    return np.hstack([*steps, *np.cumsum(steps, axis=0)[2:]])


def path_features(windows: Windows) -> Features:
    """Extract the direction of the acceleration in each time step, and its change from before the fall."""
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
