"""Find the samples that a counter column shows to be lost."""

import numpy as np

from wearlab.datasets.formats.contents import Column
from wearlab.datasets.formats.rounding import unrounded_counts
from wearlab.datasets.formats.steps import RESTART_BREAK_S, WRAP_BITS
from wearlab.datasets.formats.ticks import HEAD_ROWS, Floats, last_known, numbers_of


def sample_numbers(column: Column, rate_hz: float | None, warnings: list[str]) -> Floats | None:
    """Return each row's position in the stream that the device sent, or None if the counter shows no loss."""
    counts, known = numbers_of(column.values)
    if np.count_nonzero(known) < 2:
        return None
    if not known.all():
        counts = counts[last_known(known)]
    elif counts.dtype.kind == "f":
        counts = unrounded_counts(counts)
    steps = np.diff(counts).astype(np.float64, copy=False)
    usual = float(np.median(steps[:HEAD_ROWS]))
    if usual <= 0 or (steps == usual).all() or np.mean(steps == usual) < 0.5:
        return None
    falls = np.flatnonzero(steps < 0)
    top = float(counts.max()) * (2 if counts.min() < 0 else 1)  # a signed counter peaks at half
    modulus = next((2**bits for bits in WRAP_BITS if 0.85 * 2**bits <= top < 2**bits), 0)
    if len(falls) > 1 and np.mean(steps[falls] == steps[falls].min()) > 0.5:
        modulus = usual - steps[falls].min()  # a cycle of its own, such as 0 to 99
    if modulus:
        steps[falls] += modulus
    elif len(falls):
        warnings.append(f"Counter '{column.name}' starts again {len(falls)} time(s). Each start is a break.")
        steps[falls] = usual * RESTART_BREAK_S * (rate_hz or 0)
    steps = np.maximum(np.rint(steps / usual), 1)
    return None if (steps == 1).all() else np.concatenate([[0.0], np.cumsum(steps)])


def numbers_if_consistent(counter: Column, seconds: Floats, warnings: list[str]) -> Floats | None:
    """Return the counter's sample numbers, which reveal gaps that jitter hides, if the times agree."""
    numbers = sample_numbers(counter, None, [])
    if numbers is None:
        return None
    steps, counts = np.diff(seconds), np.diff(numbers)
    skips = counts > 1
    if skips.all() or steps[skips].sum() >= 0.7 * counts[skips].sum() * np.median(steps[~skips]):
        return numbers
    warnings.append(f"Counter '{counter.name}' skips where the time does not. The time was believed.")
    return None
