"""For `conformance.py`: how each slot's stage is fed and asked, and what its answer must look like."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording, Samples
from wearlab.stages.clean.streaming import stream_of
from wearlab.stages.protocol import UNCLASSIFIED
from wearlab.stages.segment.sliding import SlidingWindows


class Breach(Exception):
    """A broken rule: what is wrong, and what to mend."""


def require(holds: Any, problem: str, fix: str) -> None:
    if not holds:
        raise Breach(f"{problem}.\n{fix}.")


@dataclass
class Material:
    """What a stage is fitted to, and the cases that it is then asked about."""

    train: Any
    truths: Any
    test: Any


class SlotCheck:
    """The default is a `features` stage, which is given windows."""

    cases_are_independent = True

    def material(self, recordings: Sequence[Recording]) -> Material:
        """The last recording is the test."""
        segmenter = SlidingWindows(window="2s", overlap=0)
        train, truths, _ = segmenter.labelled_windows(recordings[:-1])
        return Material(train, truths, segmenter.labelled_windows(recordings[-1:])[0])

    def fit(self, stage: Any, material: Material) -> None:
        stage.fit(material.train, material.truths)

    def answers(self, stage: Any, cases: Any) -> Any:
        return stage.transform(cases)

    def check(self, stage: Any, material: Material, answers: Any) -> None:
        _require_finite(answers)
        if "vectors" in getattr(stage, "gives", ("vectors",)):
            require(
                np.ndim(answers) == 2,
                f"it gives the shape {np.shape(answers)}, which is not (n_cases, n_features)",
                "Flatten each case with reshape(len(cases), -1), or name its form in `gives`",
            )


class Clean(SlotCheck):
    def answers(self, stage: Any, cases: Any) -> Any:
        return np.array([stage.transform(signal) for signal in cases])

    def check(self, stage: Any, material: Material, answers: Any) -> None:
        _require_finite(answers)
        _, n_channels, n_samples = material.test.shape
        if rate_hz := getattr(stage, "output_rate_hz", None):
            n_samples *= rate_hz / stage.rate_hz
        require(
            answers.shape[1:-1] == (n_channels,) and abs(answers.shape[-1] - n_samples) < 1,
            f"it turns a signal of shape {material.test.shape[1:]} into {answers.shape[1:]}",
            "Keep the channels and the duration. A stage that changes the rate says so in `output_rate_hz`",
        )
        self._check_stream(stage, material.test[0], answers[0])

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
    def answers(self, stage: Any, cases: Any) -> Any:
        return stage.predict(cases)

    def check(self, stage: Any, material: Material, answers: Any) -> None:
        known = {
            *map(str, getattr(stage, "classes_", ())),
            *map(str, np.ravel(material.truths)),
            UNCLASSIFIED,
        }
        require(
            np.ndim(answers) == 1 and set(map(str, answers)) <= known,
            "it predicts something other than one known label for each case",
            "Return the labels that `fit` was given, not their indices, or UNCLASSIFIED",
        )
        if hasattr(stage, "predict_proba"):
            shares = stage.predict_proba(material.test)
            require(
                len(shares) == len(answers) and ((shares >= 0) & (shares <= 1 + 1e-6)).all(),
                "predict_proba gives numbers outside 0 to 1",
                "Return one row of probabilities for each case",
            )


class Cluster(SlotCheck):
    cases_are_independent = False

    def fit(self, stage: Any, material: Material) -> None:
        stage.fit(material.test)

    def answers(self, stage: Any, cases: Any) -> Any:
        return stage.labels_

    def check(self, stage: Any, material: Material, answers: Any) -> None:
        _require_finite([answers, getattr(stage, "confidences_", answers)])


class _OnRecordings(SlotCheck):
    def material(self, recordings: Sequence[Recording]) -> Material:
        last = recordings[-1]
        half = last.cut(last.n_samples // 2, last.n_samples)
        return Material(list(recordings[:-1]), None, [last.unlabelled(), half.unlabelled()])


class Segment(_OnRecordings):
    def answers(self, stage: Any, cases: Any) -> Any:
        return [stage.spans(each) for each in cases]

    def check(self, stage: Any, material: Material, answers: Any) -> None:
        for recording, spans in zip(material.test, map(np.asarray, answers), strict=True):
            require(
                spans.shape[1:] == (2,)
                and spans.dtype.kind in "iu"
                and all(0 <= start < stop <= recording.n_samples for start, stop in spans),
                "its spans are not pairs of samples inside the recording",
                "Return whole numbers of shape (n_cases, 2), with 0 <= start < stop <= n_samples",
            )


class Detect(_OnRecordings):
    reads = "scan"

    def fit(self, stage: Any, material: Material) -> None:
        if stage.learns:
            stage.fit([_prepared(stage, each) for each in material.train])

    def answers(self, stage: Any, cases: Any) -> Any:
        return [list(map(astuple, getattr(stage, self.reads)(_prepared(stage, each)))) for each in cases]

    def check(self, stage: Any, material: Material, answers: Any) -> None:
        for recording, rows in zip(material.test, answers, strict=True):
            slack_s = 1 / recording.rate_hz
            for start_s, end_s, *rest in rows:
                require(
                    recording.offset_s - slack_s <= start_s <= end_s <= recording.end_s + slack_s,
                    f"it gives {start_s:g} s to {end_s:g} s in a recording that lasts from "
                    f"{recording.offset_s:g} s to {recording.end_s:g} s",
                    "Add recording.offset_s to its times, and end them by recording.end_s",
                )
                require(
                    not any(isinstance(each, float) and np.isnan(each) for each in rest),
                    "an event's margin is NaN",
                    "Leave out what cannot be scored",
                )
            self._check_order(rows)
        once = _prepared(stage, material.test[-1])
        require(
            np.array_equal(once.read(), _prepared(stage, once).read(), equal_nan=True),
            "preparing a prepared recording changes it",
            "Let `prepare` recognise its own output, by its channels for example",
        )

    def _check_order(self, rows: list[tuple[Any, ...]]) -> None:
        in_order = all(first[0] <= second[0] for first, second in pairwise(rows))
        require(in_order, "its events are not in order of time", "Sort them by start_s")


class Decode(Detect):
    reads = "decode"

    def _check_order(self, rows: list[tuple[Any, ...]]) -> None:
        apart = all(first[1] <= second[0] + 1e-9 for first, second in pairwise(rows))
        require(apart, "its stretches overlap or are out of order", "End each before the next one starts")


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


def _prepared(stage: Any, recording: Recording) -> Recording:
    return stage.prepare(recording) if hasattr(stage, "prepare") else recording


def _require_finite(answers: Any) -> None:
    require(
        all(np.isfinite(np.asarray(each, float)).all() for each in answers),
        "its output holds NaN or infinity",
        "Guard each division and logarithm, and give 0 where a value is undefined",
    )
