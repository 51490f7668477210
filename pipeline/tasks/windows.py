"""From a recording to the features of its windows: the one path of a run, `predict` and `stream`.

Nothing here learns, so the folds of a run share the outcome.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearlab.datasets.progress import advancing
from wearlab.datasets.recording import Recording, Samples
from wearlab.pipeline.learner import Confidences, Learner
from wearlab.pipeline.method import Method, blamed_on
from wearlab.pipeline.tasks.cleaning import clean
from wearlab.stages.protocol import UNCLASSIFIED, Labels
from wearlab.stages.segment.segmenter import NO_LABEL, Spans, majority_labels

_BATCH_VALUES = 2**20  # 8 MiB of windows at a time, however much they overlap
_BLOCK_VALUES = 2**19
_BLOCK_WINDOWS = 4096


@dataclass
class WindowSet:
    """The windows of one recording. Its length, times, inputs and truths are those of the complete ones."""

    subject: str
    recording: str
    placement: str
    offset_s: float
    rate_hz: float
    spans: Spans
    complete: NDArray[np.bool_]
    """For each of `spans`, whether none of its samples is missing."""
    inputs: NDArray[Any]
    """The features of each window, or its samples. Unequal shapes make an array of objects."""
    truths: Labels
    gappy_channels: list[str]
    """The channels whose missing samples left windows incomplete."""
    n_samples: int
    timed_labels: bool
    labelled: dict[str, Spans]
    """The samples of each label's intervals, whether or not they got a window."""
    unused: list[str] = field(default_factory=list)
    """The label of each interval that gave no window, where windows were cut by label."""
    unscored_inputs: NDArray[Any] | None = None
    """The inputs of the windows that have no label, where a method adapts to them as it would in use."""

    @classmethod
    def of(
        cls,
        recording: Recording,
        spans: Spans,
        complete: NDArray[np.bool_],
        inputs: NDArray[Any],
        truths: Labels,
    ) -> "WindowSet":
        """Collect the windows of `recording`. `truths` has a label for each of `spans`."""
        gappy = _gappy_channels(recording, spans[~complete])
        origin = recording.subject, recording.name, recording.placement, recording.offset_s, recording.rate_hz
        labels = recording.n_samples, recording.timed_labels, spans_by_label(recording)
        return cls(*origin, spans, complete, inputs, truths[complete], gappy, *labels)

    def __len__(self) -> int:
        return len(self.truths)

    @property
    def n_incomplete(self) -> int:
        return len(self.spans) - len(self)

    @property
    def has_one_label(self) -> bool:
        """Whether one label covers every sample."""
        return [int(np.diff(spans).sum()) for spans in self.labelled.values()] == [self.n_samples]

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.offset_s + self.spans[self.complete] / self.rate_hz


def spans_by_label(recording: Recording) -> dict[str, Spans]:
    """Return the samples `[start, stop)` of each label's intervals."""
    spans = defaultdict(list)
    for interval in recording.intervals:
        start, stop = recording.span(interval)
        if stop > start:
            spans[interval.label].append((start, stop))
    return {label: np.array(own, np.int64) for label, own in spans.items()}


def make_windows(recording: Recording, method: Method, by_label: bool = True) -> WindowSet:
    """Clean a recording, cut it into windows and extract their features."""
    return cut_windows(clean(recording, method.cleaners), method, by_label)


def windows_in_blocks(recordings: Sequence[Recording], method: Method, what: str) -> Iterator[WindowSet]:
    """Yield the windows that `make_windows` cuts without labels, a block at a time, and report progress."""
    with advancing(what, sum(recording.duration_s for recording in recordings)) as advance:
        for recording in recordings:
            cleaned = clean(recording, method.cleaners)
            spans = _spans_without_labels(cleaned, method)
            for own in _blocks(spans, len(cleaned.channels)):
                complete, inputs = _extract(cleaned, own, method.fixed_features)
                yield WindowSet.of(cleaned, own, complete, inputs, np.full(len(own), NO_LABEL, object))
                advance(recording.duration_s * len(own) / len(spans))


def cut_windows(recording: Recording, method: Method, by_label: bool) -> WindowSet:
    """Cut a cleaned recording into windows, and extract the features of the complete ones.

    With `by_label`, only labelled windows are kept, by the rule of `segment.boundary`. Without, the
    segmenter is shown no labels, and a window's truth is its majority label if it has one.
    """
    segmenter = method.stages["segment"]
    if by_label:
        with blamed_on("segment", segmenter):
            spans, truths = segmenter.labelled_spans(recording)
    else:
        spans = _spans_without_labels(recording, method)
        truths = majority_labels(recording, spans)
    complete, inputs = _extract(recording, spans, method.fixed_features)
    windows = WindowSet.of(recording, spans, complete, inputs, truths)
    if by_label:
        lost = (
            interval for interval in recording.intervals if not _touches(spans, *recording.span(interval))
        )
        windows.unused = [interval.label for interval in lost]
        if method.adapt and segmenter.boundary == "majority":
            others = _spans_without_labels(recording, method)
            others = others[majority_labels(recording, others) == NO_LABEL]
            _, windows.unscored_inputs = _extract(recording, others, method.fixed_features)
    return windows


def in_batches(window_sets: Iterable[WindowSet]) -> Iterator[list[WindowSet]]:
    """Gather small sets of windows, since a classifier takes nearly as long for one window as for many."""
    batch: list[WindowSet] = []
    n_windows = n_values = 0
    for windows in window_sets:
        batch.append(windows)
        n_windows, n_values = n_windows + len(windows.spans), n_values + windows.inputs.size
        if n_windows >= _BLOCK_WINDOWS or n_values >= _BATCH_VALUES:
            yield batch
            batch, n_windows, n_values = [], 0, 0
    if batch:
        yield batch


def extract_features(batches: Iterator[NDArray[np.float64]], features: Any) -> NDArray[Any]:
    """Return the features of each window or, where there is no features stage, its samples."""
    if features is None:
        return concatenate(list(batches))
    extracted = []
    for batch in batches:
        with blamed_on("features", features):
            extracted.append(np.asarray(features.transform(batch)))
    return concatenate(extracted)


def predict_windows(learner: Learner, window_sets: Sequence[WindowSet]) -> tuple[Labels, Confidences]:
    """Return a label and a confidence for every span. A window with missing samples is unclassified."""
    complete = np.concatenate([windows.complete for windows in window_sets])
    labels, confidences = np.full(len(complete), UNCLASSIFIED, object), np.full(len(complete), np.nan)
    if complete.any():
        subjects = _repeat(window_sets, "subject")
        labels[complete], confidences[complete] = learner.predict(inputs_of(window_sets), subjects)
    return labels, confidences


def inputs_of(window_sets: Sequence[WindowSet]) -> NDArray[Any]:
    return concatenate([windows.inputs for windows in window_sets])


def inputs_by_subject(window_sets: Sequence[WindowSet]) -> dict[str, NDArray[Any]]:
    """Return all of each subject's inputs, with those that have no label."""
    blocks: dict[str, list[NDArray[Any]]] = {}
    for windows in window_sets:
        unscored = [] if windows.unscored_inputs is None else [windows.unscored_inputs]
        blocks.setdefault(windows.subject, []).extend([windows.inputs, *unscored])
    return {subject: concatenate(own) for subject, own in blocks.items()}


def window_table(window_sets: Sequence[WindowSet]) -> pd.DataFrame:
    """Return the origin, times and truth of each row of `inputs_of(window_sets)`."""
    origin = {name: _repeat(window_sets, name) for name in ("subject", "recording", "placement")}
    times_s = np.concatenate([windows.times_s for windows in window_sets])
    truths = np.concatenate([windows.truths for windows in window_sets])
    return pd.DataFrame({**origin, "start_s": times_s[:, 0], "end_s": times_s[:, 1], "truth": truths})


def concatenate(blocks: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Join the blocks' rows into one array, which holds objects if the rows differ in shape."""
    blocks = [block for block in blocks if len(block)]
    if len({(block.shape[1:], block.dtype == object) for block in blocks}) == 1:
        return np.concatenate(blocks)
    return np.fromiter((row for block in blocks for row in block), object)


def _repeat(window_sets: Sequence[WindowSet], attribute: str) -> Labels:
    values = np.array([getattr(windows, attribute) for windows in window_sets], object)
    return values.repeat([len(windows) for windows in window_sets])


def _spans_without_labels(recording: Recording, method: Method) -> Spans:
    with blamed_on("segment", segmenter := method.stages["segment"]):
        return np.asarray(segmenter.spans(recording.unlabelled())).reshape(-1, 2)


def _extract(recording: Recording, spans: Spans, features: Any) -> tuple[NDArray[np.bool_], NDArray[Any]]:
    """Return which windows are complete, and the inputs of those. One block of signal is held at a time."""
    complete, inputs = [np.empty(0, bool)], []
    for own in _blocks(spans, len(recording.channels)):
        first = int(own.min())
        samples = recording.read(first, int(own.max()))
        missing = first + np.flatnonzero(~np.isfinite(samples).all(axis=0))
        complete.append(missing.searchsorted(own[:, 0]) == missing.searchsorted(own[:, 1]))
        inputs.append(extract_features(_batches(samples, own[complete[-1]] - first), features))
    return np.concatenate(complete), concatenate(inputs)


def _blocks(spans: Spans, n_channels: int) -> list[Spans]:
    """Split the spans, in their order, into groups that are few and lie close together."""
    places = spans[:, 0] // max(1, _BLOCK_VALUES // n_channels)
    near = np.split(spans, np.flatnonzero(np.diff(places)) + 1)
    return [own[at : at + _BLOCK_WINDOWS] for own in near for at in range(0, len(own), _BLOCK_WINDOWS)]


def _gappy_channels(recording: Recording, spans: Spans) -> list[str]:
    is_gappy = np.zeros(len(recording.channels), bool)
    for own in _blocks(spans, len(recording.channels)):
        is_gappy |= ~np.isfinite(recording.read(int(own.min()), int(own.max()))).all(axis=1)
    return [recording.channels[row].name for row in np.flatnonzero(is_gappy)]


def _touches(spans: Spans, start: int, stop: int) -> bool:
    return start == stop or bool(((spans[:, 0] < stop) & (spans[:, 1] > start)).any())


def _batches(samples: Samples, spans: Spans) -> Iterator[NDArray[np.float64]]:
    """Yield the windows' samples, in bounded batches of consecutive windows that have one length."""
    lengths = spans[:, 1] - spans[:, 0]
    for run in np.split(spans, np.flatnonzero(np.diff(lengths)) + 1) if len(spans) else ():
        length = run[0, 1] - run[0, 0]
        windows = sliding_window_view(samples, length, axis=1).swapaxes(0, 1)
        size = max(1, _BATCH_VALUES // (length * len(samples)))
        for first in range(0, len(run), size):
            yield np.ascontiguousarray(windows[run[first : first + size, 0]])
