"""A fall is an impact between being upright and lying (Cheng, Chen and Shen 2013, III-C)."""

import warnings
from bisect import bisect
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.recording import Recording, Samples
from wearlab.stages.body import angles_deg, fullest, required_on, trunk_acceleration, worn_on
from wearlab.stages.detect.detector import Detector, Event, Reach
from wearlab.stages.detect.peaks import (
    Values,
    first_unsure,
    first_unsure_peak,
    magnitudes,
    settled_before,
    spans_around,
)
from wearlab.stages.excerpt import n_present, times_of

_BEFORE_S = (-4.0, -3.5, -3.0, -2.5, -2.0, -1.5)
"""The start of each second, counted from the impact, in which the person may have been upright."""
_AFTER_S = (1.0, 2.5)
"""When the body has come to rest."""
_LATER_S = (2.5, 4.0)
"""When someone who only bent over is up again."""
_ONE_FALL_S = 5.0
"""Impacts that are closer than this are one fall: the knees, the hip, a bounce."""
_PEAKS_APART_S = 0.5
_EVENT_S = 1.0  # on either side of the impact
_BACK_S = 12.0  # an earlier rival, what it is judged by, and the peaks that compete with it
_VERTICAL_DEG = 30.0
_TOPPLED_DEG = 60.0
_UNREST_G = 0.5
"""A body whose acceleration strays this far from 1 g, on average, is still running or hopping."""
_LOWEST_PEAK_G = 1.2
_LOWEST_MARGIN = -0.9


class FallRule(Detector):
    """Detect a fall as an impact on the trunk between being upright and lying. It needs no training.

    An event's margin is that of its weakest condition, as a fraction of that condition's threshold.

    Parameters
    ----------
    peak_g : float, default=2.0
        Minimum peak of the acceleration's magnitude, in g.
    lying_deg : float, default=50
        The trunk is lying if it is further than this from upright, in degrees.
    turn_deg : float, default=30
        Minimum rotation of the trunk from before the impact to after it, in degrees.
    trunk_site, thigh_site : str, optional
        Sites of the accelerometers. By default they are found by the names in `body.SITES`. A thigh sensor
        is not required, but tells lying from bending over.
    """

    finds = "fall"
    needs_kinds = ("acc",)

    def __init__(
        self,
        peak_g: float = 2.0,
        lying_deg: float = 50,
        turn_deg: float = 30,
        trunk_site: str | None = None,
        thigh_site: str | None = None,
        positives: Sequence[str] | None = None,
    ) -> None:
        self.peak_g = peak_g
        self.lying_deg = lying_deg
        self.turn_deg = turn_deg
        self.trunk_site = trunk_site
        self.thigh_site = thigh_site
        self.positives = positives

    def scan(self, recording: Recording) -> list[Event]:
        return _events(recording, *self._judge(recording))

    def reach(self, rate_hz: float) -> Reach:
        return Reach(_BACK_S, _ONE_FALL_S - _EVENT_S + 1 / rate_hz)

    def scan_so_far(self, excerpt: Recording, reach: Reach) -> tuple[list[Event], float]:
        magnitudes_g, peaks, margins = self._judge(excerpt)
        rate_hz, falls = excerpt.rate_hz, peaks[margins >= 0]
        judged = first_unsure_peak(magnitudes_g, self.peak_g, _PEAKS_APART_S * rate_hz + 1)
        judged = max(0, min(judged, excerpt.n_samples - round(_LATER_S[1] * rate_hz)))
        ceilings = np.where(magnitudes_g >= self.peak_g, magnitudes_g, -np.inf)
        ceilings[:judged] = -np.inf
        unsure = first_unsure(falls, magnitudes_g[falls], _ONE_FALL_S * rate_hz, ceilings)
        return _events(excerpt, magnitudes_g, peaks, margins), settled_before(excerpt, unsure, _EVENT_S)

    def _judge(self, recording: Recording) -> tuple[Values, NDArray[np.intp], Values]:
        """Return the trunk's magnitudes, their peaks, and each peak's margin."""
        self._check_settings()
        trunk_g = trunk_acceleration(recording, self.trunk_site)
        magnitudes_g = magnitudes(trunk_g)
        if not magnitudes_g.any():
            trunks = worn_on("trunk", recording.channels, self.trunk_site)
            if not any(n_present(recording, trunk.rows) for trunk in trunks):
                _warn("Some recordings have no sample from the trunk, so no fall can be found in them.")
            return magnitudes_g, np.empty(0, np.intp), np.empty(0)
        distance = max(1, _PEAKS_APART_S * recording.rate_hz)
        peaks, _ = find_peaks(magnitudes_g, min(_LOWEST_PEAK_G, self.peak_g), distance=distance)
        impact = magnitudes_g[peaks] / self.peak_g - 1
        return magnitudes_g, peaks, self._margins(recording, trunk_g, peaks, impact)

    def _margins(
        self, recording: Recording, trunk_g: Samples, peaks: NDArray[np.intp], impact: Values
    ) -> Values:
        trunk = _Means(trunk_g, recording.rate_hz)
        went_down = self._posture_margins(trunk, peaks)
        # Near either end of a recording, missing context is expected and deserves no warning.
        inside = (peaks > recording.rate_hz) & (peaks < recording.n_samples - recording.rate_hz)
        if (inside & (impact >= 0) & np.isnan(went_down)).any():
            _warn("Some impacts could not be judged: the samples before or after them are missing.")
        unrest_g = np.abs(np.linalg.norm(trunk_g, axis=0, keepdims=True) - 1)
        at_rest = 1 - _Means(unrest_g, recording.rate_hz).after(peaks)[0] / _UNREST_G
        margins = np.min([impact, went_down, at_rest], axis=0)
        find = worn_on if self.thigh_site is None else required_on
        if thighs := find("thigh", recording.channels, self.thigh_site):
            thigh = _Means(fullest(thighs, recording).read(recording), recording.rate_hz)
            margins = np.minimum(margins, _not_vertical(thigh.after(peaks)))
        return margins

    def _posture_margins(self, trunk: "_Means", peaks: NDArray[np.intp]) -> Values:
        after = trunk.after(peaks)
        before = np.stack([trunk.mean(peaks, start_s, start_s + 1) for start_s in _BEFORE_S], axis=1)
        cosines = np.einsum("abn,an->bn", _unit(before), _unit(after))
        turned_deg = np.degrees(np.arccos(cosines.clip(-1, 1)))
        upright = 1 - _tilt_deg(before) / self.lying_deg
        # Past the horizontal is still lying, unless the sensor was upside down to begin with.
        lying = np.where(before[0] > 0, angles_deg(after)[0], _tilt_deg(after)) / self.lying_deg - 1
        # A tilted sensor may end under `lying_deg`, though far from how it usually sat.
        usual_turn_deg = np.ma.median(np.ma.masked_where(~(upright >= 0), turned_deg), axis=0).filled(0)
        lying = np.maximum(lying, np.minimum(usual_turn_deg / _TOPPLED_DEG - 1, _not_vertical(after)))
        went_down = np.fmax.reduce(np.min([upright, turned_deg / self.turn_deg - 1, lying], axis=0))
        later = trunk.mean(peaks, *_LATER_S)
        return np.minimum(went_down, _not_vertical(later))

    def _check_settings(self) -> None:
        for setting, highest in (("peak_g", 100), ("lying_deg", 90), ("turn_deg", 180)):
            value = getattr(self, setting)
            if not isinstance(value, int | float) or not 0 < value < highest:
                raise WearlabError(
                    f"detect.{setting}={value} cannot work.\nGive a number above 0 and below {highest}."
                )


class _Means:
    """Means of an acceleration near given samples, over whatever samples are present."""

    def __init__(self, acceleration_g: Samples, rate_hz: float) -> None:
        present = np.isfinite(acceleration_g).all(axis=0)
        self.rate_hz = rate_hz
        self.counts = np.concatenate([[0], present.cumsum()])
        self.sums = np.zeros((len(acceleration_g), len(self.counts)))
        np.cumsum(np.where(present, acceleration_g, 0), axis=1, out=self.sums[:, 1:])

    def mean(self, samples: NDArray[np.intp], start_s: float, end_s: float) -> Samples:
        """Average from `start_s` to `end_s` after each sample. Under 0.25 s of signal gives NaN."""
        start, stop = (
            (samples + round(time_s * self.rate_hz)).clip(0, len(self.counts) - 1)
            for time_s in (start_s, end_s)
        )
        counts = self.counts[stop] - self.counts[start]
        enough = counts >= self.rate_hz / 4
        return (self.sums[:, stop] - self.sums[:, start]) / np.where(enough, counts, np.nan)

    def after(self, peaks: NDArray[np.intp]) -> Samples:
        """Average the rest after each peak or, if the signal stops before that, the last of the signal."""
        rested = self.mean(peaks, *_AFTER_S)
        return np.where(np.isnan(rested), self.mean(peaks, 0.25, _AFTER_S[0]), rested)


def _unit(vectors: Samples) -> Samples:
    with np.errstate(invalid="ignore"):
        return vectors / np.linalg.norm(vectors, axis=0)


def _tilt_deg(means_g: Samples) -> Values:
    """Return the angle from the vertical, whichever end is up, so that an upside-down sensor still works."""
    from_up_deg = angles_deg(means_g)[0]
    return np.minimum(from_up_deg, 180 - from_up_deg)


def _not_vertical(means_g: Samples) -> Values:
    """Return the margin by which a sensor is not vertical. It is infinite where samples are missing."""
    return np.nan_to_num(_tilt_deg(means_g) / _VERTICAL_DEG - 1, nan=np.inf)


def _events(
    recording: Recording, magnitudes_g: Values, peaks: NDArray[np.intp], margins: Values
) -> list[Event]:
    kept = _suppress_neighbours(times_of(recording, peaks), magnitudes_g[peaks], margins)
    spans_s = spans_around(recording, peaks[kept], _EVENT_S)
    return [
        Event(start_s, end_s, FallRule.finds, margin)
        for (start_s, end_s), margin in zip(spans_s, margins[kept].tolist(), strict=True)
    ]


def _suppress_neighbours(times_s: Values, peaks_g: Values, margins: Values) -> list[int]:
    """Keep one of peaks that are close together: the hardest that is detected, or else the nearest miss.

    The indices are returned in order of time.
    """
    ranks = np.where(margins >= 0, peaks_g, margins)
    candidates = np.flatnonzero(margins > _LOWEST_MARGIN)
    kept: list[int] = []
    for index in candidates[np.argsort(-ranks[candidates], kind="stable")].tolist():
        position = bisect(kept, index)
        if all(
            abs(times_s[index] - times_s[other]) >= _ONE_FALL_S
            for other in kept[max(0, position - 1) : position + 1]
        ):
            kept.insert(position, index)
    return kept


def _warn(message: str) -> None:
    warnings.warn(message, WearlabWarning, stacklevel=1)
