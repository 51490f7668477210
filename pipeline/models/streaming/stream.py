"""Predict the windows of a signal that is still arriving, in constant memory."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError, capture_warnings
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.dead import HeldRuns, is_within, merged, watchers_of
from wearlab.datasets.signal.profile import Profile
from wearlab.datasets.signal.scale import far_from
from wearlab.pipeline.models.inputs import Reader
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.renaming import renames_of
from wearlab.pipeline.models.streaming.clock import StreamClock
from wearlab.pipeline.models.streaming.rows import Line, Note, Rows, is_remark, lines_of
from wearlab.pipeline.tasks.windows import cut_windows, predict_windows
from wearlab.stages.clean.streaming import DeadBlanking, GapFilling, Step, resampling, stream_of
from wearlab.stages.segment.sliding import SlidingWindows

Decision = dict[str, Any]
_NAME = "stdin"
_HEAD_ROWS = (8, 256)
_SCALE_S = 10.0


def stream(
    model: Model,
    chunks: Iterable[bytes],
    note: Note,
    rate_hz: float | None = None,
    channels: Mapping[str, str] | None = None,
) -> Iterator[list[Decision]]:
    """Yield the rows that `predict` would give for CSV text that arrives in chunks.

    The rows that one chunk completes are yielded before the next chunk is read. `note` is called with a
    message for each bad line, delay and assumption. `channels` is as in `Model.predict`.
    """
    _check_can_stream(model)
    reader = Reader(model.channels, model.reading, renames=renames_of(channels, model.channels))
    window_s = _Segment(model, model.rate_hz).window_s
    batches = ([line for line in lines if not is_remark(line[1])] for lines in lines_of(chunks))
    head: list[Line] = []
    _extend(head, batches, 1)
    if not head:
        raise WearlabError(f"{_NAME}: it is empty.\nSend a CSV header, and then a line for each sample.")
    rows = Rows(head.pop(0), note)
    n_head = int(np.clip(round(window_s * (rate_hz or model.rate_hz)), *_HEAD_ROWS))
    _extend(head, batches, n_head)
    columns = reader.with_roles(Table(Path(_NAME), "text", rows.columns(head[:n_head]))).columns
    signals = [i for i, column in enumerate(columns) if role_of(column, i) in ("signal", "empty")]
    own = [describe(columns[index].name, columns[index].unit) for index in signals]
    named, unknown = capture_warnings(reader.renamed, own, _NAME)
    for message in unknown:
        note(message)
    picks, factors = _match_columns(model, named, note)
    clock = StreamClock.of(columns, rate_hz, model.rate_hz, note)
    wanted = [signals[pick] for pick in picks] + ([] if clock.column is None else [clock.column])

    segment, n_decided = _Segment(model, clock.rate_hz, clock.max_gap_samples), 0
    if clock.rate_hz != model.rate_hz:
        note(f"The signal is resampled from {clock.rate_hz:g} Hz to the model's {model.rate_hz:g} Hz.")
    if segment.delay_s:
        note(f"Each decision comes {segment.delay_s:.3g} s after its window ends: filters look ahead.")
    scale_check, told_of_dead = _ScaleCheck(model, clock.rate_hz, note), False
    for lines in chain([head], batches):
        decisions = []
        for start_s, samples in clock.segments(rows.read(lines, wanted, clock.column)):
            if start_s is not None:
                decisions += segment.close()
                segment = _Segment(model, clock.rate_hz, clock.max_gap_samples, start_s)
                note(f"After a break in the clock, the windows start again at {start_s:.2f} s.")
            scale_check.push(converted := samples * factors)
            decisions += segment.push(converted)
            if segment.was_dead and not told_of_dead:
                told_of_dead = True
                note("A sensor is asleep or dead. Its windows are unclassified for as long as that lasts.")
        if decisions:
            n_decided += len(decisions)
            yield decisions
    scale_check.push(np.empty((len(model.channels), 0)), is_last=True)
    if decisions := segment.close():
        yield decisions
    elif not n_decided:
        note(f"The input ended before a window of {window_s:g} s was full.")


def _check_can_stream(model: Model) -> None:
    if model.slot != "classify":
        kind = "detector" if model.slot == "detect" else "decoder"
        raise _needs_future(f"a {kind} reads the whole recording, the future included")
    if model.method.adapt:
        raise _needs_future("adapt=true standardises by the whole recording, so it needs the future")
    if type(segmenter := model.method.stages["segment"]) is not SlidingWindows:
        raise _needs_future(f"segment ({type(segmenter).__name__}) needs the future to find its windows")


def _step_of(place: str, stage: Any) -> Step:
    name = f"{place} ({type(stage).__name__})"
    try:
        step = stream_of(stage)
    except WearlabError as error:
        raise _needs_future(f"{name}: {error}") from error
    if step is None:
        raise _needs_future(f"{name} has no start_stream of its own, so it may need the future")
    return step


def _needs_future(reason: str) -> WearlabError:
    return WearlabError(
        f"This model cannot stream: {reason}.\nSave the recording, and use `wearlab predict`."
    )


def _extend(lines: list[Line], batches: Iterator[list[Line]], n_lines: int) -> None:
    while len(lines) < n_lines and (more := next(batches, None)) is not None:
        lines += more


def _match_columns(model: Model, channels: list[Channel], note: Note) -> tuple[list[int], Samples]:
    """Return, for each of the model's channels, its index among these columns and the factor to its unit."""
    if not channels:
        raise WearlabError(
            f"{_NAME}: no column holds a signal.\nSend a column for each of the model's channels."
        )
    identity = Recording(_NAME, _NAME, tuple(channels), model.rate_hz, np.eye(len(channels)))
    conformed = model.match_channels(identity)
    for warning in conformed.warnings:
        note(warning)
    mixing = conformed.read()
    return np.abs(mixing).argmax(axis=1).tolist(), mixing.sum(axis=1, keepdims=True)


def _watchers(model: Model, rate_hz: float) -> list[HeldRuns]:
    """Return what finds the dead sensors. The training data tells which unknown axes feel gravity."""
    if model.reading.get("keep_dead"):
        return []
    feeling = {name for sensor in model.scale or () if sensor.gravity for name in sensor.channels}
    watchers = watchers_of(tuple(model.channels), rate_hz)
    return [own for own in watchers if not own.needs_gravity or model.channels[own.rows[0]].name in feeling]


class _ScaleCheck:
    """Compares the first seconds of a stream with the model's scale, once."""

    def __init__(self, model: Model, rate_hz: float, note: Note) -> None:
        self._model, self._rate_hz, self._note = model, rate_hz, note
        self._blocks: list[Samples] = []
        self._n_wanted = round(_SCALE_S * rate_hz)

    def push(self, samples: Samples, is_last: bool = False) -> None:
        if self._n_wanted <= 0:
            return
        self._blocks.append(samples[:, : self._n_wanted])
        self._n_wanted -= samples.shape[1]
        if self._n_wanted <= 0 or is_last:
            head = Recording("", _NAME, tuple(self._model.channels), self._rate_hz, np.hstack(self._blocks))
            for message in far_from(self._model.scale or (), [Profile.of(head)], is_brief=True):
                self._note(message)


class _Segment:
    """One unbroken segment of a stream. Its windows are counted from its first sample."""

    def __init__(self, model: Model, input_hz: float, max_gap_samples: int = 0, start_s: float = 0.0) -> None:
        method = model.method.for_signal(tuple(model.channels), model.rate_hz)
        self._blanking = DeadBlanking(_watchers(model, input_hz))
        self._steps: list[Step] = [
            GapFilling(max_gap_samples),
            self._blanking,
            resampling(input_hz, model.rate_hz),
        ]
        self._rate_hz = model.rate_hz
        for place, stage in method.cleaners.items():
            self._steps.append(_step_of(place, stage))
            self._rate_hz = getattr(stage, "output_rate_hz", None) or self._rate_hz
        self._window, self._hop = method.stages["segment"].lengths(self._rate_hz)
        self._model, self._method, self._start_s = model, method, start_s
        self._held = np.empty((len(model.channels), 0))
        self._waiting: list[Samples] = []
        self._input_hz = input_hz
        self._next_start = self._n_received = self._n_cleaned = 0
        self.was_dead = False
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
        samples = self._still_dead(samples)
        n_skipped = max(0, self._next_start - self._n_cleaned)  # a hop longer than the window skips samples
        self._held = np.hstack([self._held, samples[:, n_skipped:]])
        self._n_cleaned += samples.shape[1]
        return self._decide()

    def _still_dead(self, cleaned: Samples) -> Samples:
        """Undo any filling of a dead sensor's samples by the cleaning stages."""
        if not (spans := merged(self._blanking.spans)):
            return cleaned
        self.was_dead = True
        inputs = (self._n_cleaned + np.arange(cleaned.shape[1] + 1)) * (self._input_hz / self._rate_hz)
        self._blanking.spans = [(int(start), int(stop)) for start, stop in spans if stop > inputs[-1]]
        return np.where(is_within(spans, inputs[:-1]), np.nan, cleaned)

    def _decide(self) -> list[Decision]:
        """Predict the windows that the held samples fill. Those samples begin at the next window's start."""
        held = Recording("", _NAME, tuple(self._model.channels), self._rate_hz, self._held)
        windows = cut_windows(held, self._method, by_label=False)
        labels, confidences = predict_windows(self._model.fitted, [windows])
        times_s = (self._start_s + (self._next_start + windows.spans) / self._rate_hz).tolist()
        self._next_start += len(times_s) * self._hop
        self._held = self._held[:, len(times_s) * self._hop :]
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
