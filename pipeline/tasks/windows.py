"""The part of a method that learns nothing: from a recording to its cases. Folds share the outcome."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from sklearn.utils import get_tags

from wearlab.datasets.recording import Recording, Samples
from wearlab.pipeline.method import Method, Stages, blamed_on
from wearlab.stages.segment.segmenter import Spans

_BATCH_VALUES = 2**21  # 16 MiB of windows at a time, however much they overlap


@dataclass
class Cases:
    """A piece's cases: what the classifier gets, and where each came from."""

    subject: str
    recording: str
    placement: str
    inputs: NDArray[Any]
    """One row for each case. Cases of unequal shapes make an array of objects."""
    times_s: NDArray[np.float64]
    truths: NDArray[Any]
    unused: list[str]
    """The label of each stretch that gave no window."""
    n_incomplete: int
    """Windows that were dropped for their missing samples, which are in `gappy_channels`."""
    gappy_channels: list[str]

    def __len__(self) -> int:
        return len(self.truths)


def fixed_features(method: Method) -> Any:
    """The features stage, if it learns nothing. One that learns is fitted in each fold."""
    stage = method.stages.get("features")
    return stage if stage is not None and not get_tags(stage).requires_fit else None


def fixed_stages(method: Method) -> Stages:
    places = [*method.cleaners, "segment", *["features"] * (fixed_features(method) is not None)]
    return {place: method.stages[place] for place in places}


def cleaned(recording: Recording, cleaners: Stages) -> Recording:
    for place, stage in cleaners.items():
        with blamed_on(place, stage):
            rate_hz = getattr(stage, "output_rate_hz", None) or recording.rate_hz
            recording = replace(recording, signal=stage.transform(recording.read()), rate_hz=rate_hz)
    return recording


def make_cases(recording: Recording, method: Method) -> Cases:
    recording = cleaned(recording, method.cleaners)
    with blamed_on("segment", method.stages["segment"]):
        spans, truths = method.stages["segment"].labelled_spans(recording)
    unused = [each.label for each in recording.intervals if not _touches(spans, *recording.span(each))]
    samples = recording.read()
    missing, complete = ~np.isfinite(samples), complete_spans(samples, spans)
    gappy = [channel.name for channel, row in zip(recording.channels, missing, strict=True) if row.any()]
    return Cases(
        recording.subject,
        recording.name,
        recording.placement,
        inputs=described(samples, spans[complete], fixed_features(method)),
        times_s=recording.offset_s + spans[complete] / recording.rate_hz,
        truths=truths[complete],
        unused=unused,
        n_incomplete=int((~complete).sum()),
        gappy_channels=[] if complete.all() else gappy,
    )


def complete_spans(samples: Samples, spans: Spans) -> NDArray[np.bool_]:
    missing_before = np.concatenate([[0], (~np.isfinite(samples)).any(axis=0).cumsum()])
    return missing_before[spans[:, 1]] == missing_before[spans[:, 0]]


def described(samples: Samples, spans: Spans, features: Any) -> NDArray[Any]:
    """The features of each span or, with no features stage, its samples."""
    if features is None:
        return stacked(list(_batches(samples, spans)))
    with blamed_on("features", features):
        return stacked([np.asarray(features.transform(batch)) for batch in _batches(samples, spans)])


def stacked(blocks: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """The blocks' rows as one array."""
    blocks = [block for block in blocks if len(block)]
    if len({(block.shape[1:], block.dtype == object) for block in blocks}) == 1:
        return np.concatenate(blocks)
    return np.fromiter((row for block in blocks for row in block), object)


def case_table(pieces: Sequence[Cases]) -> pd.DataFrame:
    """Where each row of the pieces' stacked inputs came from."""
    sizes = [len(each) for each in pieces]
    times_s = np.concatenate([each.times_s for each in pieces])
    origin = {
        name: np.array([getattr(each, name) for each in pieces], object).repeat(sizes)
        for name in ("subject", "recording", "placement")
    }
    truths = np.concatenate([each.truths for each in pieces])
    return pd.DataFrame({**origin, "start_s": times_s[:, 0], "end_s": times_s[:, 1], "truth": truths})


def _touches(spans: Spans, start: int, stop: int) -> bool:
    return start == stop or bool(((spans[:, 0] < stop) & (spans[:, 1] > start)).any())


def _batches(samples: Samples, spans: Spans) -> Iterator[NDArray[np.float64]]:
    """Runs of consecutive windows that have one length."""
    lengths = spans[:, 1] - spans[:, 0]
    for run in np.split(spans, np.flatnonzero(np.diff(lengths)) + 1) if len(spans) else ():
        length = run[0, 1] - run[0, 0]
        windows = sliding_window_view(samples, length, axis=1).swapaxes(0, 1)
        size = max(1, _BATCH_VALUES // (length * len(samples)))
        for first in range(0, len(run), size):
            yield np.ascontiguousarray(windows[run[first : first + size, 0]])
