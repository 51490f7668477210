"""Undo the rounding of times and row numbers that were saved with too few digits, or as float32."""

import numpy as np

from wearlab.datasets.formats.ticks import Floats

_MOST_DIGITS = 9
_PROBES = 256
_FEWEST_COARSE_ROWS = 4
_SMOOTHED_CHANGES = 9


def resolution_of(values: Floats) -> Floats | None:
    """Return the rounding step at each value if it grows with the value, as in 998, 999, 1.00e3, 1.01e3.

    None if there is no sign of such rounding. A fixed number of decimals is not one.
    """
    probes = _probes(values)
    if not len(probes):
        return None
    # The largest alone may be round by chance, as 100 is in a clock of whole seconds.
    digits, large = _digits(probes), np.unique(np.abs(probes))[-2:][0]
    if _is_float32(probes, digits):
        return np.spacing(np.abs(values).astype(np.float32)).astype(np.float64)
    if digits > _MOST_DIGITS or _are_multiples(probes, _last_place(large, digits)):
        return None
    return _last_place(values, digits)


def has_lost_its_digits(values: Floats) -> bool:
    """Recognise Unix time of which hardly a change is left, such as a spreadsheet's 1.54722E+12."""
    probes = _probes(values)
    if not len(probes) or probes.min() < 1e8 or len(np.unique(probes)) > 3 or len(values) < 64:
        return False
    return _digits(probes) <= 7 or _is_float32(probes, _digits(probes))


def unrounded_times(values: Floats) -> Floats | None:
    """Return times that rise evenly through the rounded ones, or None if rounding did no harm."""
    if (resolution := resolution_of(values)) is None:
        return None
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    # Where the value changes, the true time passes the middle of the two, half-way between the rows.
    middles = values[changes] + steps[changes] / 2
    slopes = np.diff(middles) / np.diff(changes)
    if not (slopes > 0).any():
        return None
    period = float(np.median(slopes[slopes > 0]))
    mean_step = np.clip(steps, 0, max(np.quantile(steps, 0.99), 0)).mean()  # longer than `period` in bursts
    coarse = resolution > 0.3 * max(period, mean_step)
    if np.count_nonzero(coarse) < _FEWEST_COARSE_ROWS:
        return None
    if np.mean(np.abs(steps[coarse[1:]] - period) > 0.15 * period) < 0.02:
        return None

    breaks = (steps < 0) | (steps > np.maximum(resolution[1:], resolution[:-1]) + 1.5 * period)
    if np.count_nonzero(breaks & coarse[1:]) > 0.25 * np.count_nonzero((steps != 0) & coarse[1:]):
        return None  # packets, whose steps rounding does not explain
    unbroken = ~(breaks[changes[1:]] | breaks[changes[:-1]])
    if unbroken.any():
        period = np.diff(middles)[unbroken].sum() / np.diff(changes)[unbroken].sum()
    times = values.copy()
    for rows in np.split(np.arange(len(values)), np.flatnonzero(breaks) + 1):
        if coarse[rows].any():
            times[rows] = np.where(coarse[rows], _through_changes(values[rows], period), values[rows])
    return times


def unrounded_counts(counts: Floats) -> Floats:
    """Return the counts that lose the fewest samples, of those that would be rounded to these."""
    if (resolution := resolution_of(counts)) is None or resolution.max() <= 1 or (counts % 1).any():
        return counts
    steps = np.diff(counts)
    if not (steps == 0).any():
        return counts
    exact = steps[(resolution[1:] <= 1) & (steps > 0)]
    stride = float(np.median(exact)) if len(exact) else 1.0
    # Less the rows above it, a count is a total of lost samples, which never falls until a restart.
    rows = stride * np.arange(len(counts))
    fewest = np.split(np.ceil(counts - resolution / 2) - rows, np.flatnonzero(steps < 0) + 1)
    highest = np.split(counts + resolution / 2 - rows, np.flatnonzero(steps < 0) + 1)
    # A run that begins among rounded counts begins as late as it can, so as to lose nothing there.
    lost = [
        np.maximum(np.maximum.accumulate(low), np.floor(high.min()))
        for low, high in zip(fewest, highest, strict=True)
    ]
    return np.concatenate(lost) + rows


def _through_changes(values: Floats, period: float) -> Floats:
    rows, changes = np.arange(len(values)), np.flatnonzero(np.diff(values))
    if not len(changes):
        return values + (rows - rows.mean()) * period
    offsets = (values[changes] + values[changes + 1]) / 2 - (changes + 0.5) * period
    padded = np.pad(offsets, _SMOOTHED_CHANGES // 2, mode="symmetric")
    smooth = np.convolve(padded, np.ones(_SMOOTHED_CHANGES), "valid") / _SMOOTHED_CHANGES
    return np.asarray(rows * period + np.interp(rows, changes + 0.5, smooth))


def _probes(values: Floats) -> Floats:
    """Sample at random, because every tenth value of a counter would seem rounded."""
    if len(values) > 3 * _PROBES:
        chosen = values[np.random.default_rng(0).integers(len(values), size=_PROBES)]
        values = np.concatenate([values[:_PROBES], chosen, values[-_PROBES:]])
    return values[values != 0]


def _last_place(values: Floats, digits: int) -> Floats:
    return np.asarray(10.0 ** (np.floor(np.log10(np.maximum(np.abs(values), 1e-30)) + 1e-12) - digits + 1))


def _are_multiples(values: Floats, unit: Floats) -> bool:
    return bool((np.abs(values - np.rint(values / unit) * unit) <= 1e-14 * np.abs(values)).all())


def _digits(values: Floats) -> int:
    """Count the significant digits that the values need, up to one more than `_MOST_DIGITS`."""
    if not _are_multiples(values, _last_place(values, _MOST_DIGITS)):
        return _MOST_DIGITS + 1
    return next(n for n in range(1, _MOST_DIGITS + 1) if _are_multiples(values, _last_place(values, n)))


def _is_float32(values: Floats, digits: int) -> bool:
    """Return whether the values were float32, then stored as they were or printed in the shortest way."""
    if (
        digits < 8
        or np.abs(values).max() > 1e30
        or (np.abs(values).max() <= 2**24 and not (values % 1).any())
    ):
        return False
    single = values.astype(np.float32)
    if len(np.unique(single)) < len(np.unique(values)):
        return False
    if (np.abs(single - values) <= np.spacing(np.abs(single).max()) / 50).all():
        return True
    return digits <= _MOST_DIGITS and all(float(str(a)) == b for a, b in zip(single, values, strict=True))
