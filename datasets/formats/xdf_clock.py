"""Time an XDF stream's samples: fill in omitted stamps, apply clock offsets, and smooth out the jitter.

Not `fit_clock`: it needs all stamps at once, and takes a packet that was stamped late for lost samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.formats.clock import DRIFT_S, Floats
from wearlab.datasets.formats.knotted_times import KnottedTimes
from wearlab.datasets.formats.steps import RESTART_BREAK_S
from wearlab.datasets.formats.xdf_chunks import Stream

_BLOCK_BYTES = 2**22
_LATEST_S = 1e10
_RESET_S = 1.0
"""A clock that jumps by more than this was set or restarted."""
_CATCH_UP_S = 10.0
"""Samples that are late, and catch up within this time, were delayed and not lost."""
_KNOT_SPAN_S = 10.0
_FEWEST_IN_A_KNOT = 32
_PROBES = 33


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    times: KnottedTimes
    """On the recording computer's clock."""
    warnings: list[str]


def timing_of(stream: Stream) -> Timing | None:
    """Return the steady times of a stream's samples, or None if they have no steady rate."""
    first = np.concatenate([block for block, _ in zip(_stamps(stream), range(2), strict=False)])
    if not (rough_hz := stream.stated_hz or _steady_rate_hz(first)):
        return None
    margin = int(np.clip(_CATCH_UP_S * rough_hz, 8, 2**16))
    spans, periods_s, n_strays = [], [], 0
    for start, stamps, own in _overlapping(_stamps(stream), margin):
        sound = _without_strays(stamps, rough_hz, margin)
        n_strays += int(np.sum(sound[own] != stamps[own]))
        periods_s.append(_period_s(sound, rough_hz))
        spans.append(_spans(sound, own, periods_s[-1], margin))
        spans[-1][:, 0] += start
    timing = _fitted(np.concatenate(spans), float(np.median(periods_s)), stream.stated_hz)
    if n_strays:
        timing.warnings.append(f"{n_strays:,} stray stamp(s) were timed from the samples beside them")
    return timing


def _stamps(stream: Stream) -> Iterator[Floats]:
    """Yield every sample's stamp on the recorder's clock. An omitted one is a period after the last."""
    offsets = _ClockOffsets(stream)
    step, period_s = max(_BLOCK_BYTES // (9 + stream.sample_bytes), 1), 1 / (stream.stated_hz or np.inf)
    last_s = None
    for start in range(0, stream.shape[1], step):
        stamps = stream.stamps(start, start + step)
        with np.errstate(invalid="ignore"):
            is_given = np.abs(stamps) < _LATEST_S
        if last_s is None:
            last_s = stamps[is_given][0] - (is_given.argmax() + 1) * period_s if is_given.any() else 0.0
        places = np.arange(1, len(stamps) + 1)
        given = np.maximum.accumulate(places * is_given)
        stamps = np.append(last_s, stamps)[given] + (places - given) * period_s
        last_s = stamps[-1]
        yield stamps + offsets.at(start, stamps)


class _ClockOffsets:
    """What to add to a stream's stamps: a robust line through its offsets, and a new one after each reset."""

    def __init__(self, stream: Stream) -> None:
        measured = np.array(stream.offsets).reshape(-1, 3)
        with np.errstate(invalid="ignore"):
            measured = measured[(np.abs(measured) < _LATEST_S).all(axis=1)]
        runs = self._runs(measured)
        if any(len(run) > 1 for run in runs):  # a lone offset is a faulty one
            runs = self._runs(np.concatenate([run for run in runs if len(run) > 1]))
        self.measured = np.concatenate(runs)
        self.lines = np.array([self._line(*run.T[1:]) for run in runs if len(run)])
        self.run_of = np.repeat(np.arange(len(runs)), [len(run) for run in runs])

    @staticmethod
    def _runs(measured: Floats) -> list[Floats]:
        _, steps_s, jumps_s = np.diff(measured, axis=0).T
        is_reset = (steps_s < 0) | (np.abs(jumps_s) > _RESET_S + 1e-3 * np.minimum(steps_s, 1e4))
        return np.split(measured, np.flatnonzero(is_reset) + 1)

    @staticmethod
    def _line(times_s: Floats, offsets_s: Floats) -> tuple[float, float, float]:
        """Return a point and the slope, from the medians of pairs that lie half of the run apart."""
        half, middle_s = len(times_s) // 2, float(np.median(times_s))
        spans_s, rises_s = (values[len(values) - half :] - values[:half] for values in (times_s, offsets_s))
        slopes = rises_s[spans_s > 1e-3] / spans_s[spans_s > 1e-3]
        slope = float(np.clip(np.median(slopes), -0.01, 0.01)) if len(slopes) else 0.0
        return middle_s, float(np.median(offsets_s - slope * (times_s - middle_s))), slope

    def at(self, start: int, stamps: Floats) -> Floats | float:
        if not len(self.lines):
            return 0.0
        runs: NDArray[np.intp] | int = 0
        if len(self.lines) > 1:  # of the offsets before and after a sample in the file, the nearer in time
            after = np.searchsorted(self.measured[:, 0], start + np.arange(len(stamps)), "right")
            before, after = np.maximum(after - 1, 0), np.minimum(after, len(self.measured) - 1)
            early_s, late_s = (np.abs(stamps - self.measured[at, 1]) for at in (before, after))
            runs = self.run_of[np.where(early_s <= late_s, before, after)]
        middle_s, offset_s, slope = self.lines[runs].T
        return np.asarray(offset_s + slope * (stamps - middle_s))


def _steady_rate_hz(stamps: Floats) -> float:
    """Return the rate of a sensor that declares none, or 0 for events, which come seldom or unevenly."""
    lag = min(len(stamps) // 4, 32)
    if lag < 8:
        return 0.0
    low_s, usual_s, high_s = np.quantile(stamps[lag:] - stamps[:-lag], [0.1, 0.5, 0.9]) / lag
    return float(1 / usual_s) if 1e-7 < usual_s < 0.25 and high_s < 1.5 * low_s else 0.0


def _overlapping(blocks: Iterator[Floats], margin: int) -> Iterator[tuple[int, Floats, slice]]:
    """Yield each block between `margin` stamps of its neighbours: their first sample, and its own part."""
    stamps, start, first = next(blocks), 0, 0
    for block in blocks:
        if (stop := len(stamps) - margin) >= first + 4 * margin:
            yield start, stamps, slice(first, stop)
            stamps, start, first = stamps[stop - margin :], start + stop - margin, margin
        stamps = np.concatenate([stamps, block])
    yield start, stamps, slice(first, len(stamps))


def _without_strays(stamps: Floats, rate_hz: float, margin: int) -> Floats:
    """Replace stamps that lie far from those on both sides. A running median keeps a lasting jump."""
    if not (np.diff(stamps) < -_RESET_S).any():
        return stamps
    from scipy.ndimage import median_filter

    even_s, stride = np.arange(len(stamps)) / rate_hz, max(margin // (2 * _PROBES), 1)
    lateness_s = stamps - even_s
    usual_s = median_filter(lateness_s[::stride], _PROBES, mode="mirror")
    cell = np.arange(len(stamps)) // stride
    around_s = np.array([usual_s[cell], usual_s[np.minimum(cell + 1, len(usual_s) - 1)]])
    is_stray = (np.abs(lateness_s - around_s) > max(_RESET_S, 2 / rate_hz)).all(axis=0)
    return np.where(is_stray, even_s + around_s[0], stamps)


def _period_s(stamps: Floats, rough_hz: float) -> float:
    """Measure the period without the dropouts. Long steps that short ones make up for are jitter."""
    steps_s = np.diff(stamps)
    if len(steps_s) < 4:
        return 1 / rough_hz
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    is_short, is_long = steps_s < 0.55 * usual_s, steps_s > 1.45 * usual_s
    if usual_s > 0.5 / rough_hz and is_short.sum() <= 0.1 * is_long.sum():
        return float(steps_s[~(is_short | is_long)].mean())
    lag = int(np.clip(4 * rough_hz, 1, len(steps_s) // 4))
    period_s = float(np.median(stamps[lag:] - stamps[:-lag])) / lag
    return period_s if period_s > 1e-9 else 1 / rough_hz


def _spans(stamps: Floats, own: slice, period_s: float, margin: int) -> Floats:
    """Cut stamps into short unbroken spans: first sample, length, middle time, and 1 after a break."""
    breaks = _breaks(stamps, period_s, margin)
    breaks = breaks[(breaks >= own.start) & (breaks < own.stop)]
    size = max(_KNOT_SPAN_S / period_s, _FEWEST_IN_A_KNOT)
    starts = np.concatenate(
        [
            np.linspace(low, high, max(int((high - low) / size), 1), endpoint=False).astype(np.intp)
            for low, high in pairwise(np.union1d(breaks, [own.start, own.stop]).tolist())
        ]
    )
    lengths = np.diff(starts, append=own.stop)
    # The median, since a delayed burst would pull the mean.
    lateness_s = stamps - np.arange(len(stamps)) * period_s
    ordered = (np.sort(part) for part in np.split(lateness_s[own], starts[1:] - own.start))
    usual_s = np.array([(part[len(part) // 2] + part[(len(part) - 1) // 2]) / 2 for part in ordered])
    middles_s = usual_s + (starts + (lengths - 1) / 2) * period_s
    return np.column_stack([starts, lengths, middles_s, np.isin(starts, breaks)])


def _breaks(stamps: Floats, period_s: float, margin: int) -> NDArray[np.intp]:
    """Return the samples that follow a dropout, which makes all later ones late, or a clock's fall."""
    from scipy.ndimage import minimum_filter1d

    lateness_s = stamps - stamps[0] - np.arange(len(stamps)) * period_s
    rises_s = np.diff(lateness_s)
    falls_s = -rises_s[(rises_s < -0.25 * period_s) & (rises_s > -_RESET_S - period_s)]
    least_s = max(0.5 * period_s, float(np.quantile(falls_s, 0.9)) if len(falls_s) > 2 else 0.0)
    has_fallen = np.diff(stamps) < -_RESET_S
    # What a later sample cannot catch up with. A clock that falls has not caught up.
    unfallen_s = lateness_s - np.append(0, np.cumsum(rises_s * has_fallen))
    floor_s = minimum_filter1d(unfallen_s, margin, mode="nearest", origin=-(margin // 2))
    suspects = np.flatnonzero((rises_s > least_s) & (np.diff(floor_s) > least_s)) + 1
    probes = np.linspace(0, margin // 4, _PROBES).astype(np.intp)
    before_s, after_s = (
        np.median(unfallen_s.take(suspects[:, None] + places, mode="clip"), axis=1)
        for places in (-1 - probes, probes)
    )
    return np.union1d(suspects[after_s - before_s > least_s], np.flatnonzero(has_fallen) + 1)


def _fitted(spans: Floats, period_s: float, stated_hz: float) -> Timing:
    """Lay a line through the middles of the spans of each unbroken run."""
    starts, lengths, middles_s, opens = spans.T
    opens[0] = True
    middles, firsts = starts + (lengths - 1) / 2, np.flatnonzero(opens)
    lasts = np.append(firsts[1:], len(spans)) - 1
    if (elapsed_s := np.sum(middles_s[lasts] - middles_s[firsts])) > _KNOT_SPAN_S / 2:
        period_s = float(elapsed_s / np.sum(middles[lasts] - middles[firsts]))
    ends = starts[lasts] + lengths[lasts] - 1
    error = abs(period_s * stated_hz - 1)
    warnings = []
    if error < 0.05 and error * (ends - starts[firsts]).max() * period_s < DRIFT_S:
        rate_hz = stated_hz
    else:
        rate_hz = float(f"{1 / period_s:.7g}")
        if stated_hz and error > 0.05:
            warnings.append(
                f"its header says {stated_hz:g} Hz, but its stamps, which were believed, {rate_hz:.4g} Hz"
            )
    starts_s = middles_s[firsts] - (middles[firsts] - starts[firsts]) / rate_hz
    ends_s = middles_s[lasts] + (ends - middles[lasts]) / rate_hz
    overlaps_s = ends_s[:-1] - starts_s[1:]
    added_s = np.append(0, np.cumsum(np.where(overlaps_s > _RESET_S, overlaps_s + RESTART_BREAK_S, 0)))
    if added_s[-1]:
        warnings.append(
            f"its clock starts again with no offset to match, so a new part begins {RESTART_BREAK_S:g} s "
            "after the last one, out of step with any other stream"
        )
    run, inner = np.cumsum(opens, dtype=np.intp) - 1, lengths > 2
    whole = np.floor(middles[inner])
    samples = np.concatenate([starts[firsts], whole, ends]).astype(np.intp)
    inner_s = middles_s[inner] - (middles[inner] - whole) / rate_hz + added_s[run[inner]]
    samples, order = np.unique(samples, return_index=True)
    times_s = np.concatenate([starts_s + added_s, inner_s, ends_s + added_s])[order]
    return Timing(rate_hz, KnottedTimes(samples, np.maximum.accumulate(times_s)), warnings)
