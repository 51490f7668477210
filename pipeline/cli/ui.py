"""`wearlab ui`: serve MLflow's pages for the logged runs, to this computer only."""

import argparse
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from typing import IO

from wearlab.datasets.errors import WearlabError
from wearlab.pipeline.config.passwords import hide_passwords
from wearlab.pipeline.tracking.backend import DEFAULT_FILE, TrackingStore, quiet_mlflow
from wearlab.pipeline.tracking.relocation import follow_move

_HOST = "127.0.0.1"
_START_WITHIN_S = 120
_SERVER_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="wearlab ui",
        description="Browse and compare the logged runs in MLflow.",
        epilog="Example: wearlab ui --port 5001",
    )
    parser.add_argument("--port", type=int, default=5000, help="the port on this computer (default: 5000)")
    parser.add_argument("--uri", help=f"the store (default: MLFLOW_TRACKING_URI, else {DEFAULT_FILE})")
    arguments = parser.parse_args(argv)

    store = TrackingStore.at(arguments.uri)
    if store.address.startswith(("http://", "https://")):
        print("The runs are on a tracking server, which has its own pages.")
        print(_addresses(store, str(store).rstrip("/")))
        return 0
    _require_store(store)
    _require_free(arguments.port)
    if store.file:
        try:
            follow_move(store.file)
        except sqlite3.Error as error:
            print(f"Artifacts may not open if {store.file} was moved: {error}.", file=sys.stderr)
    print(f"Starting MLflow on {store} ...", flush=True)
    with (
        suppress(KeyboardInterrupt),
        _stop_signals_interrupt(),
        tempfile.TemporaryFile() as log,
        _server(store, arguments.port, log) as server,
    ):
        if _comes_up(server, arguments.port):
            print(_addresses(store, f"http://{_HOST}:{arguments.port}"))
            print("Press Ctrl-C to stop.", flush=True)
            server.wait()
        log.seek(0)
        last_words = hide_passwords("\n".join(log.read().decode(errors="replace").splitlines()[-3:]))
        raise WearlabError(f"MLflow could not serve {store}. It said:\n{last_words}")
    return 0


def _require_store(store: TrackingStore) -> None:
    if not (store.is_database_server or (store.file and store.file.is_file())):
        raise WearlabError(
            f"There is no MLflow store at {store.file or store}.\n"
            "Make a run from this folder first (wearlab run dataset=watch), or name a .db file with --uri."
        )
    if store.file:
        with store.file.open("rb") as file:
            if file.read(6) != b"SQLite":
                raise WearlabError(f"{store.file} is not a SQLite file.\nName an MLflow store with --uri.")


def _require_free(port: int) -> None:
    if not 0 < port < 65536:
        raise WearlabError(f"There is no port {port}.\nGive --port a number from 1024 to 65535.")
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        problem = "needs special rights" if isinstance(error, PermissionError) else "is in use"
        other = port + 1 if 1024 <= port < 65535 else 5000
        raise WearlabError(f"Port {port} {problem}.\nChoose another: wearlab ui --port {other}") from None


@contextmanager
def _stop_signals_interrupt() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP like Ctrl-C within the block."""
    stops = [stop for stop in signal.Signals if stop.name in {"SIGINT", "SIGTERM", "SIGHUP"}]
    watched = [stop for stop in stops if stop.name != "SIGHUP" or signal.getsignal(stop) != signal.SIG_IGN]
    before = {stop: signal.signal(stop, signal.default_int_handler) for stop in watched}  # nohup still works
    try:
        yield
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


@contextmanager
def _server(store: TrackingStore, port: int, log: IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", _HOST, "--port", str(port)]
    command += ["--workers", "1"]
    if store.artifacts_uri:
        command += ["--no-serve-artifacts", "--default-artifact-root", store.artifacts_uri]
    # The URI is passed in the environment because other users can read a command line.
    environment = {**os.environ, **_SERVER_ENVIRONMENT, "MLFLOW_BACKEND_STORE_URI": store.uri}
    server = subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
    )
    try:
        yield server
    finally:
        _stop(server)


def _stop(server: subprocess.Popen[bytes]) -> None:
    """Stop the server and the worker that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(server.pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, subprocess.TimeoutExpired, KeyboardInterrupt):
            os.killpg(server.pid, signal.SIGTERM)
            server.wait(timeout=3)
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
    server.wait()


def _comes_up(server: subprocess.Popen[bytes], port: int) -> bool:
    deadline_s = time.monotonic() + _START_WITHIN_S
    while server.poll() is None and time.monotonic() < deadline_s:
        with suppress(OSError, HTTPException), closing(HTTPConnection(_HOST, port, timeout=30)) as connection:
            connection.request("GET", "/health")
            if connection.getresponse().status == HTTPStatus.OK:
                return True
        time.sleep(0.2)
    return False


def _addresses(store: TrackingStore, server: str) -> str:
    """Say where the latest runs are, and where those of other metrics and experiments are."""
    from wearlab.pipeline.tracking.log import failure_reason
    from wearlab.pipeline.tracking.view import update_all_views

    try:
        with quiet_mlflow():
            from mlflow import MlflowClient

            views = update_all_views(MlflowClient(store.uri))
    except Exception as error:
        print(f"The table may open without its scores: {failure_reason(error)}.", file=sys.stderr)
        views = []
    if not views:
        return f"Open {server}/#/experiments?workflowType=machine_learning"
    lines = [f"Open {server}/{views[0].page}"]
    if others := views[1:]:
        lines.append(f"That is {views[0]}. There {'are' if others[1:] else 'is'} also:")
    return "\n".join([*lines, *(f"  {view}: {server}/{view.page}" for view in others)])
