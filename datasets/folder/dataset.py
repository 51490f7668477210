"""A folder of the user's own recordings. docs/your-data.md has the layouts and their precedence."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from wearlab.datasets.dataset import Dataset, Loaded, Source, Watcher
from wearlab.datasets.errors import WearlabError, some, unknown_name
from wearlab.datasets.fetch.download import data_folder
from wearlab.datasets.folder import suspects
from wearlab.datasets.folder.advice import pattern_advice, pooling_advice
from wearlab.datasets.folder.channel_info import ChannelInfo
from wearlab.datasets.folder.layout import Entry, Layout, NoRecordings, survey
from wearlab.datasets.folder.overlaps import Pooled, check_overlaps
from wearlab.datasets.folder.pattern import Pattern
from wearlab.datasets.folder.reading import FILE_AS_SUBJECT, Reading, headers, read_entry, readable
from wearlab.datasets.formats.column_roles import ColumnRoles
from wearlab.datasets.formats.packed import is_folder, on_disk
from wearlab.datasets.recording import UNKNOWN_SUBJECT, Channel, Recording
from wearlab.datasets.selection import folded, natural_order, unchosen_sensors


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

    pattern: str | None = None
    columns: Sequence[str] | Mapping[str, Any] | None = None
    labels_file: str | None = None
    rate_hz: float | None = None
    max_gap_s: float = 1.0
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

    def how_read(self) -> dict[str, Any]:
        sensors = {file.sensor for entry in self.layout().entries for file in entry.files}
        return {
            "pattern": self.pattern,
            "columns": self.columns,
            "rate_hz": self.rate_hz,
            "max_gap_s": self.max_gap_s,
            "channel_info": asdict(self.stated_channels()),
            "sensors": sorted(sensors - {""}),
        }

    def load(self, watch: Watcher = iter) -> Loaded:
        try:
            loaded = super().load(watch)
        except Pooled as error:
            raise Pooled(
                f"{error} {pooling_advice(self.layout().entries, error.names)}", error.names
            ) from None
        layout, recordings = self.layout(), loaded.recordings
        self.stated_channels().check_used(self._all_channels(loaded, layout.entries))
        loaded.left_out += layout.left_out
        if len(layout.entries) == 1:
            loaded.warnings = [text for text in loaded.warnings if text != FILE_AS_SUBJECT]
        subjects = list(dict.fromkeys(recording.subject for recording in recordings))
        labels = list(dict.fromkeys(label for recording in recordings for label in recording.labels))
        doubts = list(suspects.doubts_about_people(subjects, labels))
        loaded.subjects_are_people = not doubts and UNKNOWN_SUBJECT not in subjects
        if self.pattern is None and set(labels) <= {entry.from_path.label for entry in layout.entries}:
            doubts += suspects.doubts_about_classes(labels)
        advice = (
            pattern_advice(layout.entries, recordings)
            if doubts or not labels or FILE_AS_SUBJECT in loaded.warnings
            else ""
        )
        loaded.warnings[:0] = [f"{doubt} {advice or _BY_MANIFEST}" for doubt in doubts]
        if advice and not doubts and self.pattern is None:
            loaded.warnings.insert(0, f"The paths seem to say more than was read from them. {advice}")
        loaded.warnings += [
            *layout.warnings,
            *check_overlaps(recordings),
            *suspects.split_subjects(recordings),
            *suspects.lookalikes("subjects", subjects),
            *suspects.lookalikes("labels", labels),
        ]
        unlabelled = list(
            dict.fromkeys(recording.name for recording in recordings if not recording.annotated)
        )
        if unlabelled and any(recording.annotated for recording in recordings):
            loaded.warnings.append(
                f"{len(unlabelled)} files have no labels, so they are not scored: {some(unlabelled)}."
            )
        return loaded

    def ordered(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Sort by subject, session, a trial's label and name, so that every layout gives the same order."""
        check_overlaps(recordings)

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
        return None

    def reading(self, entries: Sequence[Entry] = ()) -> Reading:
        """Return the validated settings for reading these entries."""
        rate_hz, max_gap_s = self.rate_hz, self.max_gap_s
        if rate_hz is not None and not (_is_number(rate_hz) and 0 < rate_hz < math.inf):
            raise WearlabError(
                f"dataset.rate_hz={rate_hz} cannot work.\nGive samples per second, such as 50."
            )
        if not (_is_number(max_gap_s) and max_gap_s >= 0):
            raise WearlabError(f"dataset.max_gap_s={max_gap_s} cannot work.\nGive seconds, such as 0.5.")
        sensors = {file.sensor for entry in entries for file in entry.files} - {""}
        return Reading(
            None if rate_hz is None else float(rate_hz),
            max_gap_s,
            self.stated_channels(),
            ColumnRoles.of(self.columns),
            self.channels,
            tuple(sorted(unchosen_sensors(self.channels, sensors))),
            self.labels_file is not None,
        )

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

    def _all_channels(self, loaded: Loaded, entries: Sequence[Entry]) -> Iterator[Channel]:
        """Yield the selected channels, then every file's channels by reading the files again."""
        yield from loaded.recordings[0].channels
        for contents in readable(entries, self.reading()):
            yield from (channel for track in contents.tracks for channel in track.channels)


_BY_MANIFEST = "If so, give each file's subject and label in manifest.csv, or change dataset.pattern."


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
