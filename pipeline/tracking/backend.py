"""Find or create MLflow's tracking store, and connect to it without a long wait."""

import logging
import os
import re
import tempfile
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.tracking.relocation import OWN_EXPERIMENT_TAG, follow_move

if TYPE_CHECKING:
    from mlflow import MlflowClient

DEFAULT_FILE = "outputs/mlflow.db"
_SERVER_TIMEOUT_S = 4
_LOCK_TIMEOUT_S = 120  # another process may be creating the store on a slow disk

# By default MLflow reports its use, prints links, and retries a dead server for minutes.
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": str(_SERVER_TIMEOUT_S),
}


@contextmanager
def quiet_mlflow() -> Iterator[None]:
    """Silence MLflow within this block, and shorten its timeouts unless the user's environment sets them."""
    added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
    disabled = logging.root.manager.disable
    os.environ.update(added)
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(disabled)
        for name in added:
            os.environ.pop(name, None)


@dataclass(frozen=True)
class TrackingStore:
    """A SQLite `file` with its artifacts beside it, or else the `address` of a server."""

    file: Path | None = None
    address: str = ""

    @classmethod
    def at(cls, uri: str | None) -> "TrackingStore":
        """Return the store that a value of `tracking.uri` refers to."""
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_FILE
        if uri.startswith("sqlite:///"):
            typed = re.sub(r"\?\w+=[^/]*(?<!\.db)$", "", uri.removeprefix("sqlite:///"))  # driver options
            # A path counts as typed, but MLflow's own URI of an existing store is percent-encoded.
            encoded = not Path(typed).exists() and Path(unquote(typed)).exists()
            return cls(file=Path(unquote(typed) if encoded else typed).expanduser().resolve())
        if "://" not in uri and Path(uri).suffix.lower() in {".db", ".sqlite", ".sqlite3"}:
            return cls(file=Path(uri).expanduser().resolve())
        return cls(address=uri)

    def __str__(self) -> str:
        return f"sqlite:///{self.file.as_posix()}" if self.file else hide_passwords(self.address)

    @property
    def uri(self) -> str:
        """The URI to give MLflow. It may hold a password, so print `str(self)` instead."""
        return _sqlite_uri(self.file) if self.file else self.address

    @property
    def artifacts_uri(self) -> str | None:
        return self.file.with_name(f"{self.file.stem}-artifacts").as_uri() if self.file else None

    @property
    def is_database_server(self) -> bool:
        return self.address.startswith(("postgresql", "mysql", "mssql")) and "://" in self.address

    def open(self, experiment: str) -> tuple["MlflowClient", str]:
        """Return a client and the experiment's id. Create the store and the experiment if they are absent."""
        from mlflow import MlflowClient

        if self.is_database_server:
            _check_connection(self.address)
        elif not self.file and "://" not in self.address and not self.address.startswith("databricks"):
            raise ValueError("expected a path that ends in .db, or an address such as http://host:5000")
        with self._lock():
            if self.file and not (self.file.exists() and self.file.stat().st_size):
                _create(self.file, str(self.artifacts_uri))
            elif self.file:
                follow_move(self.file)
            client = MlflowClient(self.uri)  # cheap: MLflow keeps one connection pool for each URI
            return client, self._experiment_id(client, experiment)

    def _lock(self) -> AbstractContextManager[object]:
        from filelock import FileLock

        if not self.file:
            return nullcontext()
        self.file.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(f"{self.file}.lock", timeout=_LOCK_TIMEOUT_S)

    def _experiment_id(self, client: "MlflowClient", wanted: str) -> str:
        from mlflow.exceptions import MlflowException

        # A deleted experiment keeps its name, and restoring it would bring back its runs: take the next name.
        name, numbers = wanted, count(2)
        while (found := client.get_experiment_by_name(name)) and found.lifecycle_stage != "active":
            name = f"{wanted}-{next(numbers)}"
        if found:
            return found.experiment_id
        try:
            return client.create_experiment(name, self.artifacts_uri, dict([OWN_EXPERIMENT_TAG]))
        except MlflowException:
            if found := client.get_experiment_by_name(name):  # another client of the server was first
                return found.experiment_id
            raise


def _sqlite_uri(file: Path) -> str:
    from sqlalchemy import URL

    return URL.create("sqlite", database=file.as_posix()).render_as_string()


def _create(file: Path, artifacts_uri: str) -> None:
    """Build the store aside and move it into place, so that an interruption leaves no half-made one."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
    from sqlalchemy import Engine, event

    builder = threading.current_thread()

    def skip_disk_waits(connection: Any, _record: object) -> None:
        if threading.current_thread() is builder:  # other threads' connections are not to the draft
            connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY")

    with tempfile.TemporaryDirectory(prefix=".new-store-", dir=file.parent) as aside:
        draft = Path(aside, file.name)
        event.listen(Engine, "connect", skip_disk_waits)
        try:
            SqlAlchemyStore(_sqlite_uri(draft), artifacts_uri).engine.dispose()
        finally:
            event.remove(Engine, "connect", skip_disk_waits)
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(file)


def _check_connection(database_uri: str) -> None:
    """Fail soon on a database server that is down or silent: its drivers share no timeout setting."""
    from sqlalchemy import NullPool, create_engine

    engine = create_engine(database_uri, poolclass=NullPool)
    connected: Future[None] = Future()

    def connect() -> None:
        try:
            engine.connect().close()
            connected.set_result(None)
        except Exception as error:
            connected.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    connected.result(timeout=_SERVER_TIMEOUT_S)
