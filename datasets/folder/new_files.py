"""Group the files that are given to a model into recordings, as its training study was laid out."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder import sensors
from wearlab.datasets.folder.companions import ANNOTATIONS, companions_among
from wearlab.datasets.folder.entries import Entry, File, Layout, in_order
from wearlab.datasets.folder.grouping import grouped
from wearlab.datasets.folder.layout import NoRecordings, file_at, signal_files, survey
from wearlab.datasets.folder.listing import list_files, normalise_name
from wearlab.datasets.folder.pattern import PathFacts, Pattern
from wearlab.datasets.formats.packed import is_folder, on_disk
from wearlab.datasets.formats.read import is_stray
from wearlab.datasets.selection import folded


@dataclass(frozen=True)
class NewFiles:
    """What a model remembers of its study's paths."""

    pattern: Pattern | None = None
    sensors: tuple[str, ...] = ()
    """Every sensor that had files of its own, whether or not the model uses it."""

    def layout(self, paths: Sequence[Path]) -> Layout:
        """Return the recordings in these files and folders. One sensor's file brings the others beside it."""
        layout, seen = Layout([]), set[tuple[Path, ...]]()
        listed: dict[Path, dict[Path, Entry]] = {}  # each folder is listed once, however many files are given
        companions = companions_among(paths)  # as a shell lists them for `study/*`
        layout.leave_out([str(path) for path in companions.annotations], ANNOTATIONS)
        for path in (path for path in paths if path not in companions):
            try:
                found = (
                    self._in_folder(path, layout) if is_folder(path) else [self._with_siblings(path, listed)]
                )
            except WearlabError as error:
                found = [Entry(str(path), (File(path, path.name),), problem=str(error))]
            for entry in found:
                if (
                    len(files := tuple(file.path.absolute() for file in entry.files)) == 1
                    or files not in seen
                ):
                    seen.add(files)
                    layout.entries.append(entry)
        layout.warnings += self._other_sensors(layout.entries)
        return layout

    def _other_sensors(self, entries: Sequence[Entry]) -> list[str]:
        """Warn of files that are named for a sensor, if the pattern took another's files."""
        fixed = " ".join(self.pattern.fixed_words) if self.pattern and not self.sensors else ""
        if not (own := {folded(name) for name in sensors.SENSOR.findall(fixed)}):
            return []
        named = ((entry.name, sensors.SENSOR.findall(entry.files[0].path.name)) for entry in entries)
        if others := [name for name, found in named if found and own.isdisjoint(map(folded, found))]:
            return [
                f"The model was trained on files named for {some(sorted(own))}. If these are of another "
                f"sensor, as their names say, their predictions mean nothing: {some(others)}"
            ]
        return []

    def _in_folder(self, root: Path, layout: Layout) -> list[Entry]:
        """Take a folder as a whole study, or else as a part of one."""
        found = next(self._surveys(root))
        entries = found.entries
        if self.sensors and not any(entry.by_pattern for entry in entries):
            unlistable = [entry for entry in entries if entry.problem]
            files = (file for entry in entries if not entry.problem for file in entry.files)
            named = {file.name: self._entry(file) for file in files}
            if joined := grouped(entry for entry in named.values() if entry.files[0].sensor):
                found.leave_out(
                    [name for name, e in named.items() if not e.files[0].sensor],
                    "files are of no known sensor",
                )
                entries = in_order([*joined, *unlistable])
        layout.left_out += [f"{root}: {note}" for note in found.left_out]
        layout.warnings += found.warnings
        return [
            replace(
                entry,
                name=f"{root}/{entry.name}",
                from_path=entry.from_path if entry.by_pattern else PathFacts(),
            )
            for entry in entries
        ]

    def _surveys(self, root: Path) -> Iterator[Layout]:
        """Yield the layouts by the pattern, by its ends if they pick the model's files, and by default."""
        parts, known = self.pattern.parts if self.pattern else [], set(map(folded, self.sensors))
        for first in range(len(parts)):
            end = Pattern("/".join(parts[first:]))
            if first and not (known or end.fixed_words):
                break
            with suppress(NoRecordings):
                found = survey(root, end, needs_manifest=False)
                own = {folded(file.sensor) for entry in found.entries for file in entry.files}
                # A side table or a damaged zip that happens to fit must not hide the recordings.
                fits = signal_files(entry for entry in found.entries if not entry.problem)
                if fits and (not (first and known) or known & own):
                    yield found
        yield survey(root, needs_manifest=False)

    def _with_siblings(self, path: Path, listed: dict[Path, dict[Path, Entry]]) -> Entry:
        own = self._entry(file_at(path, str(path)))
        if not own.files[0].sensor:
            return own
        depth = len(self.pattern.tail().parts) if self.pattern and path == on_disk(path) else 1
        folder = path.parents[depth - 1] if len(path.parents) >= depth else path.absolute().parents[depth - 1]
        if folder not in listed:
            others = [other for other in list_files(folder, depth).paths.values() if not is_stray(other)]
            companions = companions_among(others)
            entries = grouped(
                self._entry(File(other, str(other), companions=companions.of_header.get(other, ())))
                for other in others
                if other not in companions
            )
            listed[folder] = {other.absolute(): entry for entry in entries for other in entry.paths()}
        return listed[folder].get(path.absolute(), own)

    def _entry(self, file: File) -> Entry:
        """Find a file's sensor by the end of the pattern, or else by the sensors' names."""
        name, tail = normalise_name(file.name), self.pattern.tail() if self.pattern else Pattern("*")
        parts = normalise_name(file.path.absolute().as_posix()).split("/")[-len(tail.parts) :]
        facts = tail.match("/".join(parts)) or PathFacts()
        sensor, recording = "", name
        if folded(facts.sensor) in map(folded, self.sensors):
            sensor = facts.sensor
            kept = name.split("/")[: -len(parts)]
            recording = "/".join([*kept, facts.recording])
        elif self.sensors:
            sensor, recording = sensors.named_for_sensor(name, self._any_sensor)
        return Entry(
            recording or name,
            (File(file.path, name, sensor, companions=file.companions),),
            PathFacts(facts.subject),
            by_pattern=True,
        )

    @cached_property
    def _any_sensor(self) -> re.Pattern[str]:
        return sensors.any_of(list(self.sensors))
