"""Detect changes from one held posture to another (Cheng, Chen and Shen 2013, III-C)."""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearlab.datasets.errors import WearlabWarning
from wearlab.datasets.recording import Interval, Recording
from wearlab.stages.body import AXES, Sensor, fullest, required_on, worn_on
from wearlab.stages.classify.posture import PostureTree
from wearlab.stages.detect.detector import Detector, Event
from wearlab.stages.features.body_angles import paper_angles_deg
from wearlab.stages.lengths import Length, to_samples
from wearlab.stages.protocol import Features
from wearlab.stages.segment.entropy import EntropyStretches, runs
from wearlab.stages.segment.segmenter import Spans

_BLOCK_S = 0.25


class PostureTransitions(Detector):
    """Detect transitions such as `sit_to_stand`: the time between two different held postures.

    It needs no training. Without `positives`, any label of the form `a_to_b` is also a true event.

    Parameters
    ----------
    stretches : EntropyStretches, optional
        Finds the static segments. By default, one with its default settings.
    tree : PostureTree, optional
        Predicts the postures in them. By default, one with its default settings.
    min_posture : int or str, default="1s"
        How long a posture must be held, in samples or as a time.
    trunk_site, thigh_site : str, optional
        Sites of the accelerometers. By default they are found by the names in `body.SITES`. Without a thigh
        sensor, standing, sitting and squatting are all "upright".
    """

    finds = "transition"
    names_kinds = True
    needs_kinds = ("acc",)

    def __init__(
        self,
        stretches: EntropyStretches | None = None,
        tree: PostureTree | None = None,
        min_posture: Length = "1s",
        trunk_site: str | None = None,
        thigh_site: str | None = None,
        positives: Sequence[str] | None = None,
    ) -> None:
        self.stretches = stretches
        self.tree = tree
        self.min_posture = min_posture
        self.trunk_site = trunk_site
        self.thigh_site = thigh_site
        self.positives = positives

    def is_event(self, interval: Interval) -> bool:
        names_two_postures = re.search(r"[^\W_][\W_]+to[\W_]+[^\W_]", interval.label.casefold())
        return super().is_event(interval) or (self.positives is None and bool(names_two_postures))

    def scan(self, recording: Recording) -> list[Event]:
        return [
            Event(before.end_s, after.start_s, f"{before.label}_to_{after.label}")
            for before, after in pairwise(self.postures(recording))
            if before.label != after.label
        ]

    def postures(self, recording: Recording) -> list[Interval]:
        """Return the postures that are held still for `min_posture`, in order, on the source's clock."""
        shortest = to_samples(self.min_posture, recording.rate_hz, "detect.min_posture")
        spans, is_dynamic = (self.stretches or EntropyStretches()).stretches(recording)
        # A slow change does not shake the sensor, so one static segment may hold several postures.
        block = max(1, round(_BLOCK_S * recording.rate_hz))
        starts = [np.arange(start, stop - block + 1, block) for start, stop in spans[~is_dynamic]]
        blocks = np.concatenate([np.empty(0, np.int64), *starts])[:, None] + np.array([0, block])
        angles_deg = self._angles_deg(recording, blocks)
        known = np.isfinite(angles_deg[:, 1])
        blocks, labels = blocks[known], (self.tree or PostureTree()).predict(angles_deg[known])
        changes = (blocks[1:, 0] != blocks[:-1, 1]) | (labels[1:] != labels[:-1])
        held = []
        for first, stop in runs(np.concatenate([[0], changes.cumsum()])[: len(blocks)]):
            if (stop - first) * block >= shortest:
                # From the middle of one block to that of another, so that every transition has a duration.
                start_s, end_s = recording.offset_s + blocks[[first, stop - 1]].mean(1) / recording.rate_hz
                held.append(Interval(float(start_s), float(end_s), labels[first]))
        if not held:
            _warn("Some recordings hold no still posture, so no transition can be found in them.")
        return held

    def _angles_deg(self, recording: Recording, blocks: Spans) -> Features:
        trunk = fullest(required_on("trunk", recording.channels, self.trunk_site), recording)
        trunk_deg = _sensor_angles_deg(trunk, recording, blocks)
        find = worn_on if self.thigh_site is None else required_on
        if thighs := find("thigh", recording.channels, self.thigh_site):
            thigh_deg = _sensor_angles_deg(fullest(thighs, recording), recording, blocks)
            trunk_deg[np.isnan(thigh_deg[:, 1])] = np.nan  # a lost sensor is no change of posture
        else:
            _warn("With no accelerometer on a thigh, standing, sitting and squatting are all 'upright'.")
            thigh_deg = np.full_like(trunk_deg, np.nan)
        thigh_deg[:, 0] = np.where(np.isnan(thigh_deg[:, 0]), trunk_deg[:, 0], thigh_deg[:, 0])
        return np.hstack([trunk_deg, thigh_deg])


def _sensor_angles_deg(sensor: Sensor, recording: Recording, blocks: Spans) -> Features:
    """Return the angles X, Y and Z of each block, with NaN for an axis whose direction is not stated."""
    acceleration_g = sensor.read(recording)
    if not len(blocks):
        return np.empty((0, 3))
    samples = blocks[:, :1] + np.arange(blocks[0, 1] - blocks[0, 0])
    angles_deg = paper_angles_deg(acceleration_g[:, samples].mean(axis=2))
    up, forward, right = (axis in sensor.known_axes() for axis in AXES)
    return np.where([right, up, forward], angles_deg, np.nan)


def _warn(message: str) -> None:
    warnings.warn(message, WearlabWarning, stacklevel=1)
