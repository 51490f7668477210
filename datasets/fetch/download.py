"""Locate the data folder, and download files."""

import os
import socket
from contextlib import suppress
from pathlib import Path
from threading import Thread
from urllib.parse import urlsplit

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TransferSpeedColumn

from wearlab.datasets.errors import WearlabError

TIMEOUT_S = (4.0, 8.0)
"""The connect timeout and the read timeout, in seconds."""


class DownloadFailed(WearlabError):
    """A file could not be downloaded. The message gives only the cause."""


def user_cache() -> Path:
    import pooch

    return Path(pooch.os_cache("wearlab"))


def data_folder() -> Path:
    """Return the folder that holds a subfolder for each dataset: `WEARLAB_DATA`, or the user's cache."""
    chosen = os.environ.get("WEARLAB_DATA")
    return Path(chosen).expanduser().absolute() if chosen else user_cache()


def is_offline() -> bool:
    return os.environ.get("WEARLAB_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def download(url: str, target: Path, checksum: str | None = None, title: str = "") -> None:
    """Download `url` to `target`, leaving no file on failure. A checksum is `sha256:HEX` or `md5:HEX`."""
    if is_offline():
        raise DownloadFailed("WEARLAB_OFFLINE is set")
    try:
        _fetch(url, target, title or target.name)
        if checksum:
            _verify(target, checksum)
    except BaseException:
        target.unlink(missing_ok=True)
        raise


class _Bar:
    """A rich progress bar behind the interface that pooch calls."""

    total = 0

    def __init__(self, progress: Progress, title: str) -> None:
        self._progress, self._task = progress, progress.add_task(title, total=None)

    def update(self, n_bytes: int) -> None:
        self._progress.update(self._task, advance=n_bytes, total=self.total or None)

    def reset(self) -> None:
        self._progress.reset(self._task)

    def close(self) -> None:
        self._progress.stop_task(self._task)


def _fetch(url: str, target: Path, title: str) -> None:
    import pooch
    import requests

    console = Console(stderr=True)
    console.print(f"Downloading {title} from {url}", markup=False, highlight=False, soft_wrap=True)
    name = TextColumn("{task.description}", markup=False)
    columns = (name, BarColumn(), DownloadColumn(), TransferSpeedColumn())
    try:
        if not requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url)):
            _await_name_server(url)
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
            bar = _Bar(progress, title)
            pooch.HTTPDownloader(progressbar=bar, chunk_size=2**16, timeout=TIMEOUT_S)(url, str(target), None)
    except requests.HTTPError as error:
        raise DownloadFailed(f"the server refused ({str(error).partition(' for url')[0]})") from error
    except requests.exceptions.SSLError as error:
        raise DownloadFailed("no secure connection could be made") from error
    except requests.Timeout as error:
        raise DownloadFailed("the server did not answer in time") from error
    except requests.exceptions.ChunkedEncodingError as error:
        raise DownloadFailed("the download was cut off") from error
    except requests.ConnectionError as error:
        raise DownloadFailed("the server could not be reached, or stopped answering") from error
    except (OSError, ValueError) as error:
        raise DownloadFailed(str(error)) from error


def _await_name_server(url: str) -> None:
    """Wait a limited time for the DNS lookup, which can hang and which the connect timeout omits."""

    def look_up(host: str | None) -> None:
        with suppress(OSError, UnicodeError):  # the download itself reports an unknown host
            socket.getaddrinfo(host, None)

    thread = Thread(target=look_up, args=(urlsplit(url).hostname,), daemon=True)
    thread.start()
    thread.join(TIMEOUT_S[1])
    if thread.is_alive():
        raise TimeoutError("the server's name could not be looked up in time")


def _verify(path: Path, checksum: str) -> None:
    import pooch

    algorithm, expected = checksum.split(":")
    actual = pooch.file_hash(str(path), algorithm)
    if actual != expected.lower():
        raise DownloadFailed(f"the download's {algorithm} checksum is {actual}, not {expected}")
