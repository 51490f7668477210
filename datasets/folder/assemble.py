"""Turn a file's tracks into evenly sampled recordings, filling short gaps and splitting at long ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.clock import DRIFT_S
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.recording import Channel, Interval, Recording, Samples
from wearlab.datasets.signal.dead import DeadTime, with_all_axes
from wearlab.datasets.signal.resampling import bridge_gaps, fill_short_gaps

_SPLINE_MARGIN = 32


def gaps_of(track: Track) -> list[tuple[float, float]]:
    """Return `(start_s, length_s)` for each gap in a track's samples."""
    if track.times_s is None or track.rate_hz is None:
        return []
    period_s, steps = 1 / track.rate_hz, np.diff(track.times_s)
    before = np.flatnonzero(steps > 1.5 * period_s)
    starts_s, lengths_s = track.times_s[before] + period_s, steps[before] - period_s
    return list(zip(starts_s.tolist(), lengths_s.tolist(), strict=True))


def recordings_of(
    contents: Contents,
    subject: str,
    name: str,
    *,
    max_gap_s: float = 1.0,
    keep: Callable[[Channel], bool] | None = None,
    keep_dead: bool = False,
) -> list[Recording]:
    """Return a recording for each continuous segment of the fastest track with a channel to `keep`.

    The first recording carries the warnings: those of `contents`, and what was filled or split.
    """
    if not max_gap_s >= 0:
        raise WearlabError(f"max_gap_s cannot be {max_gap_s}.\nGive zero or more seconds.")
    notes = list(contents.warnings)
    kept = [
        (track, rows)
        for track in contents.tracks
        if (rows := [row for row, channel in enumerate(track.channels) if keep is None or keep(channel)])
        and track.values.shape[1]
    ]
    if not kept:
        raise WearlabError(
            f"{contents.path}: no chosen channel has samples.\n`wearlab inspect` lists its channels."
        )
    dead, tracks = DeadTime(), []
    for track, rows in kept:
        axes = rows if keep_dead else with_all_axes(track.channels, rows)
        segments = _split_at_gaps(contents, track, axes, max_gap_s, notes)
        tracks.append(segments if keep_dead else [dead.blank(segment, len(rows)) for segment in segments])
    dead_s, left_out = dead.spans_s, dead.notes(name)
    fastest = max(tracks, key=lambda segments: segments[0].rate_hz)
    if in_memory := all(isinstance(track.values, np.ndarray) for track, _ in kept):
        n_values = sum(len(rows) for _, rows in kept) * sum(segment.n_samples for segment in fastest)
        limits.refuse_above(limits.VALUES_IN_MEMORY, n_values, "values after filling gaps", contents.path)
    if len(fastest) > 1:
        notes.append(f"Gaps longer than {max_gap_s:g} s split it into {len(fastest)} recordings.")

    recordings = []
    for segment in fastest:
        joined = on_grid(segment, [[segment] if other is fastest else other for other in tracks], in_memory)
        intervals = _clip_intervals(contents.intervals, segment)
        origin = replace(joined, subject=subject, name=name, session=contents.session, stamps=contents.stamps)
        recordings.append(replace(origin, intervals=intervals, dead_s=dead_s, left_out=left_out))
    warnings = tuple(f"{name}: {note}" for note in dict.fromkeys(notes))
    return [replace(recordings[0], warnings=warnings), *recordings[1:]]


def on_grid(
    grid: Recording, tracks: Sequence[Sequence[Recording]], in_memory: bool | None = None
) -> Recording:
    """Return `grid` with the channels of all the tracks, each given as its segments, at its sample times.

    The samples are computed now if `in_memory`, which by default is whether the tracks' are.
    """
    channels = tuple(
        channel
        if segments[0].rate_hz == grid.rate_hz
        else replace(channel, rate_hz=channel.rate_hz or segments[0].rate_hz)
        for segments in tracks
        for channel in segments[0].channels
    )
    signal = grid.signal if len(tracks) == 1 else _Joined(grid, tuple(map(tuple, tracks)))
    if in_memory is None:
        in_memory = all(isinstance(segment.signal, np.ndarray) for track in tracks for segment in track)
    if in_memory and not isinstance(signal, np.ndarray):
        signal = signal.read(0, grid.n_samples)
    return replace(grid, channels=channels, signal=signal)


def _split_at_gaps(
    contents: Contents, track: Track, rows: list[int], max_gap_s: float, notes: list[str]
) -> list[Recording]:
    """Split a track into continuous segments at its own rate. Short gaps in time are filled lazily."""
    if track.rate_hz is None:
        raise WearlabError(
            f"{contents.path}: the sampling rate is unknown. {' '.join(contents.warnings)}".rstrip()
            + "\nGive it as dataset.rate_hz=50, for example (or --rate 50 to `wearlab inspect`)."
        )
    rate_hz, times_s = track.rate_hz, track.times_s
    whole = Recording("", "", track.channels, rate_hz, track.values).pick(rows)
    if isinstance(whole.signal, np.ndarray):
        filled = fill_short_gaps(whole.read(), int(min(max_gap_s * rate_hz + 1e-6, whole.n_samples)))
        if not np.may_share_memory(filled, whole.signal) and (empty := np.sum(~np.isfinite(whole.signal))):
            left = np.count_nonzero(np.isnan(filled))
            notes.append(f"Of {empty:,} missing value(s), {empty - left:,} in short runs were filled.")
        whole = replace(whole, signal=filled)
    if times_s is None:
        return [whole]

    lost = np.maximum(np.rint(np.diff(times_s) * rate_hz) - 1, 0)
    is_long = lost > max_gap_s * rate_hz + 1e-6
    if len(short := lost[(lost > 0) & ~is_long]):
        notes.append(f"Filled {len(short):,} short gap(s), {short.sum():,.0f} sample(s) in all.")
    segments = []
    for start, stop in pairwise([0, *(np.flatnonzero(is_long) + 1).tolist(), len(times_s)]):
        segment = replace(whole.cut(start, stop), offset_s=float(times_s[start]))
        places = np.concatenate([[0.0], np.cumsum(lost[start : stop - 1] + 1)])
        by_clock = (times_s[start:stop] - times_s[start]) * rate_hz
        if np.abs(places - by_clock).max() > max(DRIFT_S * rate_hz, 2):
            notes.append("Its clock drifts. Single samples were added or dropped to keep up with it.")
            places = np.rint(by_clock)
        if (np.diff(places) != 1).any():
            segment = replace(segment, signal=_Spread(segment, places))
        segments.append(segment)
    return segments


def _clip_intervals(intervals: list[Interval], segment: Recording) -> tuple[Interval, ...]:
    slack_s = 0.5 / segment.rate_hz
    return tuple(
        Interval(max(interval.start_s, segment.offset_s), min(interval.end_s, segment.end_s), interval.label)
        for interval in intervals
        if interval.start_s < segment.end_s - slack_s
        and (interval.end_s > segment.offset_s + slack_s or interval.start_s >= segment.offset_s)
    )


@dataclass(frozen=True, eq=False)
class _Spread:
    """Samples placed on an even grid, with linear interpolation between them."""

    source: Recording
    places: NDArray[np.float64]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source.channels), int(self.places[-1]) + 1

    def read(self, start: int, stop: int) -> Samples:
        first = int(np.searchsorted(self.places, start, "right")) - 1
        last = int(np.searchsorted(self.places, stop, "right")) + 1
        wanted = np.arange(start, stop, dtype=np.float64)
        return np.stack(
            [np.interp(wanted, self.places[first:last], row) for row in self.source.read(first, last)]
        )


@dataclass(frozen=True, eq=False)
class _Joined:
    """Several tracks resampled to the grid of one. A track is NaN outside its segments."""

    grid: Recording
    tracks: tuple[tuple[Recording, ...], ...]

    @property
    def shape(self) -> tuple[int, int]:
        return sum(len(segments[0].channels) for segments in self.tracks), self.grid.n_samples

    def read(self, start: int, stop: int) -> Samples:
        joined = np.full((self.shape[0], stop - start), np.nan)
        times_s = self.grid.offset_s + np.arange(start, stop) / self.grid.rate_hz
        row = 0
        for segments in self.tracks:
            block = joined[row : (row := row + len(segments[0].channels))]
            for segment in segments:
                # A slow track's first and last samples are held for a short time beyond its ends.
                reach_s = [segment.offset_s - 1 / segment.rate_hz, segment.end_s + 0.5 / segment.rate_hz]
                first, last = np.searchsorted(times_s, reach_s)
                if first < last:
                    block[:, first:last] = _sample_at(segment, times_s[first:last])
        return joined


def _sample_at(segment: Recording, times_s: NDArray[np.float64]) -> Samples:
    """Interpolate by cubic splines, with a margin so that the result does not depend on the block read."""
    places = np.clip((times_s - segment.offset_s) * segment.rate_hz, 0, segment.n_samples - 1)
    first = max(0, int(places[0]) - _SPLINE_MARGIN)
    samples = segment.read(first, int(places[-1]) + _SPLINE_MARGIN)
    places -= first
    nearest = np.rint(places).astype(np.intp)
    if np.abs(places - nearest).max() < 1e-6:
        return samples[:, nearest]
    from scipy.ndimage import map_coordinates

    # Subtracting the first value keeps a flat channel exactly flat.
    rows = bridge_gaps(samples)
    result = np.stack([row[0] + map_coordinates(row - row[0], [places], mode="nearest") for row in rows])
    return np.where(np.isfinite(samples)[:, nearest], result, np.nan)
