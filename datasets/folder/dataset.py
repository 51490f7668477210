"""A folder of the user's own recordings. docs/your-data.md has the layouts and their precedence."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from statistics import mode
from typing import Any

from wearlab.datasets.dataset import Dataset, Loaded, Source
from wearlab.datasets.errors import WearlabError, unknown_name
from wearlab.datasets.fetch.download import data_folder
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.column_order import column_order
from wearlab.datasets.folder.entries import Entry, Layout
from wearlab.datasets.folder.labels.study import labelled_by, read_study_labels
from wearlab.datasets.folder.labels.table import LabelTable
from wearlab.datasets.folder.layout import NoRecordings, survey
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.folder.reading import (
    Reading,
    entry_name,
    headers,
    read_entry,
    readable,
    unread_sensors,
)
from wearlab.datasets.folder.review.advice import pattern_advice
from wearlab.datasets.folder.review.study import review
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.packed import is_folder, on_disk, unpacked
from wearlab.datasets.recording import Channel, Recording
from wearlab.datasets.selection import folded, natural_order


@dataclass(kw_only=True)
class Folder(Dataset):
    """A folder of your own recordings, a zip of one, or a single file, given as `root`.

    docs/your-data.md explains where subjects and labels come from.

    Parameters
    ----------
    pattern : str or None, default=None
        The paths of the recordings from `root`, such as "{subject}/{label}/*/{sensor}.csv". It may also have
        `{session}`. Files that differ only in `{sensor}` are joined.
    columns : sequence of str, mapping or None, default=None
        A word for each column by position, or for some by name: "label", "subject", "session", "sensor",
        "time_s", "time_ms", "time_us", "time_ns", "skip", or else the name of a channel.
    labels_file : str or None, default=None
        One table of labelled intervals for the whole study, as a path from `root`.
    rate_hz : float or None, default=None
        The sampling rate, in Hz, of files that do not give their own.
    max_gap_s : float, default=1.0
        Gaps up to this many seconds are filled. A longer gap in time splits the recording.
    keep_dead : bool, default=False
        Keep the zeros or held values of a sensor that is asleep or dead, in place of missing samples.
    channel_info : mapping or None, default=None
        The `kind`, `site`, `unit` and `points` of channels, keyed by channel name, glob pattern, kind or
        sensor. It overrides the folder's `channels.yaml`.
    default_kind : str or None, default=None
        The kind of channels whose name and unit do not show one, such as "emg".
    name : str or None, default=None
        For presets: the subfolder of the data folder to read if `root` is not set.
    if_missing : str, default="dataset=folder needs a folder of your recordings."
        For presets: how the error message begins if there is no folder to read.
    """

    checks_signal = True

    pattern: str | None = None
    columns: Sequence[str] | Mapping[str, Any] | None = None
    labels_file: str | None = None
    rate_hz: float | None = None
    max_gap_s: float = 1.0
    keep_dead: bool = False
    channel_info: Mapping[str, Mapping[str, Any]] | None = None
    default_kind: str | None = None
    name: str | None = None
    if_missing: str = "dataset=folder needs a folder of your recordings."

    def layout(self) -> Layout:
        """List the recordings, with what their paths say, without reading their signals."""
        root, pattern = self.root_path(), None if self.pattern is None else Pattern(self.pattern)
        try:
            return survey(root, pattern, self._labels_path())
        except NoRecordings as error:
            advice = pattern_advice(survey(root).entries) if pattern else ""
            raise WearlabError(f"{error}\n{advice}".strip()) from None

    def sources(self) -> list[Source]:
        entries = self.layout().entries
        reading = self.reading(entries)
        self._check_columns(entries, reading)
        self._labels_table()  # so that a fault in it shows before the recordings are read
        in_columns = self.subjects is not None and _has_subject_column(entries, reading)
        return [
            Source(
                "" if in_columns and not entry.listed.subject else entry.subject,
                entry.name,
                list(dict.fromkeys(map(on_disk, entry.paths(reading.unread_sensors)))),
                partial(read_entry, entry, reading),
            )
            for entry in entries
        ]

    def stated_channels(self) -> ChannelInfo:
        """Return the channel metadata that the user gave, in `channels.yaml` and in the settings."""
        place = self.root_path()
        return ChannelInfo.of(
            self.channel_info, place if is_folder(place) else place.parent, self.default_kind
        )

    def how_read(self, channels: Sequence[Channel]) -> dict[str, Any]:
        entries = self.layout().entries
        sensors = {file.sensor for entry in entries for file in entry.files}
        return {
            "pattern": self.pattern,
            "columns": self.columns,
            "rate_hz": self.rate_hz,
            "max_gap_s": self.max_gap_s,
            "keep_dead": self.keep_dead,
            "channel_info": asdict(self.stated_channels()),
            "sensors": sorted(sensors - {""}) if any(channel.sensor for channel in channels) else [],
            "depth": mode(len(entry.folders) for entry in entries),
            "order": column_order(entries, self.reading(entries)),
        }

    def completed(self, recordings: Sequence[Recording], loaded: Loaded) -> Sequence[Recording]:
        """Apply the study's labels table, and check what was made of the paths."""
        layout, known = self.layout(), recordings[0].channels
        self.stated_channels().check_used(self._all_channels(known, layout.entries))
        loaded.left_out += layout.left_out
        loaded.warnings += layout.warnings
        if table := self._labels_table():
            recordings = _labelled_by(table, recordings, layout.entries, loaded.warnings)
        loaded.subjects_are_people, warnings = review(
            self.root_path(), self.pattern or "", layout.entries, recordings
        )
        loaded.warnings += warnings
        return recordings

    def ordered(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Sort by subject, session, a trial's label and name, so that every layout gives the same order."""

        def key(recording: Recording) -> list[list[str | int]]:
            label = "" if recording.timed_labels else recording.labels[0]
            parts = recording.subject, recording.session, label, recording.name
            return [natural_order(folded(part)) for part in parts]

        return sorted(recordings, key=key)

    def root_path(self) -> Path:
        """Return the folder or file to read."""
        if self.root is None and self.name and (data_folder() / self.name).is_dir():
            return data_folder() / self.name
        if not str(self.root or "").strip():
            raise WearlabError(
                f"{self.if_missing}\nSet dataset.root=DIR, with files like DIR/<subject>/<label>/trial1.csv. "
                "`wearlab inspect DIR` shows how they are read."
            )
        return Path(str(self.root)).expanduser()

    def _labels_path(self) -> Path | None:
        if self.labels_file is None:
            return None
        root = self.root_path()
        folder = root if is_folder(root) else root.parent
        given = Path(str(self.labels_file).replace("\\", "/")).expanduser()
        # The shell completes a path from where the user stands.
        if (
            not (folder / given).exists()
            and given.is_file()
            and given.resolve().is_relative_to(folder.resolve())
        ):
            return folder / given.resolve().relative_to(folder.resolve())
        return folder / given

    def _labels_table(self) -> LabelTable | None:
        if (path := self._labels_path()) is None:
            return None
        with unpacked(path) as plain:
            return replace(read_study_labels(plain), path=path)

    def reading(self, entries: Sequence[Entry] = ()) -> Reading:
        """Return the validated settings for reading these entries."""
        rate_hz, max_gap_s = self.rate_hz, self.max_gap_s
        if rate_hz is not None and not (_is_number(rate_hz) and 0 < rate_hz < math.inf):
            raise WearlabError(
                f"dataset.rate_hz={rate_hz} cannot work.\nGive samples per second, such as 50."
            )
        if not (_is_number(max_gap_s) and max_gap_s >= 0):
            raise WearlabError(f"dataset.max_gap_s={max_gap_s} cannot work.\nGive seconds, such as 0.5.")
        if not isinstance(self.keep_dead, bool):
            raise WearlabError(f"dataset.keep_dead={self.keep_dead} cannot work.\nWrite true or false.")
        reading = Reading(
            None if rate_hz is None else float(rate_hz),
            max_gap_s,
            self.stated_channels(),
            ColumnRoles.of(self.columns),
            self.channels,
            has_timed_labels=self.labels_file is not None,
            keep_dead=self.keep_dead,
        )
        return replace(reading, unread_sensors=unread_sensors(entries, reading))

    def _check_columns(self, entries: Sequence[Entry], reading: Reading) -> None:
        """Refuse a name in `columns` that no file has. Usually the first file has them all."""
        header: dict[str, None] = {}
        for names in headers(entries, reading) if reading.columns.by_name else ():
            header |= dict.fromkeys(names)
            if not reading.columns.not_in(list(header)):
                return
        if header:
            error = unknown_name("column", reading.columns.not_in(list(header))[0], filter(None, header))
            raise WearlabError(f"dataset.columns: {error}")

    def _all_channels(self, known: Sequence[Channel], entries: Sequence[Entry]) -> Iterator[Channel]:
        """Yield the selected channels, then every file's channels by reading the files again."""
        yield from known
        for contents in readable(entries, self.reading()):
            yield from (channel for track in contents.tracks for channel in track.channels)


def _labelled_by(
    table: LabelTable, recordings: Sequence[Recording], entries: Sequence[Entry], warnings: list[str]
) -> list[Recording]:
    """Label the recordings from the study's table, except those with a labels file of their own."""
    with_own = {entry.name for entry in entries if entry.labels_files}
    open_ones = [recording for recording in recordings if recording.name not in with_own]
    read = {entry_name(recording) for recording in open_ones}
    unread = [(entry.name, entry.subject) for entry in entries if entry.name not in read]
    labelled, notes = labelled_by(table, open_ones, unread)
    warnings += notes
    return labelled + [recording for recording in recordings if recording.name in with_own]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _has_subject_column(entries: Sequence[Entry], reading: Reading) -> bool:
    """Return whether files may have a subject column, so that all must be read to find a subject.

    If all files are in subfolders, only the smallest is checked.
    """
    unlisted = [entry for entry in entries if not entry.listed.subject and not entry.problem]
    if reading.columns.gives("subject") or not all(entry.folders or entry.by_pattern for entry in unlisted):
        return True
    by_size = sorted(
        (entry for entry in unlisted if not entry.by_pattern and on_disk(entry.files[0].path).is_file()),
        key=lambda entry: on_disk(entry.files[0].path).stat().st_size,
    )
    smallest = next(readable(by_size, reading), None)
    return bool(smallest and smallest.subject)
