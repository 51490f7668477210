"""Put a logger's stamped blocks of samples in order, and work out when each began."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Blocks = NDArray[np.void]

BLOCK = np.dtype(
    [
        ("first_byte", np.int64),
        ("n_bytes", np.int32),
        ("place", np.int32),  # rises by 1 from block to block, and by more where something was passed over
        ("number", np.int32),  # the logger's own count of its blocks
        ("digest", np.uint32),
        ("stamp_s", np.float64),  # local time, from 1970
        ("stamped", np.int16),  # the sample that the stamp is for, which may lie outside the block
        ("n_samples", np.int16),
    ]
)

_MOST_RATE_ERROR = 0.1
_COARSEST_STAMP_S = 1.0
_RESET_S = 60.0
_LONE_S = 86_400.0
_PROBES = 2**14


@dataclass(frozen=True)
class BlockClock:
    """Blocks in the order in which they were measured, and the pace of their samples."""

    blocks: Blocks
    period_s: float
    """The usual time from one sample to the next, by the stamps."""
    jitter_s: float
    """How far a stamp may be off without meaning anything."""

    @property
    def starts_s(self) -> Floats:
        """What the logger's clock showed at each block's first sample."""
        return np.asarray(self.blocks["stamp_s"] - self.blocks["stamped"] * self.period_s)

    def steps(self) -> tuple[Floats, Mask]:
        """Return the time from each block's end to the next one's start, and whether that is a break."""
        lengths_s = self.blocks["n_samples"][:-1] * self.period_s
        gaps_s = np.diff(self.starts_s) - lengths_s
        slack_s = np.maximum(0.05 * lengths_s, max(2.5 * self.period_s, self.jitter_s))
        # Where the logger's count skips, even coarse stamps need not show a whole block to be missing.
        np.minimum(slack_s, 0.5 * lengths_s, out=slack_s, where=np.diff(self.blocks["number"]) != 1)
        return gaps_s, np.abs(gaps_s) > slack_s

    def of(self, chosen: Mask | NDArray[np.intp] | slice) -> "BlockClock":
        return BlockClock(self.blocks[chosen], self.period_s, self.jitter_s)


def clock_of(blocks: Blocks, rate_hz: float, warnings: list[str]) -> BlockClock:
    """Drop the blocks that repeat or have an impossible stamp, and sort those that are out of order."""
    clock = _measured(blocks, rate_hz)
    if not (np.diff(blocks["stamp_s"]) > 0).all():
        clock = _without_repeats(clock, warnings)
    if (is_wrong := _wrongly_stamped(clock)).any():
        warnings.append(f"Left out {is_wrong.sum():,} block(s) whose time stamp fits nowhere.")
        clock = clock.of(~is_wrong)
    return _in_order(clock, warnings)


def _measured(blocks: Blocks, rate_hz: float) -> BlockClock:
    """Measure the sampling period and the stamps' jitter. A sensor may run several percent off its rate."""
    middle = blocks[max(0, len(blocks) - _PROBES) // 2 :][:_PROBES]
    samples = np.cumsum(middle["n_samples"], dtype=np.int64) - middle["n_samples"] + middle["stamped"]
    lag = min(32, 1 + len(middle) // 8)
    spans_s, counts, numbers = (
        own[lag:] - own[:-lag] for own in (middle["stamp_s"], samples, middle["number"])
    )
    is_steady = (
        (counts > 0) & (numbers == lag) & (abs(spans_s * rate_hz - counts) < _MOST_RATE_ERROR * counts)
    )
    period_s = float(np.median(spans_s[is_steady] / counts[is_steady])) if is_steady.any() else 1 / rate_hz
    errors_s = np.abs(np.diff(middle["stamp_s"]) - np.diff(samples) * period_s)[
        np.diff(middle["number"]) == 1
    ]
    error_s = float(np.quantile(errors_s, 0.5, method="lower")) if len(errors_s) > 2 else 0.0
    if error_s > 2 * period_s and not (middle["stamp_s"] % 1).any():  # cut to whole seconds
        return BlockClock(blocks, period_s, _COARSEST_STAMP_S)
    return BlockClock(blocks, period_s, min(3 * error_s, _COARSEST_STAMP_S))


def _without_repeats(clock: BlockClock, warnings: list[str]) -> BlockClock:
    keys = [clock.blocks[field] for field in ("digest", "number", "stamp_s")]
    order, is_repeat = np.lexsort(keys), np.zeros(len(clock.blocks), bool)
    is_repeat[order[1:]] = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    if not is_repeat.any():
        return clock
    warnings.append(f"Left out {is_repeat.sum():,} block(s) that repeat an earlier one.")
    return clock.of(~is_repeat)


def _wrongly_stamped(clock: BlockClock) -> Mask:
    """Find single blocks whose stamp is not between their neighbours', and fills no hole elsewhere."""
    starts_s, is_wrong = clock.starts_s, np.zeros(len(clock.blocks), bool)
    if len(starts_s) < 3:
        return is_wrong
    before_s, own_s, after_s = starts_s[:-2], starts_s[1:-1], starts_s[2:]
    slack_s = max(clock.jitter_s, 2.5 * clock.period_s)
    off_s = np.maximum(before_s - own_s, own_s - after_s)
    # If the neighbours leave no room for it, it may only be the last or the first of a clock that was set.
    has_room = after_s - before_s > 1.9 * clock.period_s * clock.blocks["n_samples"][1:-1]
    is_wrong[1:-1] = (before_s + slack_s < after_s) & (off_s > np.where(has_room, slack_s, _RESET_S))
    if is_wrong.any():
        order = np.argsort(starts_s, kind="stable")
        gaps_s, is_break = clock.of(order).steps()
        overlaps, touches = np.pad(is_break & (gaps_s < 0), 1), np.pad(~is_break, 1)
        is_wrong[order] &= overlaps[1:] | overlaps[:-1] | ~(touches[1:] | touches[:-1])
    for end, (first, second) in ((0, (1, 2)), (-1, (-2, -3))):
        is_wrong[end] = (
            abs(starts_s[end] - starts_s[first]) > _LONE_S > abs(starts_s[first] - starts_s[second])
        )
        is_wrong[end] &= abs(starts_s[end] - starts_s[second]) > _LONE_S
    return is_wrong


def _in_order(clock: BlockClock, warnings: list[str]) -> BlockClock:
    """Sort the blocks between resets of the clock, unless they would overlap: then it was set back."""
    gaps_s, is_break = clock.steps()
    if not len(jumps := np.flatnonzero(is_break & (gaps_s < 0)) + 1):
        return clock
    starts_s, resets, earliest_s = clock.starts_s, [0], clock.starts_s[0]
    for jump in jumps.tolist():
        if is_reset := starts_s[jump] < earliest_s - _RESET_S:
            resets.append(jump)
        earliest_s = starts_s[jump] if is_reset else min(earliest_s, starts_s[jump])
    order = np.arange(len(starts_s))
    for first, stop in pairwise([*resets, len(order)]):
        by_time = first + np.argsort(starts_s[first:stop], kind="stable")
        gaps_s, is_break = clock.of(by_time).steps()
        if not (is_break & (gaps_s < 0)).any():
            order[first:stop] = by_time
    if (np.diff(order) != 1).any():
        warnings.append("Some blocks were stored out of order, and were sorted by their time stamps.")
    return clock.of(order)
