"""Turn a cleaned signal that comes in blocks into the rows of `predict`: one for each window or event."""

from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording, Samples
from wearlab.pipeline.method import Method, blamed_on
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.tasks.base import Scanning
from wearlab.pipeline.tasks.windows import cut_windows, predict_windows
from wearlab.stages.segment.sliding import SlidingWindows

Decision = dict[str, Any]
"""A row's times and what was decided. An event that is not over has None for `end_s`."""


def cannot_stream(reason: str) -> WearlabError:
    return WearlabError(
        f"This model cannot stream: {reason}.\nSave the recording, and use `wearlab predict`."
    )


class WindowDecisions:
    """Classify each window once it is full. `source` gives the channels, the rate and the start."""

    delay_s = 0.0
    least_step_s = 0.0

    def __init__(self, model: Model, method: Method, source: Recording) -> None:
        if method.adapt:
            raise cannot_stream("adapt=true standardises by the whole recording, so it needs the future")
        if type(segmenter := method.stages["segment"]) is not SlidingWindows:
            raise cannot_stream(f"segment ({type(segmenter).__name__}) needs the future to find its windows")
        self._window, self._hop = segmenter.lengths(source.rate_hz)
        self._model, self._method, self._source = model, method, source
        self._held = source.read()
        self._next_start = self._n_received = 0
        self.window_s = self._window / source.rate_hz

    @property
    def n_wanted(self) -> int:
        return self._next_start + self._window - self._n_received

    def push(self, block: Samples, is_last: bool) -> list[Decision]:
        n_skipped = max(0, self._next_start - self._n_received)  # a hop longer than the window skips samples
        self._held = np.hstack([self._held, block[:, n_skipped:]])
        self._n_received += block.shape[1]
        if self.n_wanted > 0:
            return []
        windows = cut_windows(replace(self._source, signal=self._held), self._method, by_label=False)
        labels, confidences = predict_windows(self._model.fitted, [windows])
        times_s = self._source.offset_s + (self._next_start + windows.spans) / self._source.rate_hz
        self._next_start += len(times_s) * self._hop
        self._held = self._held[:, len(times_s) * self._hop :]
        return [
            {
                "start_s": start_s,
                "end_s": end_s,
                "prediction": str(label),
                "confidence": None if np.isnan(confidence) else float(confidence),
            }
            for (start_s, end_s), label, confidence in zip(times_s.tolist(), labels, confidences, strict=True)
        ]


class EventDecisions:
    """Give each event of a detector or a decoder once it is sure, and its onset before that if it lasts."""

    least_step_s = 0.05

    def __init__(self, model: Model, task: Scanning, source: Recording, lag_s: float) -> None:
        self._task, self._columns = task, task.event_columns(model.fitted)
        try:
            self._stream = task.start_stream(model.fitted, source, lag_s)
        except WearlabError as error:
            reason = str(error).splitlines()[0].removesuffix(".")
            raise cannot_stream(f"{task.slot} ({type(model.fitted).__name__}): {reason}") from error
        self._has_told_onset = False
        self.delay_s = self._stream.delay_s

    @property
    def n_wanted(self) -> int:
        return self._stream.n_wanted

    def push(self, block: Samples, is_last: bool) -> list[Decision]:
        with blamed_on(self._task.slot, self._task.stage):
            decisions = [self._decision(event) for event in self._stream.push(block, is_last)]
        if (begun := self._stream.begun) and (decisions or not self._has_told_onset):
            decisions.append(self._decision(begun) | {"end_s": None})
        self._has_told_onset = begun is not None
        return decisions

    def _decision(self, event: Any) -> Decision:
        return {name: (float if name.endswith("_s") else str)(getattr(event, name)) for name in self._columns}
