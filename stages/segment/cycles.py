"""Gait cycles from a goniometer (Rebelo 2012, section 4.2)."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.resampling import bridge_gaps
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.segment.segmenter import Segmenter, Spans

_SMOOTHING_S = 0.025
_MIN_RANGE_OVER_NOISE = 10
_MIN_RANGE = {"deg": 5.0, "rad": 0.087}
_MIN_RETURN = 0.7  # of the way back from a swing, for a minimum to be the heel's contact


class GaitCycles(Segmenter):
    """Cut one window for each gait cycle, from one heel contact to the next.

    A heel contact is the first minimum of flexion after a swing. The thresholds for swings and contacts are
    fractions of the angle's own range, so its unit and its zero do not matter.

    Parameters
    ----------
    channel : str, optional
        Name of the joint angle. By default, the goniometer channel that moves most.
    flexion : {"auto", "up", "down"}, default="auto"
        Which way the reading moves as the joint bends. "auto" infers it from the angle's skew.
    prominence : float, default=0.4
        Minimum prominence of a swing, as a fraction of the angle's range.
    shortest, longest : int or str, default="400ms" and "10s"
        Limits on a cycle's length, in samples or as times. Cycles outside them are dropped.
    keep_whole : bool, default=True
        Treat a segment with no full cycle, such as sitting down, as one cycle.
    """

    _FLEXIONS: ClassVar[tuple[str, ...]] = ("auto", "up", "down")

    def __init__(
        self,
        channel: str | None = None,
        flexion: str = "auto",
        prominence: float = 0.4,
        shortest: Length = "400ms",
        longest: Length = "10s",
        keep_whole: bool = True,
        boundary: str = "inside",
    ) -> None:
        self.channel = channel
        self.flexion = flexion
        self.prominence = prominence
        self.shortest = shortest
        self.longest = longest
        self.keep_whole = keep_whole
        self.boundary = boundary

    def spans(self, recording: Recording) -> Spans:
        if self.flexion not in self._FLEXIONS:
            raise unknown_name("segment.flexion", self.flexion, self._FLEXIONS)
        if not isinstance(self.prominence, int | float) or not 0 < self.prominence < 1:
            raise WearlabError(
                f"segment.prominence={self.prominence} cannot work.\nGive a share, such as 0.4."
            )
        shortest = to_samples(self.shortest, recording.rate_hz, "segment.shortest")
        longest = to_samples(self.longest, recording.rate_hz, "segment.longest")
        if shortest > longest:
            raise WearlabError("segment.shortest is more than segment.longest.\nChange one of them.")
        angles = recording.pick(self._rows(recording.channels))
        if recording.n_samples < max(shortest, 3):
            return np.empty((0, 2), np.int64)
        borders = self._heel_contacts(self._flexion_of(angles), shortest)
        if len(borders) < 2 and self.keep_whole:
            borders = [0, recording.n_samples]
        spans = np.array([borders[:-1], borders[1:]], np.int64).T
        lengths = spans[:, 1] - spans[:, 0]
        return spans[(lengths >= shortest) & (lengths <= longest)]

    def _rows(self, channels: Sequence[Channel]) -> list[int]:
        names = [channel.name for channel in channels]
        if self.channel is not None:
            if str(self.channel) not in names:
                raise unknown_name("segment.channel", str(self.channel), names)
            return [names.index(str(self.channel))]
        if rows := [row for row, channel in enumerate(channels) if channel.kind == "gon"]:
            return rows
        raise WearlabError(
            "segment=cycles needs a goniometer, but no channel is of kind gon.\n"
            "Name the joint angle with segment.channel, check dataset.channels, or use segment=waves."
        )

    def _flexion_of(self, angles: Recording) -> NDArray[np.float64]:
        """Return the angle that moves most: smoothed, rising as the joint bends, and divided by its range."""
        raw = bridge_gaps(angles.read())
        smooth = gaussian_filter1d(raw, max(1.0, _SMOOTHING_S * angles.rate_hz), mode="nearest")
        ranges = np.ptp(np.percentile(smooth, [2, 98], axis=1), axis=0)
        least = np.maximum(
            _MIN_RANGE_OVER_NOISE * np.median(np.abs(raw - smooth), axis=1),
            [_MIN_RANGE.get(channel.unit, 0.0) for channel in angles.channels],
        )
        ranges[ranges <= least] = 0
        if not ranges.any():
            return np.zeros(angles.n_samples)
        angle: NDArray[np.float64] = smooth[ranges.argmax()] / ranges.max()
        # A knee is near straight for most of a stride, so the swing is the long tail of its angles.
        rises = np.mean((angle - angle.mean()) ** 3) >= 0 if self.flexion == "auto" else self.flexion == "up"
        return angle if rises else -angle

    def _heel_contacts(self, flexion: NDArray[np.float64], shortest: int) -> list[int]:
        swings = find_peaks(flexion, prominence=self.prominence, distance=shortest)[0]
        contacts = []
        for swing, following in zip(swings, [*swings[1:], len(flexion)], strict=False):
            after = flexion[swing:following]
            returned = after[0] - after >= _MIN_RETURN * (after[0] - after.min())
            minima = np.flatnonzero(returned[:-1] & (np.diff(after) >= 0))
            contacts += [int(swing + minimum) for minimum in minima[:1]]
        return contacts
