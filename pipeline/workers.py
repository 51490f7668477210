"""Do pieces of work here or in worker processes, with the same outcome and the same warnings."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError

T = TypeVar("T")

# Addressed to the authors of a library's callers, not to someone who reads a result.
_NOT_ABOUT_THE_RESULT = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


@dataclass(frozen=True)
class Compute:
    """Where work is done."""

    jobs: int = 1

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Compute":
        return cls(settings["jobs"])


def work_through(
    function: Callable[..., T], calls: Sequence[tuple[str, tuple[Any, ...]]], compute: Compute
) -> Iterator[tuple[T, list[str]]]:
    """The value and the warnings of `function(*arguments)`, for each `(place, arguments)` in order."""
    # One thread everywhere: the order of a threaded sum would make the result depend on `jobs`.
    with threadpool_limits(1), parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(n_jobs=compute.jobs, return_as="generator")
        yield from parallel(delayed(_call)(function, place, arguments) for place, arguments in calls)


def _call(function: Callable[..., T], place: str, arguments: tuple[Any, ...]) -> tuple[T, list[str]]:
    try:
        return with_warnings(function, *arguments)
    except WearlabError as error:
        raise WearlabError(f"{place}, {error}") from error


def with_warnings(function: Callable[..., T], *arguments: Any) -> tuple[T, list[str]]:
    """The function's value, and what it warned of, one line each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = function(*arguments)
    messages = (str(each.message) for each in caught if not issubclass(each.category, _NOT_ABOUT_THE_RESULT))
    return value, list(dict.fromkeys(" ".join(message.split("\n\n")[0].split()) for message in messages))
