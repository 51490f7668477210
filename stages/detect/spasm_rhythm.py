"""Find bursts in one muscle's envelope, and the trains with a spasm's rhythm (Sikder 2017, 5.3.4)."""

from bisect import bisect
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

BURST = np.dtype(
    [
        ("start_s", "f8"),
        ("centre_s", "f8"),
        ("end_s", "f8"),
        ("width_s", "f4"),
        ("level", "f4"),
        ("lull", "f4"),
    ]
)
"""`level` is the mean envelope in a burst, and `lull` that of the gap after it."""

_SMOOTHING_S = 0.045
_REACH_S = 0.13  # half the longest period: a crest and a trough lie this near to any moment of a spasm
_MIN_CREST = 2.5  # times the level at rest
_NOISE = 1.4  # the mean envelope of noise, in the same unit: it would widen a weak spike
_RISE = 0.3  # of the way from trough to crest
_MIN_WIDTH_S = 0.02  # a single motor unit fires as regularly, but its spikes are narrower
_MAX_CHANGE = 1.3  # from one period to the next
_RATE_SLACK = 1.05
_MIN_BURSTS = 4
_UNEVEN = 0.15  # the mean change of period at which a train counts for 1/e: chance runs are this uneven
_AROUND_S = 1.0
_STRAY_COST = 0.5
_FAINT = 0.25  # of the bursts beside it: at the end of a train, such a burst is noise
_MAX_ADDED = 3


@dataclass(frozen=True)
class Train:
    start_s: float
    end_s: float
    row: int
    score: float


def smoothed(envelopes: Values, rate_hz: float) -> Values:
    from scipy.ndimage import convolve1d

    bell = np.hanning(2 * round(_SMOOTHING_S * rate_hz / 2) + 3)[1:-1]
    return convolve1d(envelopes, bell / bell.sum())


def find_bursts(envelope: Values, smooth: Values, rate_hz: float, first_s: float) -> NDArray[np.void]:
    """Find the segments that stand above their surroundings, in an envelope in units of its rest level."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    size = 2 * round(_REACH_S * rate_hz) + 1
    crest, trough = maximum_filter1d(smooth, size), minimum_filter1d(smooth, size)
    on = (crest > _MIN_CREST) & (smooth > trough + _RISE * (crest - trough))
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False))
    bursts = np.zeros(len(edges) // 2, BURST)
    if not len(bursts):
        return bursts
    lengths = np.diff(edges, append=len(envelope) + 1)
    padded = np.append(envelope, 0) + 1e-9
    sums = np.add.reduceat(padded, edges)
    bursts["start_s"], bursts["end_s"] = first_s + edges.reshape(-1, 2).T / rate_hz
    bursts["centre_s"] = (bursts["start_s"] + bursts["end_s"]) / 2
    above = (padded - _NOISE).clip(1e-9)
    bursts["width_s"] = (np.add.reduceat(above, edges) ** 2 / np.add.reduceat(above**2, edges))[::2] / rate_hz
    bursts["level"], bursts["lull"] = (sums / lengths).reshape(-1, 2).T
    return bursts


def find_trains(bursts: NDArray[np.void], row: int, slowest_hz: float, fastest_hz: float) -> list[Train]:
    """Find the runs of evenly spaced bursts, each with a score that grows with the evidence for clonus."""
    periods_s = np.diff(bursts["centre_s"])
    possible = (periods_s > 1 / fastest_hz / _MAX_CHANGE) & (periods_s < _MAX_CHANGE / slowest_hz)
    changes = np.abs(np.diff(np.log(periods_s.clip(1e-6))))
    even = possible[:-1] & possible[1:] & (changes < np.log(_MAX_CHANGE))
    runs = np.flatnonzero(np.diff(even, prepend=False, append=False)).reshape(-1, 2)
    trains = []
    for first, stop in runs[runs[:, 1] - runs[:, 0] + 2 >= _MIN_BURSTS]:
        run = bursts[first : stop + 2]
        rate_hz = 1 / periods_s[first : stop + 1].mean()
        if not slowest_hz / _RATE_SLACK <= rate_hz <= fastest_hz * _RATE_SLACK:
            continue
        if run["width_s"].mean() < _MIN_WIDTH_S:
            continue
        depth = np.log2(np.minimum(run["level"][:-1], run["level"][1:]) / run["lull"][:-1]).clip(0, 3)
        score = (depth - 1).sum() * np.exp(-((changes[first:stop].mean() / _UNEVEN) ** 2))
        trains.append(Train(float(run["start_s"][0]), float(run["end_s"][-1]), row, float(score)))
    return trains


def dated(train: Train, bursts: NDArray[np.void]) -> Train:
    """Correct a train's ends: drop a faint outer burst, or add those that fell just out of step."""
    centres_s, levels = bursts["centre_s"], bursts["level"]
    first, last = bisect(centres_s, train.start_s), bisect(centres_s, train.end_s) - 1
    longest_s = 1.5 * (centres_s[last] - centres_s[first]) / (last - first)

    def end(at: int, outward: int) -> int:
        least = _FAINT * np.median(levels[at - outward * np.arange(1, _MIN_BURSTS)])
        if levels[at] < least:
            return at - outward
        for _ in range(_MAX_ADDED):
            beyond = at + outward
            if not 0 <= beyond < len(bursts) or abs(centres_s[beyond] - centres_s[at]) > longest_s:
                break
            if levels[beyond] < 1.5 * least:
                break
            at = beyond
        return at

    start_s, end_s = bursts["start_s"][end(first, -1)], bursts["end_s"][end(last, 1)]
    return replace(train, start_s=float(start_s), end_s=float(end_s))


def evidence(trains: list[Train], bursts: NDArray[np.void]) -> float:
    """Sum one muscle's train scores, less a cost for each stray burst of similar size in or near them.

    The envelope of a voluntary contraction is ragged, and now and then a few of its crests are evenly spaced.
    """
    limits = trains[0].start_s - _AROUND_S, trains[-1].end_s + _AROUND_S
    near = bursts[slice(*(bisect(bursts["centre_s"], limit) for limit in limits))]
    in_train = np.zeros(len(near), bool)
    for train in trains:
        in_train |= (near["centre_s"] > train.start_s) & (near["centre_s"] < train.end_s)
    strays = near["level"][~in_train] > np.median(near["level"][in_train]) / 2
    return float(sum(train.score for train in trains) - _STRAY_COST * strays.sum())
