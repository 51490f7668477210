"""Fit a clock to a file of which some parts were sampled at another rate than the rest."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearlab.datasets.blockwise import repeat
from wearlab.datasets.formats.clock import Clock, fit_clock, packet_starts
from wearlab.datasets.formats.ticks import HEAD_ROWS, Floats, running_median

_ROWS_IN_A_BLOCK = 6
_BLOCKS = 9
_LEAST_RATIO = 1.1
_SHORTEST_S = 1.0
_LEAST_ERROR_S = 0.25


def fit_parts(
    seconds: Floats, numbers: Floats | None, stated_hz: float | None
) -> tuple[Clock, dict[float, float]]:
    """Fit a clock like `fit_clock`, but let parts at another rate keep their durations.

    Also return the seconds that were sampled at each other rate. The clock has the rate of most rows.
    """
    parts = [] if numbers is not None else _parts(seconds)
    if len(parts) < 2:
        return fit_clock(seconds, numbers, stated_hz), {}
    fitted = [(rows, fit_clock(seconds[rows])) for rows in parts]
    lengths = np.array([rows.stop - rows.start for rows in parts])
    row_hz = repeat(np.array([clock.rate_hz for _, clock in fitted]), lengths, like=seconds)
    usual_hz = float(np.quantile(row_hz, 0.5, method="higher"))
    odd = [(rows, clock) for rows, clock in fitted if _is_odd(seconds[rows], clock.rate_hz, usual_hz)]
    if not odd:
        return fit_clock(seconds, None, stated_hz), {}

    edges = [0, *(edge for rows, _ in odd for edge in (rows.start, rows.stop)), len(seconds)]
    usual = [slice(*span) for span in zip(edges[::2], edges[1::2], strict=True) if span[1] > span[0]]
    longest = seconds[max(usual, key=lambda rows: rows.stop - rows.start)]
    if len(longest) < 2 * _SHORTEST_S * usual_hz:
        return fit_clock(seconds, None, stated_hz), {}
    main = fit_clock(longest, None, stated_hz)
    times_s = np.zeros(len(seconds), like=seconds)
    for rows, clock in [
        *odd,
        *((rows, fit_clock(seconds[rows], None, main.rate_hz, is_fixed=True)) for rows in usual),
    ]:
        own_s = clock.times_s
        if own_s is None:
            own_s = np.arange(rows.stop - rows.start, like=seconds) / clock.rate_hz
        times_s[rows] = seconds[rows.start] - seconds[0] + own_s
    others: dict[float, float] = {}
    for rows, clock in odd:
        rate_hz = next((hz for hz in others if abs(hz / clock.rate_hz - 1) < 0.05), clock.rate_hz)
        others[rate_hz] = others.get(rate_hz, 0.0) + (rows.stop - rows.start) / clock.rate_hz
    return replace(main, times_s=np.maximum.accumulate(times_s)), others


def _is_odd(seconds: Floats, rate_hz: float, usual_hz: float) -> bool:
    """Return whether a part has another rate, for longer than a burst or a delay could explain."""
    duration_s = len(seconds) / rate_hz
    if max(rate_hz / usual_hz, usual_hz / rate_hz) < _LEAST_RATIO or duration_s < _SHORTEST_S:
        return False
    wait_s = float(np.quantile(np.diff(seconds), 0.9))
    return abs(duration_s - len(seconds) / usual_hz) > max(_LEAST_ERROR_S, 4 * wait_s)


def _parts(seconds: Floats) -> list[slice]:
    """Split the rows wherever the usual step changes, whether by a new rate or only by losses."""
    head = np.diff(seconds[:HEAD_ROWS])
    if not head.any():
        return []
    size = _ROWS_IN_A_BLOCK * round((len(head) + 1) / len(packet_starts(head)))
    blocks_s = np.diff(seconds[::size]) / size
    if len(blocks_s) < 2 * _BLOCKS or blocks_s.max() < _LEAST_RATIO * blocks_s.min():
        return []
    periods_s = np.maximum(running_median(blocks_s, _BLOCKS), 1e-12)
    # Whole steps of the logarithm, in which the usual period lies in the middle of step 0.
    levels = np.rint(np.log(periods_s / np.median(periods_s)) / (2 * np.log(_LEAST_RATIO)))
    starts = np.flatnonzero(np.diff(levels, prepend=np.inf))
    stops = np.append(starts[1:], len(levels))
    is_lasting = stops - starts > _BLOCKS // 2
    lasting = list(zip(starts[is_lasting], stops[is_lasting], strict=True))
    usual_s = [float(np.median(periods_s[start:stop])) for start, stop in lasting]
    noise = float(np.minimum(np.abs(np.diff(blocks_s)) / periods_s[1:], 1).mean())
    edges = [0]
    for (left, right), (left_s, right_s) in zip(pairwise(lasting), pairwise(usual_s), strict=True):
        by_chance = 6 * noise / np.sqrt(min(left[1] - left[0], right[1] - right[0]))
        if max(left_s / right_s, right_s / left_s) >= max(_LEAST_RATIO, 1 + by_chance):
            low, high = (left[1] - 2) * size, (right[0] + 2) * size
            steps = np.diff(seconds[low : high + 1])
            # The last row at the old rate is where the steps so far have agreed with it best.
            edges.append(
                low + int(np.argmin(np.cumsum(np.abs(steps - left_s) - np.abs(steps - right_s)))) + 1
            )
    parts = [slice(*span) for span in pairwise([*edges, len(seconds)])]
    return parts if all(seconds[rows.stop - 1] > seconds[rows.start] for rows in parts) else []
