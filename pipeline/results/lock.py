"""Keep a second run out of a folder while one is using it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wearlab.datasets.errors import WearlabError

WORK = ".wearlab-run"
"""The subfolder that holds what a run or a sweep needs until it is finished."""


class FolderInUse(WearlabError):
    """The folder holds something that this run would destroy."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder within this block. The system frees it when the process ends, however that happens."""
    from filelock import FileLock, Timeout

    work = folder / WORK
    if work.is_symlink() or any(path.is_symlink() for path in work.glob("*")):
        raise FolderInUse(f"{work} leads out of its folder, by a link.\nRemove it, and repeat the command.")
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock", timeout=0)
    try:
        with suppress(NotImplementedError):  # some network disks have no locks
            lock.acquire()
    except (Timeout, FileNotFoundError):  # the latter if the other run is just tidying up
        raise FolderInUse(
            f"Another wearlab run is using {folder}.\nWait until it ends, or choose another output_dir."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # while it is held, or it might be the next run's
            (work / "lock").unlink()
        lock.release()
        with suppress(OSError):
            work.rmdir()
