"""Turn the output of a sensor that is asleep or dead into missing samples. docs/checks.md has the rule."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import some
from wearlab.datasets.notes import seconds_text
from wearlab.datasets.recording import Channel, Recording, Samples
from wearlab.datasets.signal.gravity import shows_gravity
from wearlab.datasets.signal.profile import Profile, frame_samples, read_in_blocks
from wearlab.datasets.signal.sensors import SensorRows, sensors_of

ZEROS_S = 2.0
ONE_VALUE_S = 10.0
_LEAST_RAW_HZ = 2.0  # slower "accelerometers" give activity counts, which are zero at rest

Spans = tuple[tuple[float, float], ...]


@dataclass
class HeldRuns:
    """Finds, block by block, where all of some rows hold their values for too long."""

    rows: tuple[int, ...]
    rate_hz: float
    needs_gravity: bool = False
    """The rows count only if they prove to be an accelerometer."""
    needs_negative: bool = False
    """The row counts only if it proves to be raw EMG, since an envelope may rest at its floor."""
    has_negative: bool = False
    ended: list[tuple[int, int]] = field(default_factory=list)
    start: int = 0
    """Where the run that is still open began."""
    n_seen: int = 0
    _last: Samples | None = None

    def add(self, block: Samples) -> None:
        if not block.shape[1]:
            return
        values = block[list(self.rows)]
        last = np.full(len(values), np.nan) if self._last is None else self._last
        self.has_negative |= self.needs_negative and bool((values < 0).any() and (values > 0).any())
        repeats = np.append((values[:, 0] == last).all(), (values[:, 1:] == values[:, :-1]).all(axis=0))
        # The run that was open comes first, even if it ends at once.
        changes = np.flatnonzero(np.diff(repeats, prepend=True, append=False))
        starts, stops = np.append(self.start - self.n_seen, changes[1::2] - 1), changes[::2]
        is_zero = np.append(not last.any(), ~values[:, starts[1:]].any(axis=0))
        is_dead = (stops - starts >= self._least_samples(is_zero)) & (stops < len(repeats))
        self.ended += [(a, b) for a, b in (np.array([starts, stops]).T[is_dead] + self.n_seen).tolist()]
        self.start = self.n_seen + int(starts[-1] if repeats[-1] else len(repeats) - 1)
        self.n_seen, self._last = self.n_seen + len(repeats), values[:, -1].copy()

    @property
    def is_dead_now(self) -> bool:
        is_zero = self._last is not None and not self._last.any()
        return bool(self.n_seen - self.start >= self._least_samples(is_zero))

    @property
    def is_undecided(self) -> bool:
        """Whether the last samples repeat a value, and may yet prove dead."""
        counts = self.has_negative or not self.needs_negative
        return counts and self.n_seen - self.start > 1 and not self.is_dead_now

    @property
    def runs(self) -> list[tuple[int, int]]:
        """The dead ranges of samples so far, `[start, stop)`."""
        if self.needs_negative and not self.has_negative:
            return []
        return self.ended + [(self.start, self.n_seen)] * self.is_dead_now

    def _least_samples(self, is_zero: NDArray[np.bool_] | bool) -> NDArray[np.intp]:
        zeros, held = (max(2, round(length_s * self.rate_hz)) for length_s in (ZEROS_S, ONE_VALUE_S))
        return np.where(is_zero, zeros, held)


def watchers_of(channels: tuple[Channel, ...], rate_hz: float) -> list[HeldRuns]:
    """Return a `HeldRuns` for each sensor among the channels that cannot hold a value while it is healthy."""
    sensors, found = sensors_of(channels), []
    has_axes = any(sensor.kind == "acc" and sensor.has_axes for sensor in sensors)
    for sensor in sensors:
        if sensor.kind == "acc" and has_axes and len(sensor.rows) < 3 and not sensor.has_axes:
            continue  # beside the axes, this is a status or a derived value
        if sensor.kind in ("acc", "emg") and rate_hz >= _LEAST_RAW_HZ:
            found.append(HeldRuns(sensor.rows, rate_hz))
            if sensor.kind == "emg" and len(sensor.rows) > 1:
                found += [HeldRuns((row,), rate_hz, needs_negative=True) for row in sensor.rows]
        elif sensor.may_feel_gravity and not _is_derived(sensor):
            found.append(HeldRuns(sensor.rows, rate_hz, needs_gravity=True))
    return found


def with_all_axes(channels: tuple[Channel, ...], rows: Sequence[int]) -> list[int]:
    """Return `rows`, and then the other axes of their sensors. One axis alone may well hold its value."""
    sensors = (
        s for s in sensors_of(channels) if s.kind in ("acc", "emg", "other") and set(s.rows) & set(rows)
    )
    return list(dict.fromkeys([*rows, *(row for sensor in sensors for row in sensor.rows)]))


class DeadTime:
    """Blanks the segments of one file's tracks, and keeps account of what it blanked."""

    def __init__(self) -> None:
        self._spans_s: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def blank(self, segment: Recording, n_kept: int | None = None) -> Recording:
        """Return the segment's first `n_kept` channels, with NaN where their sensor is dead.

        The segment must be at its own rate. It is read once, in blocks, and a lazy signal stays lazy.
        """
        kept = segment.pick(range(len(segment.channels))[:n_kept])
        found = [(row, runs) for row, runs in _dead_runs(segment).items() if row < len(kept.channels)]
        if not found:
            return kept
        for row, runs in found:
            self._spans_s[kept.channels[row].name] += (kept.offset_s + runs / kept.rate_hz).tolist()
        blanked = _Blanked(kept, dict(found))
        in_memory = isinstance(kept.signal, np.ndarray)
        return replace(kept, signal=blanked.read(0, kept.n_samples) if in_memory else blanked)

    @property
    def spans_s(self) -> Spans:
        """When any sensor was dead, for `Recording.dead_s`."""
        return tuple(merged(span for spans in self._spans_s.values() for span in spans))

    def notes(self, name: str) -> tuple[str, ...]:
        """Return the line for `Recording.left_out`, if anything was blanked."""
        if not self._spans_s:
            return ()
        seconds = seconds_text(sum(end_s - start_s for start_s, end_s in self.spans_s))
        return (
            f"{name}: {seconds} are missing in {some(list(self._spans_s), 6)}, where the sensor was asleep "
            f"or dead (zeros for {ZEROS_S:g} s, or one value for {ONE_VALUE_S:g} s). "
            "To keep such samples, run or train with dataset.keep_dead=true.",
        )


def merged(spans: Iterable[Sequence[float]]) -> list[tuple[float, float]]:
    """Return the union of half-open spans, as ordered spans that do not touch."""
    union: list[tuple[float, float]] = []
    for start, end in sorted(map(tuple, spans)):
        if union and start <= union[-1][1] + 1e-9:
            union[-1] = union[-1][0], max(end, union[-1][1])
        else:
            union.append((start, end))
    return union


def with_own_dead_time(profile: Profile) -> Recording:
    """Return the recording without the dead time of sensors that it no longer has."""
    recording = profile.recording
    dead_s = recording.duration_s - live_seconds(recording)
    if profile.tally.n_missing.max(initial=0) >= 0.9 * dead_s * recording.rate_hz or not recording.dead_s:
        return recording
    spans_s, start_s = [], recording.offset_s
    for block in read_in_blocks(recording.read, recording.signal.shape):
        times_s = start_s + np.arange(block.shape[1] + 1) / recording.rate_hz
        is_dead = np.isnan(block).any(axis=0) & is_within(recording.dead_s, times_s[:-1] + 1e-6)
        spans_s += times_s[np.diff(is_dead, prepend=False, append=False)].reshape(-1, 2).tolist()
        start_s = times_s[-1]
    return replace(recording, dead_s=tuple(merged(spans_s)))


def is_within(spans: Sequence[Sequence[float]], times: NDArray[np.number]) -> NDArray[np.bool_]:
    """Return whether each time lies in one of these ordered, disjoint, half-open spans."""
    return np.asarray(np.searchsorted(np.ravel(spans), times, "right") % 2 == 1)


def live_seconds(recording: Recording, start_s: float = -math.inf, end_s: float = math.inf) -> float:
    """Return for how long the recording has no dead sensor, between these times."""
    start_s, end_s = max(start_s, recording.offset_s), min(end_s, recording.end_s)
    dead_s = np.diff(np.reshape(recording.dead_s, (-1, 2)).clip(start_s, end_s)).sum()
    return max(0.0, end_s - start_s - float(dead_s))


def _is_derived(sensor: SensorRows) -> bool:
    """Return whether the name is that of a computed vector, which has a length of 1 and may stand still."""
    name = f"{sensor.channels[0].sensor} {sensor.names[0]}".casefold()
    return any(word in name for word in ("grav", "quat", "orient", "rot", "pos", "euler", "angle"))


def _dead_runs(segment: Recording) -> dict[int, NDArray[np.intp]]:
    """Return the dead ranges of samples of each row that has any."""
    watchers, size = watchers_of(segment.channels, segment.rate_hz), frame_samples(segment.rate_hz)
    if not watchers or segment.n_samples < round(ZEROS_S * segment.rate_hz):
        return {}
    # Stored samples are quicker to read than interpolated ones. At half the rate, half as long a run counts.
    stored = getattr(segment.signal, "as_stored", None)
    if stored and not _dead_runs(replace(stored, rate_hz=max(stored.rate_hz / 2, _LEAST_RAW_HZ))):
        return {}
    levels: dict[tuple[int, ...], list[Samples]] = defaultdict(list)
    for block in read_in_blocks(segment.read, (len(segment.channels), segment.n_samples), size):
        for watcher in watchers:
            watcher.add(block)
            if watcher.needs_gravity:
                levels[watcher.rows].append(_live_levels(block[list(watcher.rows)], size))
    by_row: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for watcher in watchers:
        if watcher.runs and (not watcher.needs_gravity or shows_gravity(np.hstack(levels[watcher.rows]))):
            for row in watcher.rows:
                by_row[row] += watcher.runs
    return {row: np.array(merged(by_row[row]), np.intp) for row in sorted(by_row)}


def _live_levels(axes: Samples, size: int) -> Samples:
    """Return the length of the mean vector in each frame of `size` samples that is not held or zero."""
    frames = axes[:, : axes.shape[1] // size * size].reshape(len(axes), -1, size)
    is_live = np.any(frames != frames[..., :1], axis=(0, 2)) & np.all(frames.any(axis=0), axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.linalg.norm(frames.mean(axis=2), axis=0)[is_live])


@dataclass(frozen=True, eq=False)
class _Blanked:
    source: Recording
    runs_by_row: dict[int, NDArray[np.intp]]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source.channels), self.source.n_samples

    def read(self, start: int, stop: int) -> Samples:
        samples = self.source.read(start, stop).copy()
        for row, runs in self.runs_by_row.items():
            for first, last in (runs[(runs[:, 1] > start) & (runs[:, 0] < stop)] - start).clip(0):
                samples[row, first:last] = np.nan
        return samples
