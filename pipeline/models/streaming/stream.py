"""A model's decisions on a signal that is still arriving, in constant memory."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.harmonize import conform
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.streaming.clock import StreamClock
from wearlab.pipeline.models.streaming.rows import Line, Note, Rows, is_remark, lines_of
from wearlab.pipeline.tasks.windows import complete_spans, described, fixed_features
from wearlab.stages.clean.streaming import GapFilling, Step, resampling, stream_of
from wearlab.stages.protocol import UNCLASSIFIED
from wearlab.stages.segment.segmenter import Spans
from wearlab.stages.segment.sliding import SlidingWindows

Decision = dict[str, Any]
_NAME = "stdin"
_HEAD_ROWS = (8, 256)


def stream(
    model: Model, chunks: Iterable[bytes], note: Note, rate_hz: float | None = None
) -> Iterator[list[Decision]]:
    """The rows of `predict` for CSV text. All that a chunk completes come before the next is asked for.

    `note` hears of bad lines, delays and assumptions.
    """
    _check_streams(model)
    window_s = _Stretch(model, model.rate_hz).window_s
    batches = ([line for line in lines if not is_remark(line[1])] for lines in lines_of(chunks))
    head: list[Line] = []
    _extend(head, batches, 1)
    if not head:
        raise WearlabError(f"{_NAME}: it is empty.\nSend a CSV header, and then a line for each sample.")
    rows = Rows(head.pop(0), note)
    n_head = int(np.clip(round(window_s * (rate_hz or model.rate_hz)), *_HEAD_ROWS))
    _extend(head, batches, n_head)
    columns = rows.columns(head[:n_head])
    signals = [i for i, each in enumerate(columns) if role_of(each, i) in ("signal", "empty")]
    picks, factors = _matched(model, [rows.names[index] for index in signals], note)
    clock = StreamClock.of(columns, rate_hz, model.rate_hz, note)
    wanted = [signals[pick] for pick in picks] + ([] if clock.column is None else [clock.column])

    stretch, n_decided = _Stretch(model, clock.rate_hz, clock.max_gap_samples), 0
    if clock.rate_hz != model.rate_hz:
        note(f"The signal is resampled from {clock.rate_hz:g} Hz to the model's {model.rate_hz:g} Hz.")
    if stretch.delay_s:
        note(f"Each decision comes {stretch.delay_s:.3g} s after its window ends: filters look ahead.")
    for lines in chain([head], batches):
        decisions = []
        for start_s, samples in clock.stretches(rows.read(lines, wanted, clock.column)):
            if start_s is not None:
                decisions += stretch.close()
                stretch = _Stretch(model, clock.rate_hz, clock.max_gap_samples, start_s)
                note(f"After a break in the clock, the windows start again at {start_s:.2f} s.")
            decisions += stretch.push(samples * factors)
        if decisions:
            n_decided += len(decisions)
            yield decisions
    if decisions := stretch.close():
        yield decisions
    elif not n_decided:
        note(f"The input ended before a window of {window_s:g} s was full.")


def _check_streams(model: Model) -> None:
    if model.slot != "classify":
        kind = "detector" if model.slot == "detect" else "decoder"
        raise needs_future(f"a {kind} reads the whole recording, the future included")
    if model.method.adapt:
        raise needs_future("adapt=true standardises by the whole recording, so it needs the future")
    if type(segmenter := model.method.stages["segment"]) is not SlidingWindows:
        raise needs_future(f"segment ({type(segmenter).__name__}) needs the future to find its cases")


def _step_of(place: str, stage: Any) -> Step:
    name = f"{place} ({type(stage).__name__})"
    try:
        step = stream_of(stage)
    except WearlabError as error:
        raise needs_future(f"{name}: {error}") from error
    if step is None:
        raise needs_future(f"{name} has no start_stream of its own, so it may need the future")
    return step


def needs_future(reason: str) -> WearlabError:
    return WearlabError(
        f"This model cannot stream: {reason}.\nSave the recording, and use `wearlab predict`."
    )


def _extend(lines: list[Line], batches: Iterator[list[Line]], n_lines: int) -> None:
    while len(lines) < n_lines and (more := next(batches, None)) is not None:
        lines += more


def _matched(model: Model, names: list[str], note: Note) -> tuple[list[int], Samples]:
    """Which of these columns each of the model's channels is, and the factor to its unit."""
    if not names:
        raise WearlabError(
            f"{_NAME}: no column holds a signal.\nSend a column for each of the model's channels."
        )
    identity = Recording(_NAME, _NAME, tuple(map(describe, names)), model.rate_hz, np.eye(len(names)))
    conformed = conform(identity, model.channels, model.rate_hz)
    for warning in conformed.warnings:
        note(warning)
    mixing = conformed.read()
    return np.abs(mixing).argmax(axis=1).tolist(), mixing.sum(axis=1, keepdims=True)


class _Stretch:
    """Decides on one unbroken run of samples, with a grid of windows from its first."""

    def __init__(self, model: Model, input_hz: float, max_gap_samples: int = 0, start_s: float = 0.0) -> None:
        method = model.method.for_signal(tuple(model.channels), model.rate_hz)
        self._steps: list[Step] = [GapFilling(max_gap_samples), resampling(input_hz, model.rate_hz)]
        self._rate_hz = model.rate_hz
        for place, stage in method.cleaners.items():
            self._steps.append(_step_of(place, stage))
            self._rate_hz = getattr(stage, "output_rate_hz", None) or self._rate_hz
        self._window, self._hop = method.stages["segment"].lengths(self._rate_hz)
        self._features, self._learner, self._start_s = fixed_features(method), model.fitted, start_s
        self._held = np.empty((len(model.channels), 0))
        self._waiting: list[Samples] = []
        self._input_hz = input_hz
        self._first = self._next_start = self._n_received = 0
        self.window_s = self._window / self._rate_hz
        self.delay_s = sum(step.delay_s for step in self._steps)

    def close(self) -> list[Decision]:
        return self.push(self._held[:, :0], is_last=True)

    def push(self, samples: Samples, is_last: bool = False) -> list[Decision]:
        if samples.size or is_last:
            self._waiting.append(samples)
        self._n_received += samples.shape[1]
        next_end_s = (self._next_start + self._window) / self._rate_hz
        if not self._waiting or (not is_last and self._n_received + 1 < next_end_s * self._input_hz):
            return []  # cleaning line by line would cost more, and decide nothing sooner
        samples, self._waiting = np.hstack(self._waiting), []
        for step in self._steps:
            samples = step.push(samples, is_last)
        self._held = np.hstack([self._held, samples])
        n_samples = self._first + self._held.shape[1]
        starts = np.arange(self._next_start, n_samples - self._window + 1, self._hop)
        decisions = self._decide(np.column_stack([starts, starts + self._window])) if len(starts) else []
        self._next_start += len(starts) * self._hop
        first = min(self._next_start, n_samples)
        self._held, self._first = self._held[:, first - self._first :], first
        return decisions

    def _decide(self, spans: Spans) -> list[Decision]:
        held = spans - self._first
        complete = complete_spans(self._held, held)
        labels, confidences = np.full(len(spans), UNCLASSIFIED, object), np.full(len(spans), np.nan)
        if complete.any():
            inputs = described(self._held, held[complete], self._features)
            labels[complete], confidences[complete] = self._learner.predict(
                inputs, np.full(len(inputs), _NAME)
            )
        times_s = (self._start_s + spans / self._rate_hz).tolist()
        return [
            {
                "subject": "",
                "recording": _NAME,
                "start_s": start_s,
                "end_s": end_s,
                "prediction": str(label),
                "confidence": None if np.isnan(confidence) else float(confidence),
            }
            for (start_s, end_s), label, confidence in zip(times_s, labels, confidences, strict=True)
        ]
