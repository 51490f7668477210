"""Find the files that make up a WFDB record. Nothing is looked for outside the header's folder."""

import os
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from wearlab.datasets.errors import WearlabError
from wearlab.datasets.formats.packed import head_of, is_zip, members, on_disk, plain_name
from wearlab.datasets.formats.wfdb_header import NAMED_AS_HEADER, NULL, Header, is_header, read_header

_HEAD_BYTES = 4096


def header_of(path: Path) -> Path | None:
    """Return the header of the record that a file belongs to: the file itself, or one that names it."""
    if holds_header(path):
        return path
    name = plain_name(path.name)
    stem = name.rpartition(".")[0] or name
    if NAMED_AS_HEADER.search(name):
        return path if _is_file(path) and _is_file(path.with_name(f"{stem}.dat")) else None  # a damaged one
    if _names(own := path.with_name(f"{stem}.hea"), path):
        return own
    if not name.lower().endswith(".dat") or not _is_binary(path):
        return None
    if _is_file(own) and not files_of(own):  # reading it will say what is wrong
        return own
    # Most are named after their record, as rec_1.dat is after rec.hea.
    others = [o for o in _names_in(path.parent) if NAMED_AS_HEADER.search(o) or o.startswith(f"{stem}.")]
    others.sort(key=lambda other: (not stem.startswith(other.partition(".")[0]), -len(other), other))
    return next((own for other in others if _names(own := path.with_name(other), path)), None)


def holds_header(path: Path) -> bool:
    return is_header(_head(path), path.name)


def files_of(header_path: Path) -> tuple[Path, ...]:
    """Return the signal files and segments' headers that are there. A damaged header has none."""
    found: list[Path | None] = []
    with suppress(WearlabError):
        header = read_header(header_path)
        found += _signal_files(header)
        for name in dict(header.segments):
            if segment := segment_header(header, name):
                found += _segment_files(segment)
    return tuple(path for path in dict.fromkeys(found) if path and path != header_path)


def segment_header(header: Header, name: str) -> Path | None:
    return None if name == NULL else named_file(header, f"{name}.hea")


def named_file(header: Header, name: str) -> Path | None:
    """Return the file that a header names, in any case and perhaps gzipped, or None if it is not there."""
    if name == NULL or not (parts := PureWindowsPath(name).parts):
        return None
    path = header.path.parent.joinpath(*(parts[-1:] if leads_outside(name) else parts))
    if path.name == ".." or PureWindowsPath(parts[-1]).anchor:
        return None
    if found := next(filter(_is_file, (path, path.with_name(f"{path.name}.gz"))), None):
        return found
    alike = (path.with_name(own) for own in _names_in(path.parent) if own.lower() == path.name.lower())
    return next(filter(_is_file, alike), None)


def leads_outside(name: str) -> bool:
    path = PureWindowsPath(name)
    return bool(path.anchor) or ".." in path.parts or "://" in name


def _signal_files(header: Header) -> list[Path | None]:
    return [named_file(header, name) for name in dict.fromkeys(signal.file for signal in header.signals)]


def _segment_files(path: Path) -> list[Path | None]:
    try:
        segment = read_header(path)
    except WearlabError:
        return [path, path.with_suffix(".dat") if _is_file(path.with_suffix(".dat")) else None]
    return [] if segment.segments else [path, *_signal_files(segment)]  # segments cannot have segments


def _names(header_path: Path, path: Path) -> bool:
    return holds_header(header_path) and path in files_of(header_path)


def _is_binary(path: Path) -> bool:
    """Tell samples from lines of text, which are spared a search of their folder."""
    head = _head(path)
    return bool(head) and (b"\n" not in head or min(head) < ord("\t"))


def _head(path: Path) -> bytes:
    with suppress(WearlabError):
        return head_of(path, _HEAD_BYTES) if _is_file(path) else b""
    return b""


def _is_file(path: Path) -> bool:
    with suppress(WearlabError, OSError, ValueError):
        return path.is_file() if on_disk(path) == path else head_of(path, 0) == b""
    return False


def _names_in(folder: Path) -> list[str]:
    with suppress(WearlabError, OSError, ValueError):
        if not (holder := next(filter(is_zip, (folder, *folder.parents)), None)):
            return sorted(os.listdir(folder))  # noqa: PTH208 (a Path for each name is slow)
        inside = (holder / name for name in members(holder))
        return sorted(path.name for path in inside if path.parent == folder)
    return []
