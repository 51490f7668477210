"""The base class of all datasets: their common settings, and how their files are loaded as recordings."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar, Self

from wearlab.datasets import fingerprint, selection
from wearlab.datasets.errors import WearlabError, offers_setting, some, unknown_name
from wearlab.datasets.full_disk import lack_of_space
from wearlab.datasets.notes import collapse
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.signal.checks import check_signal
from wearlab.datasets.signal.harmonize import matched, unsure_units
from wearlab.datasets.signal.profile import Profiler, profiles_of
from wearlab.datasets.signal.scale import SensorScale
from wearlab.datasets.signal.study_scale import scale_warnings


@dataclass(frozen=True)
class Source:
    """Files that are read together. Creating a source reads nothing.

    Parameters
    ----------
    subject : str
        The subject's identifier. Empty if it is known only after reading.
    name : str
        The source's name in messages.
    files : sequence of Path
        The files that `read` uses. Their content goes into the dataset's fingerprint. If there are
        none, the samples do.
    read : callable
        Takes no arguments and returns the recordings. It raises `WearlabError` for damaged files, and
        `Unusable` for a source that is expected to be left out.
    label : str, default=""
        The trial's single label, if it is known without reading. `dataset.labels` can then skip the files.
    """

    subject: str
    name: str
    files: Sequence[Path]
    read: Callable[[], Sequence[Recording]]
    label: str = ""


class Unusable(Exception):
    """Raised to leave a source out and count it, whatever `on_error` is.

    The message completes the sentence "3 trials, because ...".

    Parameters
    ----------
    reason : str
        Why it is left out. Sources with the same reason share a line.
    counted_as : str, default="trial"
        What the source is, in the singular, such as "file".
    """

    def __init__(self, reason: str, counted_as: str = "trial") -> None:
        super().__init__(reason)
        self.counted_as = counted_as


@dataclass
class Loaded:
    """The result of loading a dataset.

    Attributes
    ----------
    recordings : list of Recording
        All have the same channels, in the same order and units, at the same rate.
    left_out : list of str
        What was not loaded, and why.
    warnings : list of str
        The distinct warnings about the data.
    fingerprint : str
        A SHA-256 digest of the files, of any samples that come from no file, and of each recording's
        subject, session, channels, rate and intervals.
    subjects_are_people : bool
        False if it is unknown or doubtful that different subjects are different people.
    first_error : str
        Under `on_error="skip"`, the error at which loading would otherwise have stopped.
    scale : list of SensorScale, or None
        The scale of the scored recordings' sensors, if the checks of the signal measured it.
    """

    recordings: list[Recording]
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fingerprint: str = ""
    subjects_are_people: bool = True
    first_error: str = ""
    scale: list[SensorScale] | None = None


Watcher = Callable[[Sequence[Source]], Iterable[Source]]
"""Wraps the loop over the sources. If it has a method `profiles_of`, that stands in for the function."""


@dataclass(kw_only=True)
class Dataset:
    """Base class of datasets. A subclass sets its citation and terms, and implements `sources`.

    The dataclass fields are the `dataset.*` settings.

    Parameters
    ----------
    root : str or None, default=None
        Where the dataset's files are.
    subjects : sequence of str or int, or None, default=None
        The subjects to load, or None for all. A bare number also matches the one name that ends in it:
        3 matches `S03`.
    labels : sequence of str or int, or None, default=None
        The labels to keep, or None for all. Other intervals become unlabelled, and recordings with none of
        these labels are dropped and counted. A detector keeps those in which it can raise a false alarm.
    channels : sequence of str or None, default=None
        The channels to keep, by name, kind or site, or None for all.
    on_error : {"stop", "skip"}, default="stop"
        Whether a source that cannot be used raises an error, or is left out and reported.
    join_trials : bool, default=False
        Concatenate the trials that share a subject, placement and label. Use it when trials are shorter
        than a window.

    Attributes
    ----------
    citation : str
        Whom to credit for the data.
    terms : str
        The licence or terms of use.
    simulated : bool
        Whether the data is generated rather than measured.
    checks_signal : bool
        Whether loading leaves out constant columns, and warns of codes, other units and faulty channels.
        That reads every signal once. docs/checks.md has the rules.
    """

    citation: ClassVar[str] = ""
    terms: ClassVar[str] = ""
    simulated: ClassVar[bool] = False
    checks_signal: ClassVar[bool] = False
    _needed: ClassVar[tuple[Channel, ...]] = ()
    _is_event: ClassVar[Any] = None  # an IsEvent, which mypy would take for a method

    root: str | None = None
    subjects: Sequence[str | int] | None = None
    labels: Sequence[str | int] | None = None
    channels: Sequence[str] | None = None
    on_error: str = "stop"
    join_trials: bool = False

    def sources(self) -> Iterable[Source]:
        """List the dataset's sources without reading their signals."""
        raise NotImplementedError

    def completed(self, recordings: Sequence[Recording], loaded: Loaded) -> Sequence[Recording]:
        """Do what needs all the recordings as they were read, adding any notes to `loaded`.

        Parameters
        ----------
        recordings : sequence of Recording
            Those of the sources, before labels and channels are selected.
        loaded : Loaded
            The result so far.
        """
        return recordings

    def ordered(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Return the recordings in the order in which they are used: by default, that of the sources."""
        return list(recordings)

    def how_read(self, channels: Sequence[Channel]) -> dict[str, Any]:
        """Return what a model needs to read new files as these were read, as plain JSON values.

        Parameters
        ----------
        channels : sequence of Channel
            The model's channels.
        """
        return {}

    def needing(self, channels: Sequence[Channel]) -> Self:
        """Return a copy that keeps these channels even if they are constant.

        Parameters
        ----------
        channels : sequence of Channel
            Those of the data on which a method was trained.
        """
        twin = copy(self)
        vars(twin)["_needed"] = tuple(channels)
        return twin

    def for_detector(self, is_event: selection.IsEvent) -> Self:
        """Return a copy in which `labels` does not drop the recordings without events.

        Parameters
        ----------
        is_event : callable
            Says whether a labelled interval is a true event.
        """
        twin = copy(self)
        vars(twin)["_is_event"] = is_event
        return twin

    def load(self, watch: Watcher = iter) -> Loaded:
        """Read the selected sources, and bring their recordings to common channels, units and rate.

        Parameters
        ----------
        watch : callable, default=iter
            Wraps the loop over the sources, to show progress or to have them read elsewhere.
        """
        if self.on_error not in ("stop", "skip"):
            raise unknown_name("dataset.on_error", self.on_error, ("stop", "skip"))
        sources = list(self.sources())
        if subjects_known := all(source.subject for source in sources):
            subjects = selection.chosen("subject", self.subjects, [source.subject for source in sources])
            sources = [source for source in sources if source.subject in subjects]
        sources, unread = self._sources_by_label(sources)
        unusable: dict[tuple[str, str], list[str]] = defaultdict(list)
        loaded, digest = Loaded([]), hashlib.sha256()
        recordings: list[Recording] = []
        for source in watch(sources):
            try:
                recordings += (read := list(source.read()))
            except Unusable as reason:
                unusable[str(reason), reason.counted_as].append(source.name)
                continue
            except WearlabError as error:
                self._refuse(loaded, error)
                continue
            for path in source.files:
                digest.update(file_digest(path))
            if not source.files:
                digest.update(fingerprint.samples_digest(read))
        for (cause, noun), names in unusable.items():
            loaded.left_out.append(
                f"{len(names)} {noun}{'s' * (len(names) > 1)}, because {cause}: {some(names, 3)}"
            )
        names = [*(source.name for source in sources), *(recording.name for recording in recordings)]
        if recordings:
            completed = self.completed(selection.spelled_alike(recordings), loaded)
            recordings = self.ordered(selection.spelled_alike(completed))
            if not subjects_known:
                subjects = selection.chosen(
                    "subject", self.subjects, [recording.subject for recording in recordings]
                )
                recordings = [recording for recording in recordings if recording.subject in subjects]
            recordings = self._with_labels(recordings, unread, loaded)
            recordings = selection.with_channels(recordings, self.channels)
            recordings = self._matched_and_checked(
                recordings, loaded, getattr(watch, "profiles_of", profiles_of)
            )
        loaded.left_out += [text for recording in recordings for text in recording.left_out]
        loaded.left_out = collapse(loaded.left_out, names)
        if not recordings:
            fixes = [fix for fix in loaded.first_error.splitlines()[1:] if not offers_setting(fix)]
            raise WearlabError("\n".join(["No recording could be read.", *loaded.left_out[:5], *fixes]))
        loaded.warnings += [text for recording in recordings for text in recording.warnings]
        loaded.warnings = collapse(loaded.warnings, names)
        loaded.recordings = selection.joined(recordings) if self.join_trials else recordings
        for recording in loaded.recordings:
            digest.update(fingerprint.description(recording))
        loaded.fingerprint = digest.hexdigest()
        return loaded

    def _sources_by_label(self, sources: list[Source]) -> tuple[list[Source], list[Source]]:
        """Return the sources to read, and those that `labels` rules out unread."""
        if self.labels is None or not (known := [source.label for source in sources if source.label]):
            return sources, []
        labels = selection.chosen("label", self.labels, known)
        examples = {source.label: source for source in sources if source.label in labels}
        if self._is_event and not any(map(self._is_normal_trial, examples.values())):
            return sources, []
        is_wanted = {label: label in labels or not label for label in ("", *known)}
        return [s for s in sources if is_wanted[s.label]], [s for s in sources if not is_wanted[s.label]]

    def _is_normal_trial(self, source: Source) -> bool:
        # It takes reading: a label such as F01 does not say that it is a fall.
        with suppress(Unusable, WearlabError):
            intervals = [interval for recording in source.read() for interval in recording.intervals]
            return not all(map(self._is_event, intervals))
        return False

    def _with_labels(
        self, recordings: list[Recording], unread: list[Source], loaded: Loaded
    ) -> list[Recording]:
        """Apply `labels`, and say what that drops."""
        kept = selection.with_labels(recordings, self.labels, self._is_event)
        origins = {(recording.subject, recording.name) for recording in kept}
        dropped = {
            (recording.subject, recording.name): " and ".join(recording.labels[:2]) or "no label"
            for recording in recordings
            if (recording.subject, recording.name) not in origins
        }
        if counts := Counter([*(source.label for source in unread), *dropped.values()]):
            loaded.left_out.append(
                f"{counts.total()} recording{'s' * (counts.total() > 1)} with none of dataset.labels "
                f"({some([f'{label} {count}' for label, count in counts.most_common()])})"
            )
        if is_event := self._is_event:
            scanned = [recording for recording in recordings if recording.timed_labels]
            events = {i.label for recording in scanned for i in recording.intervals if is_event(i)}
            if hidden := events - {label for recording in kept for label in recording.labels}:
                loaded.warnings.append(
                    f"dataset.labels leaves out the events {some(sorted(hidden))}, but their time is "
                    "scanned, so an alarm on one counts as false."
                )
        return kept

    def _matched_and_checked(
        self, given: Sequence[Recording], loaded: Loaded, profile: Profiler
    ) -> list[Recording]:
        recordings = matched(given, partial(self._refuse, loaded), loaded.left_out.append)
        if recordings and self.checks_signal:
            checked = check_signal(recordings, self.channels, self._needed, profile)
            loaded.left_out += checked.left_out
            loaded.warnings += checked.warnings
            loaded.scale = checked.scale
            return checked.recordings
        if recordings and unsure_units(chain.from_iterable({recording.channels for recording in given})):
            loaded.warnings += scale_warnings(profile(recordings))
        return recordings

    def _refuse(self, loaded: Loaded, error: WearlabError) -> None:
        if lack_of_space(error):
            raise error  # the file is not at fault, and must not be left out
        if self.on_error == "stop":
            raise WearlabError(f"{error}\nSet dataset.on_error=skip to go on without it.") from error
        problem, *fixes = str(error).splitlines()
        loaded.first_error = loaded.first_error or str(error)
        loaded.left_out.append(" ".join([problem, *(fix for fix in fixes if offers_setting(fix))]))


def file_digest(path: Path) -> bytes:
    """Return the SHA-256 of a file's content. A process reads the file again only if it has changed."""
    status = path.stat()
    return _digest(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=2**16)
def _digest(path: Path, version: tuple[int, ...]) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
