"""Datasets that a program holds already: a DataFrame of samples, or a list of recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from wearlab.datasets.dataset import Dataset, Loaded, Source
from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.folder import Folder
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.entries import Entry, File
from wearlab.datasets.folder.reading import Part, Reading, labelled_segments, streams_of
from wearlab.datasets.folder.review import suspects
from wearlab.datasets.folder.review.overlaps import check_overlaps
from wearlab.datasets.formats.contents import Table
from wearlab.datasets.formats.frame_rows import tables_in, with_named_index
from wearlab.datasets.formats.read import parts_of
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Channel, Recording


@dataclass(kw_only=True)
class Frame(Folder):
    """A DataFrame with a row for each sample. It is read and checked as a table in a folder is.

    Parameters
    ----------
    frame : DataFrame
        The samples.
    time, recording : str or None, default=None
        The column that is the clock, and the one that tells one recording from another.
    """

    frame: pd.DataFrame = field(repr=False)
    time: str | None = None
    recording: str | None = None
    name: str | None = "frame"

    def sources(self) -> list[Source]:
        for setting in ("root", "pattern", "labels_file"):
            if getattr(self, setting) is not None:
                raise WearlabError(f"dataset.{setting} is for files, and this is a DataFrame.\nLeave it out.")
        reading = self.reading()
        return [Source("", name, (), partial(_read, name, own, reading)) for name, own in self._tables()]

    def stated_channels(self) -> ChannelInfo:
        return ChannelInfo.of(self.channel_info, None, self.default_kind)

    def completed(self, recordings: Sequence[Recording], loaded: Loaded) -> Sequence[Recording]:
        self.stated_channels().check_used(self._stored_channels())
        loaded.warnings += check_overlaps(recordings, (), ())
        _review(recordings, loaded)
        return recordings

    def how_read(self, channels: Sequence[Channel]) -> dict[str, Any]:
        return {
            "frame": {"time": self.time, "recording": self.recording},
            **{name: getattr(self, name) for name in ("columns", "rate_hz", "max_gap_s", "keep_dead")},
            "channel_info": asdict(self.stated_channels()),
            "order": {"": [channel.name for channel in self._stored_channels()]},
        }

    def _tables(self) -> list[tuple[str, Table]]:
        columns, header = self.reading().columns, list(with_named_index(self.frame.head(0)).columns)
        if unknown := columns.not_in(header):
            raise unknown_name("column", unknown[0], header)
        return tables_in(self.frame, str(self.name), columns, self.time, self.recording)

    def _stored_channels(self) -> Iterator[Channel]:
        table = max((table for _, table in self._tables()), key=lambda table: len(table.columns[0].values))
        streams = streams_of(parts_of(table, self.rate_hz), self.reading())
        yield from (channel for stream in streams for track in stream.tracks for channel in track.channels)


@dataclass(kw_only=True)
class Recordings(Dataset):
    """Recordings that were made in Python.

    Parameters
    ----------
    recordings : sequence of Recording
        The recordings. One with an empty subject is of an unknown person.
    name : str, default="recordings"
        The dataset's name in results.
    """

    checks_signal = True

    recordings: Sequence[Recording] = field(repr=False)
    name: str = "recordings"

    def sources(self) -> list[Source]:
        named = (
            replace(own, subject=str(own.subject).strip() or UNKNOWN_SUBJECT, channels=tuple(own.channels))
            for own in self.recordings
        )
        return [Source(own.subject, own.name, (), partial(list, [own])) for own in named]

    def completed(self, recordings: Sequence[Recording], loaded: Loaded) -> Sequence[Recording]:
        _review(recordings, loaded)
        return recordings


def _read(name: str, table: Table, reading: Reading) -> list[Recording]:
    streams = streams_of(parts_of(table, reading.rate_hz, channels=reading.channels), reading)
    return labelled_segments(Part(name, streams, []), Entry(name, (File(Path(name), name),)), reading, None)


def _review(recordings: Sequence[Recording], loaded: Loaded) -> None:
    """Doubt the subjects and the labels as a folder's are doubted."""
    subjects = list(dict.fromkeys(recording.subject for recording in recordings))
    labels = list(dict.fromkeys(label for recording in recordings for label in recording.labels))
    doubts = list(suspects.doubts_about_people(subjects, labels, is_stated=True))
    loaded.subjects_are_people = not doubts and UNKNOWN_SUBJECT not in subjects
    loaded.warnings += [f"{doubt} Give each person one name as the subject." for doubt in doubts]
    loaded.warnings += suspects.lookalikes("subjects", subjects) + suspects.lookalikes("labels", labels)
