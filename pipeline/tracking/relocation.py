"""Point a SQLite store at its artifacts again, after the folder that holds both was moved or copied.

MLflow records absolute paths, and has no call that changes them, so its tables are edited directly.
"""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

OWN_EXPERIMENT_TAG = "mlflow.experimentKind", "custom_model_development"
"""What wearlab sets on the experiments that it creates, so that the UI opens on their runs."""

_LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
_ARTIFACTS_URI = re.compile(r"(?P<root>file:.*/[^/]+-artifacts)(?P<rest>/.*)?")


def follow_move(file: Path) -> None:
    """Rewrite the locations that lead to where the store's artifacts were, to where they are now."""
    with closing(sqlite3.connect(file, timeout=30)) as database, database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if not {"experiments", "experiment_tags"} <= tables:
            return
        own_roots = _own_roots(database)
        here = f"{file.parent.as_uri()}/"
        for table, column in (location for location in _LOCATIONS if location[0] in tables):
            query = f"SELECT rowid, {column} FROM {table} WHERE {column} LIKE 'file:%-artifacts%'"
            for row, uri in database.execute(query).fetchall():
                found = _ARTIFACTS_URI.fullmatch(uri)
                if not found or found["root"].rpartition("/")[0] + "/" == here:
                    continue
                moved = here + found["root"].rpartition("/")[2] + (found["rest"] or "")
                is_own = found["root"] in own_roots
                # New runs always go beside the store. Files that stayed behind are still read there.
                follows = is_own and (table == "experiments" or not _exists(uri))
                follows |= table != "experiments" and _exists(moved)
                if follows and _path(moved) != _path(uri):
                    database.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (moved, row))


def _own_roots(database: sqlite3.Connection) -> set[str]:
    """Return the folders that wearlab chose. One that a user gave their own experiment is left alone."""
    query = (
        "SELECT artifact_location FROM experiments WHERE experiment_id = 0 OR experiment_id IN "
        "(SELECT experiment_id FROM experiment_tags WHERE key = ? AND value = ?)"
    )
    matches = (_ARTIFACTS_URI.fullmatch(uri or "") for (uri,) in database.execute(query, OWN_EXPERIMENT_TAG))
    return {found["root"] for found in matches if found}


def _path(uri: str) -> Path:
    return Path(url2pathname(urlsplit(uri).path))


def _exists(uri: str) -> bool:
    try:
        return _path(uri).exists()
    except OSError:  # such as another user's home
        return False
