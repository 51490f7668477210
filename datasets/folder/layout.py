"""Group the files of a user's folder into recordings, with what their paths and the manifest say of them."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder import sensors
from wearlab.datasets.folder.listing import Listing, list_files, normalise_name
from wearlab.datasets.folder.manifest import read_manifest
from wearlab.datasets.folder.pattern import PathFacts, Pattern
from wearlab.datasets.folder.sheet import encoding_warnings
from wearlab.datasets.folder.side_files import (
    is_json_recording,
    is_labels_table,
    is_notes,
    labels_files,
    typical,
    why_no_recording,
)
from wearlab.datasets.formats.packed import is_folder, plain_name, unpacked
from wearlab.datasets.formats.read import is_stray
from wearlab.datasets.selection import folded, natural_order

_MOST_OPENED = 100
_MANIFEST = re.compile(r"manifest\.(csv|tsv|txt|xlsx)")


class NoRecordings(WearlabError):
    """No file under the root is a recording, or fits the pattern."""


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """The path from the root, with `/` between the parts."""
    sensor: str = ""
    sidecars: tuple[Path, ...] = ()
    is_typical: bool = True
    """Whether it is named as the study's recordings are, so that it cannot pass for notes."""


@dataclass(frozen=True)
class Entry:
    """The files of one recording, and what is known about it before they are read."""

    name: str
    """Its file's name. Where there is a file for each sensor, `*` stands for the sensor."""
    files: tuple[File, ...]
    from_path: PathFacts = field(default_factory=PathFacts)
    by_pattern: bool = False
    """Whether the user said how to read the path. Otherwise it was taken as SUBJECT/LABEL/file."""
    listed: PathFacts = field(default_factory=PathFacts)
    """What the manifest says."""
    sidecars: tuple[Path, ...] = ()
    """The labels files that are named for the whole recording, and not for one of its files."""
    problem: str = ""

    @property
    def subject(self) -> str:
        return self.listed.subject or self.from_path.subject

    @property
    def folders(self) -> list[str]:
        return [part.strip() for part in as_unpacked(self.name).split("/")[:-1]]

    @property
    def is_too_deep(self) -> bool:
        """Whether it lies deeper than SUBJECT/LABEL/file, not counting a zip or folder of its own."""
        has_own_folder = bool(self.files[0].sensor) or self.name.lower().rpartition("/")[0].endswith(".zip")
        return not self.by_pattern and len(self.folders) > 2 + has_own_folder

    def paths(self, unread_sensors: Container[str] = ()) -> list[Path]:
        """Return the files on which its recordings depend."""
        signals = [file.path for file in self.files if folded(file.sensor) not in unread_sensors]
        return [*signals, *self.labels_files]

    @property
    def labels_files(self) -> list[Path]:
        return [*(path for file in self.files for path in file.sidecars), *self.sidecars]


@dataclass
class Layout:
    entries: list[Entry]
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, names: Sequence[str], what: str) -> None:
        if names:
            self.left_out.append(f"{len(names)} {what}: {normalise_name(some(sorted(names)))}")


def survey(root: Path, pattern: Pattern | None = None, labels_file: Path | None = None) -> Layout:
    """List the recordings under `root`, a folder or a single file, without reading their signals."""
    if not root.exists():
        raise WearlabError(f"dataset.root: {root} does not exist.\nGive the folder of your recordings.")
    if is_folder(root):
        return _survey_folder(root, list_files(root), pattern, labels_file)
    if _MANIFEST.fullmatch(folded(root.name)):
        return survey(root.parent, pattern, labels_file)
    sidecars, _ = labels_files([root, *(set(list_files(root.parent, 1).paths.values()) - {root})])
    file = File(root, normalise_name(root.name), sidecars=sidecars.get(root, ()))
    if pattern is None:
        return Layout([_by_default(Entry(file.name, (file,)), root)])
    facts = pattern.tail().match(file.name) or PathFacts()
    return Layout([Entry(file.name, (replace(file, sensor=facts.sensor),), facts, by_pattern=True)])


def as_unpacked(name: str) -> str:
    """Return a path as it would be unpacked. A zip that holds a folder of its own name is that folder."""
    return plain_name(re.sub(r"(^|/)([^/]+)\.zip/\2/", r"\1\2/", name, flags=re.IGNORECASE))


def grouped(entries: Iterable[Entry]) -> list[Entry]:
    """Merge the entries of single files whose paths differ only in the sensor, and in its rate."""
    groups = defaultdict(list)
    for entry in entries:
        name = sensors.RATE.sub("", plain_name(entry.name)) if entry.files[0].sensor else entry.name
        groups[name, bool(entry.files[0].sensor), entry.listed].append(entry)
    merged = []
    for group in groups.values():
        is_repeated = len({folded(entry.files[0].sensor) for entry in group}) < len(group)
        for own in _by_name(group) if is_repeated else [group]:  # here the rates tell recordings apart
            files = sorted(
                (entry.files[0] for entry in own), key=lambda file: natural_order(folded(file.sensor))
            )
            problem = next((entry.problem for entry in own if entry.problem), "")
            merged.append(replace(own[0], files=tuple(files), problem=problem))
    return merged


def signal_files(entries: Iterable[Entry]) -> list[File]:
    """Return the entries' files without the side files. Only those whose names stand out are opened."""
    files, reasons = [file for entry in entries for file in entry.files], dict[str, str]()
    for file in files:
        if not file.is_typical and file.path.name not in reasons and len(reasons) < _MOST_OPENED:
            reasons[file.path.name] = why_no_recording(file.path)
    return [file for file in files if file.is_typical or not reasons.get(file.path.name)]


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (natural_order(folded(entry.name)), entry.name))


def _by_name(entries: Sequence[Entry]) -> Iterable[list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[entry.name].append(entry)
    return groups.values()


def _survey_folder(root: Path, listing: Listing, pattern: Pattern | None, labels_file: Path | None) -> Layout:
    layout = Layout([])
    paths = {name: path for name, path in listing.paths.items() if path != labels_file}
    manifests = {
        name: paths.pop(name) for name in list(paths) if _MANIFEST.fullmatch(folded(paths[name].name))
    }
    sidecars, orphans = labels_files([path for path in paths.values() if _may_be_signal(path)])
    of_labels = {*orphans, *(path for own in sidecars.values() for path in own)}
    names = [name for name, path in paths.items() if path not in of_labels]
    signals = [name for name in names if _may_be_signal(paths[name])]
    is_typical = dict(zip(signals, typical(signals), strict=True))
    files = {
        name: File(
            paths[name], normalise_name(name), "", sidecars.get(paths[name], ()), is_typical.get(name, False)
        )
        for name in names
    }
    entries = _listed(root, files, manifests, layout)
    if entries is None:
        entries = [
            Entry(file.name, (file,)) for file in (files.values() if pattern else _signals(files, layout))
        ]
    if pattern:
        entries = _by_pattern(entries, pattern, layout)
    else:
        entries = [_by_default(entry, root) for entry in _join_by_name(entries, layout)]
    entries += [
        Entry(normalise_name(name), (File(root / name, name),), problem=problem)
        for name, problem in listing.damaged.items()
        if pattern is None or pattern.may_lie_in(name)
    ]
    layout.entries = in_order(_with_shared_labels(entries, orphans))
    names = [normalise_name(path.relative_to(root).as_posix()) for path in orphans]
    layout.leave_out(names, "labels files have no recording of their name")
    layout.leave_out(listing.also_unpacked, "packed files lie beside their unpacked content")
    if not layout.entries:
        problem = f"no file fits dataset.pattern={pattern.text}" if pattern else "no recording"
        fix = (
            "It describes whole paths from that folder."
            if pattern
            else "Put files in it, as in S1/walk/trial1.csv."
        )
        raise NoRecordings(
            "\n".join(
                [
                    f"dataset.root: {root} holds {problem.replace(' fits', ' that fits')}.",
                    *layout.left_out,
                    fix,
                ]
            )
        )
    return layout


def _may_be_signal(path: Path) -> bool:
    return not is_stray(path) or plain_name(path.name).lower().endswith(".json")


def _signals(files: dict[str, File], layout: Layout) -> list[File]:
    """Return the files that may be recordings. JSON is mostly settings, unless little else is there."""
    signals = [file for file in files.values() if not is_stray(file.path)]
    others = [file for file in files.values() if is_stray(file.path)]
    jsons = [file for file in others if _may_be_signal(file.path)]
    is_json_study = len(jsons) > 2 * len(signals)
    taken = {file.name: file for file in jsons if is_json_study or is_json_recording(file.path)}
    aside = [file.name for file in others if is_notes(file.path) or _may_be_signal(file.path)]
    layout.leave_out([name for name in aside if name not in taken], "files are notes or settings")
    return signals + list(taken.values())


def _listed(
    root: Path, files: dict[str, File], manifests: dict[str, Path], layout: Layout
) -> list[Entry] | None:
    """Return an entry for each line of the manifest, or None if there is no manifest."""
    on_top = [name for name in manifests if "/" not in name]
    if deeper := [normalise_name(name) for name in manifests if "/" in name]:
        layout.left_out.append(f"Only a manifest at the top of dataset.root is read, not {some(deeper)}")
    if len(on_top) > 1:
        raise WearlabError(f"{root} has two manifests, {some(on_top)}.\nKeep one.")
    if not on_top:
        return None
    with unpacked(manifests[on_top[0]]) as plain:
        rows = read_manifest(plain, list(files))
        layout.warnings += encoding_warnings(plain)
    unlisted = {name for name, file in files.items() if not is_stray(file.path)} - {row.name for row in rows}
    layout.leave_out(list(unlisted), f"files are not in {on_top[0]}")
    listed = [(files.get(row.name) or File(root / row.name, row.name), row) for row in rows]
    return [
        Entry(
            file.name,
            (replace(file, is_typical=True),),
            listed=PathFacts(row.subject, row.label, row.session),
            problem=row.problem,
        )
        for file, row in listed
    ]


def _by_pattern(entries: list[Entry], pattern: Pattern, layout: Layout) -> list[Entry]:
    fitting, others = [], []
    for entry in entries:
        (file,) = entry.files
        facts = pattern.match(file.name) or pattern.match(as_unpacked(file.name))
        # A pattern that ends in * would take pictures and scripts too.
        if facts and (_may_be_signal(file.path) or file.path.suffix.lower() in (".csv", ".txt")):
            files = (replace(file, sensor=facts.sensor),)
            name = facts.recording if facts.sensor else file.name
            fitting.append(replace(entry, name=name, files=files, from_path=facts, by_pattern=True))
        elif entry.problem:
            fitting.append(entry)
        else:
            others.append(file.name)
    layout.leave_out(others, "files do not fit dataset.pattern")
    return grouped(fitting)


def _join_by_name(entries: list[Entry], layout: Layout) -> list[Entry]:
    """Join the files of one folder whose names differ only in a kind of sensor, as apps export them."""
    named = {}
    for entry in entries:
        sensor, name = sensors.named_for_sensor(entry.name)
        if sensor:
            named[entry.name] = replace(entry, name=name, files=(replace(entry.files[0], sensor=sensor),))
    groups = grouped(named.values())
    in_use = {folded(file.sensor) for group in groups if len(group.files) > 1 for file in group.files}
    joined = [group for group in groups if folded(group.files[0].sensor) in in_use]
    taken = {file.name for group in joined for file in group.files}
    exports = {group.name.rpartition(".")[0] for group in joined}

    def is_aside(name: str) -> bool:
        before, stem = re.fullmatch(r"(.*?)([^/_]*)", plain_name(name).rpartition(".")[0]).groups()  # type: ignore[union-attr]
        return f"{before}*" in exports and sensors.is_aside(stem)

    rest = [entry for entry in entries if entry.name not in taken]
    layout.leave_out(
        [entry.name for entry in rest if is_aside(entry.name)], "files of an export hold no body signal"
    )
    return joined + [entry for entry in rest if not is_aside(entry.name)]


def _by_default(entry: Entry, root: Path) -> Entry:
    """Take the path as SUBJECT/LABEL/file. A file with no folder is a subject of its own."""
    stem = PurePosixPath(plain_name(entry.name)).stem
    if entry.files[0].sensor:
        stem = re.sub(r"[ _.-]*\*[ _.-]*", "_", stem).strip("_") or root.resolve().name
    subject, label, *_ = *(entry.folders or [stem]), ""
    is_in_layout = folded(entry.listed.subject or subject) == folded(subject)
    return replace(entry, from_path=PathFacts(subject, label if is_in_layout else ""))


def _with_shared_labels(entries: list[Entry], orphans: list[Path]) -> list[Entry]:
    """Give recordings the labels files that name none of their files, and take those out of `orphans`."""
    by_folder = defaultdict(list)
    for at, entry in enumerate(entries) if orphans else ():
        by_folder[entry.files[0].path.parent].append(at)
    for path in list(orphans):
        owner = re.sub(r"[._ -]?labels\.\w+$", "", folded(plain_name(path.name)))
        owners = [at for at in by_folder[path.parent] if not owner or owner == _shared_stem(entries[at])]
        if len(owners) == 1 and (owner or is_labels_table(path)):
            entries[owners[0]] = replace(entries[owners[0]], sidecars=(*entries[owners[0]].sidecars, path))
            orphans.remove(path)
    return entries


def _shared_stem(entry: Entry) -> str:
    return folded(PurePosixPath(plain_name(entry.name)).stem.replace("*", "").strip(" _.-"))
