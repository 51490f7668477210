"""List the recordings in a user's folder, with the subjects and labels from their paths or the manifest."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from wearlab.datasets.errors import WearlabError, some
from wearlab.datasets.fetch.archive import is_clutter
from wearlab.datasets.folder.manifest import read_manifest
from wearlab.datasets.folder.sheet import encoding_warnings
from wearlab.datasets.formats.read import is_stray
from wearlab.datasets.selection import folded, natural_order

_SYSTEM_FOLDERS = {"lost+found", "$recycle.bin", "system volume information", "__pycache__", "mlruns"}
_MANIFEST = re.compile(r"manifest\.(csv|tsv|txt|xlsx)")
_LABELS = re.compile(r"(?:(?P<owner>.*)(?P<joint>[._ -]))?labels\.\w+")


@dataclass(frozen=True)
class Entry:
    """One signal file, and what is known about it before it is read."""

    path: Path
    name: str
    """The path relative to the folder, with `/` between the parts."""
    sidecars: tuple[Path, ...] = ()
    listed_subject: str = ""
    listed_label: str = ""
    problem: str = ""

    @property
    def folders(self) -> list[str]:
        return [part.strip() for part in self.name.split("/")[:-1]]

    @property
    def subject(self) -> str:
        """The subject from the manifest or the path. A subject column overrides only the path."""
        return self.listed_subject or (self.folders or [PurePosixPath(self.name).stem])[0]

    @property
    def folder_label(self) -> str:
        """The second folder's name, or "" if the first folder is not the subject."""
        in_layout = len(self.folders) > 1 and folded(self.folders[0]) == folded(self.subject)
        return self.folders[1] if in_layout else ""


@dataclass
class Layout:
    entries: list[Entry]
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def survey(root: Path) -> Layout:
    """List the signal files under `root`, a folder or a single file, without opening them."""
    try:
        if not root.exists():
            raise WearlabError(f"dataset.root: {root} does not exist.\nGive the folder of your recordings.")
        if root.is_dir():
            return _survey_folder(root)
        if _MANIFEST.fullmatch(folded(root.name)):
            return _survey_folder(root.parent)
        sidecars, _ = _sidecars([root, *(path for path in root.parent.iterdir() if path != root)])
        return Layout([Entry(root, _normalise_name(root.name), sidecars.get(root, ()))])
    except OSError as error:
        raise WearlabError(
            f"{error.filename or root} cannot be listed ({error.strerror}).\nCheck its permissions."
        ) from error


def _survey_folder(root: Path) -> Layout:
    paths = {path.relative_to(root).as_posix(): path for path in _walk(root, ())}
    manifests = [name for name, path in paths.items() if _MANIFEST.fullmatch(folded(path.name))]
    sidecars, orphans = _sidecars([path for path in paths.values() if not is_stray(path)])
    not_signals = {*orphans, *(path for own in sidecars.values() for path in own), *map(paths.get, manifests)}
    entries = {
        name: Entry(path, _normalise_name(name), sidecars.get(path, ()))
        for name, path in paths.items()
        if path not in not_signals
    }
    signals = [name for name, entry in entries.items() if not is_stray(entry.path)]
    layout = Layout([entries[name] for name in signals])
    on_top = [name for name in manifests if "/" not in name]
    if len(on_top) > 1:
        raise WearlabError(f"{root} has two manifests, {some(on_top)}.\nKeep one.")
    if on_top:
        listed = read_manifest(paths[on_top[0]], list(entries))
        layout.warnings += encoding_warnings(paths[on_top[0]])
        layout.entries = [
            replace(
                entries.get(row.name) or Entry(root / row.name, row.name),
                listed_subject=row.subject,
                listed_label=row.label,
                problem=row.problem,
            )
            for row in listed
        ]
        if unlisted := sorted(set(signals) - {row.name for row in listed}):
            layout.left_out.append(
                f"{len(unlisted)} files are not in {on_top[0]}: {_normalise_name(some(unlisted))}"
            )
    if deeper := [_normalise_name(name) for name in manifests if "/" in name]:
        layout.left_out.append(f"Only a manifest at the top of dataset.root is read, not {some(deeper)}")
    if orphans:
        names = [_normalise_name(path.relative_to(root).as_posix()) for path in orphans]
        layout.left_out.append(f"{len(names)} labels files have no recording of their name: {some(names)}")
    if not layout.entries:
        problem = f"dataset.root: {root} holds no recording."
        raise WearlabError(
            "\n".join([problem, *layout.left_out, "Put files in it, as in S1/walk/trial1.csv."])
        )
    layout.entries.sort(key=lambda entry: (natural_order(folded(entry.name)), entry.name))
    return layout


def _normalise_name(name: str) -> str:
    """Normalise a file's name to NFC. Bytes that are not UTF-8 come from old Windows archives."""
    name = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)
    return unicodedata.normalize("NFC", name)


def _sidecars(paths: Sequence[Path]) -> tuple[dict[Path, tuple[Path, ...]], list[Path]]:
    """Return each signal file's labels files, and the labels files that belong to none."""
    owners = defaultdict(list)
    for path in paths:
        for name in {folded(path.name), folded(path.stem)}:
            owners[path.parent, name].append(path)
    sidecars: dict[Path, tuple[Path, ...]] = {}
    orphans = []
    for path in paths:
        if match := _LABELS.fullmatch(folded(path.name)):
            found = owners[path.parent, match["owner"]]
            for owner in found:
                sidecars[owner] = (*sidecars.get(owner, ()), path)
            if not found and match["joint"] in (None, "."):  # walk_with_labels.csv is a recording
                orphans.append(path)
    return sidecars, orphans


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    if folder.resolve() in above:  # a link back to a folder that is being listed
        return
    for path in sorted(folder.iterdir()):
        if not path.is_dir():
            yield path
        elif not (is_clutter(path.name) or folded(path.name) in _SYSTEM_FOLDERS or _holds_runs(path)):
            yield from _walk(path, (*above, folder.resolve()))


def _holds_runs(folder: Path) -> bool:
    """Return whether wearlab wrote this folder: a run, a sweep or `outputs/`."""
    if folder.name == "outputs" and ((folder / "mlflow.db").exists() or any(folder.glob("*/config.yaml"))):
        return True
    if (folder / "sweep.csv").exists() and (folder / "0" / "config.yaml").exists():
        return True
    return (folder / "config.yaml").exists() and any(
        (folder / n).exists() for n in ("result.json", "error.txt")
    )
