"""What all segmenters share: the rule for windows that would cross a change of label."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.stages.protocol import Labels, Stateless, Windows

Spans = NDArray[np.int64]
"""Shape `(n_cases, 2)`: each case's samples `[start, stop)`."""

NO_LABEL = ""


class Segmenter(Stateless):
    """A subclass says where cases lie in a signal, in `spans`, without looking at its labels.

    With `boundary="inside"` each labelled stretch is cut on its own, so no case crosses a change of
    label. With `"majority"` the whole recording is cut, as it would be in use; a case takes the label
    of more than half its samples, and is left out if there is none.
    """

    gives: ClassVar[tuple[str, ...]] = ("windows",)
    divisible: ClassVar[bool] = True
    """Whether an evaluation may cut one labelled stretch into a training part and a test part."""
    boundary: str = "inside"

    def spans(self, recording: Recording) -> Spans:
        raise NotImplementedError

    def labelled_spans(self, recording: Recording) -> tuple[Spans, Labels]:
        """The cases that have a label, and those labels."""
        rules = {"inside": self._inside, "majority": self._majority}
        if self.boundary not in rules:
            raise unknown_name("segment.boundary", self.boundary, rules)
        if not recording.intervals:
            return np.empty((0, 2), np.int64), np.empty(0, object)
        return rules[self.boundary](recording)

    def _inside(self, recording: Recording) -> tuple[Spans, Labels]:
        stretches = [recording.span(interval) for interval in recording.intervals]
        spans = [self.spans(recording.cut(start, stop)) + start for start, stop in stretches]
        labels = np.array([interval.label for interval in recording.intervals], object)
        return np.vstack(spans), labels.repeat([len(each) for each in spans])

    def _majority(self, recording: Recording) -> tuple[Spans, Labels]:
        spans = self.spans(recording)
        labels = majority_labels(recording, spans)
        return spans[labels != NO_LABEL], labels[labels != NO_LABEL]

    def transform(self, recordings: Sequence[Recording]) -> Windows:
        """Every window of the recordings, labelled or not."""
        return _stacked([each.read(*span) for each in recordings for span in self.spans(each)])

    def labelled_windows(self, recordings: Sequence[Recording]) -> tuple[Windows, Labels, Labels]:
        """Windows, labels and subjects: scikit-learn's `X`, `y` and `groups`."""
        cases = [
            (each.read(*span), label, each.subject)
            for each in recordings
            for span, label in zip(*self.labelled_spans(each), strict=True)
        ]
        windows = _stacked([case[0] for case in cases])
        return windows, np.array([case[1] for case in cases]), np.array([case[2] for case in cases])


def majority_labels(recording: Recording, spans: Spans) -> Labels:
    """The label of more than half of each span, or `NO_LABEL`."""
    labels = [NO_LABEL, *recording.labels]
    covered = np.zeros((len(spans), len(labels)))
    covered[:, 0] = (spans[:, 1] - spans[:, 0]) / 2
    for interval in recording.intervals:
        covered[:, labels.index(interval.label)] += np.ptp(spans.clip(*recording.span(interval)), axis=1)
    return np.array(labels, object)[covered.argmax(axis=1)]


def _stacked(windows: Sequence[NDArray[np.float64]]) -> Windows:
    shapes = {window.shape for window in windows}
    if len(shapes) != 1:
        raise WearlabError(
            f"The cases have {len(shapes)} different shapes, so they do not make one array.\n"
            "Use sliding windows that fit the recordings, or read each of `spans(recording)`."
        )
    return np.stack(windows)
