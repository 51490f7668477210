"""Run function calls in this process, in worker processes or on Dask, with the same values and warnings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky import process_executor
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError, capture_warnings, unknown_name
from wearlab.pipeline.execution.dask_backend import connect, map_on_dask

T = TypeVar("T")


@dataclass(frozen=True)
class Compute:
    """Where calls are run: in `jobs` processes, or on Dask if `scheduler` is set.

    `scheduler` is a Dask scheduler's address, or the number of workers of a local Dask cluster.
    """

    jobs: int = 1
    scheduler: str | int | None = None

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Compute":
        jobs, backend = settings["jobs"], settings["compute"]["backend"]
        if backend not in ("local", "dask"):
            raise unknown_name("compute.backend", backend, ("local", "dask"))
        if address := settings["compute"].get("address"):
            connect(str(address))  # a wrong address should not wait for the data to be read
            return cls(jobs, str(address))
        return cls(jobs, max(effective_n_jobs(jobs), 2) if backend == "dask" else None)


def map_calls(
    function: Callable[..., T], calls: Sequence[tuple[str, tuple[Any, ...]]], compute: Compute
) -> Iterator[tuple[T, list[str]]]:
    """Yield the value and the warnings of `function(*arguments)`, for each `(place, arguments)` in order."""
    if compute.scheduler and calls:
        # Flat, so that the function and the arguments that calls share are found and sent once.
        flat = [(function, place, *arguments) for place, arguments in calls]
        yield from map_on_dask(_call, flat, compute.scheduler)
        return
    # One thread everywhere: the order of a threaded sum would make the result depend on `jobs`.
    with threadpool_limits(1), parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(n_jobs=compute.jobs, return_as="generator")
        yield from parallel(delayed(_call_in_pool)(function, place, *arguments) for place, arguments in calls)


def _call_in_pool(function: Callable[..., T], place: str, *arguments: Any) -> tuple[T, list[str]]:
    # Where psutil is installed, loky mistakes a fold's 300 MB for a memory leak, and restarts the worker.
    process_executor._USE_PSUTIL = False
    return _call(function, place, *arguments)


def _call(function: Callable[..., T], place: str, *arguments: Any) -> tuple[T, list[str]]:
    try:
        return capture_warnings(function, *arguments)
    except WearlabError as error:
        raise WearlabError(f"{place}, {error}") from error
