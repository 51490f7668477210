"""The base class of public datasets, which finds their files on disk, in an archive or by a download."""

import hashlib
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from filelock import FileLock

from wearlab.datasets.dataset import Dataset
from wearlab.datasets.errors import WearlabError, WearlabWarning
from wearlab.datasets.fetch import download
from wearlab.datasets.fetch.archive import BadArchive, is_archive, is_clutter, unpacked
from wearlab.datasets.full_disk import needing_space
from wearlab.datasets.selection import natural_order

FILE_DEPTH = 8
ARCHIVE_DEPTH = 2
_ELSEWHERE = "set WEARLAB_DATA to a folder on another disk"
_RUNS_AT_ONCE = "dataset=watch needs no download and runs at once."


@dataclass(frozen=True)
class DataFile:
    """A file that matches a dataset's `layout`. `file["subject"]` returns that named group of the pattern.

    Attributes
    ----------
    path : Path
        Where the file is.
    name : str
        The end of the path that the layout matched, which is the same wherever the data is stored.
    groups : dict of str to str
        The text of each named group, empty for one that took no part in the match.
    """

    path: Path
    name: str
    groups: dict[str, str]

    def __getitem__(self, group: str) -> str:
        return self.groups[group]


@dataclass(kw_only=True)
class PublicDataset(Dataset):
    """Base class of public datasets. A subclass sets the attributes and builds `sources` from `files()`.

    `root` may be a folder or an archive. Without it, the files come from the data folder or a download.

    Parameters
    ----------
    url : str or None, default=None
        Download from here instead of `address`. Another URL may hold a subset, so its checksum is not
        verified.

    Attributes
    ----------
    name : str
        The name of the dataset, and of its subfolder in the data folder.
    layout : str
        A regular expression for the end of a data file's path, with `/` between folders. Case is ignored.
    example : str
        One such path, for messages.
    address : str or None
        The URL of the dataset's archive.
    checksum : str or None
        `sha256:HEX` or `md5:HEX` of the file at `address`.
    homepage : str
        Where to get the data by hand, if there is no `address`.
    """

    name: ClassVar[str]
    layout: ClassVar[str]
    example: ClassVar[str]
    address: ClassVar[str | None] = None
    checksum: ClassVar[str | None] = None
    homepage: ClassVar[str] = "its publisher"

    url: str | None = None

    def files(self) -> list[DataFile]:
        """Return the data files in natural order: from `root`, else the data folder, else a download."""
        found = self._under_root() if self.root is not None else self._in_data_folder()
        by_name: dict[str, DataFile] = {}
        for file in found:
            first = by_name.setdefault(file.name.casefold(), file)
            if first is not file and not first.path.samefile(file.path):
                raise WearlabError(
                    f"There are two copies of {self.name}'s {file.name}: {first.path} and {file.path}.\n"
                    "Set dataset.root to the folder or archive that you want."
                )
        return [by_name[name] for name in sorted(by_name, key=natural_order)]

    def _under_root(self) -> list[DataFile]:
        root = Path(str(self.root)).expanduser().absolute()
        if found := self._search(root):
            return found
        problem = f"holds no {self.name} files, such as {self.example}" if root.exists() else "does not exist"
        raise WearlabError(
            f"dataset.root: {root} {problem}.\n"
            f"Give the folder or archive from {self._origin}, or leave dataset.root out. "
            f"For recordings of your own, write dataset=folder.\n{_RUNS_AT_ONCE}"
        )

    def _in_data_folder(self) -> list[DataFile]:
        home = download.data_folder() / self.name
        url = self.url or self.address
        target = home / f"{self.name}-{hashlib.sha256(str(url).encode()).hexdigest()[:8]}.zip"
        if found := self._search(home):
            if self.url and not target.exists():
                text = f"dataset.url was not used: {self.name} is already in {home}."
                warnings.warn(text, WearlabWarning, stacklevel=2)
            return found
        if url is None:
            raise self._missing_error(home, "it has no direct address")
        if download.is_offline():
            raise self._missing_error(home, "WEARLAB_OFFLINE is set")
        try:
            with needing_space(home, _ELSEWHERE):
                self._download(url, target)
        except (download.DownloadFailed, BadArchive, OSError) as error:
            raise self._missing_error(home, str(error)) from error
        return self._search(target)

    def _download(self, url: str, target: Path) -> None:
        """Download an archive, and name it `target` only once it has unpacked and holds data files."""
        target.parent.mkdir(parents=True, exist_ok=True)
        part = target.with_name(".download.part")
        with FileLock(target.parent.with_name(f".{self.name}.lock")):
            if target.exists():  # another job fetched it meanwhile
                return
            try:
                download.download(url, part, self.checksum if url == self.address else None, self.name)
                if unpacked(part, self._unpacking_folder(), self._match) is None:
                    raise BadArchive(f"the archive holds no files such as {self.example}")
                part.rename(target)
            finally:
                part.unlink(missing_ok=True)

    def _search(self, place: Path) -> list[DataFile]:
        """Return the unpacked data files at `place` or, if there are none, those in its archives."""
        try:
            if found := self._files_in_folder(place):
                return found
            archives = [place] if place.is_file() else filter(is_archive, _walk(place, ARCHIVE_DEPTH))
            return [file for archive in archives for file in self._files_in_archive(archive)]
        except OSError as error:
            raise WearlabError(
                f"{error.filename or place} could not be read ({error.strerror}).\n"
                f"Check its permissions, or set dataset.root to a folder that holds only {self.name}."
            ) from error

    def _files_in_folder(self, folder: Path) -> list[DataFile]:
        matches = ((path, self._match(path.as_posix())) for path in _walk(folder, FILE_DEPTH))
        return [DataFile(path, match[0], match.groupdict("")) for path, match in matches if match]

    def _files_in_archive(self, archive: Path) -> list[DataFile]:
        try:
            with needing_space(self._unpacking_folder(), _ELSEWHERE):
                folder = unpacked(archive, self._unpacking_folder(), self._match)
        except BadArchive as error:
            raise WearlabError(
                f"{archive} cannot be used: {error}.\nRemove it, or get it again from {self._origin}"
            ) from error
        return self._files_in_folder(folder) if folder else []

    def _match(self, path: str) -> re.Match[str] | None:
        return re.search(rf"(?<![^/])(?:{self.layout})$", path, re.IGNORECASE)

    def _unpacking_folder(self) -> Path:
        """Return where to unpack: in the data folder, unless that is read-only or inside `root`."""
        folder = download.data_folder().resolve()
        in_root = self.root is not None and folder.is_relative_to(Path(str(self.root)).expanduser().resolve())
        if in_root or (folder.exists() and not os.access(folder, os.W_OK)):
            folder = download.user_cache()
        return folder / ".unpacked" / self.name

    @property
    def _origin(self) -> str:
        return self.url or self.address or self.homepage

    def _missing_error(self, home: Path, cause: str) -> WearlabError:
        return WearlabError(
            f"The dataset {self.name} is not in {home} and could not be downloaded: {cause}.\n"
            f"Get it from {self._origin} and put the archive, or its unpacked files, in {home}, "
            f"or set dataset.root to where it is.\n{_RUNS_AT_ONCE}"
        )


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    """Yield a folder's files down to `depth`. The limit also stops loops of symbolic links."""
    if not depth or not folder.is_dir():
        return
    with os.scandir(folder) as entries:
        kept = sorted(
            (entry for entry in entries if not is_clutter(entry.name)), key=lambda entry: entry.name
        )
    for entry in kept:
        if entry.is_file():
            yield folder / entry.name
        elif entry.name != "lost+found":
            yield from _walk(folder / entry.name, depth - 1)
