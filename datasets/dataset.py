"""What all datasets share: their settings, and the way from files to the recordings asked for."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import ClassVar

from wearlab.datasets import selection
from wearlab.datasets.errors import WearlabError, some, unknown_name
from wearlab.datasets.recording import Recording
from wearlab.datasets.signal.harmonize import matched


@dataclass(frozen=True)
class Source:
    """Files that are read together. Listing a source reads nothing."""

    subject: str
    """Empty where only reading tells."""
    name: str
    files: Sequence[Path]
    read: Callable[[], Sequence[Recording]]
    """Raises `WearlabError` where the files are damaged, and `Unusable` where that is to be expected."""
    label: str = ""
    """A trial's one label, where that is known unread. `dataset.labels` can then skip its files."""


class Unusable(Exception):
    """A source is left out and counted, whatever `on_error` is. The text ends "3 trials, because ..."."""


@dataclass
class Loaded:
    """A dataset's recordings, which all have the same channels, in the same order and units, at one rate."""

    recordings: list[Recording]
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fingerprint: str = ""


Watcher = Callable[[Sequence[Source]], Iterable[Source]]


@dataclass(kw_only=True)
class Dataset:
    """A subclass gives its credit and lists its `sources`. The fields are the `dataset.*` settings."""

    citation: ClassVar[str] = ""
    terms: ClassVar[str] = ""
    simulated: ClassVar[bool] = False

    root: str | None = None
    subjects: Sequence[str | int] | None = None
    labels: Sequence[str | int] | None = None
    channels: Sequence[str] | None = None
    on_error: str = "stop"
    join_trials: bool = False

    def sources(self) -> Iterable[Source]:
        raise NotImplementedError

    def ordered(self, recordings: Sequence[Recording]) -> list[Recording]:
        """The order in which recordings are used: that of the sources, unless a subclass knows better."""
        return list(recordings)

    def load(self, watch: Watcher = iter) -> Loaded:
        """Read the chosen subjects' sources. `watch` wraps the loop, to show progress."""
        if self.on_error not in ("stop", "skip"):
            raise unknown_name("dataset.on_error", self.on_error, ("stop", "skip"))
        sources = list(self.sources())
        if subjects_known := all(source.subject for source in sources):
            subjects = selection.chosen("subject", self.subjects, [source.subject for source in sources])
            sources = [source for source in sources if source.subject in subjects]
        if known_labels := [source.label for source in sources if source.label]:
            labels = selection.chosen("label", self.labels, known_labels)
            sources = [source for source in sources if source.label in labels or not source.label]
        unusable: dict[str, list[str]] = defaultdict(list)
        loaded, digest = Loaded([]), hashlib.sha256()
        refuse = partial(self._refuse, loaded.left_out)
        recordings: list[Recording] = []
        for source in watch(sources):
            try:
                recordings += source.read()
            except Unusable as reason:
                unusable[str(reason)].append(source.name)
                continue
            except WearlabError as error:
                refuse(error)
                continue
            for path in source.files:
                digest.update(file_digest(path))
        for why, names in unusable.items():
            trials = "1 trial" if len(names) == 1 else f"{len(names)} trials"
            loaded.left_out.append(f"{trials}, because {why}: {some(names, 3)}")
        if recordings:
            recordings = self.ordered(selection.spelled_alike(recordings))
            if not subjects_known:
                subjects = selection.chosen("subject", self.subjects, [each.subject for each in recordings])
                recordings = [each for each in recordings if each.subject in subjects]
            recordings = selection.with_labels(recordings, self.labels)
            recordings = matched(selection.with_channels(recordings, self.channels), refuse)
        if not recordings:
            raise WearlabError("\n".join(["No recording could be read.", *loaded.left_out[:5]]))
        loaded.warnings = list(dict.fromkeys(text for each in recordings for text in each.warnings))
        loaded.recordings = selection.joined(recordings) if self.join_trials else recordings
        for each in loaded.recordings:
            digest.update(repr((each.subject, each.channels, each.rate_hz, each.intervals)).encode())
        loaded.fingerprint = digest.hexdigest()
        return loaded

    def _refuse(self, left_out: list[str], error: WearlabError) -> None:
        if self.on_error == "stop":
            raise WearlabError(f"{error}\nSet dataset.on_error=skip to go on without it.") from error
        if (problem := str(error).splitlines()[0]) not in left_out:  # the pieces of a file fail alike
            left_out.append(problem)


def file_digest(path: Path) -> bytes:
    """Of a file's content. One process reads it again only after it has changed."""
    status = path.stat()
    return _digest(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=2**16)
def _digest(path: Path, version: tuple[int, ...]) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
