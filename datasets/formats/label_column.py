"""Convert a table's label column to intervals."""

import numpy as np

from wearlab.datasets.errors import some
from wearlab.datasets.formats.cells import is_number
from wearlab.datasets.formats.column_roles import key_for
from wearlab.datasets.formats.contents import Column, Track
from wearlab.datasets.formats.runs import runs_of, text_of
from wearlab.datasets.formats.ticks import Indexes
from wearlab.datasets.recording import Interval

_LONGEST_MARK_ROWS = 3
_LONGEST_MARK_S = 0.1


def intervals_of(
    columns: list[Column], rows: slice | Indexes, track: Track, warnings: list[str]
) -> list[Interval]:
    """Return the runs of the best of these label columns, whose `rows` are the track's samples."""
    if track.rate_hz is None:
        return []
    usable = []
    for column in columns:
        starts, texts = runs_of(column.values[rows])
        if n_marks := _count_marks(starts, texts, track.values.shape[1], track.rate_hz):
            warnings.append(
                f"Column '{column.name}' holds only {n_marks} isolated mark(s), and gives no labels."
            )
        else:
            usable.append((column, starts, texts))
    if not usable:
        return []
    # Words make better class names than their codes do.
    column, starts, texts = min(usable, key=lambda found: _holds_codes(found[0]))
    if len(usable) > 1:
        others = some([other.name for other, _, _ in usable if other is not column])
        rival = next(other.name for other, _, _ in usable if other is not column)
        warnings.append(
            f"The labels are those of column '{column.name}', not of {others}. "
            f"To change that, add dataset.columns.{key_for(rival)}=label"
        )
    is_lone = len(starts) > 1 and starts[-1] == track.values.shape[1] - 1 > starts[-2] + 1
    if is_lone and texts[-1] and texts[-2].startswith(texts[-1]):
        warnings.append(f"The last row's label, '{texts[-1]}', seems cut, and was left out.")
        texts[-1] = ""
    edges = np.array([*starts, track.values.shape[1]])
    if len(starts) > max(32, edges[-1] / 2):
        warnings.append(f"Column '{column.name}' was taken as labels, but changes on most rows.")
    if track.times_s is None:
        starts_s, ends_s = edges[:-1] / track.rate_hz, edges[1:] / track.rate_hz
    else:
        starts_s, ends_s = track.times_s[edges[:-1]], track.times_s[edges[1:] - 1] + 1 / track.rate_hz
        ends_s[:-1] = np.where(starts_s[1:] - ends_s[:-1] < 0.5 / track.rate_hz, starts_s[1:], ends_s[:-1])
    return [Interval(*run) for run in zip(starts_s.tolist(), ends_s.tolist(), texts, strict=True) if run[2]]


def _holds_codes(column: Column) -> bool:
    return is_number(text_of(column.values[len(column.values) // 2]) or "0")


def _count_marks(starts: list[int], texts: list[str], n_rows: int, rate_hz: float) -> int:
    """Count the filled runs of a mostly empty column if all are mere instants. Otherwise return 0."""
    lengths = np.diff([*starts, n_rows])[[bool(text) for text in texts]]
    # At a row a second or slower, one row is a whole epoch.
    longest = np.clip(_LONGEST_MARK_S * rate_hz, 1, _LONGEST_MARK_ROWS) if rate_hz > 1 else 0
    return len(lengths) if 2 * lengths.sum() < n_rows and (lengths <= longest).all() else 0
