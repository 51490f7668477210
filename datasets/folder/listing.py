"""List the files under a folder, those in zips included."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.fetch.archive import is_clutter
from wearlab.datasets.formats.packed import is_zip, members
from wearlab.datasets.selection import folded

_SYSTEM_FOLDERS = {"lost+found", "$recycle.bin", "system volume information", "__pycache__", "mlruns"}


@dataclass
class Listing:
    """The files under a root. Each name is a path from it, with `/` between the parts."""

    paths: dict[str, Path] = field(default_factory=dict)
    damaged: dict[str, str] = field(default_factory=dict)
    """The error of each zip or subfolder that cannot be listed."""
    also_unpacked: list[str] = field(default_factory=list)
    """The zips and .gz files that lie beside their own content, and so were not listed."""
    special: list[str] = field(default_factory=list)
    """The pipes, sockets and devices, which opening could wait on for ever."""


def list_files(root: Path, most_depth: int | None = None) -> Listing:
    """List the files that are not hidden, without those in the system's folders and wearlab's outputs."""
    listing = Listing()
    try:
        found = _in_zip(root, "", listing) if is_zip(root) else _walk(root, "", (), listing, most_depth)
        listing.paths = dict(found)
    except OSError as error:
        raise WearlabError(_unlistable(root, error)) from error
    if "" in listing.damaged:
        raise WearlabError(listing.damaged[""])
    return listing


def normalise_name(name: str) -> str:
    """Normalise a file's name to NFC. Bytes that are not UTF-8 come from old Windows archives."""
    if name.isascii():
        return name
    name = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), name)
    return unicodedata.normalize("NFC", name)


def _walk(
    folder: Path, prefix: str, above: tuple[tuple[int, int], ...], listing: Listing, most_depth: int | None
) -> Iterator[tuple[str, Path]]:
    status = folder.stat()
    if (identity := (status.st_dev, status.st_ino)) in above and status.st_ino:
        return  # a link back to a folder that is being listed
    with os.scandir(folder) as found:
        kinds = {entry.name: _kind(entry) for entry in found if not is_clutter(entry.name)}
    listing.special += [prefix + name for name, kind in kinds.items() if kind == "special"]
    is_folder = {name: kind == "folder" for name, kind in kinds.items() if kind != "special"}
    if above and _holds_runs(folder, set(is_folder)):
        return
    may_descend = most_depth is None or len(above) + 1 < most_depth
    for name in sorted(is_folder):
        stem, _, suffix = name.rpartition(".")
        if is_folder[name]:
            if may_descend and folded(name) not in _SYSTEM_FOLDERS:
                try:
                    yield from _walk(
                        folder / name, f"{prefix}{name}/", (*above, identity), listing, most_depth
                    )
                except OSError as error:
                    listing.damaged[prefix + name] = _unlistable(folder / name, error)
        elif is_folder.get(stem) is {"zip": True, "gz": False}.get(suffix.lower(), "neither"):
            listing.also_unpacked.append(prefix + name)
        elif not name.lower().endswith(".zip"):
            yield prefix + name, folder / name
        elif may_descend:
            yield from _in_zip(folder / name, f"{prefix}{name}/", listing)


def _kind(entry: os.DirEntry[str]) -> Literal["folder", "file", "special"]:
    """Say what an entry is. A broken link counts as a file, so that reading it reports the fault."""
    with suppress(OSError):
        if entry.is_dir():
            return "folder"
        if not entry.is_file() and entry.stat():
            return "special"
    return "file"


def _unlistable(folder: Path, error: OSError) -> str:
    return f"{error.filename or folder} cannot be listed ({error.strerror}).\nCheck its permissions."


def _in_zip(path: Path, prefix: str, listing: Listing) -> Iterator[tuple[str, Path]]:
    try:
        names = [name for name in members(path) if not any(map(is_clutter, name.split("/")))]
    except WearlabError as error:
        listing.damaged[prefix.rstrip("/")] = str(error)
        return
    for name in sorted(names):
        if name.lower().endswith(".zip"):
            yield from _in_zip(path / name, f"{prefix}{name}/", listing)
        else:
            yield prefix + name, path / name


def _holds_runs(folder: Path, names: set[str]) -> bool:
    """Return whether wearlab wrote this folder: a run, a sweep or `outputs/`."""
    if folder.name == "outputs" and ("mlflow.db" in names or any(folder.glob("*/config.yaml"))):
        return True
    if "sweep.csv" in names and (folder / "0" / "config.yaml").exists():
        return True
    return "config.yaml" in names and bool(names & {"result.json", "error.txt"})
