"""A recording as evenly spaced frames, and the way from frames to stretches and back."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from sklearn.base import clone

from wearlab.datasets.recording import Channel, Interval, Recording
from wearlab.stages.protocol import Labels
from wearlab.stages.segment.entropy import runs

_SAMPLES_PER_BATCH = 2**21


@dataclass(frozen=True, eq=False)
class Frames(Recording):
    """Its channels are features and its samples are frames, of which the last may be cut short."""

    measured: tuple[str, ...] = ()
    """The names of the channels that the features describe."""
    window_s: float = 0.0
    last_s: float = 0.0
    """Where the signal ends."""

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
        """The label in the middle of each frame, or ""."""
        return labels_at(self.middles_s, stretches)

    def timeline(self, labels: Labels) -> list[Interval]:
        """A stretch for each run of frames with one label other than ""."""
        edges_s = self.edges_s.tolist()
        return [Interval(edges_s[a], edges_s[b], str(labels[a])) for a, b in runs(labels) if labels[a]]


def framed(recording: Recording, features: Any, window: int, hop: int) -> Frames:
    """Frames of `hop` samples, each described by the window around it. A missing sample makes it NaN."""
    known = {"rate_hz": recording.rate_hz, "channels": recording.channels}
    features = clone(features)
    features.set_params(**{name: value for name, value in known.items() if name in features.get_params()})
    # At either end the window stays inside the signal.
    starts = np.arange(0, recording.n_samples, hop) + (hop - window) // 2
    starts = starts.clip(0, max(0, recording.n_samples - window))
    per_batch = max(1, _SAMPLES_PER_BATCH // (max(window, hop) * len(recording.channels)))
    blocks = []
    for batch in np.split(starts, range(per_batch, len(starts), per_batch)):
        samples = recording.read(batch[0], batch[-1] + window)
        samples = np.pad(samples, ((0, 0), (0, max(0, window - samples.shape[1]))), "symmetric")
        windows = sliding_window_view(samples, window, axis=1).swapaxes(0, 1)[batch - batch[0]]
        missing = ~np.isfinite(windows).all(axis=(1, 2))
        windows[missing] = 0
        blocks.append(np.where(missing[:, None], np.nan, features.transform(windows)))
    signal = np.concatenate(blocks).T
    own: dict[str, Any] = {
        "channels": tuple(Channel(f"feature{row}") for row in range(len(signal))),
        "rate_hz": recording.rate_hz / hop,
        "signal": signal,
        "measured": tuple(channel.name for channel in recording.channels),
        "window_s": window / recording.rate_hz,
        "last_s": recording.end_s,
    }
    return Frames(**{each.name: getattr(recording, each.name) for each in fields(Recording)} | own)


def labels_at(times_s: NDArray[np.float64], stretches: Sequence[Interval]) -> Labels:
    """The label at each of these rising times, or "". Where stretches overlap, the shortest counts."""
    labels = np.full(len(times_s), "", object)
    for each in sorted(stretches, key=lambda each: each.start_s - each.end_s):
        labels[slice(*times_s.searchsorted([each.start_s, each.end_s]))] = each.label
    return labels
