"""Tell the files that wearlab wrote in a folder from the user's. Only its own are replaced or uploaded."""

import hashlib
import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from wearlab.pipeline.config.settings import Settings
from wearlab.pipeline.results.io import write_text


def stored_settings(folder: Path) -> Settings:
    """Return the settings in the folder's `config.yaml`, or nothing if that is not a wearlab run's."""
    with suppress(OSError, yaml.YAMLError):
        stored = yaml.safe_load((folder / "config.yaml").read_bytes())
        if isinstance(stored, dict) and {"names", "dataset", "evaluation"} <= stored.keys():
            return stored
    return {}


def stored_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(stored := json.loads(path.read_bytes()), dict):
            return stored
    return {}


def texts_in(stored: dict[str, Any], key: str) -> list[str]:
    items = stored.get(key)
    return [item for item in items if isinstance(item, str)] if isinstance(items, list) else []


def record_checksums(folder: Path) -> None:
    """Add each file's checksum to `result.json`, so that one that the user later changes is theirs."""
    stored = json.loads((folder / "result.json").read_bytes())
    stored["checksums"] = {
        name: _checksum(folder / name) for name in stored["files"] if name != "config.yaml"
    }
    write_text(folder / "result.json", json.dumps(stored, indent=2, ensure_ascii=False) + "\n")


def result_files(folder: Path) -> set[str]:
    """Return the names of the files that the folder's `result.json` lists, if they are still as written."""
    stored = stored_json(folder / "result.json")
    checksums = stored["checksums"] if isinstance(stored.get("checksums"), dict) else {}
    return {
        name
        for name in texts_in(stored, "files")
        if is_plain_file(folder, name)
        # Earlier releases kept no checksums, and an emptied file holds nobody's work.
        and (name not in checksums or _checksum(folder / name) in (checksums[name], _EMPTY))
    }


def is_plain_file(folder: Path, name: str) -> bool:
    """Return whether the name is that of a file in this very folder, and not a path or a link."""
    return Path(name).name == name and (folder / name).is_file() and not (folder / name).is_symlink()


def contains(path: Path, *marks: bytes) -> bool:
    with suppress(OSError):
        content = path.read_bytes()
        return all(mark in content for mark in marks)
    return False


_EMPTY = hashlib.sha256().hexdigest()[:16]


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for block in iter(partial(file.read, 2**20), b""):
            digest.update(block.replace(b"\r", b""))  # Git may change the line endings
    return digest.hexdigest()[:16]
