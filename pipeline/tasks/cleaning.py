"""Run the cleaning stages on a recording. A long one is cleaned part by part, as it is read."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabWarning
from wearlab.datasets.recording import LazySignal, Recording, Samples
from wearlab.datasets.signal.dead import is_within, merged
from wearlab.pipeline.method import Stages, blamed_on
from wearlab.stages.clean.lazy import offers

_WHOLE_VALUES = 2**21  # the length alone decides, so that no result depends on where the samples are
_LARGE_VALUES = 2**25
_DEAD_MARGIN_S = 0.25  # resampling widens a gap, and matching two clocks moves it


def clean(recording: Recording, cleaners: Stages) -> Recording:
    for place, stage in cleaners.items():
        is_long = math.prod(recording.signal.shape) > _WHOLE_VALUES
        samples = None if is_long and offers(stage, "transform_lazily") else _read_whole(recording, place)
        with blamed_on(place, stage):
            rate_hz = getattr(stage, "output_rate_hz", None) or recording.rate_hz
            signal: Samples | LazySignal
            if samples is None:
                signal = _Cleaned(stage.transform_lazily(recording), recording, place, stage)
            else:
                signal = stage.transform(samples)
                if recording.dead_s and np.shape(signal) == samples.shape:
                    signal = _still_dead(np.asarray(signal), samples, recording, 0)
            recording = replace(recording, signal=signal, rate_hz=rate_hz)
    return recording


def _read_whole(recording: Recording, place: str) -> Samples:
    if math.prod(recording.signal.shape) > _LARGE_VALUES:
        message = f"{place} has no transform_lazily, so it holds a long recording in memory whole."
        warnings.warn(message, WearlabWarning, stacklevel=1)
    return recording.read()


@dataclass(frozen=True)
class _Cleaned:
    signal: LazySignal
    source: Recording
    place: str
    stage: Any

    @property
    def shape(self) -> tuple[int, int]:
        return self.signal.shape

    def read(self, start: int, stop: int) -> Samples:
        with blamed_on(self.place, self.stage):
            cleaned = self.signal.read(start, stop)
        if self.source.dead_s and self.shape == self.source.signal.shape:
            return _still_dead(cleaned, self.source.read(start, stop), self.source, start)
        return cleaned


def _still_dead(cleaned: Samples, samples: Samples, recording: Recording, first: int) -> Samples:
    """Undo any filling of a dead sensor's samples, even where a split has left only a short end of them."""
    wider_s = merged(
        (start_s - _DEAD_MARGIN_S, end_s + _DEAD_MARGIN_S) for start_s, end_s in recording.dead_s
    )
    times_s = recording.offset_s + (first + np.arange(samples.shape[1])) / recording.rate_hz
    return np.where(np.isnan(samples) & is_within(wider_s, times_s), np.nan, cleaned)
