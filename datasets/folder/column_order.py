"""The order in which a study's files store their channels. Its recordings have them sorted by name."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress

from wearlab.datasets.dataset import Unusable
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.reading import Reading, read_parts

_MOST_READ = 5


def column_order(entries: Sequence[Entry], reading: Reading) -> dict[str, list[str]]:
    """Return each sensor's stored channels, in the commonest order of a few files across the study.

    A file that is not joined to others has the sensor "".
    """
    orders: dict[str, Counter[tuple[str, ...]]] = defaultdict(Counter)
    step, n_read = max(1, len(entries) // _MOST_READ), 0
    for entry in (entry for first in range(step) for entry in entries[first::step]):
        with suppress(WearlabError, Unusable):  # loading reports these
            for stream in read_parts(entry, reading)[0].streams:
                orders[stream.sensor][tuple(c.name for track in stream.tracks for c in track.channels)] += 1
            n_read += 1
        if n_read == _MOST_READ:
            break
    return {sensor: list(counts.most_common(1)[0][0]) for sensor, counts in orders.items()}
