"""Sequences with known boundaries, made by concatenating another dataset's clips."""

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
    """Each subject's clips, concatenated in a random order into sequences with timed labels.

    Every clip is used once. The settings that all datasets share, such as `subjects`, are passed to `clips`.

    Parameters
    ----------
    clips : Dataset
        A dataset whose recordings each have a single label.
    clips_per_sequence : int, default=20
        The largest number of clips in one sequence, at least 2.
    seed : int, default=0
        Seeds the order of the clips.
    """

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
        settings = ((field.name, getattr(self, field.name), field.default) for field in fields(Dataset))
        loaded = replace(
            self.clips, **{name: value for name, value, default in settings if value != default}
        ).load(watch)
        recipe = f"{loaded.fingerprint} {self.clips_per_sequence} {self.seed}"
        return Loaded(
            list(self._sequences(loaded.recordings)),
            loaded.left_out,
            [_JOINED, *loaded.warnings],
            hashlib.sha256(recipe.encode()).hexdigest(),
        )

    def _sequences(self, clips: Sequence[Recording]) -> Iterator[Recording]:
        groups: dict[tuple[str, str], list[Recording]] = defaultdict(list)
        for clip in clips:
            if clip.timed_labels or not clip.intervals:
                raise WearlabError(
                    f"{clip.name} is not a clip with one label, so it cannot be joined to others.\n"
                    "Use its dataset as it is."
                )
            groups[clip.subject, clip.placement].append(clip)
        for key, group in groups.items():
            name = "/".join(filter(None, key))
            # Seeded by name, so that a subject's order does not depend on the other subjects selected.
            order = np.random.default_rng([self.seed, zlib.crc32(name.encode())]).permutation(len(group))
            for number, part in enumerate(
                np.array_split(order, -(-len(group) // self.clips_per_sequence)), 1
            ):
                yield _concatenate([group[index] for index in part], f"{name}/joined{number}")


def _concatenate(clips: Sequence[Recording], name: str) -> Recording:
    edges_s = (np.cumsum([0, *(clip.n_samples for clip in clips)]) / clips[0].rate_hz).tolist()
    intervals = tuple(
        replace(clip.intervals[0], start_s=start_s, end_s=end_s)
        for clip, start_s, end_s in zip(clips, edges_s, edges_s[1:], strict=False)
    )
    # Samples that are in memory keep their dtype, which may be a quarter the size of float64.
    signal = np.hstack(
        [clip.signal if isinstance(clip.signal, np.ndarray) else clip.read() for clip in clips]
    )
    return replace(clips[0], name=name, signal=signal, intervals=intervals, timed_labels=True, offset_s=0.0)
