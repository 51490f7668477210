"""List the recordings in a user's folder, with their labels files and what the manifest says of them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.folder.companions import ANNOTATIONS, companions_among
from wearlab.datasets.folder.entries import Entry, File, Layout, as_unpacked, in_order
from wearlab.datasets.folder.grouping import by_default, by_pattern
from wearlab.datasets.folder.listing import Listing, list_files, normalise_name
from wearlab.datasets.folder.manifest import read_manifest
from wearlab.datasets.folder.pattern import PathFacts, Pattern
from wearlab.datasets.folder.sheet import encoding_warnings
from wearlab.datasets.folder.side_files import (
    is_json_recording,
    is_labels_table,
    is_notes,
    labels_files,
    may_be_signal,
    typical,
    why_no_recording,
)
from wearlab.datasets.formats.packed import is_folder, plain_name, unpacked
from wearlab.datasets.formats.read import is_stray
from wearlab.datasets.formats.wfdb_files import files_of, header_of
from wearlab.datasets.selection import folded

_MOST_OPENED = 100
_MANIFEST = re.compile(r"manifest\.(csv|tsv|txt|xlsx)")


class NoRecordings(WearlabError):
    """No file under the root is a recording, or fits the pattern."""


def survey(
    root: Path, pattern: Pattern | None = None, labels_file: Path | None = None, needs_manifest: bool = True
) -> Layout:
    """List the recordings under `root`, a folder or a single file, without reading their signals.

    Unless it `needs_manifest`, a manifest that cannot be read is passed over with a warning.
    """
    if not root.exists():
        raise WearlabError(f"dataset.root: {root} does not exist.\nGive the folder of your recordings.")
    if is_folder(root):
        return _survey_folder(root, list_files(root), pattern, labels_file, needs_manifest)
    if _MANIFEST.fullmatch(folded(root.name)):
        return survey(root.parent, pattern, labels_file)
    stem = folded(root.name.partition(".")[0])
    beside = (
        path for name, path in list_files(root.parent, 1).paths.items() if folded(name).startswith(stem)
    )
    file = file_at(root, normalise_name(root.name))
    sidecars, _ = labels_files([root, *(path for path in beside if path != root)])
    file = replace(file, sidecars=sidecars.get(root, ()))
    if pattern is None:
        return Layout(by_default([Entry(file.name, (file,))], root, Layout([])))
    facts = pattern.tail().match(file.name) or PathFacts()
    return Layout([Entry(file.name, (replace(file, sensor=facts.sensor),), facts, by_pattern=True)])


def file_at(path: Path, name: str, sensor: str = "") -> File:
    """Describe a file that the user named, with the other files of its record if it has any."""
    header = header_of(path)
    record = (header, *files_of(header)) if header else ()
    return File(path, name, sensor, companions=tuple(other for other in record if other != path))


def signal_files(entries: Iterable[Entry]) -> list[File]:
    """Return the entries' files without the side files. Only those whose names stand out are opened."""
    files, reasons = [file for entry in entries for file in entry.files], dict[str, str]()
    for file in files:
        if not file.is_typical and file.path.name not in reasons and len(reasons) < _MOST_OPENED:
            reasons[file.path.name] = why_no_recording(file.path)
    return [file for file in files if file.is_typical or not reasons.get(file.path.name)]


def _survey_folder(
    root: Path, listing: Listing, pattern: Pattern | None, labels_file: Path | None, needs_manifest: bool
) -> Layout:
    layout = Layout([])
    manifests = {
        name: path for name, path in listing.paths.items() if _MANIFEST.fullmatch(path.name.lower().strip())
    }
    files, orphans = _files(
        {name: path for name, path in listing.paths.items() if name not in manifests and path != labels_file},
        layout,
    )
    try:
        entries = _listed(
            root, files, {name: path for name, path in manifests.items() if path != labels_file}, layout
        )
    except WearlabError as error:
        if needs_manifest:
            raise
        entries = None
        layout.warnings.append(f"{str(error).splitlines()[0]} The manifest was not used.")
    if entries is None:
        entries = [
            Entry(file.name, (file,)) for file in (files.values() if pattern else _signals(files, layout))
        ]
    if pattern:
        entries = [_named_to_fit(entry, root, pattern) for entry in entries]
    entries = by_pattern(entries, pattern, layout) if pattern else by_default(entries, root, layout)
    entries += [
        Entry(normalise_name(name), (File(root / name, name),), problem=problem)
        for name, problem in listing.damaged.items()
        if pattern is None or pattern.may_lie_in(name)
    ]
    layout.entries = in_order(_with_shared_labels(entries, orphans))
    names = [path.relative_to(root).as_posix() for path in orphans]
    layout.leave_out(names, "labels files have no recording of their name")
    layout.leave_out(listing.also_unpacked, "packed file(s) beside the unpacked content")
    layout.leave_out(listing.special, "special file(s), such as pipes")
    if layout.entries:
        return layout
    problem, fix = "no recording", "Put files in it, as in S1/walk/trial1.csv."
    if pattern:
        problem, fix = f"no file that fits {pattern.text}", "A pattern describes whole paths from there."
    raise NoRecordings("\n".join([f"dataset.root: {root} holds {problem}.", *layout.left_out, fix]))


def _files(paths: dict[str, Path], layout: Layout) -> tuple[dict[str, File], list[Path]]:
    """Return the files with their companions and labels files, and the labels files that belong to none."""
    companions = companions_among(paths.values())
    layout.leave_out([name for name, path in paths.items() if path in companions.annotations], ANNOTATIONS)
    paths = {name: path for name, path in paths.items() if path not in companions}
    signals = {name: path for name, path in paths.items() if may_be_signal(path)}
    sidecars, orphans = labels_files(list(signals.values()))
    of_labels = {*orphans, *(path for own in sidecars.values() for path in own)}
    names = [name for name, path in signals.items() if path not in of_labels]
    is_typical = dict(zip(names, typical(names), strict=True))
    return {
        name: File(
            path,
            normalise_name(name),
            "",
            sidecars.get(path, ()),
            is_typical.get(name, False),
            companions.of_header.get(path, ()),
        )
        for name, path in paths.items()
        if path not in of_labels
    }, orphans


def _names_of(file: File, root: Path) -> list[str]:
    """Return the paths from the root by which the user may call a file: its own, and its companions'."""
    return [file.name, *(normalise_name(path.relative_to(root).as_posix()) for path in file.companions)]


def _named_to_fit(entry: Entry, root: Path, pattern: Pattern) -> Entry:
    """Let a WFDB record go by its signal file's name, if the pattern describes that and not its header."""
    (file,) = entry.files
    names = _names_of(file, root) if file.companions else ()
    name = next((own for own in names if pattern.match(own) or pattern.match(as_unpacked(own))), None)
    return replace(entry, name=name, files=(replace(file, name=name),)) if name else entry


def _signals(files: dict[str, File], layout: Layout) -> list[File]:
    """Return the files that may be recordings. JSON is mostly settings, unless little else is there."""
    signals: list[File] = []
    others: list[File] = []
    for file in files.values():
        (others if is_stray(file.path) else signals).append(file)
    jsons = [file for file in others if may_be_signal(file.path)]
    is_json_study = len(jsons) > 2 * len(signals)
    taken = {file.name: file for file in jsons if is_json_study or is_json_recording(file.path)}
    aside = [file.name for file in others if is_notes(file.path) or may_be_signal(file.path)]
    layout.leave_out([name for name in aside if name not in taken], "file(s) of notes or settings")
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
    by_name = {name: file for file in files.values() for name in _names_of(file, root)[1:]} | files
    with unpacked(manifests[on_top[0]]) as plain:
        rows = read_manifest(plain, list(by_name))
        layout.warnings += encoding_warnings(plain)
    listed = {by_name.get(row.name) or File(root / row.name, row.name): row for row in rows}
    unlisted = [name for name, file in files.items() if not is_stray(file.path) and file not in listed]
    layout.leave_out(unlisted, f"files are not in {on_top[0]}")
    return [
        Entry(
            file.name,
            (replace(file, is_typical=True),),
            listed=PathFacts(row.subject, row.label, row.session),
            problem=row.problem,
        )
        for file, row in listed.items()
    ]


def _with_shared_labels(entries: list[Entry], orphans: list[Path]) -> list[Entry]:
    """Give recordings the labels files that name none of their files, and take those out of `orphans`."""
    by_folder = defaultdict(list)
    for at, entry in enumerate(entries) if orphans else ():
        by_folder[entry.files[0].path.parent].append(at)
    for path in list(orphans):
        owner = re.sub(r"[._ -]?labels\.\w+$", "", folded(plain_name(path.name)))
        owners = [at for at in by_folder[path.parent] if not owner or owner == folded(entries[at].stem)]
        if len(owners) == 1 and (owner or is_labels_table(path)):
            entries[owners[0]] = replace(entries[owners[0]], sidecars=(*entries[owners[0]].sidecars, path))
            orphans.remove(path)
    return entries
