"""A folder of the user's own recordings. docs/your-data.md has the layouts and their precedence."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from wearlab.datasets.dataset import Dataset, Loaded, Source, Watcher
from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.fetch.download import data_folder
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.layout import Entry, survey
from wearlab.datasets.folder.reading import FILE_AS_SUBJECT, read_entry
from wearlab.datasets.formats.contents import Contents
from wearlab.datasets.formats.read import read_subjects
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import folded, natural_order


@dataclass(kw_only=True)
class Folder(Dataset):
    """A folder of your own recordings, or a single file, given as `root`.

    docs/your-data.md explains where subjects and labels come from.

    Parameters
    ----------
    rate_hz : float or None, default=None
        The sampling rate, in Hz, of files that do not give their own.
    max_gap_s : float, default=1.0
        Gaps up to this many seconds are filled. A longer gap in time splits the recording.
    channel_info : mapping or None, default=None
        The `kind`, `site`, `unit` and `points` of channels, keyed by channel name, glob pattern or kind.
        It overrides the folder's `channels.yaml`.
    default_kind : str or None, default=None
        The kind of channels whose name and unit do not show one, such as "emg".
    name : str or None, default=None
        For presets: the subfolder of the data folder to read if `root` is not set.
    if_missing : str, default="dataset=folder needs a folder of your recordings."
        For presets: how the error message begins if there is no folder to read.
    """

    rate_hz: float | None = None
    max_gap_s: float = 1.0
    channel_info: Mapping[str, Mapping[str, Any]] | None = None
    default_kind: str | None = None
    name: str | None = None
    if_missing: str = "dataset=folder needs a folder of your recordings."

    def sources(self) -> list[Source]:
        self._check_numbers()
        entries, info = survey(self._root_path()).entries, self.stated_channels()
        in_columns = self.subjects is not None and self._has_subject_column(entries)
        rate_hz = None if self.rate_hz is None else float(self.rate_hz)
        return [
            Source(
                "" if in_columns and not entry.listed_subject else entry.subject,
                entry.name,
                [entry.path, *entry.sidecars],
                partial(read_entry, entry, rate_hz, self.max_gap_s, info, self.channels),
            )
            for entry in entries
        ]

    def stated_channels(self) -> ChannelInfo:
        """Return the channel metadata that the user gave, in `channels.yaml` and in the settings."""
        place = self._root_path()
        return ChannelInfo.of(self.channel_info, place if place.is_dir() else place.parent, self.default_kind)

    def load(self, watch: Watcher = iter) -> Loaded:
        loaded, layout = super().load(watch), survey(self._root_path())
        self.stated_channels().check_used(self._all_channels(loaded, layout.entries))
        loaded.left_out += layout.left_out
        if len(layout.entries) == 1:
            loaded.warnings = [text for text in loaded.warnings if text != FILE_AS_SUBJECT]
        loaded.warnings += [
            *layout.warnings,
            *_split_subject_warnings(loaded.recordings),
            *_lookalike_warnings("subjects", (recording.subject for recording in loaded.recordings)),
            *_lookalike_warnings(
                "labels", (label for recording in loaded.recordings for label in recording.labels)
            ),
        ]
        unlabelled = list(
            dict.fromkeys(recording.name for recording in loaded.recordings if not recording.annotated)
        )
        if unlabelled and any(recording.annotated for recording in loaded.recordings):
            loaded.warnings.append(
                f"{len(unlabelled)} files have no labels, so they are not scored: {some(unlabelled)}."
            )
        return loaded

    def ordered(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Sort by subject, then a trial's label, then name, so that every layout gives the same order."""

        def key(recording: Recording) -> list[list[str | int]]:
            label = "" if recording.timed_labels else recording.labels[0]
            return [natural_order(folded(part)) for part in (recording.subject, label, recording.name)]

        return sorted(recordings, key=key)

    def _root_path(self) -> Path:
        if self.root is None and self.name and (data_folder() / self.name).is_dir():
            return data_folder() / self.name
        if not str(self.root or "").strip():
            raise WearlabError(
                f"{self.if_missing}\nSet dataset.root=DIR, with files like DIR/<subject>/<label>/trial1.csv. "
                "`wearlab inspect DIR` shows how they are read."
            )
        return Path(str(self.root)).expanduser()

    def _check_numbers(self) -> None:
        rate_hz, max_gap_s = self.rate_hz, self.max_gap_s
        if rate_hz is not None and not (_is_number(rate_hz) and 0 < rate_hz < math.inf):
            raise WearlabError(
                f"dataset.rate_hz={rate_hz} cannot work.\nGive samples per second, such as 50."
            )
        if not (_is_number(max_gap_s) and max_gap_s >= 0):
            raise WearlabError(f"dataset.max_gap_s={max_gap_s} cannot work.\nGive seconds, such as 0.5.")

    def _readable(self, entries: Sequence[Entry]) -> Iterator[Contents]:
        for entry in entries:
            try:
                if not entry.problem:
                    yield from read_subjects(entry.path, self.rate_hz)
            except WearlabError:
                continue  # loading reports it

    def _has_subject_column(self, entries: Sequence[Entry]) -> bool:
        """Return whether files may have a subject column, so that all must be read to find a subject.

        If all files are in subfolders, only the smallest is checked.
        """
        unlisted = [entry for entry in entries if not entry.listed_subject and entry.path.is_file()]
        if not all(entry.folders for entry in unlisted):
            return True
        smallest = next(self._readable(sorted(unlisted, key=lambda entry: entry.path.stat().st_size)), None)
        return bool(smallest and smallest.subject)

    def _all_channels(self, loaded: Loaded, entries: Sequence[Entry]) -> Iterator[Channel]:
        """Yield the selected channels, then every file's channels by reading the files again."""
        yield from loaded.recordings[0].channels
        for contents in self._readable(entries):
            yield from (channel for track in contents.tracks for channel in track.channels)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _lookalike_warnings(what: str, names: Iterable[str]) -> list[str]:
    """Warn of names that differ only in punctuation or leading zeros, such as `S1` and `S_01`."""
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        alike[tuple(re.findall(r"[^\W\d_]|[1-9]\d*|0(?!\d)", folded(name)))].append(repr(name))
    return [
        f"The {what} {' and '.join(group)} were kept apart. If they are the same, spell them alike."
        for key, group in alike.items()
        if key and len(group) > 1
    ]


def _split_subject_warnings(recordings: Sequence[Recording]) -> list[str]:
    """Warn if only some files in a subject's folder name another subject, which could leak across folds."""
    subjects_by_folder = defaultdict(set)
    for recording in recordings:
        subjects_by_folder[folded(recording.name.split("/")[0])].add(recording.subject)
    return [
        f"The files of one folder were taken as different people: {some(sorted(subjects))}. If they are one "
        "person, the score for 'a new person' is too high. Name each file's subject in manifest.csv."
        for folder, subjects in subjects_by_folder.items()
        if len(subjects) > 1 and folder in map(folded, subjects)
    ]
