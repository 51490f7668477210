"""Fit a steady clock to uneven timestamps, to find the sampling rate and where samples were lost."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearlab.datasets.blockwise import mapped, repeat, stored

Floats = NDArray[np.float64]

DRIFT_S = 0.05
"""How far evenly spaced samples may drift from their timestamps before the drift is corrected."""
_NEIGHBOURS = 4
_LONG_GAP_S = 1.0
_STAMPS_PER_KNOT = 256
_PROBED_STEPS = 2**16


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    times_s: Floats | None
    """The sample times without jitter, from the first sample. None if they are evenly spaced."""
    measured_hz: float
    disagrees: bool = False
    """Whether the timestamps contradict the stated rate by more than their jitter explains."""


def fit_clock(
    seconds: Floats, numbers: Floats | None = None, stated_hz: float | None = None, is_fixed: bool = False
) -> Clock:
    """Fit a clock to `seconds`, which never decrease and are not all equal.

    `numbers` are the samples' positions according to a counter column. If `stated_hz` `is_fixed`, it is
    kept even where the samples drift from it.
    """
    seconds = seconds - seconds[0]
    steps = np.diff(seconds)
    mean_step = seconds[-1] / len(steps)
    if not is_fixed and np.ptp(steps) < 1e-3 * mean_step and _is_straight(seconds, mean_step):
        return _choose_rate(1 / mean_step, max(np.ptp(steps), 1e-9), seconds[-1], seconds[-1], stated_hz)

    seconds = stored(seconds)
    steps = np.diff(seconds)
    places = np.arange(len(seconds), dtype=float, like=seconds) if numbers is None else numbers - numbers[0]
    marks = packet_starts(steps)
    in_packets = len(marks) < len(seconds)
    marked = marks if in_packets else slice(None)
    stamps = seconds[marked]
    lost = _lost_samples(stamps, places[marked], in_packets, stated_hz)
    if lost.any():
        lost_before = np.zeros(len(seconds), like=seconds)
        lost_before[marks[1:]] = lost
        places += np.cumsum(lost_before)
    period_s, residuals_s, longest_s = _fit_line(stamps, places[marked], breaks=lost > _NEIGHBOURS)
    sure_s = np.inf
    if len(marks) < 2 * _STAMPS_PER_KNOT:  # too few stamps to follow a drift, so rounding must not cause one
        sure_s = max(DRIFT_S, 2 * period_s, 4 * float(residuals_s.std()) * np.sqrt(12 / len(marks)))
    clock = _choose_rate(1 / period_s, np.ptp(residuals_s), longest_s, seconds[-1], stated_hz, sure_s)
    if stated_hz and is_fixed:
        clock = replace(clock, rate_hz=stated_hz)

    times_s = places / clock.rate_hz
    breaks = lost > max(_NEIGHBOURS, _LONG_GAP_S * clock.rate_hz)
    knots_s, drift_s = _drift(times_s, marks, times_s[marked], stamps, breaks, 1 / clock.rate_hz)
    if np.abs(drift_s).max() > max(DRIFT_S, 2 / clock.rate_hz):
        times_s = np.maximum.accumulate(times_s + np.interp(times_s, knots_s, drift_s))
    elif places[-1] == len(places) - 1:
        return clock
    return Clock(clock.rate_hz, times_s, clock.measured_hz, clock.disagrees)


def _is_straight(seconds: Floats, step: float) -> bool:
    probes = np.arange(0, len(seconds), max(1, len(seconds) // 64))
    return bool(np.abs(seconds[probes] - probes * step).max() < 0.1 * step)


def _choose_rate(
    measured_hz: float,
    scatter_s: float,
    run_s: float,
    span_s: float,
    stated_hz: float | None,
    sure_s: float = np.inf,
) -> Clock:
    """Choose the stated rate if it fits the timestamps, or else the roundest that their scatter allows.

    Rounding moves the end of a run of `run_s` by no more than `sure_s`.
    """
    doubt = min(max(scatter_s / run_s, 1e-9), 0.01)
    rounded = (float(f"{measured_hz:.{digits}g}") for digits in range(1, 12))
    rate_hz = next(
        rate for rate in rounded if abs(rate / measured_hz - 1) <= min(doubt, max(sure_s / run_s, 1e-9))
    )
    if not stated_hz:
        return Clock(rate_hz, None, rate_hz)
    error = abs(stated_hz / measured_hz - 1)
    disagrees = error > doubt and (error > 0.01 or error * span_s * stated_hz > 1)
    keeps_up = error <= doubt or (error < 0.01 and error * span_s < DRIFT_S)
    return Clock(stated_hz if keeps_up else rate_hz, None, rate_hz, disagrees)


def _subsample(values: Floats) -> Floats:
    """Subsample a long array for a quantile, at random so that it cannot alias with packets."""
    if len(values) <= _PROBED_STEPS:
        return values
    return values[np.random.default_rng(0).integers(len(values), size=_PROBED_STEPS)]


def _mean_without_gaps(steps: Floats) -> float:
    rises = _subsample(steps[steps > 0])
    return float(steps[steps <= 5 * np.quantile(rises, 0.9, method="lower")].mean())


def packet_starts(steps: Floats) -> NDArray[np.intp]:
    """Return the rows with their own timestamp: all, unless samples come in bursts or stamps are coarse."""
    for longest_inner in (0.25 * _mean_without_gaps(steps), 0.25 * _trimmed_mean(steps)):
        opens = steps > longest_inner
        if opens.mean() < 0.7 and np.count_nonzero(opens) >= 1:
            starts = np.flatnonzero(np.concatenate([[True], opens]))
            sizes = np.diff(starts)
            # A file may begin part of the way through a coarse stamp.
            return starts[1:] if len(sizes) > 2 and sizes[0] < np.median(sizes) else starts
    return np.arange(len(steps) + 1, like=steps)


def _trimmed_mean(steps: Floats) -> float:
    """Average the steps, capping the longest rather than dropping them: large packets look like gaps."""
    longest = np.sort(_subsample(steps))[-max(4, min(len(steps), _PROBED_STEPS) // 200) :]
    is_packeted = len(steps) > 16 and longest[-1] < 3 * longest[0]
    return float(np.minimum(steps, longest[0]).mean()) if is_packeted else 0.0


def _lost_samples(stamps: Floats, places: Floats, in_packets: bool, stated_hz: float | None) -> Floats:
    """Count the samples missing after each timestamp. A delay that is later caught up is not a gap."""
    steps, counts = np.diff(stamps), np.diff(places)
    periods = steps / counts
    usual = np.quantile(_subsample(periods[periods > 0]), 0.5, method="lower")
    period = float(periods[np.abs(periods - usual) < 0.51 * usual].mean())
    jitter = -float(np.quantile(_subsample(steps / period - counts), 0.02))
    is_steady = jitter < 0.45 and not in_packets and not _is_rounded(steps, stated_hz)
    if not is_steady:
        ordinary = steps <= 5 * np.quantile(_subsample(steps), 0.75, method="lower")
        if in_packets and np.mean(np.abs(periods - usual) < 0.25 * usual) > 0.75:
            ordinary = np.abs(periods - usual) < 0.5 * usual
        period = steps[ordinary].sum() / counts[ordinary].sum() or period
        jitter = max(0.5, -float(np.quantile(_subsample(steps / period - counts), 0.02)))
    least = 0.55 if is_steady else 0.5 + 2 * jitter

    excess = steps / period - counts
    suspects = np.flatnonzero(excess > least - 0.05)
    lateness = stamps / period - places
    around = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)

    def usual_lateness(at: NDArray[np.intp]) -> Floats:
        return np.median(lateness[np.clip(at[:, None] + around, 0, len(lateness) - 1)], axis=1)

    shift = stored(mapped(lambda at: usual_lateness(at + 1) - usual_lateness(at), suspects))
    lost = np.zeros(len(steps), like=steps)
    lost[suspects] = np.where(
        shift > least, np.minimum(np.rint(excess[suspects]), np.ceil(shift + jitter)), 0
    )
    return lost


def _is_rounded(steps: Floats, stated_hz: float | None) -> bool:
    """Detect rounded timestamps: 800 Hz in whole milliseconds steps 1, 1, 1, 2, too regularly for losses."""
    head = steps[:4096]
    tick = 10.0 ** round(float(np.log10(np.median(head[head > 0])))) if head.any() else 0.0
    if len(head) < 64 or not tick or (stated_hz and abs(stated_hz * tick - 1) < 0.01):
        return False
    single, double = (np.mean(np.abs(head / tick - size) < 0.01) for size in (1, 2))
    if single + double < 0.98 or min(single, double) < 0.02:
        return False
    sums = np.convolve(head / tick, np.ones(48), "valid")
    return bool(np.ptp(np.quantile(sums, [0.1, 0.9])) < 1.5)


def _fit_line(stamps: Floats, places: Floats, breaks: NDArray[np.bool_]) -> tuple[float, Floats, float]:
    """Fit one slope to all continuous runs. Return it, the residuals and the longest duration."""
    starts = np.flatnonzero(np.concatenate([[True], breaks]))
    sizes = np.diff(starts, append=len(stamps))
    x, y = (v - repeat(np.add.reduceat(v, starts) / sizes, sizes, like=v) for v in (places, stamps))
    if not (covariance := x @ y) > 0:
        return np.ptp(stamps) / np.ptp(places), np.zeros(1), np.ptp(stamps)
    period_s = float(covariance / (x @ x))
    return period_s, y - period_s * x, float(np.ptp(x)) * period_s


def _drift(
    even_s: Floats,
    marks: NDArray[np.intp],
    marked_s: Floats,
    stamps: Floats,
    breaks: NDArray[np.bool_],
    period_s: float,
) -> tuple[Floats, Floats]:
    """Measure the timestamps' drift from even steps, averaged over blocks so that jitter cancels.

    Each run between long gaps has its own blocks, since the length of a gap is only an estimate.
    """
    knots, drifts = [], []
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(marks)]
    for first, stop in pairwise(edges):
        run_s = marked_s[first:stop]
        starts = np.arange(max(1, len(run_s) // _STAMPS_PER_KNOT)) * _STAMPS_PER_KNOT
        sizes = np.diff(starts, append=len(run_s))
        knots_s, drift_s = (np.add.reduceat(v, starts) / sizes for v in (run_s, stamps[first:stop] - run_s))
        ends_s = even_s[[marks[first] if first else 0, marks[stop] - 1 if stop < len(marks) else -1]]
        beyond_s = np.zeros(2)
        if len(knots_s) > 2:  # a steep and steady drift goes on to the ends of the run
            slopes = np.diff(drift_s) / np.diff(knots_s)
            beyond_s = slopes[[0, -1]] * (ends_s - knots_s[[0, -1]])
            is_steady = np.abs(slopes[[0, -1]] - slopes[[1, -2]]) < 0.1 * np.abs(slopes[[0, -1]])
            beyond_s[~is_steady | (np.abs(beyond_s) < 2 * period_s)] = 0
        drift_s = np.concatenate([drift_s[:1] + beyond_s[0], drift_s, drift_s[-1:] + beyond_s[1]])
        if np.abs(drift_s - drift_s[0]).max() <= max(DRIFT_S, 2 * period_s):  # this run stays even
            drift_s[:] = drift_s[0]
        knots.append(np.concatenate([ends_s[:1], knots_s, ends_s[1:]]))
        drifts.append(drift_s)
    return np.concatenate(knots), np.concatenate(drifts) - drifts[0][0]
