"""Find the columns that are no signal: constants such as an id or a weight, and codes of the label."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearlab.datasets.formats.naming import words
from wearlab.datasets.signal.profile import Profile, by_file
from wearlab.datasets.signal.sensors import sensors_of

_RINGING = 1e-3  # what resampling leaves of a step a little way off, as a share of the column's range
_LEAST_STEADY = 0.7
_CODE_WORDS = {
    "class",
    "code",
    "id",
    "state",
    "type",
    "target",
    "activity",
    "gesture",
    "flag",
    "mode",
    "status",
}


def constant_rows(profiles: Sequence[Profile]) -> list[int]:
    """Return the rows that have at most one value within each recording."""
    unchanging = [profile.tally.flat | profile.tally.empty for profile in profiles]
    return np.flatnonzero(np.all(unchanging, axis=0)).tolist()


def label_code_warnings(profiles: Sequence[Profile]) -> list[str]:
    """Warn of each column that is a function of the label."""
    channels = profiles[0].recording.channels
    # A still accelerometer is a function of posture too, and rightly so.
    unknown = {row for s in sensors_of(channels) if s.kind == "other" and not s.has_axes for row in s.rows}
    unknown |= {row for row, channel in enumerate(channels) if _CODE_WORDS & set(words(channel.name))}
    files, notes = by_file(profiles), []
    for row in (row for row in sorted(unknown) if _is_label_code(files, row)):
        name = channels[row].name
        as_label, skipped = (shlex.quote(f"dataset.columns.{name}={role}") for role in ("label", "skip"))
        notes.append(
            f"The column '{name}' is a function of the label, so a method can read the answer from it and "
            f"the score means nothing. If it is the label, set {as_label} and if not, {skipped}"
        )
    return notes


def _is_label_code(files: Sequence[Sequence[Profile]], row: int) -> bool:
    """Return whether the row is steady under every label, and changes with it within or between files."""
    ends = np.array([profile.tally.ends[:, row] for file in files for profile in file])
    if not len(ends := ends[np.isfinite(ends).all(axis=1)]):
        return False
    tolerance = _RINGING * np.ptp(ends, axis=1).max() + 1e-12 * np.abs(ends).max()
    n_steady, n_probes, by_interval = Counter[str](), Counter[str](), []
    for file in files:
        values = []
        for profile in file:
            for index in np.unique(profile.intervals[profile.intervals >= 0]):
                # Over a sample or two, anything is steady.
                probes = profile.probes[row, (profile.intervals == index) & profile.is_full]
                label = profile.recording.intervals[index].label
                if len(probes := np.sort(probes[np.isfinite(probes)])):
                    values.append((label, float(middle := probes[len(probes) // 2])))
                    n_steady[label] += int(np.sum(np.abs(probes - middle) <= tolerance))
                    n_probes[label] += len(probes)
        by_interval.append(values)
    if len(n_probes) < 2 or any(n_steady[label] < _LEAST_STEADY * n for label, n in n_probes.items()):
        return False
    changes = [
        any(a != b and abs(x - y) > 10 * tolerance for (a, x), (b, y) in pairwise(values))
        for values in by_interval
        if len({label for label, _ in values}) > 1
    ]
    if changes:
        return 2 * sum(changes) > len(changes) and _changes_only_there(files, row, tolerance)
    by_label = defaultdict(list)
    for label, value in (pair for values in by_interval for pair in values):
        by_label[label].append(value)
    is_one_code = all(len(own) > 1 and np.ptp(own) <= tolerance for own in by_label.values())
    return is_one_code and bool(np.ptp([own[0] for own in by_label.values()]) > 10 * tolerance)


def _changes_only_there(files: Sequence[Sequence[Profile]], row: int, tolerance: float) -> bool:
    """Return whether most steps are at the edges of intervals. A slow thermometer steps anywhere."""
    n_inside = n_at_edges = 0
    for file in files:
        values = np.hstack([profile.probes[row, :, 1] for profile in file])
        steps = np.abs(np.diff(values)) > 10 * tolerance
        is_edge = np.hstack([np.diff(profile.intervals, prepend=-2) != 0 for profile in file])[1:]
        is_labelled = np.hstack([profile.intervals >= 0 for profile in file])[1:]
        n_inside += int(np.sum(steps & ~is_edge & is_labelled))
        n_at_edges += int(np.sum(steps & is_edge))
    return n_at_edges > 3 * n_inside
