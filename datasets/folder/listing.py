"""List the files under a folder, those in zips included."""

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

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
    """The error of each zip that cannot be listed."""
    also_unpacked: list[str] = field(default_factory=list)
    """The zips and .gz files that lie beside their own content, and so were not listed."""


def list_files(root: Path, most_depth: int | None = None) -> Listing:
    """List the files that are not hidden, without those in the system's folders and wearlab's outputs."""
    listing = Listing()
    try:
        found = _in_zip(root, "", listing) if is_zip(root) else _walk(root, "", (), listing, most_depth)
        listing.paths = dict(found)
    except OSError as error:
        raise WearlabError(
            f"{error.filename or root} cannot be listed ({error.strerror}).\nCheck its permissions."
        ) from error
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
        is_folder = {entry.name: entry.is_dir() for entry in found if not is_clutter(entry.name)}
    if above and _holds_runs(folder, set(is_folder)):
        return
    may_descend = most_depth is None or len(above) + 1 < most_depth
    for name in sorted(is_folder):
        stem, _, suffix = name.rpartition(".")
        if is_folder[name]:
            if may_descend and folded(name) not in _SYSTEM_FOLDERS:
                yield from _walk(folder / name, f"{prefix}{name}/", (*above, identity), listing, most_depth)
        elif is_folder.get(stem) is {"zip": True, "gz": False}.get(suffix.lower(), "neither"):
            listing.also_unpacked.append(prefix + name)
        elif not name.lower().endswith(".zip"):
            yield prefix + name, folder / name
        elif may_descend:
            yield from _in_zip(folder / name, f"{prefix}{name}/", listing)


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
