"""Turn a signal that comes in blocks into frames, and their labels into the intervals of a timeline."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.datasets.recording import Interval, Recording, Samples
from wearlab.stages.decode.frames import frame_features, frame_starts, told_of
from wearlab.stages.protocol import Features, Labels
from wearlab.stages.segment.entropy import runs


class TimelineStream:
    """The `EventStream` of a decoder that labels frames.

    Parameters
    ----------
    source : Recording
        Gives the channels, the rate and the start.
    features, window, hop
        As in `framed`.
    label : callable
        Takes the next frames' features and whether they are the last, and returns the labels that are newly
        decided, with "" for none.
    lag : int
        By how many frames those labels follow the features.
    """

    def __init__(
        self,
        source: Recording,
        features: Any,
        window: int,
        hop: int,
        label: Callable[[Features, bool], Labels],
        lag: int,
    ) -> None:
        self._source, self._features, self._label = source, told_of(features, source), label
        self._window, self._hop = window, hop
        self._held = np.empty((len(source.channels), 0))
        self._n_received = self._n_framed = self._n_labelled = 0
        self._lead = (hop - window) // 2
        self.delay_s = (lag * hop + self._lead + window) / source.rate_hz
        self.begun: Interval | None = None

    @property
    def n_wanted(self) -> int:
        return max(0, self._n_framed * self._hop + self._lead) + self._window - self._n_received

    def push(self, block: Samples, is_last: bool) -> list[Interval]:
        self._held = np.hstack([self._held, block])
        self._n_received += block.shape[1]
        if not self._n_received or (self.n_wanted > 0 and not is_last):
            return []
        n_samples, first = self._n_received, self._n_received - self._held.shape[1]
        n_whole = (n_samples - self._window - self._lead) // self._hop + 1
        frames = np.arange(self._n_framed, -(-n_samples // self._hop) if is_last else n_whole)
        starts = frame_starts(frames, n_samples, self._window, self._hop) - first
        held = replace(self._source, signal=self._held)
        features = frame_features(held, self._features, starts, self._window, self._hop)
        self._n_framed += len(frames)
        # The last frames of all reach back by a whole window from the end.
        next_start = min(self._n_framed * self._hop + self._lead, n_samples - self._window)
        self._held = self._held[:, max(0, next_start - first) :]
        return self._intervals(self._label(features, is_last), is_last)

    def _intervals(self, labels: Labels, is_last: bool) -> list[Interval]:
        source, ended = self._source, []
        edges_s = source.offset_s + (self._n_labelled + np.arange(len(labels) + 1)) / (
            source.rate_hz / self._hop
        )
        edges_s = np.minimum(
            edges_s, source.offset_s + self._n_received / source.rate_hz if is_last else np.inf
        )
        self._n_labelled += len(labels)
        for start, stop in runs(labels) if len(labels) else ():
            if self.begun and self.begun.label == labels[start]:
                self.begun = replace(self.begun, end_s=float(edges_s[stop]))
                continue
            ended += [self.begun] if self.begun else []
            interval = Interval(float(edges_s[start]), float(edges_s[stop]), str(labels[start]))
            self.begun = interval if interval.label else None
        if is_last and self.begun:
            ended.append(replace(self.begun, end_s=float(edges_s[-1])))
            self.begun = None
        return ended
