"""Predict the windows or the events of a signal that is still arriving, in constant memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from wearlab.datasets.errors import WearlabError, capture_warnings
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.formats.contents import Column, Contents, Table, Track
from wearlab.datasets.formats.naming import describe
from wearlab.datasets.formats.roles import role_of
from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.profile import Profile
from wearlab.datasets.signal.scale import far_from
from wearlab.pipeline.models.clock_times import start_times
from wearlab.pipeline.models.inputs import Reader
from wearlab.pipeline.models.model import Model
from wearlab.pipeline.models.renaming import renames_of
from wearlab.pipeline.models.streaming import DEFAULT_LAG_S
from wearlab.pipeline.models.streaming.clock import StreamClock
from wearlab.pipeline.models.streaming.decisions import Decision, WindowDecisions
from wearlab.pipeline.models.streaming.rows import Line, Note, Row, Rows, is_remark, lines_of
from wearlab.pipeline.models.streaming.segment import Feed, Segment

_NAME = "stdin"
_HEAD_ROWS = (8, 256)
_HEAD_S = 2.0  # for a model without windows
_SCALE_S = 10.0
_MOST_WARNINGS = 100


def stream(
    model: Model,
    chunks: Iterable[bytes],
    note: Note,
    rate_hz: float | None = None,
    channels: Mapping[str, str] | None = None,
    lag_s: float = DEFAULT_LAG_S,
    onsets: bool = False,
    zone: ZoneInfo | None = None,
) -> Iterator[list[Decision]]:
    """Yield the rows that `predict` would give for CSV text that arrives in chunks.

    The rows that one chunk completes are yielded before the next chunk is read. `note` is called with a
    message for each bad line, delay and assumption. `channels` is as in `Model.predict`. `lag_s` is how much
    later signal a decoder waits for. An event that has begun and goes on is a note or, with `onsets`, a row
    whose `end_s` is None. `zone` is that in which UTC is written.
    """
    expected = Segment(model, Feed(tuple(model.channels), rate_hz or model.rate_hz, model.rate_hz), lag_s)
    window_s = expected.decisions.window_s if isinstance(expected.decisions, WindowDecisions) else None
    if stated := _delay_note(model, expected):
        note(stated)
    reader = Reader(model.channels, model.reading, renames=renames_of(channels, model.channels))
    batches = ([line for line in lines if not is_remark(line[1])] for lines in lines_of(chunks))
    head: list[Line] = []
    _extend(head, batches, 1)
    if not head:
        raise WearlabError(f"{_NAME}: it is empty.\nSend a CSV header, and then a line for each sample.")
    rows = Rows(head.pop(0), note)
    n_head = int(np.clip(round((window_s or _HEAD_S) * (rate_hz or model.rate_hz)), *_HEAD_ROWS))
    _extend(head, batches, n_head)
    columns = reader.with_roles(Table(Path(_NAME), "text", rows.columns(head[:n_head]))).columns
    signals = _Signals(model, reader, columns, note)
    clock = StreamClock.of(columns, rate_hz, model.rate_hz, note)
    wanted = signals.columns + ([] if clock.column is None else [clock.column])

    feed = signals.feed(clock)
    segment, output = Segment(model, feed, lag_s), _Output(clock, note, onsets, zone)
    if feed.input_hz != feed.rate_hz:
        note(f"The signal is resampled from {feed.input_hz:g} Hz to the model's {feed.rate_hz:g} Hz.")
    if (actual := _delay_note(model, segment)) and actual != stated:
        note(actual)
    for lines in chain([head], batches):
        decisions = []
        for start_s, even, is_last in clock.segments(rows.read(lines, wanted, clock.column)):
            if start_s is not None:
                segment = Segment(model, feed, lag_s, start_s)
                again = "the windows start" if window_s else "the scan starts"
                note(f"After a break in the clock, {again} again at {start_s:.2f} s.")
            if segment.add(even) or is_last:
                decisions += output.of(segment, is_last)
        if decisions:
            yield decisions
    decisions = output.of(segment, is_last=True)
    signals.check_scale()
    if decisions:
        yield decisions
    elif window_s and not output.n_decided:
        note(f"The input ended before a window of {window_s:g} s was full.")


def _delay_note(model: Model, segment: Segment) -> str:
    delay = f"{segment.delay_s:.3g} s"
    if model.slot == "detect":
        return (
            f"Delay: each event is printed about {delay} after its end_s, once no later signal can change it."
        )
    if model.slot == "decode":
        return f"Delay: each interval is printed {delay} after its end_s. --lag sets most of that."
    return (
        f"Each decision comes {delay} after its window ends: filters look ahead." if segment.delay_s else ""
    )


def _extend(lines: list[Line], batches: Iterator[list[Line]], n_lines: int) -> None:
    while len(lines) < n_lines and (more := next(batches, None)) is not None:
        lines += more


class _Signals:
    """The columns that the model gets, in its units. Their first seconds are compared with its scale."""

    def __init__(self, model: Model, reader: Reader, columns: Sequence[Column], note: Note) -> None:
        self._model, self._note = model, note
        signals = [i for i, column in enumerate(columns) if role_of(column, i) in ("signal", "empty")]
        if not signals:
            raise WearlabError(
                f"{_NAME}: no column holds a signal.\nSend a column for each of the model's channels."
            )
        own = _with_stated_facts(model, [describe(columns[i].name, columns[i].unit) for i in signals])
        named, unknown = capture_warnings(reader.renamed, own, _NAME)
        conformed = model.match_channels(
            Recording(_NAME, _NAME, tuple(named), model.rate_hz, np.eye(len(own)))
        )
        for message in (*unknown, *conformed.warnings):
            note(message)
        mixing = conformed.read()
        self.columns = [signals[pick] for pick in np.abs(mixing).argmax(axis=1)]
        self._channels, self._factors = conformed.channels, mixing.sum(axis=1, keepdims=True)
        self._first_blocks: list[Samples] | None = []

    def feed(self, clock: StreamClock) -> Feed:
        self._input_hz = clock.rate_hz
        # A detector that cannot be given its training channels gets the signal as it is, as in `predict`.
        rate_hz = self._model.rate_hz if self._channels == tuple(self._model.channels) else clock.rate_hz
        return Feed(self._channels, clock.rate_hz, rate_hz, clock.max_gap_samples, self._to_samples)

    def check_scale(self) -> None:
        """Say, once, if the first seconds are far from the training data in size."""
        if self._first_blocks:
            samples = np.hstack(self._first_blocks)[:, : round(_SCALE_S * self._input_hz)]
            head = Recording("", _NAME, self._channels, self._input_hz, samples)
            for message in far_from(self._model.scale or (), [Profile.of(head)], is_brief=True):
                self._note(message)
        self._first_blocks = None

    def _to_samples(self, rows: Sequence[Row]) -> Samples:
        values = np.array(rows, np.float64).reshape(-1, len(self._channels)).T * self._factors
        samples = np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan))
        if self._first_blocks is not None:
            self._first_blocks.append(samples)
            if sum(block.shape[1] for block in self._first_blocks) >= _SCALE_S * self._input_hz:
                self.check_scale()
        return samples


def _with_stated_facts(model: Model, channels: list[Channel]) -> Sequence[Channel]:
    """Give the channels what the study's `dataset.channel_info` said of channels with their names."""
    track = Track(tuple(channels), None, np.empty((len(channels), 0)), None)
    info = ChannelInfo(**model.reading.get("channel_info", {"stated": {}}))
    return info.apply(Contents(Path(_NAME), "text", [track])).tracks[0].channels


class _Output:
    """Completes a segment's decisions to the rows of `predict`, and passes on each warning once."""

    def __init__(self, clock: StreamClock, note: Note, onsets: bool, zone: ZoneInfo | None) -> None:
        self._clock, self._note, self._onsets, self._zone = clock, note, onsets, zone
        self._told: set[str] = set()
        self.n_decided = 0

    def of(self, segment: Segment, is_last: bool) -> list[Decision]:
        decisions, warnings = capture_warnings(segment.decide, is_last)
        if segment.was_dead:
            warnings.append(
                "A sensor is asleep or dead. Its samples count as missing for as long as that lasts."
            )
        for warning in warnings:
            if warning not in self._told and len(self._told) < _MOST_WARNINGS:
                self._told.add(warning)
                self._note(warning)
        rows = [{"subject": "", "recording": _NAME} | decision for decision in decisions]
        if rows and (shown := self._clock.shown):
            times = start_times(shown.stamps, [row["start_s"] for row in rows], self._zone)
            rows = [row | {"start_time": time} for row, time in zip(rows, times, strict=True)]
        if rows and rows[-1]["end_s"] is None and not self._onsets:
            onset = rows.pop()
            time = f" ({onset['start_time']})" if "start_time" in onset else ""
            self._note(f"Ongoing: {onset['label']} since {onset['start_s']:.2f} s{time}.")
        self.n_decided += len(rows)
        return rows
