"""Sequences with known boundaries, joined from another dataset's clips."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from wearlab.datasets.dataset import Dataset, Loaded, Watcher
from wearlab.datasets.errors import WearlabError
from wearlab.datasets.recording import Recording

_JOINED = (
    "These sequences are joined from separate clips. The signal jumps at each boundary and the order is "
    "random, so the score is not that of a continuous recording."
)


@dataclass(kw_only=True)
class JoinedSequences(Dataset):
    """Each subject's `clips` end to end in a seeded order, each clip once. Other settings pass to `clips`."""

    clips: Dataset
    clips_per_sequence: int = 20
    seed: int = 0

    def __post_init__(self) -> None:
        vars(self).update({name: getattr(self.clips, name) for name in ("citation", "terms", "simulated")})

    def load(self, watch: Watcher = iter) -> Loaded:
        if type(self.clips_per_sequence) is not int or self.clips_per_sequence < 2:
            raise WearlabError(
                f"dataset.clips_per_sequence={self.clips_per_sequence} cannot work.\n"
                "Give a whole number from 2 up."
            )
        own = ((each.name, getattr(self, each.name), each.default) for each in fields(Dataset))
        loaded = replace(self.clips, **{name: value for name, value, unset in own if value != unset}).load(
            watch
        )
        recipe = f"{loaded.fingerprint} {self.clips_per_sequence} {self.seed}"
        return Loaded(
            list(self._sequences(loaded.recordings)),
            loaded.left_out,
            [_JOINED, *loaded.warnings],
            hashlib.sha256(recipe.encode()).hexdigest(),
        )

    def _sequences(self, clips: Sequence[Recording]) -> Iterator[Recording]:
        worn: dict[tuple[str, str], list[Recording]] = defaultdict(list)
        for clip in clips:
            if clip.timed_labels or not clip.intervals:
                raise WearlabError(
                    f"{clip.name} is not a clip with one label, so it cannot be joined to others.\n"
                    "Use its dataset as it is."
                )
            worn[clip.subject, clip.placement].append(clip)
        for key, own in worn.items():
            name = "/".join(filter(None, key))
            # A subject's order does not depend on who else is chosen.
            order = np.random.default_rng([self.seed, zlib.crc32(name.encode())]).permutation(len(own))
            for number, part in enumerate(np.array_split(order, -(-len(own) // self.clips_per_sequence)), 1):
                yield _end_to_end([own[index] for index in part], f"{name}/joined{number}")


def _end_to_end(clips: Sequence[Recording], name: str) -> Recording:
    edges_s = (np.cumsum([0, *(clip.n_samples for clip in clips)]) / clips[0].rate_hz).tolist()
    intervals = tuple(
        replace(clip.intervals[0], start_s=start_s, end_s=end_s)
        for clip, start_s, end_s in zip(clips, edges_s, edges_s[1:], strict=False)
    )
    # Samples that are in memory keep their own type, which may be a quarter of the size.
    signal = np.hstack(
        [clip.signal if isinstance(clip.signal, np.ndarray) else clip.read() for clip in clips]
    )
    return replace(clips[0], name=name, signal=signal, intervals=intervals, timed_labels=True, offset_s=0.0)
