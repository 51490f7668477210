"""Turn the predictions for windows into seconds of labelled time, which compare across window lengths."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wearlab.datasets.recording import Interval, Recording
from wearlab.pipeline.results.labelled_time import KEYS, SECONDS
from wearlab.pipeline.tasks.windows import WindowSet, spans_by_label
from wearlab.stages.protocol import Labels
from wearlab.stages.segment.segmenter import Spans


def labelled_time(window_sets: Sequence[WindowSet], predictions: Labels, is_grid: bool) -> pd.DataFrame:
    """Return the labelled, scored and right seconds of each subject and label.

    A moment is scored if a complete window covers it, and is shared equally among those that do.
    `predictions` has a label for each complete window. `is_grid` says that the windows have a set length.
    """
    by_set = np.split(predictions, np.cumsum([len(windows) for windows in window_sets])[:-1])
    rows = [
        (windows.subject, label, *(samples / windows.rate_hz))
        for windows, own in zip(window_sets, by_set, strict=True)
        for label, samples in _count_samples(windows.labelled, _reach(windows, is_grid), own)
    ]
    return _summed(pd.DataFrame(rows, columns=[*KEYS, *SECONDS]))


def decoded_time(recordings: Sequence[Recording], timelines: Sequence[Sequence[Interval]]) -> pd.DataFrame:
    """Return what `labelled_time` does, for a decoder's timelines. All but dead time is scored."""
    rows = []
    for recording, timeline in zip(recordings, timelines, strict=True):
        labelled = spans_by_label(recording)
        dead = [Interval(start_s, end_s, "dead") for start_s, end_s in recording.dead_s]
        in_dead, decoded = (
            dict(_count_samples(labelled, *_spans(recording, own))) for own in (dead, timeline)
        )
        for label, (n_labelled, _, n_right) in decoded.items():
            samples = np.array([n_labelled, n_labelled - in_dead[label][1], n_right])
            rows.append((recording.subject, label, *(samples / recording.rate_hz)))
    return _summed(pd.DataFrame(rows, columns=[*KEYS, *SECONDS]).astype(dict.fromkeys(SECONDS, float)))


def _spans(recording: Recording, intervals: Sequence[Interval]) -> tuple[Spans, Labels]:
    spans = np.array([recording.span(interval) for interval in intervals], np.int64).reshape(-1, 2)
    return spans, np.array([interval.label for interval in intervals], str)


def with_all_labelled_time(table: pd.DataFrame, tested: Sequence[Recording]) -> pd.DataFrame:
    """Pool the folds' rows, and take `labelled_s` from `tested`, which has the skipped folds too."""
    rows = [
        (recording.subject, label, _n_covered(spans) / recording.rate_hz)
        for recording in tested
        for label, spans in spans_by_label(recording).items()
    ]
    whole = _summed(pd.DataFrame(rows, columns=[*KEYS, "labelled_s"]))
    whole = whole.merge(_summed(table.drop(columns="labelled_s")), "left", KEYS).fillna(0.0)
    for column in ("scored_s", "right_s"):  # resampling rounds an interval's ends
        whole[column] = whole[column].clip(upper=whole["labelled_s"])
    return whole


def _summed(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(KEYS, sort=False, as_index=False).sum()


def _reach(windows: WindowSet, is_grid: bool) -> Spans:
    """Return the samples that each complete window speaks for.

    The last window of a trial also speaks for a remainder that is shorter than itself. That remainder comes
    from where the file ends, and counting it as wrong would favour whichever window divides the trials best.
    At a timed change of label there is no such grace: a long window is blind there in use too.
    """
    spans = windows.spans.copy()
    is_trial = not windows.timed_labels or (windows.has_one_label and windows.offset_s == 0)
    if is_grid and is_trial and len(spans):
        start, stop = spans[-1]
        if windows.n_samples - stop < stop - start:
            spans[-1, 1] = windows.n_samples
    return spans[windows.complete]


def _count_samples(
    labelled: dict[str, Spans], spans: Spans, predictions: Labels
) -> Iterator[tuple[str, NDArray[np.float64]]]:
    """Yield each label with its numbers of labelled, scored and right samples."""
    edges = np.unique(np.vstack([spans, *labelled.values()]))
    n_windows = _depth(spans, edges)
    for label, intervals in labelled.items():
        lengths = np.diff(edges) * (_depth(intervals, edges) > 0)
        share_right = _depth(spans[predictions == label], edges) / np.maximum(n_windows, 1)
        yield label, np.array([lengths.sum(), lengths[n_windows > 0].sum(), lengths @ share_right])


def _n_covered(spans: Spans) -> int:
    edges = np.unique(spans)
    return int(np.diff(edges)[_depth(spans, edges) > 0].sum())


def _depth(spans: Spans, edges: NDArray[np.int64]) -> NDArray[np.intp]:
    """Count the spans that cover the samples from each edge to the next."""
    begun, ended = (np.searchsorted(np.sort(ends), edges[:-1], side="right") for ends in spans.T)
    return begun - ended
