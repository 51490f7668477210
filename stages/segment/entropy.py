"""Find static and dynamic segments by histogram entropy (Cheng, Chen and Shen 2013, III-A)."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.special import entr

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.units import factor
from wearlab.stages.body import accelerometers, fullest, required_on, worn_on
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.segment.segmenter import Segmenter, Spans

_HOPS_PER_FRAME = 5
_BINS_EACH_SIDE = 32
_BATCH_FRAMES = 4096


def histogram_entropy(frames: NDArray[np.float64], bin_width: float) -> NDArray[np.float64]:
    """Return each row's entropy in nats. One bin is centred on the median, so that a still row gives 0."""
    bins = np.rint((frames - np.median(frames, axis=1, keepdims=True)) / bin_width)
    bins = bins.clip(-_BINS_EACH_SIDE, _BINS_EACH_SIDE).astype(np.int64) + _BINS_EACH_SIDE
    n_bins = 2 * _BINS_EACH_SIDE + 1
    bins += n_bins * np.arange(len(frames))[:, None]
    counts = np.bincount(bins.ravel(), minlength=n_bins * len(frames)).reshape(-1, n_bins)
    return entr(counts / frames.shape[1]).sum(axis=1)


def runs(values: NDArray[np.generic]) -> list[tuple[int, int]]:
    """Return `[start, stop)` of each run of equal values."""
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    return list(pairwise([0, *changes.tolist(), len(values)])) if len(values) else []


class EntropyStretches(Segmenter):
    """Cut one window for each static or dynamic segment, by the entropy of the acceleration's magnitude.

    Parameters
    ----------
    keep : {"all", "static", "dynamic"}, default="all"
        Which segments to keep.
    threshold : float, default=0.01
        A frame is dynamic if its entropy is above this fraction of the recording's highest.
    frame : int or str, default="0.5s"
        Length of signal in each histogram, in samples or as a time.
    hold : int or str, default="1s"
        The state changes only if the new one lasts this long, in samples or as a time.
    bin_g : float, default=0.15
        Width of a histogram bin, in g.
    site : str, optional
        Site of the accelerometer. By default a thigh, else the trunk, else any.
    """

    needs_kinds = ("acc",)

    def __init__(
        self,
        keep: str = "all",
        threshold: float = 0.01,
        frame: Length = "0.5s",
        hold: Length = "1s",
        bin_g: float = 0.15,
        site: str | None = None,
        boundary: str = "inside",
    ) -> None:
        self.keep = keep
        self.threshold = threshold
        self.frame = frame
        self.hold = hold
        self.bin_g = bin_g
        self.site = site
        self.boundary = boundary

    def spans(self, recording: Recording) -> Spans:
        kept = {"all": (False, True), "static": (False,), "dynamic": (True,)}
        if self.keep not in kept:
            raise unknown_name("segment.keep", self.keep, kept)
        spans, is_dynamic = self.stretches(recording)
        return spans[np.isin(is_dynamic, kept[self.keep])]

    def stretches(self, recording: Recording) -> tuple[Spans, NDArray[np.bool_]]:
        """Return every segment in order, and whether it is dynamic. No segment has a missing sample."""
        self._check_settings()
        frame = max(2, to_samples(self.frame, recording.rate_hz, "segment.frame"))
        hold = to_samples(self.hold, recording.rate_hz, "segment.hold")
        hop = max(1, frame // _HOPS_PER_FRAME)
        magnitudes_g = self._magnitudes_g(recording)
        present = np.isfinite(magnitudes_g)
        gapless = [(a, b) for a, b in runs(present) if present[a] and b - a >= frame]
        entropies = [self._entropy(magnitudes_g[start:stop], frame, hop) for start, stop in gapless]
        # Measured from 0: the paper's baseline, the lowest entropy, fails in a recording with no stillness.
        level = self.threshold * max((entropy.max() for entropy in entropies), default=0) + 1e-9
        found = []
        for (start, stop), entropy in zip(gapless, entropies, strict=True):
            is_dynamic = _debounce(entropy > level, hold / hop)
            firsts = [first for first, _ in runs(is_dynamic)]
            edges = [start, *(start + first * hop + (frame - hop) // 2 for first in firsts[1:]), stop]
            found += [(*span, is_dynamic[first]) for span, first in zip(pairwise(edges), firsts, strict=True)]
        table = np.array(found, np.int64).reshape(-1, 3)
        return table[:, :2], table[:, 2].astype(bool)

    def _check_settings(self) -> None:
        if not isinstance(self.threshold, int | float) or not 0 <= self.threshold < 1:
            raise WearlabError(
                f"segment.threshold={self.threshold} is not a fraction from 0 to below 1.\n"
                "For 1%, write 0.01."
            )
        if not isinstance(self.bin_g, int | float) or not self.bin_g > 0:
            raise WearlabError(f"segment.bin_g={self.bin_g} is not a number above 0.\nTry 0.15.")

    def _magnitudes_g(self, recording: Recording) -> NDArray[np.float64]:
        channels = recording.channels
        sensors = worn_on("thigh", channels) + worn_on("trunk", channels) + accelerometers(channels)
        if self.site is not None or not sensors:
            sensors = required_on("thigh", channels, self.site)
        sensor = fullest(list(dict.fromkeys(sensors)), recording)
        magnitudes = np.linalg.norm(recording.pick(sensor.rows).read(), axis=0)
        if to_g := factor(sensor.channels[0].unit, "g"):
            return magnitudes * to_g
        nonzero = magnitudes[magnitudes > 0]
        return magnitudes / np.median(nonzero) if nonzero.size else magnitudes  # the median magnitude is 1 g

    def _entropy(self, magnitudes_g: NDArray[np.float64], frame: int, hop: int) -> NDArray[np.float64]:
        frames = sliding_window_view(magnitudes_g, frame)[::hop]
        batches = (frames[first : first + _BATCH_FRAMES] for first in range(0, len(frames), _BATCH_FRAMES))
        entropy = np.concatenate([histogram_entropy(batch, self.bin_g) for batch in batches])
        return uniform_filter1d(entropy, 5, mode="nearest")  # eq. 1


def _debounce(states: NDArray[np.bool_], min_frames: float) -> NDArray[np.bool_]:
    """Give each run that is too short the state of the last long run before it, or else of the first."""
    lasting = [start for start, stop in runs(states) if stop - start >= min_frames]
    if not lasting:
        return np.full(len(states), states.mean() > 0.5)
    latest = np.searchsorted(lasting, np.arange(len(states)), side="right") - 1
    return states[lasting][latest.clip(0)]
