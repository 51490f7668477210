"""For each slot: how `check_stage` fits and applies a stage, and what its output must look like."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording, Samples
from wearlab.stages.clean import unfitted
from wearlab.stages.clean.lazy import offers
from wearlab.stages.clean.streaming import stream_of
from wearlab.stages.decode.decoder import WHOLE_METHODS
from wearlab.stages.detect.scanner import Scanner, reach_of
from wearlab.stages.live import EventStream
from wearlab.stages.protocol import UNCLASSIFIED
from wearlab.stages.segment.sliding import SlidingWindows

_BLOCK_S = 1.7


class Violation(Exception):
    """A broken rule. The message says what is wrong, and how to fix it."""


def require(holds: Any, problem: str, fix: str) -> None:
    if not holds:
        raise Violation(f"{problem}.\n{fix}.")


@dataclass
class CheckData:
    """The inputs and labels that a stage is fitted to, and the inputs that it is then tested on."""

    train: Any
    labels: Any
    test: Any


class SlotCheck:
    """The check of a `features` stage, which is given windows. Other slots override what differs."""

    inputs_are_independent = True

    def make_data(self, recordings: Sequence[Recording]) -> CheckData:
        """Cut test windows from the last recording, and training windows from the others."""
        segmenter = SlidingWindows(window="2s", overlap=0)
        train, labels, _ = segmenter.labelled_windows(recordings[:-1])
        return CheckData(train, labels, segmenter.labelled_windows(recordings[-1:])[0])

    def fit(self, stage: Any, data: CheckData) -> None:
        stage.fit(data.train, data.labels)

    def apply(self, stage: Any, inputs: Any) -> Any:
        return stage.transform(inputs)

    def check(self, stage: Any, data: CheckData, outputs: Any) -> None:
        _require_finite(outputs)
        if "vectors" in getattr(stage, "gives", ("vectors",)):
            require(
                np.ndim(outputs) == 2,
                f"it gives the shape {np.shape(outputs)}, which is not (n_windows, n_features)",
                "Flatten each window with reshape(len(windows), -1), or name its form in `gives`",
            )


class Clean(SlotCheck):
    def fit(self, stage: Any, data: CheckData) -> None:
        """Leave it unfitted, as a run does."""
        if unfitted.may_learn(stage):
            learns = unfitted.learns(stage, data.train, data.labels, data.test[0])
            require(not learns, unfitted.LEARNS, unfitted.INSTEAD)

    def apply(self, stage: Any, inputs: Any) -> Any:
        return np.array([stage.transform(signal) for signal in inputs])

    def check(self, stage: Any, data: CheckData, outputs: Any) -> None:
        _require_finite(outputs)
        _, n_channels, n_samples = data.test.shape
        if rate_hz := getattr(stage, "output_rate_hz", None):
            n_samples *= rate_hz / stage.rate_hz
        require(
            outputs.shape[1:-1] == (n_channels,) and abs(outputs.shape[-1] - n_samples) < 1,
            f"it turns a signal of shape {data.test.shape[1:]} into {outputs.shape[1:]}",
            "Keep the channels and the duration. A stage that changes the rate says so in `output_rate_hz`",
        )
        self._check_stream(stage, data.test[0], outputs[0])

    def _check_stream(self, stage: Any, signal: Samples, cleaned: Samples) -> None:
        try:
            step = stream_of(stage)
        except WearlabError:  # these settings do not stream
            return
        if step is None:
            return
        blocks = np.array_split(signal, [1, 8, signal.shape[1] // 2], axis=1)
        streamed = np.hstack([step.push(block, block is blocks[-1]) for block in blocks])
        require(
            streamed.shape == cleaned.shape and np.allclose(streamed, cleaned),
            "its stream gives another signal than `transform` does",
            "Let `push` hold back each output until no later sample can change it, or remove `start_stream`",
        )


class Classify(SlotCheck):
    def apply(self, stage: Any, inputs: Any) -> Any:
        return stage.predict(inputs)

    def check(self, stage: Any, data: CheckData, outputs: Any) -> None:
        known = {
            *map(str, getattr(stage, "classes_", ())),
            *map(str, np.ravel(data.labels)),
            UNCLASSIFIED,
        }
        require(
            np.ndim(outputs) == 1 and set(map(str, outputs)) <= known,
            "it predicts something other than one known label for each window",
            "Return the labels that `fit` was given, not their indices, or UNCLASSIFIED",
        )
        if hasattr(stage, "predict_proba"):
            probabilities = stage.predict_proba(data.test)
            require(
                len(probabilities) == len(outputs)
                and ((probabilities >= 0) & (probabilities <= 1 + 1e-6)).all(),
                "predict_proba gives numbers outside 0 to 1",
                "Return one row of probabilities for each window",
            )


class Cluster(SlotCheck):
    inputs_are_independent = False

    def fit(self, stage: Any, data: CheckData) -> None:
        stage.fit(data.test)

    def apply(self, stage: Any, inputs: Any) -> Any:
        return stage.labels_

    def check(self, stage: Any, data: CheckData, outputs: Any) -> None:
        _require_finite([outputs, getattr(stage, "confidences_", outputs)])


class _OnRecordings(SlotCheck):
    def make_data(self, recordings: Sequence[Recording]) -> CheckData:
        last = recordings[-1]
        half = last.cut(last.n_samples // 2, last.n_samples)
        return CheckData(list(recordings[:-1]), None, [last.unlabelled(), half.unlabelled()])


class Segment(_OnRecordings):
    def apply(self, stage: Any, inputs: Any) -> Any:
        return [stage.spans(recording) for recording in inputs]

    def check(self, stage: Any, data: CheckData, outputs: Any) -> None:
        for recording, spans in zip(data.test, map(np.asarray, outputs), strict=True):
            require(
                spans.shape[1:] == (2,)
                and spans.dtype.kind in "iu"
                and all(0 <= start < stop <= recording.n_samples for start, stop in spans),
                "its spans are not pairs of samples inside the recording",
                "Return whole numbers of shape (n_windows, 2), with 0 <= start < stop <= n_samples",
            )


class Detect(_OnRecordings):
    method_name = "scan"

    def fit(self, stage: Any, data: CheckData) -> None:
        if stage.learns:
            stage.fit([_prepare(stage, recording) for recording in data.train])

    def apply(self, stage: Any, inputs: Any) -> Any:
        return [
            list(map(astuple, getattr(stage, self.method_name)(_prepare(stage, recording))))
            for recording in inputs
        ]

    def check(self, stage: Any, data: CheckData, outputs: Any) -> None:
        for recording, rows in zip(data.test, outputs, strict=True):
            slack_s = 1 / recording.rate_hz
            for start_s, end_s, *rest in rows:
                require(
                    recording.offset_s - slack_s <= start_s <= end_s <= recording.end_s + slack_s,
                    f"it gives {start_s:g} s to {end_s:g} s in a recording that lasts from "
                    f"{recording.offset_s:g} s to {recording.end_s:g} s",
                    "Add recording.offset_s to its times, and end them by recording.end_s",
                )
                require(
                    not any(isinstance(value, float) and np.isnan(value) for value in rest),
                    "an event's margin is NaN",
                    "Leave out what cannot be scored",
                )
            self._check_order(rows)
        once = _prepare(stage, data.test[-1])
        require(
            np.array_equal(once.read(), _prepare(stage, once).read(), equal_nan=True),
            "preparing a prepared recording changes it",
            "Let `prepare` recognise its own output, by its channels for example",
        )
        self._check_stream(stage, data.test[0])

    def _check_stream(self, stage: Any, recording: Recording) -> None:
        try:
            if not reach_of(stage, recording.rate_hz).is_exact:
                return
        except WearlabError:  # it does not stream
            return
        whole = stage.predict([_prepare(stage, recording)])[0]
        fix = "Let `reach` cover all the signal that an event depends on, or remove it"
        _require_same_events(Scanner(stage, recording), recording, whole, fix)

    def _check_order(self, rows: list[tuple[Any, ...]]) -> None:
        in_order = all(first[0] <= second[0] for first, second in pairwise(rows))
        require(in_order, "its events are not in order of time", "Sort them by start_s")


class Decode(Detect):
    method_name = "decode"

    def _check_stream(self, stage: Any, recording: Recording) -> None:
        if offers(stage, "start_stream", WHOLE_METHODS):
            whole = stage.decode(_prepare(stage, recording))
            fix = "Let `push` hold back each interval until no later sample can change it"
            _require_same_events(stage.start_stream(recording, None), recording, whole, fix)

    def _check_order(self, rows: list[tuple[Any, ...]]) -> None:
        apart = all(first[1] <= second[0] + 1e-9 for first, second in pairwise(rows))
        require(apart, "its intervals overlap or are out of order", "End each before the next one starts")


SLOT_CHECKS = {
    "clean": Clean(),
    "segment": Segment(),
    "features": SlotCheck(),
    "select": SlotCheck(),
    "classify": Classify(),
    "cluster": Cluster(),
    "detect": Detect(),
    "decode": Decode(),
}


def _prepare(stage: Any, recording: Recording) -> Recording:
    return stage.prepare(recording) if hasattr(stage, "prepare") else recording


def _require_same_events(stream: EventStream, recording: Recording, whole: Sequence[Any], fix: str) -> None:
    blocks = np.array_split(recording.read(), max(1, round(recording.duration_s / _BLOCK_S)), axis=1)
    pushed = (event for block in blocks for event in stream.push(block, block is blocks[-1]))
    live, expected = (
        sorted((round(event.start_s, 6), round(event.end_s, 6), event.label) for event in events)
        for events in (pushed, whole)
    )
    require(live == expected, "block by block it gives other events than on the whole recording", fix)


def _require_finite(outputs: Any) -> None:
    require(
        all(np.isfinite(np.asarray(output, float)).all() for output in outputs),
        "its output holds NaN or infinity",
        "Guard each division and logarithm, and give 0 where a value is undefined",
    )
