"""Find when a file has signal, and when its accelerometer was not worn.

The rule is UK Biobank's (Doherty et al. 2017, PLoS ONE 12(2): e0169649): at least 60 minutes on end in which
each axis has a standard deviation below 13 mg, in every epoch of 10 s.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.recording import Recording, Samples
from wearlab.datasets.signal.dead import Spans, is_within, merged
from wearlab.datasets.signal.gravity import gravity_in, shows_gravity
from wearlab.datasets.signal.profile import read_in_blocks
from wearlab.datasets.signal.sensors import SensorRows, sensors_of

EPOCH_S = 10.0
STILL_G = 0.013
NOT_WORN_S = 3600.0
_LEAST_GAP_S = 1.0
_LONGEST_BRIDGED_GAP_S = 60.0  # a damaged block does not mean that the sensor was put on


@dataclass(frozen=True)
class Wear:
    """Ordered spans of one source, in seconds from its start."""

    start_s: float
    end_s: float
    with_signal_s: Spans
    not_worn_s: Spans | None
    """None if there is no accelerometer to tell."""

    @classmethod
    def of(cls, segments: Sequence[Recording]) -> Self:
        """Read the segments of one source once, in blocks."""
        start_s, end_s = min(own.offset_s for own in segments), max(own.end_s for own in segments)
        axes = [sensor for sensor in sensors_of(segments[0].channels) if len(sensor.rows) == 3]
        sensors = [s for s in axes if s.kind == "acc"] or [s for s in axes if s.may_feel_gravity]
        surveys = [_survey(segment, sensors) for segment in segments]
        present = merged(span for spans, _ in surveys for span in spans)
        with_signal = merged([*present, *_gaps(present, _LEAST_GAP_S)])
        still = _still_spans(sensors, np.concatenate([epochs for _, epochs in surveys], axis=1))
        if still is None:
            return cls(start_s, end_s, tuple(with_signal), () if end_s - start_s < NOT_WORN_S else None)
        episodes = merged([*still, *_gaps(with_signal, _LONGEST_BRIDGED_GAP_S)])
        not_worn = (span for span in episodes if span[1] - span[0] >= NOT_WORN_S - 1e-3)
        return cls(start_s, end_s, tuple(with_signal), tuple(not_worn))


def _survey(segment: Recording, sensors: Sequence[SensorRows]) -> tuple[list[tuple[float, float]], Samples]:
    """Return when no sample is missing, and each sensor's epochs: their start, end, deviation and level."""
    size, first = max(2, round(EPOCH_S * segment.rate_hz)), 0
    present: list[tuple[float, float]] = []
    epochs = [np.empty((len(sensors), 0, 4))]
    for block in read_in_blocks(segment.read, segment.signal.shape, size):
        runs = _runs(np.asarray(np.isfinite(block).all(axis=0)), _LEAST_GAP_S * segment.rate_hz)
        present += map(tuple, (segment.offset_s + (first + runs) / segment.rate_hz).tolist())
        edges = np.append(np.arange(0, block.shape[1], size), block.shape[1])
        edges_s = segment.offset_s + (first + edges) / segment.rate_hz
        is_dead = is_within(segment.dead_s, (edges_s[:-1] + edges_s[1:]) / 2)
        found = [[edges_s[:-1], edges_s[1:], *_motion(block[list(s.rows)], size, is_dead)] for s in sensors]
        epochs += [np.swapaxes(found, 1, 2)] if sensors else []
        first += block.shape[1]
    return present, np.concatenate(epochs, axis=1)


def _motion(axes: Samples, size: int, is_dead: NDArray[np.bool_]) -> tuple[Samples, Samples]:
    """Return each epoch's largest standard deviation, and the length of its mean vector."""
    epochs = np.pad(axes, ((0, 0), (0, -axes.shape[1] % size)), constant_values=np.nan).reshape(3, -1, size)
    with warnings.catch_warnings(action="ignore"):  # an empty epoch gives NaN
        means, deviations = epochs.mean(axis=2), epochs.std(axis=2)
        gappy = np.isnan(deviations)
        means[gappy], deviations[gappy] = np.nanmean(epochs[gappy], axis=1), np.nanstd(epochs[gappy], axis=1)
    largest = deviations.max(axis=0)
    # A sensor that held one value has been blanked, but its file shows no movement.
    return np.where(np.isnan(largest) & is_dead, 0.0, largest), np.linalg.norm(means, axis=0)


def _still_spans(sensors: Sequence[SensorRows], epochs: Samples) -> list[tuple[float, float]] | None:
    """Return the epochs in which every accelerometer of known scale is still, or None if there is none."""
    is_still = [
        own[:, 2] < STILL_G * one_g
        for sensor, own in zip(sensors, epochs, strict=True)
        if (one_g := _one_g(sensor, own[:, 3]))
    ]
    return list(map(tuple, epochs[0, np.all(is_still, axis=0), :2].tolist())) if is_still else None


def _one_g(sensor: SensorRows, levels: Samples) -> float | None:
    """Return 1 g in the sensor's unit. Where that is not stated, gravity shows it."""
    if stated := gravity_in(sensor.channels[0].unit):
        return stated
    if not sensor.may_feel_gravity or not len(levels := levels[levels > 0]):
        return None
    usual = float(np.median(levels))
    return usual if shows_gravity(levels / usual if sensor.kind == "acc" else levels) else None


def _runs(is_true: NDArray[np.bool_], least_gap: float) -> NDArray[np.intp]:
    """Return the ranges `[start, stop)` that are true, joined across shorter gaps."""
    edges = np.flatnonzero(np.diff(is_true, prepend=False, append=False))
    gaps = edges[1:-1].reshape(-1, 2)
    kept = gaps[gaps[:, 1] - gaps[:, 0] >= least_gap]
    return np.concatenate([edges[:1], kept.ravel(), edges[-1:]]).reshape(-1, 2)


def _gaps(spans: Sequence[tuple[float, float]], below_s: float) -> list[tuple[float, float]]:
    return [(end_s, start_s) for (_, end_s), (start_s, _) in pairwise(spans) if start_s - end_s < below_s]
