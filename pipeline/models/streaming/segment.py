"""Clean one unbroken segment of a stream as `predict` would, and pass it on to the model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.dead import HeldRuns, is_within, merged, watchers_of
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.streaming.decisions import (
    Decision,
    EventDecisions,
    WindowDecisions,
    cannot_stream,
)
from wearlab.pipeline.models.streaming.rows import Row
from wearlab.pipeline.tasks.base import Scanning
from wearlab.pipeline.tasks.registry import task_for
from wearlab.stages.clean.streaming import DeadBlanking, GapFilling, Step, resampling, stream_of


@dataclass(frozen=True)
class Feed:
    """A stream's signal, and how the model gets it."""

    channels: tuple[Channel, ...]
    input_hz: float
    rate_hz: float
    """The rate that the first stage gets."""
    max_gap_samples: int = 0
    to_samples: Callable[[Sequence[Row]], Samples] = np.transpose


class Segment:
    """One unbroken segment of a stream. Its windows and frames are counted from its first sample."""

    def __init__(self, model: Model, feed: Feed, lag_s: float, start_s: float = 0.0) -> None:
        method = model.method.for_signal(feed.channels, feed.rate_hz)
        self._blanking = DeadBlanking(_watchers(model, feed))
        self._steps: list[Step] = [
            GapFilling(feed.max_gap_samples),
            self._blanking,
            # A detector would take a widened gap for a change in the signal.
            resampling(feed.input_hz, feed.rate_hz, is_strict=model.slot == "classify"),
        ]
        self._feed, self._rate_hz = feed, feed.rate_hz
        for place, stage in method.cleaners.items():
            self._steps.append(_step_of(place, stage))
            self._rate_hz = getattr(stage, "output_rate_hz", None) or self._rate_hz
        nothing = np.empty((len(feed.channels), 0))
        source = Recording("", "recording", feed.channels, self._rate_hz, nothing, offset_s=start_s)
        self.decisions: WindowDecisions | EventDecisions
        if isinstance(task := task_for(model.method), Scanning):
            self.decisions = EventDecisions(model, task, source, lag_s)
        else:
            self.decisions = WindowDecisions(model, method, source)
        self._cleaning_s = sum(step.delay_s for step in self._steps)
        self.delay_s = self._cleaning_s + self.decisions.delay_s
        self._waiting: list[Row] = []
        self._n_received = self._n_cleaned = 0
        self._n_wanted = self._rows_to_wait_for()
        self.was_dead = self._has_ended = False

    def add(self, rows: Sequence[Row]) -> bool:
        """Take rows, and return whether there are enough to decide something. Fewer only cost time."""
        self._waiting += rows
        return len(self._waiting) >= self._n_wanted

    def decide(self, is_last: bool) -> list[Decision]:
        if self._has_ended:
            return []
        self._has_ended = is_last
        samples = self._feed.to_samples(self._waiting)
        self._waiting, self._n_received = [], self._n_received + samples.shape[1]
        for step in self._steps:
            samples = step.push(samples, is_last)
        samples = self._still_dead(samples)
        self._n_cleaned += samples.shape[1]
        decisions = self.decisions.push(samples, is_last)
        self._n_wanted = self._rows_to_wait_for()
        return decisions

    def _rows_to_wait_for(self) -> int:
        input_hz = self._feed.input_hz
        due_s = (self._n_cleaned + self.decisions.n_wanted) / self._rate_hz + self._cleaning_s
        least = max(1, round(self.decisions.least_step_s * input_hz))
        n_rows = math.ceil(due_s * input_hz - 1e-3) - self._n_received
        return n_rows if n_rows > 0 else least  # a gap or a repeated value is holding samples back

    def _still_dead(self, cleaned: Samples) -> Samples:
        """Undo any filling of a dead sensor's samples by the cleaning stages."""
        if not (spans := merged(self._blanking.spans)):
            return cleaned
        self.was_dead = True
        inputs = (self._n_cleaned + np.arange(cleaned.shape[1] + 1)) * (self._feed.input_hz / self._rate_hz)
        self._blanking.spans = [(int(start), int(stop)) for start, stop in spans if stop > inputs[-1]]
        return np.where(is_within(spans, inputs[:-1]), np.nan, cleaned)


def _step_of(place: str, stage: Any) -> Step:
    name = f"{place} ({type(stage).__name__})"
    try:
        step = stream_of(stage)
    except WearlabError as error:
        raise cannot_stream(f"{name}: {error}") from error
    if step is None:
        raise cannot_stream(f"{name} has no start_stream of its own, so it may need the future")
    return step


def _watchers(model: Model, feed: Feed) -> list[HeldRuns]:
    """Return what finds the dead sensors. The training data tells which unknown axes feel gravity."""
    if model.reading.get("keep_dead"):
        return []
    feeling = {name for sensor in model.scale or () if sensor.gravity for name in sensor.channels}
    watchers = watchers_of(feed.channels, feed.input_hz)
    return [own for own in watchers if not own.needs_gravity or feed.channels[own.rows[0]].name in feeling]
