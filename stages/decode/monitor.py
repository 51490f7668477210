"""Postures, transitions, gaits and falls in one timeline (Cheng, Chen and Shen 2013, III and IV-D)."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from wearlab.datasets.errors import WearlabError, WearlabWarning, unknown_name
from wearlab.datasets.recording import Interval, Recording
from wearlab.stages.classify.posture import COARSE_POSTURES, POSTURES
from wearlab.stages.decode.decoder import Decoder
from wearlab.stages.decode.frames import Frames
from wearlab.stages.decode.hmm import HmmDecoder
from wearlab.stages.detect.fall_rule import FallRule
from wearlab.stages.detect.transitions import PostureTransitions
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Labels

GAIT, MOVEMENT, FALL = "gait", "movement", "fall"
_HELD = POSTURES + COARSE_POSTURES
_FINDINGS = (*_HELD, GAIT, MOVEMENT, FALL, *(f"{a}_to_{b}" for a in _HELD for b in _HELD if a != b))
_SEAM_S = 1.0
"""A break in one posture that is no longer than this does not count as a movement."""
_MIN_SHARE = 0.05
"""A finding may stand for a label if they share this much of the time of either."""


@dataclass(frozen=True, eq=False)
class _Judged(Frames):
    """Frames with `findings`, the timeline that the rules alone give."""

    findings: tuple[Interval, ...] = ()


class Monitor(Decoder):
    """Find postures, transitions, gait and falls by rule, and name the gaits by hidden Markov models.

    A finding of the rules takes its label from `names`, or else from the training labels that it overlaps,
    or else keeps its own name. Where several training labels fit, the models choose among them.

    Parameters
    ----------
    postures : PostureTransitions, optional
        Finds the held postures. By default, one with its default settings, as for the next two.
    falls : FallRule, optional
        Finds the falls.
    models : HmmDecoder, optional
        Sets the frames, and chooses among training labels.
    max_transition : int or str, default="10s"
        A longer movement is gait, whatever the postures around it. In samples or as a time.
    names : mapping of str to str, optional
        Labels for findings, as in `{"sit": "SITTING"}`.

    Attributes
    ----------
    meanings_ : dict of str to list of str
        The training labels that each finding may stand for.
    models_ : HmmDecoder or None
        The fitted models, or None if training had no labels.
    """

    needs_labels = False
    needs_kinds = ("acc",)

    def __init__(
        self,
        postures: PostureTransitions | None = None,
        falls: FallRule | None = None,
        models: HmmDecoder | None = None,
        max_transition: Length = "10s",
        names: Mapping[str, str] | None = None,
    ) -> None:
        self.postures = postures
        self.falls = falls
        self.models = models
        self.max_transition = max_transition
        self.names = names

    def prepare(self, recording: Recording) -> _Judged:
        if isinstance(recording, _Judged):
            return recording
        self._check_names()
        if not any(channel.kind == "emg" for channel in recording.channels):
            _warn("With no EMG, gaits are told apart by motion alone.")
        frames = (self.models or HmmDecoder()).prepare(recording)
        return _Judged(**vars(frames), findings=tuple(self._findings(recording, frames)))

    def fit(self, recordings: Sequence[Recording] = (), y: Any = None) -> Self:
        labelled = [self.prepare(recording) for recording in recordings if recording.intervals]
        self.meanings_: dict[str, list[str]] = {}
        self.models_ = clone(self.models or HmmDecoder()).fit(labelled) if labelled else None
        if self.models_ is None:
            return self
        found = np.concatenate([frames.labels_of(frames.findings) for frames in labelled])
        truth = np.concatenate([frames.labels_of(frames.intervals) for frames in labelled])
        classes, is_fall = self.models_.classes_.tolist(), (self.falls or FallRule()).is_event
        fall_labels = {
            interval.label for frames in labelled for interval in frames.intervals if is_fall(interval)
        }
        is_class = truth[:, None] == self.models_.classes_.astype(object)
        names_fall = np.array([label in fall_labels for label in classes])
        for finding in sorted(set(found)):
            shared = is_class[found == finding].sum(axis=0)
            enough = shared > _MIN_SHARE * np.minimum(shared.sum(), is_class.sum(axis=0))
            # Only the rule says what is a fall, and no other label may hide one.
            meant = names_fall if finding == FALL else enough & ~names_fall
            if meant.any():
                self.meanings_[finding] = self.models_.classes_[meant].tolist()
        return self

    def decode(self, recording: Recording) -> list[Interval]:
        frames = self.prepare(recording)
        found = frames.labels_of(frames.findings)
        names = {finding: str(name) for finding, name in (self.names or {}).items()}
        labels = np.array([names.get(finding, finding) for finding in found], object)
        if getattr(self, "models_", None) is None:
            _warn("With no labels to learn from, gaits have no names: walking and running are both 'gait'.")
        else:
            learned = {finding: meant for finding, meant in self.meanings_.items() if finding not in names}
            chosen = self._choose_labels(frames, found, learned)
            labels = np.where(chosen == "", labels, chosen)
        return frames.timeline(labels)

    def _choose_labels(self, frames: Frames, found: Labels, meanings: Mapping[str, list[str]]) -> Labels:
        """Predict each frame's label among its finding's `meanings`, or "" if the finding has none."""
        assert self.models_ is not None
        allowed = np.ones((len(found), len(self.models_.classes_)), bool)
        for finding, meant in meanings.items():
            allowed[found == finding] = np.isin(self.models_.classes_, meant)
        chosen = np.where(np.isin(found, list(meanings)), self.models_.frame_labels(frames, allowed), "")
        for finding, meant in meanings.items():
            if len(meant) == 1:
                chosen[found == finding] = meant[0]
        return chosen

    def _findings(self, recording: Recording, frames: Frames) -> list[Interval]:
        rate_hz = recording.rate_hz
        longest_s = to_samples(self.max_transition, rate_hz, "decode.max_transition") / rate_hz
        held = (self.postures or PostureTransitions()).postures(recording)
        falls = (self.falls or FallRule()).predict([recording])[0]
        found = frames.labels_of(held)
        middles_s, complete = frames.middles_s, frames.complete
        ends = [Interval(time_s, time_s, "") for time_s in (recording.offset_s, recording.end_s)]
        for before, after in pairwise([ends[0], *held, ends[1]]):
            start_s, end_s = before.end_s, after.start_s
            move = _move_between(before, after, longest_s)
            if end_s - start_s <= _SEAM_S and move in (GAIT, MOVEMENT):
                move = before.label or after.label or move
            elif end_s - start_s <= longest_s and any(x.start_s < end_s and x.end_s > start_s for x in falls):
                move = FALL
            between = slice(*middles_s.searchsorted([start_s, end_s]))
            found[between] = np.where(complete[between], move, "")
        for fall in falls:
            found[slice(*middles_s.searchsorted([fall.start_s, fall.end_s]))] = FALL
        return frames.timeline(found)

    def _check_names(self) -> None:
        if not isinstance(self.names or {}, Mapping):
            raise WearlabError(f"decode.names={self.names} cannot work.\nWrite +decode.names.sit=SITTING.")
        for finding in self.names or {}:
            if finding not in _FINDINGS:
                raise unknown_name("finding in decode.names", finding, _FINDINGS)


def _move_between(before: Interval, after: Interval, longest_s: float) -> str:
    """Name the movement between two postures. The label "" marks an end of the recording."""
    if after.start_s - before.end_s > longest_s:
        return GAIT
    if before.label and after.label and before.label != after.label:
        return f"{before.label}_to_{after.label}"
    return GAIT if {before.label, after.label} <= {"stand", "upright", ""} else MOVEMENT


def _warn(message: str) -> None:
    warnings.warn(message, WearlabWarning, stacklevel=1)
