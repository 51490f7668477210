"""Detect stumbles as anomalies in normal walking (Hajj Chehade 2012, chapter 5)."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks, lfilter
from sklearn.utils.validation import check_is_fitted

from wearlab.datasets.errors import WearlabError, WearlabWarning, some
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.selection import folded
from wearlab.datasets.signal.resampling import KERNEL_LOBES, bridge_gaps
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.one_sensor import acceleration_g, one_sensor
from wearlab.stages.detect.peaks import spans_around
from wearlab.stages.protocol import Features

_RATE_HZ = 50.0
_STILL_BELOW_G = 0.1
_N_FEATURES = 3
_MIN_SEGMENTS = 8
_MIN_SPREAD = 0.05  # of a feature's logarithm: even the steadiest walk differs a little another day
_EVENT_S = 0.5
_FORGOTTEN_DECAYS = 25  # after so many, 1e-11 of the moving average's start is left


def motion_g(signal_g: Samples, decay_samples: float) -> NDArray[np.float64]:
    """Return the magnitude of the acceleration less each axis's exponential moving average (eq. 5.3)."""
    start = signal_g - signal_g[:, : max(1, round(decay_samples))].mean(axis=1, keepdims=True)
    gravity = lfilter([1 / decay_samples], [1, 1 / decay_samples - 1], start)
    return np.linalg.norm(start - gravity, axis=0)


def stretch_features(sizes_g: NDArray[np.float64], n_samples: int) -> Features:
    """Extract the log peak magnitude, peak non-linear energy and pace of the segment around each sample.

    The pace is the higher peak of the two neighbouring segments, capped at the segment's own. It lets one
    Gaussian cover slow and brisk walking, and still notice a jolt in a slow walk.
    """
    energy = np.pad(sizes_g[1:-1] ** 2 - sizes_g[:-2] * sizes_g[2:], 1)
    tops = maximum_filter1d(np.stack([sizes_g, np.sqrt(energy.clip(0))]), n_samples, axis=1)
    half = n_samples // 2
    padded = maximum_filter1d(np.pad(sizes_g, n_samples + half), n_samples)[half:-half]
    beside_g = np.maximum(padded[: len(sizes_g)], padded[2 * n_samples :])
    pace_g = np.where(beside_g > 0, np.minimum(beside_g, tops[0]), tops[0])
    return np.log(np.column_stack([*tops, pace_g]).clip(1e-6))


class Stumble(Detector):
    """Detect a stumble where a segment peaks higher than normal walking, and is unlikely under its Gaussian.

    It learns from normal walking alone. `negative_stretch_s` defaults to 4.0 here.

    Parameters
    ----------
    false_alarm_rate : float, default=0.005
        Approximate upper bound on the fraction of new segments of normal walking that raise an alarm.
    stretch_s : float, default=4.0
        Length of a segment, in seconds.
    decay_s : float, default=1.0
        Time constant of the moving average that estimates gravity, in seconds.
    site : str, optional
        Site of the accelerometer. By default, the trunk.
    walking : sequence of str, optional
        Labels of normal walking. By default those that contain "walk" or, if none does, all but stumbles.

    Attributes
    ----------
    mean_, covariance_ : ndarray
        The Gaussian of `stretch_features` in normal walking.
    threshold_ : float
        The Mahalanobis distance at which an alarm is raised.
    """

    finds = "stumble"
    learns = True
    learns_from_events = False
    needs_kinds = ("acc",)

    def __init__(
        self,
        false_alarm_rate: float = 0.005,
        stretch_s: float = 4.0,
        decay_s: float = 1.0,
        site: str | None = None,
        walking: Sequence[str] | None = None,
        positives: Sequence[str] | None = None,
        negative_stretch_s: float | None = 4.0,
    ) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.stretch_s = stretch_s
        self.decay_s = decay_s
        self.site = site
        self.walking = walking
        self.positives = positives
        self.negative_stretch_s = negative_stretch_s

    def prepare(self, recording: Recording) -> Recording:
        return one_sensor(recording, self.site, _RATE_HZ)

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        self._check_settings()
        walking = self._walking_labels(recordings)
        normal = [self._normal_features(self.prepare(recording), walking) for recording in recordings]
        features = np.concatenate([np.empty((0, _N_FEATURES)), *normal])
        n, k = features.shape
        if n < _MIN_SEGMENTS:
            raise WearlabError(
                f"The training recordings hold {n} segments of {self.stretch_s:g} s of normal walking, and "
                f"{_MIN_SEGMENTS} are needed.\n"
                "Record more walking without a stumble, or name its labels in detect.walking."
            )
        self.mean_ = features.mean(axis=0)
        self.covariance_ = np.cov(features.T) + _MIN_SPREAD**2 * np.eye(k)
        # Hotelling's bound for a new observation: unlike chi-squared, it allows for a short training walk.
        scale = k * (n + 1) * (n - 1) / (n * (n - k))
        self.threshold_ = float(np.sqrt(scale * stats.f.isf(self.false_alarm_rate, k, n - k)))
        return self

    def scan(self, recording: Recording) -> list[Event]:
        check_is_fitted(self)
        recording = self.prepare(recording)
        magnitudes_g = np.nan_to_num(self._motion_g(recording))
        if len(magnitudes_g) < 3:
            return []
        features = stretch_features(magnitudes_g, self._n_samples)
        peaks = find_peaks(np.pad(magnitudes_g, 1), _STILL_BELOW_G, distance=self._n_samples / 2)[0] - 1
        tops = peaks[magnitudes_g[peaks] == maximum_filter1d(magnitudes_g, self._n_samples)[peaks]]
        offsets = features[tops] - self.mean_
        harder = offsets[:, 0] > 0  # slowing down is unlikely too, but no stumble
        distances = np.sqrt((offsets @ np.linalg.inv(self.covariance_) * offsets).sum(axis=1))
        spans_s = spans_around(recording, tops[harder], _EVENT_S)
        return [
            Event(start_s, end_s, self.finds, distance - self.threshold_)
            for (start_s, end_s), distance in zip(spans_s, distances[harder].tolist(), strict=True)
        ]

    def reach(self, rate_hz: float) -> Reach:
        # A peak is judged by its own segment and the one on either side, of a signal that was resampled.
        around_s = 1.5 * self.stretch_s + (KERNEL_LOBES + 2) / min(rate_hz, _RATE_HZ)
        return Reach(around_s + _FORGOTTEN_DECAYS * self.decay_s, around_s - _EVENT_S, bridges_gaps=True)

    @property
    def _n_samples(self) -> int:
        return round(self.stretch_s * _RATE_HZ)

    def _motion_g(self, prepared: Recording) -> NDArray[np.float64]:
        signal_g = acceleration_g(prepared)
        magnitudes_g = motion_g(bridge_gaps(signal_g), self.decay_s * _RATE_HZ)
        return np.where(np.isfinite(signal_g).all(axis=0), magnitudes_g, np.nan)

    def _walking_labels(self, recordings: Sequence[Recording]) -> set[str] | None:
        """Return the labels of normal walking, or None if all that is not a stumble counts."""
        if self.walking is not None:
            return set(map(folded, [self.walking] if isinstance(self.walking, str | int) else self.walking))
        others = {
            folded(interval.label)
            for recording in recordings
            for interval in recording.intervals
            if not self.is_event(interval)
        }
        if walks := {label for label in others if "walk" in label}:
            return walks
        if others:
            message = (
                f"No label says 'walk', so all of {some(sorted(others))} is taken for normal walking. "
                "Name the labels of walking in detect.walking."
            )
            warnings.warn(message, WearlabWarning, stacklevel=1)
        return None

    def _normal_features(self, prepared: Recording, walking: set[str] | None) -> Features:
        """Extract features from the consecutive segments that hold movement and only normal walking."""
        normal = np.full(prepared.n_samples, walking is None)
        for interval in sorted(prepared.intervals, key=self.is_event):
            if self.is_event(interval):
                start, stop = prepared.span(interval)
                normal[max(0, start - round(_RATE_HZ)) : stop + round(_RATE_HZ)] = False
            elif walking and folded(interval.label) in walking:
                normal[slice(*prepared.span(interval))] = True
        n = self._n_samples
        if normal.sum() < n:
            return np.empty((0, _N_FEATURES))
        magnitudes_g = self._motion_g(prepared)
        whole = (normal & np.isfinite(magnitudes_g))[: len(normal) // n * n].reshape(-1, n).all(axis=1)
        features = stretch_features(np.nan_to_num(magnitudes_g), n)[np.flatnonzero(whole) * n + n // 2]
        return features[features[:, 0] >= np.log(_STILL_BELOW_G)]

    def _check_settings(self) -> None:
        for name, low, high in (("false_alarm_rate", 0, 1), ("stretch_s", 0.1, 600), ("decay_s", 0.02, 600)):
            if not isinstance(value := getattr(self, name), int | float) or not low < value < high:
                raise WearlabError(
                    f"detect.{name}={value} cannot work.\nGive a number above {low} and below {high}."
                )
