"""Run function calls in this process, in worker processes or on Dask, with the same values and warnings."""

from collections.abc import Callable, Generator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky import get_reusable_executor, process_executor
from threadpoolctl import threadpool_limits

from wearlab.datasets.errors import WearlabError, capture_warnings, unknown_name
from wearlab.datasets.full_disk import needing_space
from wearlab.pipeline.execution.dask_backend import connect, map_on_dask

T = TypeVar("T")

_ELSEWHERE = "set JOBLIB_TEMP_FOLDER to a folder on another disk, or use one job"


@dataclass(frozen=True)
class Compute:
    """Where calls are run: in `jobs` processes, or on Dask if `scheduler` is set.

    `scheduler` is a Dask scheduler's address, or the number of workers of a local Dask cluster.
    """

    jobs: int = 1
    scheduler: str | int | None = None

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Compute":
        if isinstance(scheduler := scheduler_of(settings), str):
            connect(scheduler)  # a wrong address should not wait for the data to be read
        return cls(settings["jobs"], scheduler)

    @property
    def has_workers(self) -> bool:
        return bool(self.scheduler) or effective_n_jobs(self.jobs) > 1

    @property
    def n_local_cores(self) -> int:
        """How many of this machine's cores the run may use."""
        wanted = self.scheduler if isinstance(self.scheduler, int) else effective_n_jobs(self.jobs)
        return min(wanted, cpu_count())


def scheduler_of(settings: dict[str, Any]) -> str | int | None:
    """Return the `Compute.scheduler` that these settings ask for, without connecting to it."""
    if (backend := settings["compute"]["backend"]) not in ("local", "dask"):
        raise unknown_name("compute.backend", backend, ("local", "dask"))
    if address := settings["compute"].get("address"):
        return str(address)
    return max(effective_n_jobs(settings["jobs"]), 2) if backend == "dask" else None


def map_calls(
    function: Callable[..., T],
    calls: Sequence[tuple[str, tuple[Any, ...]]],
    compute: Compute,
    value_bytes: Sequence[int] = (),
) -> Generator[tuple[T, list[str]], None, None]:
    """Yield the value and the warnings of `function(*arguments)`, for each `(place, arguments)` in order.

    Where values are much larger than arguments, `value_bytes` has an estimate of each.
    """
    if compute.scheduler and calls:
        # Flat, so that the function and the arguments that calls share are found and sent once.
        flat = [(function, place, *arguments) for place, arguments in calls]
        yield from map_on_dask(_call, flat, compute.scheduler, value_bytes)
        return
    # One thread everywhere: the order of a threaded sum would make the result depend on `jobs`.
    with threadpool_limits(1), parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(n_jobs=compute.jobs, return_as="generator")
        with (
            needing_space("the workers' temporary folder", _ELSEWHERE)
            if compute.has_workers
            else nullcontext()
        ):
            yield from parallel(
                delayed(_call_in_pool)(function, place, *arguments) for place, arguments in calls
            )


@lru_cache(maxsize=1)
def restart_workers_for(code: str) -> None:
    """End the idle worker processes, unless `code` is as at the last call: they keep what they imported."""
    get_reusable_executor(reuse=True).shutdown()


def _call_in_pool(function: Callable[..., T], place: str, *arguments: Any) -> tuple[T, list[str]]:
    # Where psutil is installed, loky mistakes a fold's 300 MB for a memory leak, and restarts the worker.
    process_executor._USE_PSUTIL = False
    return _call(function, place, *arguments)


def _call(function: Callable[..., T], place: str, *arguments: Any) -> tuple[T, list[str]]:
    try:
        return capture_warnings(function, *arguments)
    except WearlabError as error:
        raise WearlabError(f"{place}, {error}") from error
