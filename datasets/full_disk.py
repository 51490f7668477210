"""Recognise a full disk behind any library's error, and say how to get past it."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

from wearlab.datasets.errors import WearlabError

FREE_SPACE = "Free some space"
"""How the fix begins in each message about a full disk."""

TEMPORARY = "the temporary folder", "set TMPDIR to a folder on another disk"

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your share of the disk is full",
    errno.EFBIG: "the disk is full, or limits the size of a file",
}
# SQLite, `tempfile` and the errors that come from another process say it only in words.
_IN_WORDS = {
    "database or disk is full": "the disk is full",
    "disk I/O error": "the disk is full, or faulty",
    "No usable temporary directory": "every temporary folder is full or read-only",
    **{os.strerror(number): cause for number, cause in _CAUSES.items()},
}


def lack_of_space(error: BaseException | None) -> str | None:
    """Say what ran out, if a full disk caused this error or one that led to it."""
    while error:
        if isinstance(error, OSError) and error.errno in _CAUSES:
            return f"{_CAUSES[error.errno]} ({os.strerror(error.errno)})"
        for words, cause in _IN_WORDS.items():
            if words in str(error):
                return f"{cause} ({words})"
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return None


def full_disk(error: BaseException, place: object, elsewhere: str = "") -> WearlabError | None:
    """Build the message if a full disk caused `error`. `elsewhere` says how to choose another place."""
    if FREE_SPACE in str(error) or not (cause := lack_of_space(error)):
        return None
    fix = f"{FREE_SPACE} there and try again" + f", or {elsewhere}" * bool(elsewhere)
    return WearlabError(f"Cannot write to {place}: {cause}.\n{fix}.")


@contextmanager
def needing_space(place: object, elsewhere: str = "") -> Iterator[None]:
    """Explain a full disk within this block, and let any other error pass."""
    try:
        yield
    except Exception as error:
        if explained := full_disk(error, place, elsewhere):
            raise explained from error
        raise


@contextmanager
def temporary_folder() -> Iterator[str]:
    """Yield a folder that is removed after the block, and explain a full disk within it."""
    with needing_space(*TEMPORARY), TemporaryDirectory() as folder:
        yield folder
