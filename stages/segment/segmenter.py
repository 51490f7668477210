"""The base class of segmenters, and the rules for labelling their windows."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.stages.protocol import Labels, Stateless, Windows

Spans = NDArray[np.int64]
"""Shape `(n_windows, 2)`: each window's samples `[start, stop)`."""

NO_LABEL = ""


class Segmenter(Stateless):
    """Base class of the stages that cut a recording into windows. A subclass implements `spans`.

    Parameters
    ----------
    boundary : {"inside", "majority"}, default="inside"
        With "inside", each labelled interval is cut on its own, so no window crosses a change of label.
        With "majority", the whole recording is cut, as it would be in use. A window then takes the label of
        more than half its samples, and is left out if there is none.

    Attributes
    ----------
    divisible : bool
        Class attribute: whether an evaluation may split one labelled interval between training and test.
    """

    gives: ClassVar[tuple[str, ...]] = ("windows",)
    divisible: ClassVar[bool] = True
    boundary: str = "inside"

    def spans(self, recording: Recording) -> Spans:
        """Return the samples `[start, stop)` of each window, without looking at the labels."""
        raise NotImplementedError

    def labelled_spans(self, recording: Recording) -> tuple[Spans, Labels]:
        """Return the spans of the windows that have a label, and those labels."""
        rules = {"inside": self._inside, "majority": self._majority}
        if self.boundary not in rules:
            raise unknown_name("segment.boundary", self.boundary, rules)
        if not recording.intervals:
            return np.empty((0, 2), np.int64), np.empty(0, object)
        return rules[self.boundary](recording)

    def _inside(self, recording: Recording) -> tuple[Spans, Labels]:
        bounds = [recording.span(interval) for interval in recording.intervals]
        spans = [self.spans(recording.cut(start, stop)) + start for start, stop in bounds]
        labels = np.array([interval.label for interval in recording.intervals], object)
        return np.vstack(spans), labels.repeat([len(interval_spans) for interval_spans in spans])

    def _majority(self, recording: Recording) -> tuple[Spans, Labels]:
        spans = self.spans(recording)
        labels = majority_labels(recording, spans)
        return spans[labels != NO_LABEL], labels[labels != NO_LABEL]

    def transform(self, recordings: Sequence[Recording]) -> Windows:
        """Return every window of the recordings, labelled or not."""
        return _stack_windows(
            [recording.read(*span) for recording in recordings for span in self.spans(recording)]
        )

    def labelled_windows(self, recordings: Sequence[Recording]) -> tuple[Windows, Labels, Labels]:
        """Return the windows, labels and subjects: scikit-learn's `X`, `y` and `groups`."""
        rows = [
            (recording.read(*span), label, recording.subject)
            for recording in recordings
            for span, label in zip(*self.labelled_spans(recording), strict=True)
        ]
        windows = _stack_windows([row[0] for row in rows])
        return windows, np.array([row[1] for row in rows]), np.array([row[2] for row in rows])


def majority_labels(recording: Recording, spans: Spans) -> Labels:
    """Return the label that covers more than half of each span, or `NO_LABEL`."""
    labels = [NO_LABEL, *recording.labels]
    covered = np.zeros((len(spans), len(labels)))
    covered[:, 0] = (spans[:, 1] - spans[:, 0]) / 2
    for interval in recording.intervals:
        covered[:, labels.index(interval.label)] += np.ptp(spans.clip(*recording.span(interval)), axis=1)
    return np.array(labels, object)[covered.argmax(axis=1)]


def _stack_windows(windows: Sequence[NDArray[np.float64]]) -> Windows:
    shapes = {window.shape for window in windows}
    if len(shapes) != 1:
        raise WearlabError(
            f"The windows have {len(shapes)} different shapes, so they do not make one array.\n"
            "Use sliding windows that fit the recordings, or read each of `spans(recording)`."
        )
    return np.stack(windows)
