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
    rate_hz: float | None = None
    """For files that do not give their rate."""
    max_gap_s: float = 1.0
    """A longer gap splits a recording. A shorter one is filled."""
    channel_info: Mapping[str, Mapping[str, Any]] | None = None
    default_kind: str | None = None
    """For channels whose name and unit do not show their kind."""
    name: str | None = None
    """A preset's folder in the data folder, which serves where there is no `root`."""
    if_missing: str = "dataset=folder needs a folder of your recordings."

    def sources(self) -> list[Source]:
        self._check_numbers()
        entries, info = survey(self._place()).entries, self.stated_channels()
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
        """All that the user said of the channels. Its `apply` describes any one file's."""
        place = self._place()
        return ChannelInfo.of(self.channel_info, place if place.is_dir() else place.parent, self.default_kind)

    def load(self, watch: Watcher = iter) -> Loaded:
        loaded, layout = super().load(watch), survey(self._place())
        self.stated_channels().check_used(self._all_channels(loaded, layout.entries))
        loaded.left_out += layout.left_out
        if len(layout.entries) == 1:
            loaded.warnings = [text for text in loaded.warnings if text != FILE_AS_SUBJECT]
        loaded.warnings += [
            *layout.warnings,
            *_split_subjects(loaded.recordings),
            *_lookalikes("subjects", (each.subject for each in loaded.recordings)),
            *_lookalikes("labels", (label for each in loaded.recordings for label in each.labels)),
        ]
        bare = list(dict.fromkeys(each.name for each in loaded.recordings if not each.annotated))
        if bare and any(each.annotated for each in loaded.recordings):
            loaded.warnings.append(f"{len(bare)} files have no labels, so they are not scored: {some(bare)}.")
        return loaded

    def ordered(self, recordings: Sequence[Recording]) -> list[Recording]:
        """By subject, then a trial's label, then name: the same in every layout."""

        def key(each: Recording) -> list[list[str | int]]:
            label = "" if each.timed_labels else each.labels[0]
            return [natural_order(folded(part)) for part in (each.subject, label, each.name)]

        return sorted(recordings, key=key)

    def _place(self) -> Path:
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
        """Whether all files must be read to find a subject's. In folders, the smallest file tells."""
        unlisted = [each for each in entries if not each.listed_subject and each.path.is_file()]
        if not all(each.folders for each in unlisted):
            return True
        smallest = next(self._readable(sorted(unlisted, key=lambda each: each.path.stat().st_size)), None)
        return bool(smallest and smallest.subject)

    def _all_channels(self, loaded: Loaded, entries: Sequence[Entry]) -> Iterator[Channel]:
        """Those in use and then, by reading again, those that were not chosen."""
        yield from loaded.recordings[0].channels
        for contents in self._readable(entries):
            yield from (channel for track in contents.tracks for channel in track.channels)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _lookalikes(what: str, names: Iterable[str]) -> list[str]:
    """Names that differ only in punctuation or leading zeros, such as `S1` and `S_01`."""
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        alike[tuple(re.findall(r"[^\W\d_]|[1-9]\d*|0(?!\d)", folded(name)))].append(repr(name))
    return [
        f"The {what} {' and '.join(group)} were kept apart. If they are the same, spell them alike."
        for key, group in alike.items()
        if key and len(group) > 1
    ]


def _split_subjects(recordings: Sequence[Recording]) -> list[str]:
    """One person would be on both sides of a split if only some of their files had a subject column."""
    subjects_by_folder = defaultdict(set)
    for each in recordings:
        subjects_by_folder[folded(each.name.split("/")[0])].add(each.subject)
    return [
        f"The files of one folder were taken as different people: {some(sorted(subjects))}. If they are one "
        "person, the score for 'a new person' is too high. Name each file's subject in manifest.csv."
        for folder, subjects in subjects_by_folder.items()
        if len(subjects) > 1 and folder in map(folded, subjects)
    ]
