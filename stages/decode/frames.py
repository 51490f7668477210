"""Turn a recording into evenly spaced frames, and convert between frame labels and intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from sklearn.base import clone

from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.stages.protocol import Features, Labels
from wearlab.stages.segment.entropy import runs

_SAMPLES_PER_BATCH = 2**21


@dataclass(frozen=True, eq=False)
class Frames(Recording):
    """A recording whose channels are features and whose samples are frames. The last frame may be short.

    Attributes
    ----------
    measured : tuple of str
        Names of the channels from which the features were extracted.
    window_s : float
        Length of the window behind each frame's features.
    last_s : float
        Time at which the signal ends.
    """

    measured: tuple[str, ...] = ()
    window_s: float = 0.0
    last_s: float = 0.0

    @property
    def edges_s(self) -> NDArray[np.float64]:
        return np.minimum(self.offset_s + np.arange(self.n_samples + 1) / self.rate_hz, self.last_s)

    @property
    def middles_s(self) -> NDArray[np.float64]:
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2

    @property
    def complete(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.read()).all(axis=0))

    def labels_of(self, stretches: Sequence[Interval]) -> Labels:
        """Return the label at the middle of each frame, or ""."""
        return labels_at(self.middles_s, stretches)

    def timeline(self, labels: Labels) -> list[Interval]:
        """Return an interval for each run of frames with the same label, other than ""."""
        edges_s = self.edges_s.tolist()
        return [Interval(edges_s[a], edges_s[b], str(labels[a])) for a, b in runs(labels) if labels[a]]


def framed(recording: Recording, features: Any, window: int, hop: int) -> Frames:
    """Extract features from the window around each frame of `hop` samples. A missing sample gives NaN."""
    frames = np.arange(-(-recording.n_samples // hop))
    starts = frame_starts(frames, recording.n_samples, window, hop)
    signal = frame_features(recording, told_of(features, recording), starts, window, hop).T
    own: dict[str, Any] = {
        "channels": tuple(Channel(f"feature{row}") for row in range(len(signal))),
        "rate_hz": recording.rate_hz / hop,
        "signal": signal,
        "measured": tuple(channel.name for channel in recording.channels),
        "window_s": window / recording.rate_hz,
        "last_s": recording.end_s,
    }
    return Frames(**{field.name: getattr(recording, field.name) for field in fields(Recording)} | own)


def told_of(features: Any, recording: Recording) -> Any:
    """Return a copy of a features stage that knows the recording's rate and channels."""
    known = {"rate_hz": recording.rate_hz, "channels": recording.channels}
    features = clone(features)
    return features.set_params(
        **{name: value for name, value in known.items() if name in features.get_params()}
    )


def frame_starts(frames: NDArray[np.intp], n_samples: int, window: int, hop: int) -> NDArray[np.intp]:
    """Return where the window around each frame starts. At either end it stays inside the signal."""
    return (frames * hop + (hop - window) // 2).clip(0, max(0, n_samples - window))


def frame_features(
    recording: Recording, features: Any, starts: NDArray[np.intp], window: int, hop: int
) -> Features:
    """Extract a row of features from each window, in batches. A missing sample gives NaN."""
    per_batch = max(1, _SAMPLES_PER_BATCH // (max(window, hop) * len(recording.channels)))
    blocks = []
    for first in range(0, len(starts), per_batch):
        batch = starts[first : first + per_batch]
        samples = recording.read(batch[0], batch[-1] + window)
        samples = np.pad(samples, ((0, 0), (0, max(0, window - samples.shape[1]))), "symmetric")
        windows = sliding_window_view(samples, window, axis=1).swapaxes(0, 1)[batch - batch[0]]
        missing = ~np.isfinite(windows).all(axis=(1, 2))
        windows[missing] = 0
        blocks.append(np.where(missing[:, None], np.nan, features.transform(windows)))
    return np.concatenate(blocks) if blocks else np.empty((0, 0))


def labels_at(times_s: NDArray[np.float64], stretches: Sequence[Interval]) -> Labels:
    """Return the label at each of these rising times, or "". Where intervals overlap, the shortest wins."""
    labels = np.full(len(times_s), "", object)
    for interval in sorted(stretches, key=lambda interval: interval.start_s - interval.end_s):
        labels[slice(*times_s.searchsorted([interval.start_s, interval.end_s]))] = interval.label
    return labels
