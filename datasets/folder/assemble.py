"""Turn a file's tracks into evenly sampled recordings, filling short gaps and splitting at long ones."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.gaps import long_steps, split_at_gaps, with_short_runs_filled
from wearlab.datasets.formats import limits
from wearlab.datasets.formats.contents import Contents, Track
from wearlab.datasets.recording import Channel, Interval, Recording, Samples
from wearlab.datasets.signal.dead import DeadTime, with_all_axes
from wearlab.datasets.signal.resampling import bridge_gaps

_SPLINE_MARGIN = 32


def gaps_of(track: Track) -> list[tuple[float, float]]:
    """Return `(start_s, length_s)` for each gap in a track's samples."""
    if track.times_s is None or track.rate_hz is None:
        return []
    period_s = 1 / track.rate_hz
    _, own_s, next_s = long_steps(track.times_s, np.nextafter(1.5 * period_s, np.inf))
    return list(zip((own_s + period_s).tolist(), (next_s - own_s - period_s).tolist(), strict=True))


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
        and (keep or not track.is_optional)
    ]
    if not kept:
        raise WearlabError(
            f"{contents.path}: no chosen channel has samples.\n`wearlab inspect` lists its channels."
        )
    dead, tracks = DeadTime(), []
    for track, rows in kept:
        axes = rows if keep_dead else with_all_axes(track.channels, rows)
        segments = _segments(contents, track, axes, max_gap_s, notes)
        tracks.append(segments if keep_dead else [dead.blank(segment, len(rows)) for segment in segments])
    dead_s, left_out = dead.spans_s, dead.notes(name)
    fastest = max(tracks, key=lambda segments: segments[0].rate_hz)
    if in_memory := all(isinstance(track.values, np.ndarray) for track, _ in kept):
        n_values = sum(len(rows) for _, rows in kept) * sum(segment.n_samples for segment in fastest)
        limits.refuse_above(limits.VALUES_IN_MEMORY, n_values, "values after filling gaps", contents.path)
    if len(fastest) > 1:
        notes.append(f"Gaps longer than {max_gap_s:g} s split it into {len(fastest)} recordings.")

    recordings = []
    for segment, intervals in zip(fastest, _clip_intervals(contents.intervals, fastest), strict=True):
        beside = [[segment] if other is fastest else _near(other, segment) for other in tracks]
        joined = on_grid(segment, beside, in_memory)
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


def _segments(
    contents: Contents, track: Track, rows: list[int], max_gap_s: float, notes: list[str]
) -> list[Recording]:
    """Split a track into continuous segments at its own rate. Short gaps in time are filled lazily."""
    if track.rate_hz is None:
        raise WearlabError(
            f"{contents.path}: the sampling rate is unknown. {' '.join(contents.warnings)}".rstrip()
            + "\nGive it as dataset.rate_hz=50, for example (or --rate 50 to `wearlab inspect`)."
        )
    whole = Recording("", "", track.channels, track.rate_hz, track.values).pick(rows)
    if track.may_have_missing:
        whole = with_short_runs_filled(whole, max_gap_s, notes)
    return [whole] if track.times_s is None else split_at_gaps(whole, track.times_s, max_gap_s, notes)


def _near(segments: list[Recording], grid: Recording) -> list[Recording]:
    """Return at least one of a track's segments, and all that can reach into the time of `grid`."""
    reach_s = 1 / segments[0].rate_hz
    first = bisect_left(segments, grid.offset_s - reach_s, key=lambda segment: segment.end_s)
    last = bisect_right(segments, grid.end_s + reach_s, key=lambda segment: segment.offset_s)
    return segments[first:last] or segments[:1]


def _clip_intervals(intervals: list[Interval], segments: list[Recording]) -> Iterator[tuple[Interval, ...]]:
    """Yield the intervals of each segment, cut to its time."""
    starts_s, ends_s = np.reshape([(own.start_s, own.end_s) for own in intervals], (-1, 2)).T
    for segment in segments:
        first_s, last_s, slack_s = segment.offset_s, segment.end_s, 0.5 / segment.rate_hz
        is_inside = (starts_s < last_s - slack_s) & ((ends_s > first_s + slack_s) | (starts_s >= first_s))
        inside = (intervals[index] for index in np.flatnonzero(is_inside))
        yield tuple(Interval(max(own.start_s, first_s), min(own.end_s, last_s), own.label) for own in inside)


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
